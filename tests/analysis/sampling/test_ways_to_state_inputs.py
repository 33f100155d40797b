"""The ways to say how an input varies: percentages, lists, and SciPy's distributions."""

import math

import pytest
import scipy.stats

import sensitivity as sa


def test_python_takes_what_a_study_file_takes():
    ranges = {"K": "30%", "defect_high": ("10%", "20%"), "n": "10%", "h": "±5 %"}
    bars = sa.tornado(sa.EXAMPLE, ranges).to_dataframe()[["low", "high"]].T.to_dict("list")
    # Around the example's K = 20,000, n = 3 and h = 20. A count moves by at least 1.
    assert bars == {
        "setup_cost": [14_000, 26_000],
        "defect_high": [0.1, 0.2],
        "installments": [2, 4],
        "holding_cost": [19, 21],
    }
    axes = {
        "K": {"around": "50%", "points": 3},
        "defect_high": {"from": "10%", "to": "30%", "step": "10%"},
    }
    result = sa.sweep(sa.EXAMPLE, axes)
    assert result.setup_cost.values.tolist() == [10_000, 20_000, 30_000]
    assert result.defect_high.values.tolist() == [0.1, 0.2, 0.3]
    assert sa.EXAMPLE.replace(defect_high="25%").defect == sa.Uniform(0, 0.25)
    assert sa.EXAMPLE.replace(defect={"distribution": "uniform", "high": "30%"}) == sa.EXAMPLE
    with pytest.raises(sa.InputError, match="demand is '30%'"):
        sa.EXAMPLE.replace(demand="30%")


def test_a_list_of_whole_numbers_is_choices_and_two_are_still_a_range():
    def drawn(given):
        return set(sa.propagate(sa.EXAMPLE, {"n": given}, samples=64).installments.values)

    assert drawn([1, 2, 8]) == {1, 2, 8}
    assert drawn({1, 4}) == {1, 4}
    assert drawn([1, 4]) == {1, 2, 3, 4}
    with pytest.raises(sa.InputError, match=r"input that counts.*Empirical"):
        sa.propagate(sa.EXAMPLE, {"demand": [3000, 3400, 3800]})


def discrete_random_variables():
    if hasattr(scipy.stats, "Binomial"):  # from SciPy 1.16 on
        yield scipy.stats.Binomial(n=40, p=0.5), scipy.stats.binom(40, 0.5)
        yield scipy.stats.make_distribution(scipy.stats.poisson)(mu=30.0), scipy.stats.poisson(30)


@pytest.mark.parametrize(
    ("newer", "classic"),
    [
        (scipy.stats.Normal(mu=2e4, sigma=2800), scipy.stats.norm(2e4, 2800)),
        (
            scipy.stats.exp(scipy.stats.Normal(mu=math.log(2e4), sigma=0.2)),
            scipy.stats.lognorm(0.2, scale=2e4),
        ),
        (scipy.stats.Uniform(a=1e4, b=3e4), scipy.stats.uniform(1e4, 2e4)),
        *discrete_random_variables(),
    ],
)
def test_scipys_random_variables_and_negligible_tails(newer, classic):
    bar = sa.tornado(sa.EXAMPLE, {"K": newer})
    ends = classic.ppf([0.05, 0.95] if bar.from_quantiles else [0, 1])
    assert [bar.low.item(), bar.high.item()] == pytest.approx(ends)
    drawn = sa.propagate(sa.EXAMPLE, {"K": newer}).setup_cost
    assert [drawn.mean(), drawn.std()] == pytest.approx([classic.mean(), classic.std()], rel=1e-3)


def test_a_random_variable_as_the_defect_law_and_a_normal_share():
    newer = sa.EXAMPLE.replace(defect=scipy.stats.Uniform(a=0, b=0.3))
    assert round(sa.solve(newer).saving) == 13_064  # the paper's scenario 2
    drawn = sa.propagate(sa.EXAMPLE, {"defect_high": sa.Normal(0.3, 0.01)}).defect_high
    assert float(drawn.std()) == pytest.approx(0.01, rel=1e-3)
