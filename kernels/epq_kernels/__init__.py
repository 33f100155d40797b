"""The cost model as plain NumPy formulas, and a compiler that runs such formulas over grids.

- The mathematics is in `formulas` (start there), `plan_formulas`, `moments` and `simulation`.
- `compiler` turns any NumPy formula into fast loops, and knows nothing of the cost model.
- `statistics` holds the statistics of a summary. `arrays` and `compilation` serve all of these.

Plain arrays go in and come out, and callers validate the values. Kernels are serial and release
the GIL, so callers run blocks on threads. Numba is imported only once something is worth compiling,
and `sensitivity` never is. This package is internal to epq-sensitivity: import `sensitivity`.
"""

__all__: list[str] = []
