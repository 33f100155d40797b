"""A written plan is a table like any other, and gives the same plan again."""

import pytest

import sensitivity as sa
from sensitivity.cli.main import main

MONTHLY = (
    "Product,Demand (items/month),P,P1,K,C,C_R,h,h1,K1,C_T,n,Defect high\n"
    "Gearbox,3400,60000,2200,20000,100,60,20,40,4400,0.1,3,0.3\n"
)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_months_stay_months(tmp_path, name):
    (tmp_path / "products.csv").write_text(MONTHLY)
    assert main(["plan", str(tmp_path / "products.csv"), "-o", str(tmp_path / name)]) == 0
    again = sa.evaluate(None, tmp_path / name)
    # These are the paper's numbers, read as monthly, so the lot is its 4,154.
    assert again["cycle_days"][0] == pytest.approx(4154 / 3400 * 365 / 12, rel=1e-4)


def test_a_count_of_shipments_is_not_taken_for_their_cost():
    with pytest.warns(sa.SensitivityWarning, match="Did you mean installments"):
        sa.evaluate(sa.EXAMPLE, {"demand": [3400], "Shipments": [3]})
