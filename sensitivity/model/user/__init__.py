"""A user's own Python function as a model.

Start at `function_model`. To bind inputs, it has `calling` find a way to call the function. On a
grid it then tries `tracing`, so that the function can be compiled. Whatever cannot be traced runs
through `direct_formulas`.

The package may import the rest of `sensitivity.model`, the kernels, and the helper modules at the
top of `sensitivity`. Neither the model's interface nor the built-in model may import it.
"""
