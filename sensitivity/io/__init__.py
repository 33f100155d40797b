"""Reads the user's files, and writes tables and study files.

- `tables/` turns any CSV file, workbook or Parquet file into cells under headers. Start there.
- `products/` reads those columns as the inputs and limits of products or customers.
- `inspection/` reads them as inspection records, and gives defect distributions.
- `study/` reads and writes study files, which may refer to tables of either kind.

Each builds only on those above it, and `products` and `inspection` do not import each other.
The package may import `engine` and `model`, but not `analysis`, `planning`, `plot` or `report`.
"""
