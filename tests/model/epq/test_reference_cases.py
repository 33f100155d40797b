"""The published figures, and cases computed independently of this code.

The paper is that of Chen, Chiu and Hwang, which docs/model.md cites in full.
"""

import json
import math

import pytest

import sensitivity as sa
from tests.paths import DATA

# tests/data/README.md says how these were made.
CASES = [
    case
    for name in ("reference_cases.json", "plant_cases.json")
    for case in json.loads((DATA / name).read_text("utf-8"))
]


def test_the_papers_scenario_1():
    # From the paper's "Scenario 1". It prints the last three figures, and the first is the sum of
    # its cost and its saving.
    solution = sa.solve(sa.EXAMPLE.replace(lot_size=3427))
    assert round(solution.cost_n) == 445_554
    assert round(solution.cost_n_plus_1) == 433_633
    assert round(solution.saving) == 11_921
    assert round(solution.saving_percent, 2) == 12.73


def test_the_papers_scenario_2():
    # From the paper's "Scenario 2", and the lot size that its "Scenario 1" quotes for policy n.
    solution = sa.solve(sa.EXAMPLE)
    assert round(solution.lot_size_n) == 3427
    assert round(solution.lot_size_n_plus_1) == 4154
    assert round(solution.cost_n_plus_1) == 432_490
    assert round(solution.saving) == 13_064
    assert round(solution.saving_percent, 2) == 14.12


@pytest.mark.parametrize("n", [1, 3, 10])
def test_no_defects_gives_the_papers_equation_20(n):
    r = 3400 / 60_000
    holding = 20 * (r**2 * (2 * r - 1) + (1 - r) * (1 - (1 - r) / n))
    expected = math.sqrt(2 * ((n + 1) * 4400 + 20_000) * 3400 / holding)
    solution = sa.solve(sa.EXAMPLE.replace(defect=0, installments=n))
    assert solution.lot_size_n_plus_1 == pytest.approx(expected, rel=1e-13)


# Computed apart from this package, from the closed forms under "Cost" in docs/model.md.
@pytest.mark.parametrize(
    ("changes", "figures"),
    [
        ({"expectation": "exact"}, (3409, 4189, 445_950, 431_977, 13_973)),
        ({"compare": "same_installments"}, (3311, 4154, 439_116, 432_490, 6626)),
        ({"defect": 0}, (4090, 4456, 402_851, 397_720, 5131)),
        ({"compare": "best", "h2": 80}, (1676, 2627, 487_820, 468_276, 19_544)),
    ],
)
def test_variants_of_the_example(changes, figures):
    solution = sa.solve(sa.EXAMPLE.replace(**changes))
    names = ("lot_size_n", "lot_size_n_plus_1", "cost_n", "cost_n_plus_1", "saving")
    assert tuple(round(getattr(solution, name)) for name in names) == figures


@pytest.mark.parametrize("case", CASES)
def test_reference_case(case):
    scenario = sa.Scenario.from_dict(case["scenario"])
    solution = sa.solve(scenario)
    expected = case["expected"]
    for name, value in expected.items():
        if value is None:
            assert math.isnan(getattr(solution, name)), name
        elif name.startswith("saving"):
            # Within 1e-9 of the cost, in the output's own unit.
            tolerance = 1e-9 * expected["cost_n"] * abs(value / expected["saving"])
            assert getattr(solution, name) == pytest.approx(value, abs=tolerance), name
        else:
            assert getattr(solution, name) == pytest.approx(value, rel=1e-9), name
