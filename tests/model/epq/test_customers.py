"""Several customers: in the cost model first, and then through files, the command and reports."""

import dataclasses
import json
import pickle
from itertools import accumulate
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa

TABLE = pd.DataFrame(
    {
        "demand": [650, 350, 450, 800, 750],
        "shipment_cost": [400, 100, 300, 450, 250],
        "unit_shipping_cost": [0.5, 0.4, 0.3, 0.2, 0.1],
        "customer_holding_cost": [70, 80, 75, 60, 65],
    },
    index=["North", "Süd & <b>Co</b>", "007", 'a.b "c"', "=West"],
)
# Together they have a demand of 3,000 and a shipment cost of 1,500.
FIVE = TABLE.to_dict("index")
PLANT = sa.EXAMPLE.replace(P1=3600, K=35_000, h=25, h1=60, scrap_cost=20, compare="best")
BASE = PLANT.replace(customers=FIVE)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study_file(rest, top=""):
    """Write the plant as a study without the customers' inputs, between `top` and `rest`."""
    lines = sa.study_to_toml(sa.Study(PLANT)).splitlines()
    kept = [line for line in lines if not line.startswith(tuple(TABLE))]
    Path("study.toml").write_text("\n".join([top, *kept, rest]), "utf-8")
    return "study.toml"


def test_the_five_customers():
    # Computed apart from this package, from the closed forms of docs/model.md.
    result = sa.solve(BASE)
    figures = (result.lot_size_n, result.lot_size_n_plus_1, result.cost_n, result.cost_n_plus_1)
    assert [round(figure, 2) for figure in figures] == [2310.28, 2834.68, 438_211.37, 420_967.20]
    assert (result.installments_n, result.installments_n_plus_1) == (5, 5)


def test_a_table_is_the_same_as_a_mapping():
    named = TABLE.rename_axis("Customer").reset_index()
    assert PLANT.replace(customers=TABLE) == PLANT.replace(customers=named) == BASE
    assert sa.Scenario.from_dict(json.loads(json.dumps(BASE.to_dict()))) == BASE
    assert hash(pickle.loads(pickle.dumps(BASE))) == hash(BASE)


def test_each_customers_costs_are_those_of_its_own_flows():
    base = BASE.replace(defect=0.1, θ=0.5, lot_size=3000, n=4, compare="same_installments")
    by_customer = sa.solve(base).by_customer("n")
    # Of 300 defective items, 150 are scrapped and 150 reworked. The demand is 3,000 a year.
    cycle = 2850 / 3000
    busy = 3000 / 60_000 + 150 / 3600
    gap = (cycle - busy) / 4
    for name, customer in FIVE.items():
        items = customer["demand"] * cycle
        # It needs enough for the run and the rework, and gains the same with each installment.
        area = customer["demand"] * busy**2 / 2
        level = 0
        for _ in range(4):
            area += (level + items / 4 - customer["demand"] * gap / 2) * gap
            level += items / 4 - customer["demand"] * gap
        costs = {
            "cost_shipments": 4 * customer["shipment_cost"] / cycle,
            "cost_unit_shipping": customer["demand"] * customer["unit_shipping_cost"],
            "cost_customer_holding": customer["customer_holding_cost"] * area / cycle,
        }
        expected = {
            "demand": customer["demand"],
            "items_delivered": items,
            "cost": sum(costs.values()),
        }
        assert by_customer[name] == pytest.approx(expected | costs)


def test_moving_an_input_scales_every_customer():
    # That is twice the joint demand, and half the joint shipment cost.
    doubled = BASE.replace(demand=6000, K1=750)
    assert doubled.customers["North"] == (1300, 200, 0.5, 70)
    swept = sa.sweep(BASE, {"demand": [6000], "K1": [750]})
    assert swept.cost_n.values.item() == sa.solve(doubled).cost_n
    # From 0, each of the five gets a fifth of a sum, and the whole of a mean.
    from_nothing = BASE.replace(h2=0, K1=0).replace(h2=50, K1=500)
    assert set(from_nothing.customers.values()) >= {(650, 100, 0.5, 50), (350, 100, 0.4, 50)}
    alone = BASE.replace(customers=None)
    assert (alone.demand, alone.shipment_cost, sa.solve(alone).by_customer()) == (3000, 1500, {})


