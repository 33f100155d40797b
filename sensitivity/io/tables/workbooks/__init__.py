"""The cells of a workbook.

Calamine reads the values. It gives an error or an uncalculated formula as an empty cell, and tells
nothing of number formats, so one pass over each kind of file adds those as `Marks`.
"""
