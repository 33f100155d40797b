"""Makes jobs of any size take one path: NumPy, or kernels of a given width."""

import math
from contextlib import ExitStack, contextmanager
from unittest import mock

from epq_kernels import compilation
from epq_kernels.compiler import evaluate, problem, reduce
from sensitivity.model.user import function_model


@contextmanager
def in_numpy():
    with mock.patch.object(compilation, "PATIENCE_SECONDS", math.inf), _no_kernels_yet():
        yield


@contextmanager
def compiled(width=None):
    """Gives the plans that get compiled."""
    from epq_kernels.compiler import emit

    width = width or compilation.vector_width()
    with ExitStack() as stack:
        stack.enter_context(_no_kernels_yet())
        stack.enter_context(mock.patch.object(compilation, "PATIENCE_SECONDS", 0))
        stack.enter_context(mock.patch.object(problem, "_LARGE_GRID", 0))
        stack.enter_context(mock.patch.object(function_model, "_LARGE_JOB", 0))
        stack.enter_context(mock.patch.object(evaluate, "_FEW_POINTS", 0))
        for module in (evaluate, problem, reduce):
            stack.enter_context(mock.patch.object(module, "vector_width", return_value=width))
        spy = stack.enter_context(mock.patch.object(emit, "compile_plan", wraps=emit.compile_plan))
        yield spy.call_args_list


@contextmanager
def _no_kernels_yet():
    def forget():
        problem._program.cache_clear()
        problem._kernel.cache_clear()
        compilation.deferred_loops.cache_clear()

    forget()
    try:
        yield
    finally:
        forget()
