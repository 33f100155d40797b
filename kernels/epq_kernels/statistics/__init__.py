"""The statistics of a summary, on plain arrays.

Start at `cells`, which says what is known of each cell and how cells are pooled. `lanes` holds the
running form of those statistics, which a kernel updates. `quantiles` stands by itself.

The package may import only `arrays` and `compilation`.
"""
