"""What uncertain inputs do to the outputs, and to the decision.

Start with `propagate.py`, which samples the outputs. For the built-in model, `comparison.py` and
`regret.py` add how its two policies compare. `draws.py` turns that result into a table.
`information.py` tells what knowing an input is worth, with the estimates of `evpi.py`.

This package may import `analysis.sampling`, `analysis.response`, `analysis.results`, the engine and
the model, but neither `analysis.variance` nor `analysis.given_data`.
"""
