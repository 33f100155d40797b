"""A module for each suite, with `run(settings)`. `SUITES` in `benchmarks/__main__.py` lists them."""
