"""Turns the columns of a table of products, or of customers, into inputs and limits of the model.

`customers.py` takes a table through these steps, and so does `planning/reading/products.py`. Start
with the former, which is the shorter.

1. `header_meanings.py` says what one header stands for, by the rule in `io/tables/headers.py` and
   the words in `vocabulary.py`.
2. `matching.py` gives each input and limit its column. `monthly.py` finds a demand in twelve.
3. `inputs.py` and `limits.py` read the numbers. `unit_checks.py` says whether a unit suits its
   input, and `conversion.py` converts it, with `durations.py` and `working_year.py` for times.
4. `reading_warnings.py` warns of unread words and odd values in the columns that were used.
5. The other columns are examined too. `lookalikes.py` finds those that resemble a missing input,
   by the cues in `lookalike_cues.py`. `unused_columns.py`, with the kinds in `qualifiers.py`, and
   `free_text.py` find those that could change what a used column means.

This package may import `io.tables` and the model, but neither `io.inspection` nor `io.study`.
"""
