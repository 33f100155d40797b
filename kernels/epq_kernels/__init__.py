"""Numba kernels of the EPQ model with rework and n or n+1 shipments.

Plain arrays in and out. Callers validate the values; kernels are serial and release the GIL, so
callers run blocks on threads. This package is internal to epq-sensitivity: import `sensitivity`.
"""

__all__: list[str] = []
