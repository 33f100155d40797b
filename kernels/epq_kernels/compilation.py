"""When code is compiled, and with which options. Nothing is ever cached on disk."""

import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

# No fastmath, not even fused multiply-add: every operation is rounded as IEEE 754 says, so a
# point has the same bits in NumPy, in any lane of a vector, and on another processor.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# About as long as a small kernel takes to compile. A job that ends sooner should not wait for one.
PATIENCE_SECONDS = 0.1

# Held while planning or compiling. A fork waits for it, or the child could inherit it locked.
LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


class Deferred:
    """Code that is compiled, once for all threads, when doing without it has cost enough."""

    def __init__(self, build: Callable[[], Callable[..., None]]) -> None:
        self._build, self._seconds = build, 0.0
        self.compiled: Callable[..., None] | None = None

    def if_worthwhile(self, seconds: float) -> Callable[..., None] | None:
        """The compiled code, or None if the caller should spend these estimated seconds itself."""
        with LOCK:
            self._seconds += seconds
            if self.compiled is None and self._seconds >= PATIENCE_SECONDS:
                self.compiled = self._build()
            return self.compiled


@cache
def deferred_loops(function: Callable[..., None], signature: str, *helpers: Any) -> Deferred:
    """For ordinary Python loops, and the helpers that they call."""

    def build() -> Any:
        import numba.extending

        for helper in helpers:
            numba.extending.register_jitable(forceinline=True, error_model="numpy")(helper)
        return numba.njit(signature, **OPTIONS)(function)

    return Deferred(build)


@cache
def vector_width() -> int:
    """The doubles in a register of the processor for which Numba compiles."""
    from numba.core.registry import cpu_target

    *_, features = cpu_target.target_context.codegen().magic_tuple()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2
