"""Reads the cells of a workbook, starting at `workbook.open_workbook`. `xlsx_writer` writes one.

Calamine reads the values. It gives an error or an uncalculated formula as an empty cell, and tells
nothing of number formats. So `xlsx`, `xlsb`, `xls` and `ods` each make one more pass over their
kind of file, and gather those in a `metadata.SheetMetadata`.

Of the rest of `tables`, the package imports only `table` and `frames`.
"""
