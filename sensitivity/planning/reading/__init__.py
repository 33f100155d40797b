"""Turns a table into products that can be planned.

1. `products.Products` reads the columns as inputs and limits, and takes the rest from the study.
   `non_products` leaves out the rows that are no products.
2. `checks` finds the inputs that are missing, and warns of columns that may have been misread.
3. `grouping` sorts the rows into `row_group.RowGroup`s, and raises all errors of the table at
   once. `row_distributions` tells it which defect distribution a row describes.

It imports neither `solving` nor `wording`.
"""
