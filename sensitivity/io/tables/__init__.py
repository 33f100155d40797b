"""Reads and writes tables, whatever they hold.

Start at `reader.read_table`, which turns a file into a `table.Table` in three steps:

1. `text`, `delimited` and `workbooks` give the file's cells.
2. `layout` finds the header among them.
3. `non_records` and `subtotals` leave out the rows that are not records, such as totals.

The caller then reads the columns that it knows. `headers`, `units`, `periods` and `months` say
what a header means, `number_parsing` turns cells into floats, and `numbers` says what a column of
those means. `status` warns of rows that are marked as withdrawn. `writer` writes tables, with
the help of `frames`.

Nothing here knows of a model: the package imports neither `model` nor `engine`, nor the rest of
`io`.
"""
