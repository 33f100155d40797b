"""Probability distributions, for the defect rate of a lot and for inputs that are uncertain.

Start with `Distribution` in `base.py`. The families are in `families.py`, and `truncated.py` wraps
SciPy's. A new family is a subclass that is listed in `FAMILIES` in `conversion.py`.

Both kinds of model use this package, so it imports neither. It may import `epq_kernels`, and from
`sensitivity.model` the small modules below the interface, such as `quantities` and `alignment`.
"""
