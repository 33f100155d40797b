"""Figures. Each takes a result, and optionally axes to draw on, and returns a matplotlib Figure.

`__init__.pyi` lists the public charts, and `parts/` holds what they share. Start with
`spider_chart.py`, a short and typical one. A chart that serves any model asks `labels_of` or
`model_record` about a result, and never which kind of model gave it.

This package may import everything but `report`, `cli` and the kernels.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
