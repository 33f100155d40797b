"""Makes jobs of any size take one path: NumPy, or kernels of a given width."""

import math
from contextlib import ExitStack, contextmanager
from unittest import mock

from epq_kernels import compilation
from epq_kernels.compiler import evaluate, program, reduce
from sensitivity.model.user import function_model

# The thresholds below which a job is not compiled.
_THRESHOLDS = [
    (compilation, "PATIENCE_SECONDS"),
    (program, "_MIN_POINTS_FOR_INEXACT_KERNEL"),
    (function_model, "_MIN_POINTS_TO_COMPILE"),
    (evaluate, "_MAX_UNTRACED_POINTS"),
]


@contextmanager
def in_numpy():
    """Compile nothing that NumPy can do with the same bits."""
    with mock.patch.object(compilation, "PATIENCE_SECONDS", math.inf), _with_empty_caches():
        yield


@contextmanager
def compiled(width=None):
    """Compile every job, and yield a list that gains an entry for each plan that is compiled."""
    from epq_kernels.compiler import emit

    width = width or compilation.vector_width()
    with ExitStack() as stack:
        stack.enter_context(_with_empty_caches())
        for module, threshold in _THRESHOLDS:
            stack.enter_context(mock.patch.object(module, threshold, 0))
        for module in (evaluate, program, reduce):
            stack.enter_context(mock.patch.object(module, "vector_width", return_value=width))
        spy = stack.enter_context(mock.patch.object(emit, "compile_plan", wraps=emit.compile_plan))
        yield spy.call_args_list


@contextmanager
def _with_empty_caches():
    def clear_caches():
        program.build_program.cache_clear()
        program._deferred_kernel.cache_clear()
        compilation.deferred_loops.cache_clear()

    clear_caches()
    try:
        yield
    finally:
        clear_caches()
