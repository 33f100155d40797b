"""The cost model as plain NumPy formulas, and a compiler that runs such formulas over grids.

Plain arrays in and out. Callers validate the values; kernels are serial and release the GIL, so
callers run blocks on threads. Numba is imported only once something is worth compiling. This
package is internal to epq-sensitivity: import `sensitivity`.
"""

__all__: list[str] = []
