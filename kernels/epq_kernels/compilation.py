"""The compile options of every kernel, in one place."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath, not even fused multiply-add: every operation is rounded as IEEE 754 says, so a
# point has the same bits in a vector lane, in a scalar loop and on another processor.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_HELPER_OPTIONS: dict[str, Any] = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


_SOURCE_DIGEST = _source_digest()


def kernel(function: Function) -> Function:
    """Compile an entry point, and cache it on disk where a folder is writable."""
    # Numba notices edits to the kernel's own file only. It names the cache after the function,
    # so a digest of the whole package in that name retires the cache when a callee changes.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a helper that only kernels call, and that dissolves into its callers' loops."""
    return cast(Function, numba.njit(**_OPTIONS, **_HELPER_OPTIONS)(function))


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything has to be compiled, rather than loaded from the cache."""

    class FirstCompile(event.Listener):
        seen = False

        def on_start(self, _: object) -> None:
            if not self.seen:
                self.seen = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", FirstCompile()):
        yield
