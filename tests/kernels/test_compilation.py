"""When code is compiled, that the processor changes no bit, and that nothing is cached."""

import os

import pytest

from epq_kernels.compilation import DeferredKernel
from tests.kernels.processes import run_python


def test_a_kernel_is_compiled_once_doing_without_has_cost_enough():
    deferred = DeferredKernel(lambda: print)
    # The third call brings the total to 0.12 s, past the patience of 0.1 s.
    assert [deferred.compile_if_worthwhile(0.04) for _ in range(4)] == [None, None, print, print]


def test_small_jobs_never_import_numba(tmp_path):
    code = """
import sys, sensitivity as sa
from sensitivity.cli.main import main
main(["solve", "--schedule", "--set", 'defect={distribution="beta", alpha=2, beta=5, high=0.3}'])
assert not {"xarray", "scipy", "pandas"} & set(sys.modules)
axes = {"demand": range(1000, 1100), "rework_rate": range(2000, 2100)}
sa.sweep(sa.EXAMPLE, axes, chunks=None), sa.summarize(sa.EXAMPLE, axes)
print("numba" in sys.modules)
"""
    assert run_python(code, tmp_path).stdout.endswith("False\n")


EVERYTHING = """
import hashlib, numpy as np, sensitivity as sa
from epq_kernels import compilation
compilation.PATIENCE_SECONDS = 0
base = sa.EXAMPLE.replace(defect=sa.Beta(2, 5, 0, 0.3), compare="best", customer_holding_cost=80)
axes = {"demand": np.linspace(500, 9000, 37), "K1": [90, 900, 9000], "h": np.arange(1, 12)}
results = [sa.sweep(base, axes, chunks=None)]
results += [sa.summarize(base, axes, keep=keep, locate=True) for keep in ([], ["demand"])]
data = b"".join(each.values.tobytes() for result in results for each in result.values())
print(compilation.vector_width(), hashlib.sha256(data).hexdigest())
print(sa.simulate(base, cycles=9).cost)
"""


def test_another_processor_gives_the_same_bits_and_nothing_is_cached(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    _, *own = run_python(EVERYTHING, tmp_path, **cache).stdout.split()
    width, *generic = run_python(
        EVERYTHING, tmp_path, **cache, NUMBA_CPU_NAME="generic"
    ).stdout.split()
    assert (width, generic) == ("2", own)  # a generic processor has no AVX, so it holds 2 doubles
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_during_a_compile_leaves_the_child_able_to_compile(tmp_path):
    code = """
import os, signal, threading, time
from epq_kernels.compilation import DeferredKernel
begun = threading.Event()
deferred = DeferredKernel(lambda: (begun.set(), time.sleep(0.3), print)[-1])
threading.Thread(target=deferred.compile_if_worthwhile, args=[1]).start()
begun.wait()
if not (child := os.fork()):
    signal.alarm(10)
    os._exit(deferred.compile_if_worthwhile(1) is not print)
print(os.waitpid(child, 0)[1])
"""
    assert run_python(code, tmp_path).stdout == "0\n"
