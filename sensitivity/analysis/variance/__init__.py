"""Variance-based methods: Sobol' indices and Shapley effects.

Start with `sobol.py` or `shapley.py`. Each chooses an `Estimator` (see `estimators.py`) and hands
it to `VarianceShares` (in `shares.py`), which grows the sample and gives the verdict on it.

This package may import `analysis.sampling`, `analysis.response`, `analysis.results`, the engine and
the model, but neither `analysis.risk` nor `analysis.given_data`.
"""
