"""When code is compiled, and with which options. Nothing is ever cached on disk."""

import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

Kernel: TypeAlias = Callable[..., None]  # it writes its results into arrays that it is given

# No fastmath, not even fused multiply-add: every operation is rounded as IEEE 754 says, so a
# point has the same bits in NumPy, in any lane of a vector, and on another processor.
NUMBA_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# About as long as a small kernel takes to compile. A job that ends sooner should not wait for one.
PATIENCE_SECONDS = 0.1

# Held while planning or compiling. A fork waits for it, or the child could inherit it locked.
COMPILE_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=COMPILE_LOCK.acquire,
        after_in_parent=COMPILE_LOCK.release,
        after_in_child=COMPILE_LOCK.release,
    )


class DeferredKernel:
    """A kernel that is compiled only when working without it has taken long enough.

    It is compiled once, and then serves all threads.
    """

    def __init__(self, build: Callable[[], Kernel]) -> None:
        self._build = build
        self._seconds_of_work = 0.0
        self._kernel: Kernel | None = None

    def compile_if_worthwhile(self, seconds: float) -> Kernel | None:
        """Return the kernel, or None if the caller should do its work without one.

        `seconds` is the caller's estimate of how long that work takes without the kernel.
        """
        with COMPILE_LOCK:
            self._seconds_of_work += seconds
            if self._kernel is None and self._seconds_of_work >= PATIENCE_SECONDS:
                self._kernel = self._build()
            return self._kernel


@cache
def deferred_loops(function: Kernel, signature: str, *helpers: Any) -> DeferredKernel:
    """The deferred Numba kernel of a function of ordinary Python loops.

    `helpers` must list every function that it calls, so that Numba can inline them.
    """

    def build() -> Any:
        import numba.extending

        for helper in helpers:
            numba.extending.register_jitable(forceinline=True, error_model="numpy")(helper)
        return numba.njit(signature, **NUMBA_OPTIONS)(function)

    return DeferredKernel(build)


@cache
def vector_width() -> int:
    """How many doubles fit in a register of the processor for which Numba compiles."""
    from numba.core.registry import cpu_target

    *_, features = cpu_target.target_context.codegen().magic_tuple()
    if "+avx512f" in features:
        return 8
    if "+avx" in features:
        return 4
    return 2
