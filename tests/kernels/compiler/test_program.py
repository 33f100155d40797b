"""How programs are planned and cached, and when they are compiled."""

import math
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest

from epq_kernels.compiler import program
from epq_kernels.compiler.bound_formulas import BoundFormulas
from tests.engines import compiled, in_numpy
from tests.kernels.compiler.random_cases import (
    stored,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_whether_inexact_steps_are_compiled_follows_from_the_grid_alone():
    with compiled() as plans, mock.patch.object(program, "_MIN_POINTS_FOR_INEXACT_KERNEL", 100):
        stored(lambda x: np.exp(x), x=np.ones(99))
        assert not plans
        assert stored(lambda x: np.exp(x), x=np.ones(100)) == pytest.approx(math.e)
        assert len(plans) == 1


def test_a_changed_global_is_seen_and_compiles_nothing():
    settings = {"factor": 2}
    x = np.arange(9.0)

    def scaled(x):
        return settings["factor"] * x

    with compiled() as plans:
        first = stored(scaled, x=x)
        settings["factor"] = 3
        assert (first[-1], stored(scaled, x=x)[-1], len(plans)) == (2 * 8, 3 * 8, 1)


def test_threads_that_ask_at_once_share_one_compile():
    with compiled() as plans, ThreadPoolExecutor(8) as pool:
        roots = pool.map(lambda n: stored(lambda x: np.sqrt(x), x=np.full(n, n * n)), range(2, 34))
        assert [root[-1] for root in roots] == list(range(2, 34))
    assert len(plans) == 1


def test_the_number_of_kernels_kept_is_bounded():
    with in_numpy():
        for count in range(1, program._CACHE_SIZE + 10):
            stored(lambda x, count=count: sum([x] * count), x=np.ones(300))
        assert program._deferred_kernel.cache_info().currsize == program._CACHE_SIZE


def test_the_example_of_the_architecture_page():
    """The expected order and levels are those of the loops that docs/architecture.md shows."""

    def classic(demand, setup, holding):
        return {"cost": np.sqrt(2 * demand * holding) * np.sqrt(setup)}

    axes = dict(zip(["setup", "holding", "demand"], np.ix_(*[[1.0, 2.0]] * 3), strict=True))
    classic_program = BoundFormulas.of(classic, axes, (2, 2, 2)).program(("cost",), keep=(2,))
    assert [list(axes)[axis] for axis in classic_program.loop_axes] == [
        "demand",
        "holding",
        "setup",
    ]

    def computed(nest):
        steps = classic_program.plan.steps
        return [
            [steps[index].operation for index in level if index not in nest.loaded]
            for level in nest.levels
        ]

    table, last = map(computed, classic_program.plan.nests)
    assert table == [[], ["sqrt"]]
    assert last == [[], ["multiply"], ["multiply", "sqrt"], ["multiply"]]
