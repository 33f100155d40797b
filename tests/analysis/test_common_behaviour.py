"""What all methods of analysis share: how they take inputs and seeds, and what they return."""

import pytest
import scipy.stats
import xarray as xr

import sensitivity as sa
from benchmarks.suites.sobol import RANGES
from sensitivity.model.epq.outputs import OUTPUTS
from tests.analysis.feasibility_edge import RISKY, RISKY_SHARE

BASE = sa.EXAMPLE
INPUTS = {"demand": sa.Uniform(3000, 3600), "K": scipy.stats.lognorm(0.2, scale=2e4)}
SAMPLERS = pytest.mark.parametrize("method", [sa.sobol, sa.morris, sa.propagate])


@SAMPLERS
def test_seeds_repeat_and_are_recorded(method):
    first = method(BASE, INPUTS, seed=0)
    xr.testing.assert_identical(first, method(BASE, INPUTS, seed=0))
    assert not first.equals(method(BASE, INPUTS, seed=1))
    fresh = method(BASE, INPUTS, seed=None)
    xr.testing.assert_identical(fresh, method(BASE, INPUTS, seed=fresh.attrs["seed"]))


@SAMPLERS
@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"K": scipy.stats.norm(2e4, 2900)}, "from -inf to inf.*Truncate"),
        ({"K": sa.Uniform(-1, 5)}, "from -1 to 5.*Truncate"),
        ({"defect_high": sa.Normal(0.4, 0.1)}, "from 0 to inf.*Truncate"),
        ({"demand": sa.Empirical([0, 3400])}, "demand is 0"),
        ({"n": sa.Uniform(1, 5)}, r"whole number.*range\(1, 6\)"),
        ({"n": range(4)}, "installments is 0"),
        ({"n": range(3, 3)}, "must hold from 1"),
        ({"defect_low": (0, 0.25), "defect_high": (0.2, 0.3)}, "must not exceed high.*truncate"),
        ({"K": 0.2}, r"must be a \(low, high\) pair"),
        ({}, "inputs is empty"),
    ],
)
def test_laws_that_can_draw_invalid_values_are_refused(method, inputs, message):
    with pytest.raises(sa.InputError, match=message):
        method(BASE, inputs)


@pytest.mark.parametrize("distribution", [range(2, 6), (2, 5), scipy.stats.randint(2, 6)])
def test_whole_numbers_are_equally_likely(distribution):
    drawn = sa.propagate(BASE, {"n": distribution}, samples=256).installments.to_series()
    # Sobol' points fill each quarter of the probabilities equally: 256/4 draws for each value.
    assert drawn.value_counts().to_dict() == {2: 64, 3: 64, 4: 64, 5: 64}


def results_for(base, output):
    return [
        sa.tornado(base, INPUTS, output=output),
        sa.elasticities(base, "K", output=output),
        sa.one_at_a_time(base, "K", output=output),
        sa.break_even(base, "demand", (3000, 3600), output=output).dataset,
        sa.sobol(base, INPUTS, output=output, samples=64, second_order=True),
        sa.morris(base, INPUTS, output=output, trajectories=4),
        sa.propagate(base, INPUTS, outputs=output, samples=16),
    ]


@pytest.mark.parametrize("output", OUTPUTS)
def test_every_method_takes_every_output(output):
    assert {result.attrs["output"] for result in results_for(BASE, output)} == {output}


def test_results_describe_themselves_and_survive_netcdf(tmp_path):
    for result in results_for(BASE, "saving"):
        assert all(variable.attrs["long_name"] for variable in result.variables.values())
        result.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


@pytest.mark.parametrize("method", [sa.sobol, sa.morris])
class TestSobolAndMorris:
    def test_infeasible_draws_raise_with_share_and_cause(self, method):
        # Morris draws from four levels of the demand, and only the highest is infeasible.
        share = f"{100 * RISKY_SHARE:.1f}" if method is sa.sobol else r"2[3-7](\.\d)?"
        with pytest.raises(
            sa.InfeasibleError, match=rf"in {share} % of all draws.*demand"
        ) as error:
            method(BASE, RISKY)
        assert "setup_cost" not in str(error.value)

    def test_an_infeasible_base_gives_its_reason(self, method):
        with pytest.raises(sa.InfeasibleError, match=r"100 % .* rework rate of at least"):
            method(BASE.replace(rework_rate=1400), {"K": (1, 2)})

    def test_correlations_are_refused(self, method):
        with pytest.raises(sa.InputError, match=r"cannot take correlations.*sa.propagate"):
            method(BASE, RANGES, correlations={("K", "h"): 0.5})
