"""The Ishigami function, with the exact parts of its variance for inputs uniform on (−π, π).

It is f = sin(x₁)·(1 + 0.1·x₃⁴) + 7·sin²(x₂). Since sin(x₁) has mean 0 and variance 1/2:

    V₁  = (1 + 0.1·E[x₃⁴])²/2      with E[x₃⁴] = π⁴/5
    V₂  = 49·Var(sin² x₂)          with Var(sin² x₂) = 1/8
    V₁₃ = 0.01·Var(x₃⁴)/2          with Var(x₃⁴) = π⁸/9 − π⁸/25 = 16π⁸/225

All other parts are 0.
"""

import math

import numpy as np

ANGLES = dict.fromkeys(("x1", "x2", "x3"), (-math.pi, math.pi))
_PARTS = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225])
SHARE_1, SHARE_2, SHARE_13 = _PARTS / _PARTS.sum()


def ishigami(x1, x2, x3):
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2