@pytest.mark.parametrize(
    ("customers", "complaint"),
    [
        ({}, "is empty"),
        ("customers.csv", "read_customers"),
        ({"A": {"demand": 1}}, "'A': It lacks shipment_cost and unit_shipping_cost"),
        ({"A": FIVE["North"] | {"demand": -1}}, "'A': demand is -1"),
        ({"A": FIVE["North"] | {"h": 3}}, "holding_cost cannot differ by customer"),
        ({"A": FIVE["North"], " A": FIVE["North"]}, "given twice"),
        ({" ": FIVE["North"]}, "must be text"),
        (TABLE.set_axis(list("AABCD")), "given twice"),
    ],
)
def test_bad_customers(customers, complaint):
    with pytest.raises(sa.InputError, match=complaint):
        PLANT.replace(customers=customers)


def test_a_total_that_contradicts_the_customers_is_refused():
    with pytest.raises(sa.InputError, match=r"demand is 3400, but .* together is 3000"):
        dataclasses.replace(PLANT, customers=FIVE)
    with pytest.raises(sa.InputError, match=r"\[scenario\]: demand is 3400"):
        sa.load_study(study_file("demand = 3400\n[customers.A]\nlambda = 5\nK1 = 1\nC_T = 0"))


@given(
    st.lists(st.sampled_from([0.1, 1, 3, 7.7, 100, 900]), min_size=1, max_size=8),
    st.integers(1, 500),
    st.integers(1, 40),
)
def test_whole_items_add_up_and_no_customer_falls_behind(demands, lot, installments):
    customers = {
        str(number): FIVE["North"] | {"demand": demand} for number, demand in enumerate(demands)
    }
    base = BASE.replace(customers=customers, Q=lot, n=installments, compare="same_shipments", θ=0.3)
    plan = sa.schedule(base.replace(demand=3000), "n_plus_1")
    for timeline in (plan.at_mean, plan.at_worst):
        quantities = [shipment.quantity for shipment in timeline.shipments]
        assert list(map(sum, zip(*timeline.customers.values(), strict=True))) == quantities
        assert sum(quantities) + timeline.scrapped == lot
        for demand, items in zip(demands, timeline.customers.values(), strict=True):
            assert min(items) >= 0
            for received, shipped in zip(accumulate(items), accumulate(quantities), strict=True):
                assert abs(received - shipped * demand / sum(demands)) < 1.5


@pytest.mark.parametrize("base", [BASE, BASE.replace(demand=1000 / 3)])
def test_a_study_file_gives_them_back(base):
    Path("again.toml").write_text(sa.study_to_toml(sa.Study(base)), "utf-8")
    assert sa.load_study("again.toml").scenario == base


@pytest.mark.parametrize(
    ("top", "rest"),
    [
        ('customers = "customers.csv"', ""),
        ("", 'customers = "customers.csv"'),
        ("", '[customers]\ntable = "customers.csv"\ndecimal = "comma"'),
    ],
)
def test_a_study_reads_a_table_as_people_keep_it(top, rest):
    Path("customers.csv").write_text(
        "Our customers\n\n"
        "Client;Region;Demand (pcs/month);Cost per delivery (€);Freight per unit (€);"
        "Holding cost (€/pc/year)\n"
        "Müller;N;50;1.400,00;0,5;70\n007;S;25;100;0,4;80\nTotal;;75;;;\n",
        "cp1252",
    )
    study = sa.load_study(study_file(rest, top))
    # The monthly demands of 50 and 25 count twelve times.
    assert dict(study.scenario.customers) == {
        "Müller": (600, 1400, 0.5, 70),
        "007": (300, 100, 0.4, 80),
    }
    assert Path("customers.csv").absolute() in study.sources
    assert "has 2 customers" in study.notes[0]
    assert "Not used: 'Region'" in study.notes[0]
    assert sa.read_customers("customers.csv") == study.scenario.customers


