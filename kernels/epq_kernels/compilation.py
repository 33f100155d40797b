"""When code is compiled, and with which options. Nothing is ever cached on disk."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

# No fastmath, not even fused multiply-add: every operation is rounded as IEEE 754 says, so a
# point has the same bits in NumPy, in any lane of a vector, and on another processor.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# About as long as compiling takes. Waiting until then at most doubles the time of any job.
PATIENCE_SECONDS = 0.1


class Deferred:
    """Code that is compiled, once for all threads, when doing without it has cost enough."""

    def __init__(self, build: Callable[[], Callable[..., None]]) -> None:
        self._build, self._lock = build, threading.Lock()
        self._seconds = 0.0
        self.compiled: Callable[..., None] | None = None

    def if_worthwhile(self, seconds: float) -> Callable[..., None] | None:
        """The compiled code, or None if the caller should spend these estimated seconds itself."""
        with self._lock:
            self._seconds += seconds
            if self.compiled is None and self._seconds >= PATIENCE_SECONDS:
                self.compiled = self._build()
            return self.compiled


def compile_loops(function: Callable[..., None], *helpers: Callable[..., Any]) -> Any:
    """Compile ordinary Python loops, together with the helpers that they call."""
    import numba.extending

    for helper in helpers:
        numba.extending.register_jitable(forceinline=True, error_model="numpy")(helper)
    return numba.njit(**OPTIONS)(function)


@cache
def vector_width() -> int:
    """The doubles in a register of the processor for which Numba compiles."""
    from numba.core.registry import cpu_target

    *_, features = cpu_target.target_context.codegen().magic_tuple()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2
