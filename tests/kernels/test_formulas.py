"""The cost model on every path: the same bits, few compiles, and nothing on disk."""

import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sensitivity as sa
from benchmarks import grids as standard
from epq_kernels import moments
from epq_kernels.compilation import DeferredKernel
from epq_kernels.compiler.emit import compile_plan
from sensitivity.engine.grid import Grid
from sensitivity.model.epq.outputs import OUTPUTS
from tests.engines import compiled, in_numpy
from tests.strategies import comparisons, grids


def python(code, folder, **env):
    command, env = [sys.executable, "-c", code], os.environ | env
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=True)


def bits(dataset):
    return {name: each.values.tobytes() for name, each in dataset.items()}


@settings(max_examples=15)
@given(grids(), comparisons, st.sampled_from(["paper", "exact"]), st.randoms())
def test_compiling_changes_no_bit(axes, compare, expectation, random):
    base = sa.EXAMPLE.replace(compare=compare, expectation=expectation, customer_holding_cost=45)
    keep = random.sample(list(axes), random.randint(0, len(axes)))
    corner = {name: values[-1] for name, values in axes.items()}

    def results():
        sweep = sa.sweep(base, axes, outputs=list(OUTPUTS), chunks=None)
        return sweep, sa.summarize(base, axes, keep=keep, locate=True)

    with compiled():
        sweep, summary = results()
    with in_numpy():
        plain_sweep, plain_summary = results()
    assert bits(sweep) == bits(plain_sweep)  # even those of NaN, so that a store's bytes agree
    xr.testing.assert_identical(summary, plain_summary)
    found = {name: value.item() for name, value in sweep.sel(corner).items()}
    np.testing.assert_equal(found, sa.solve(base.replace(**corner)).to_dict())


def test_new_values_and_lengths_compile_nothing():
    ends = {name: (axis[0], axis[-1]) for name, axis in standard.grid("mixed").items()}
    with compiled() as plans:
        for turn, lengths in enumerate(
            [(9, 9, 8, 4, 4, 4), (2, 2, 2, 2, 2, 2), (2, 700, 2, 2, 3, 9)]
        ):
            axes = {
                name: np.linspace(*ends[name], n) for name, n in zip(ends, lengths, strict=True)
            }
            axes["installments"] = range(1, 1 + lengths[2])
            base = sa.EXAMPLE.replace(setup_cost=1000 + turn, max_installments=5 + turn)
            sa.sweep(base, axes, chunks=None)
            sa.summarize(base, axes, keep="demand")
            sa.summarize(base, dict(reversed(axes.items())), keep="demand")
    assert len(plans) == 2


def test_a_kernel_is_compiled_once_doing_without_has_cost_enough():
    deferred = DeferredKernel(lambda: print)
    assert [deferred.compile_if_worthwhile(0.04) for _ in range(4)] == [None, None, print, print]


def test_a_summary_takes_no_root_in_its_innermost_loop():
    points = Grid(sa.EXAMPLE, standard.grid("reversed")).points
    plan = points.program(("saving_percent",), keep=(4, 5)).plan
    last = plan.nests[-1]
    innermost = [plan.steps[at].operation for at in last.levels[-1] if at not in last.loaded]
    assert (innermost.count("sqrt"), innermost.count("divide")) == (0, 1)
    if platform.machine() in ("x86_64", "AMD64"):
        (assembly,) = compile_plan(plan, 4).inspect_asm().values()
        assert "sqrtpd" in assembly
        assert not re.search("sqrtsd|fmadd", assembly)


def test_moments_and_the_simulator_have_the_same_bits_compiled_or_not():
    generator = np.random.default_rng(0)
    low, high = np.sort(generator.uniform(0, 0.999, (2, 300)) ** 3, axis=0)
    alpha, beta = 10 ** generator.uniform(-2, 3, (2, 300))

    def results():
        return (
            moments.beta_moments(alpha, beta, low, high),
            moments.normal_moments(low - 0.1, alpha / 100, low, high),
            sa.simulate(sa.EXAMPLE, cycles=500),
        )

    with compiled():
        quick = results()
    with in_numpy():
        np.testing.assert_equal(results(), quick)


def test_a_uniform_laws_moments_have_the_same_bits_alone_and_among_many():
    highs = np.linspace(0, 0.999, 333)
    together = sa.Uniform(0, 0.3).defect_moments(high=highs).mean_square_over_yield
    alone = [sa.Uniform(0, high).defect_moments().mean_square_over_yield for high in highs]
    assert together.tolist() == alone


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
    assert python(code, tmp_path).stdout.endswith("False\n")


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
    _, *own = python(EVERYTHING, tmp_path, **cache).stdout.split()
    width, *generic = python(EVERYTHING, tmp_path, **cache, NUMBA_CPU_NAME="generic").stdout.split()
    assert (width, generic) == ("2", own)
    assert not list(tmp_path.iterdir())


def test_numpys_choice_of_instructions_changes_no_moment(tmp_path):
    code = """
import numpy as np, sensitivity as sa
print(np.array(sa.Uniform(0, 0.3).defect_moments(high=np.arange(999) / 1000)).tolist())
"""
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    baseline = python(code, tmp_path, NPY_DISABLE_CPU_FEATURES=" ".join(found))
    assert baseline.stdout == python(code, tmp_path).stdout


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
    assert python(code, tmp_path).stdout == "0\n"
