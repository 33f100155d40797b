"""Lot sizes and sensitivity analysis for production with rework and n or n+1 shipments.

    >>> import sensitivity as sa
    >>> round(sa.solve(sa.EXAMPLE).saving)
    13064

`__init__.pyi` lists the public names. They load on first use, which keeps start-up quick.
docs/architecture.md describes the packages. The modules beside this file serve all of them and
import none, except for `model_kinds.py`, which stands between the model and the engine.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
