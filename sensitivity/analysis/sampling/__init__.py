"""Uncertain inputs: reading their ranges, and drawing samples from them.

Start with `uncertain_inputs.py`, which turns what a user gives into distributions.
`probabilities.py` makes the points at which their quantiles are taken. The rules that study files
share with this package are in `model/distributions/input_ranges.py`.

Of `analysis`, this package may import only `response` and `results`, and no method.
"""