def test_a_bad_table_names_every_cell():
    Path("c.csv").write_text("customer,demand,K1,C_T\nA,1,2,3\nA,1,,3\n,5,2,x\n")
    with pytest.raises(sa.InputError) as caught:
        sa.read_customers("c.csv")
    for words in ("'A' is there twice", "row 3, column C", "Name the customer", "'x' is not a"):
        assert words in str(caught.value)
    with pytest.raises(sa.InputError, match="No column holds shipment_cost"):
        sa.read_customers(TABLE.drop(columns="shipment_cost"))
    assert sa.read_customers(TABLE) == BASE.customers


def test_the_command_gives_each_customers_costs_and_items(run):
    Path("study.toml").write_text(sa.study_to_toml(sa.Study(BASE)), "utf-8")
    _, printed, _ = run("solve", "study.toml", "--set", "demand=1500", "--schedule", "--json")
    result = json.loads(printed)
    assert result["customers"]["North"]["demand"] == 325  # half of 650
    shipped = sum(row["cost_shipments"] for row in result["customers"].values())
    assert shipped == pytest.approx(result["cost_shipments_n_plus_1"])
    plan = result["schedule"]
    assert sum(map(sum, plan["at_mean"]["customers"].values())) == plan["lot_size"]
    # A name appears in the table of costs, and in the schedule at the mean and the worst rate.
    assert run("solve", "study.toml", "--schedule")[1].count("Süd & <b>Co</b>") == 3


def test_a_table_of_products_takes_their_joint_values():
    Path("study.toml").write_text(sa.study_to_toml(sa.Study(BASE)), "utf-8")
    for base in (BASE, "study.toml"):
        plan = sa.evaluate(base, {"demand": [3000, 1500]})
        assert list(plan.cost_n) == [
            sa.solve(BASE.replace(λ=demand)).cost_n for demand in (3000, 1500)
        ]


def test_a_report_shows_scrap_and_keeps_names_as_text():
    study = sa.Study(BASE.replace(scrap_share=0.3), sections=("answer", "policies", "method"))
    page = sa.write_report(study, "out").read_text("utf-8")
    assert "Süd &amp; &lt;b&gt;Co" in page
    assert "<b>Co" not in page + sa.solve(BASE)._repr_html_() + BASE._repr_html_()
    assert "None is scrapped" not in page
    assert "agrees with the exact formula" in page
    assert '<tr class="total"><td>Expected cost' in page
    assert "'=West" in Path("out/tables/customers.csv").read_text("utf-8")


def test_a_daily_demand_takes_the_working_year():
    Path("c.csv").write_text("customer,Demand (pcs/day),K1,C_T\nA,10,200,3\n")
    study = sa.load_study(study_file('[customers]\ntable = "c.csv"\ndays_per_year = 250'))
    customers = sa.read_customers("c.csv", days_per_year=250)
    assert study.scenario.demand == customers["A"].demand == 10 * 250


def test_a_holding_cost_that_cannot_be_read_is_named():
    with pytest.raises(sa.InputError, match="'20%' is a percentage"):
        sa.read_customers(TABLE.assign(customer_holding_cost="20%"))
    for column in ({"Holding cost (%)": 20}, {"Carrying rate": 0.2}):
        with pytest.raises(sa.InputError, match="is a percentage, but a customer's"):
            sa.read_customers(TABLE.iloc[:, :3].assign(**column))
    with pytest.warns(sa.SensitivityWarning, match="'Storage cost' is not used. Did you mean"):
        sa.read_customers(TABLE.rename(columns={"customer_holding_cost": "Storage cost"}))


@pytest.mark.parametrize(
    ("line", "remedy"),
    [("[customers.St.Gallen]", 'customers."St.Gallen"'), ("[[customers]]", "customers.North")],
)
def test_a_slip_in_the_heading_gets_its_remedy(line, remedy):
    with pytest.raises(sa.InputError, match=remedy):
        sa.load_study(study_file(f"{line}\ndemand = 5"))


def test_a_setting_says_that_it_scales_the_customers(run):
    Path("study.toml").write_text(sa.study_to_toml(sa.Study(BASE)), "utf-8")
    assert "Each customer's demand is scaled" in run("solve", "study.toml", "--set", "λ=1500")[1]


def test_the_row_numbers_of_a_sorted_frame_are_no_names():
    table = TABLE.rename_axis("Buyer's site").reset_index().sort_values("demand")
    assert list(sa.read_customers(table)) == list(TABLE.sort_values("demand").index)
