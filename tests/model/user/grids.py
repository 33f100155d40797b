"""The axes over which the tests sweep users' functions."""

import numpy as np

AXES = {"demand": np.linspace(500, 2000, 13), "shortage": np.geomspace(0.1, 10, 31)}
PLANE = {"a": np.linspace(0.5, 3, 41), "b": np.linspace(1, 2, 37)}
A, B = np.meshgrid(*PLANE.values(), indexing="ij")
