"""Turns inspection records into a distribution of the defect rate.

Start with `history.py`, which takes a file through these steps:

1. `vocabulary.py` gives each header its `Role`, by the rule in `io/tables/headers.py`.
2. `columns.py` chooses the columns that give the rates.
3. `unused_columns.py` asks whether any other column speaks against that choice.
4. `counts.py` reads the bad and the inspected items of each row, and `reading_checks.py` warns
   where a unit or the figures suggest another reading.
5. `lots.py` joins the rows of each lot into one rate, and `defect_history.py` holds the result.
6. `fit.py` replaces the observed rates by a smooth distribution, if the user asks for one.

This package may import `io.tables` and the model, but neither `io.products` nor `io.study`.
"""
