"""What a model is, and the two kinds of it.

Start with `interface.py`. Its `Model` is all that sweeps and analyses know of a model. `points.py`
holds a model's formulas bound to arrays, and `record.py` what a result remembers of its model.

The modules beside them, and `distributions/`, serve both kinds of model and import neither. The
kinds are `epq/`, the built-in cost model, and `user/`, which wraps a user's function.

This package may import `epq_kernels` and the helper modules at the top of `sensitivity`, such as
`errors` and `values`. It never imports `model_kinds`, the engine or anything above them.
"""
