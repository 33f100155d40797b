"""Sensitivity and risk analysis, with a module or a small package for each method.

Start with `response.py`, through which the methods evaluate a model, and then read
`one_at_a_time.py`, the simplest method. `results.py` builds the datasets that they return, and
`derivatives.py` finds the slopes for `elasticities.py`. `curve.py` scans one input for `tornado.py`
and `break_even.py`. `sampling` reads and draws uncertain inputs for `morris.py`, `risk` and
`variance`. `given_data` works on tables of runs.

This package may import `engine`, `model_kinds` and `model`, but neither `io` nor the kernels.
"""
