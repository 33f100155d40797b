"""The report: one page, with its figures and tables beside it.

Start at `write.py`, which chooses the kind of report. `epq/` holds the report on the built-in
model, `user/` the report on a user's function, and `plant/` the report on a table of products.
Their sections build the blocks of `content.py`, and `output/` writes those to a folder.

`sections/` and the other modules here serve every kind of model, and never ask which they have.
The package may import every other one but `cli` and the kernels.
"""
