"""The cost model in kernels: the same bits as in NumPy, few compiles, and a lean inner loop."""

import platform
import re

import numpy as np
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sensitivity as sa
from benchmarks import grids as standard
from epq_kernels.compiler.emit import compile_plan
from sensitivity.engine.grid import Grid
from sensitivity.model.epq.outputs import OUTPUTS
from tests.engines import compiled, in_numpy
from tests.strategies import comparisons, grids


def bits(dataset):
    return {name: variable.values.tobytes() for name, variable in dataset.items()}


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
    shapes = [(9, 9, 8, 4, 4, 4), (2, 2, 2, 2, 2, 2), (2, 700, 2, 2, 3, 9)]
    with compiled() as plans:
        for turn, lengths in enumerate(shapes):
            axes = {
                name: np.linspace(*ends[name], n) for name, n in zip(ends, lengths, strict=True)
            }
            axes["installments"] = range(1, 1 + lengths[2])
            base = sa.EXAMPLE.replace(setup_cost=1000 + turn, max_installments=5 + turn)
            sa.sweep(base, axes, chunks=None)
            sa.summarize(base, axes, keep="demand")
            sa.summarize(base, dict(reversed(axes.items())), keep="demand")
    assert len(plans) == 2  # one for all sweeps, and one for all summaries


def test_a_summary_takes_no_root_in_its_innermost_loop():
    points = Grid(sa.EXAMPLE, standard.grid("reversed")).points
    plan = points.program(("saving_percent",), keep=(4, 5)).plan
    last = plan.nests[-1]
    innermost = [
        plan.steps[index].operation for index in last.levels[-1] if index not in last.loaded
    ]
    # The roots come from outer loops or tables. The division is that of the percentage.
    assert (innermost.count("sqrt"), innermost.count("divide")) == (0, 1)
    if platform.machine() in ("x86_64", "AMD64"):
        (assembly,) = compile_plan(plan, 4).inspect_asm().values()
        assert "sqrtpd" in assembly
        assert not re.search("sqrtsd|fmadd", assembly)
