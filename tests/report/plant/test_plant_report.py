"""The report on a table of products."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import sensitivity as sa
from sensitivity.report.plant import plans, report
from tests.browser import opened

NAME = "=Shaft <i>$a$"
HIGHEST_DEMAND = "Highest demand that works (items per year)"
PRODUCTS = {
    "Housing": sa.EXAMPLE,
    NAME: sa.EXAMPLE.replace(
        demand=900, defect_high=0.1, scrap_share=0.2, rework_failure_share=0.3
    ),
    "Slow": sa.EXAMPLE.replace(rework_rate=1300, scrap_share=0.05, rework_failure_share=0.1),
    "Stuck": sa.EXAMPLE.replace(rework_rate=900),
    "Flawless": sa.EXAMPLE.replace(defect_high=0, P1=0, C_R=0, h1=0),
}


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [{"product": name} | scenario.inputs() for name, scenario in PRODUCTS.items()]
    frame = pd.DataFrame(rows).fillna({"scrap_share": 0, "rework_failure_share": 0})
    frame.loc[4, ["rework_cost", "rework_holding_cost"]] = None
    frame.to_csv("products.csv", index=False)
    Path("brief.toml").write_text('sections = ["answer"]\n[uncertainty]\ndemand = "10%"')
    return frame


def read_table(name):
    """A CSV file of the report, without the apostrophe that escapes NAME there."""
    return pd.read_csv(f"report/tables/{name}.csv").replace(f"'{NAME}", NAME).set_index("Product")


def test_the_page_ranks_totals_and_finds_the_edges(run, browser):
    status, _, _ = run("report", "products.csv")
    savings = pd.Series({name: sa.solve(base).saving for name, base in PRODUCTS.items()})
    assert status == 0
    ranked = read_table("products")["Saving of n+1 (per year)"]
    assert list(ranked.index) == list(savings.sort_values(ascending=False).index)
    assert ranked.to_dict() == pytest.approx(savings.to_dict(), nan_ok=True)

    edges = read_table("edges")
    names = {"Highest defect rate": "defect_high"}
    # The least room comes first. The loop checks each limit, by solving on both sides of it.
    assert (edges["Limit"] / edges["Today"] - 1).abs().is_monotonic_increasing
    assert list(edges.index) == ["Slow", "Housing", "Flawless", NAME]
    for name, edge in edges.iterrows():
        base = PRODUCTS[name]
        policy = sa.recommend(base).policy
        demand = edge[HIGHEST_DEMAND]
        nearest = names.get(edge["Nearest limit"], edge["Nearest limit"])
        for moved, limit in ((nearest, edge["Limit"]), ("demand", demand)):
            both_sides = limit * (1 - 1e-6), limit * (1 + 1e-6)
            solutions = [sa.solve(base.replace(**{moved: value})) for value in both_sides]
            assert sum(policy in solution.feasible_policies for solution in solutions) == 1
    reasons = read_table("infeasible").iloc[:, -1].to_dict()
    assert reasons == {name: sa.solve(PRODUCTS[name]).reason for name in ("Stuck", "Slow")}

    with opened(browser, Path("report/index.html").absolute()) as page:
        assert f"saves {savings.sum():,.0f} a year" in page.inner_text("#products")
        assert NAME in page.inner_text("#table-plans")
        assert "Columns read: product, demand" in page.inner_text("#understood")
        for name, base in PRODUCTS.items():
            page.select_option("#what-if-product", label=name)
            Path("copied.toml").write_text(page.text_content("#what-if-study"))
            expected = base.replace(defect=0) if name == "Flawless" else base
            assert sa.load_study("copied.toml").scenario == expected
        assert page.input_value("#what-if-y") == "production_rate"  # nothing is reworked
        page.set_viewport_size({"width": 360, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_products_report_is_that_of_its_row_with_the_studys_ranges(run):
    command = "report", "products.csv", "--study", "brief.toml", "--product"
    assert run(*command, "=shaft  <I>$a$")[0] == 0
    study = sa.load_study("report/report-study.toml")
    assert (study.title, study.scenario, study.sections) == (NAME, PRODUCTS[NAME], ("answer",))
    page = Path("report/index.html").read_text("utf-8")
    answer, _, understood = page.partition('id="understood"')
    assert "Columns read" not in answer
    assert "Columns read" in understood
    assert study.uncertainty["demand"].support == (810, 990)  # 900 ± 10 %
    assert run(*command, "Stuck")[0] == 1


def test_a_shared_line_and_the_plans_in_use(run, table):
    table = table.iloc[[0, 1, 4]].assign(current_installments=2, current_lot_size=[5000, None, 900])
    table.to_csv("line.txt", sep="\t", index=False)
    plan = sa.plan_line(None, "line.txt").set_index("product")
    assert run("report", "line.txt", "--shared-line")[0] == 0
    assert Path("report/figures/timeline.png").exists()
    assert read_table("line")["Cost on the line (per year)"].values == pytest.approx(
        plan.recommended_cost
    )
    page = Path("report/index.html").read_text("utf-8")
    assert f"<dd>{plan.saving_against_today.sum():,.0f}</dd>" in page

    assert set(read_table("products")["Plan in use"]) == {"change"}

    printed = run(
        "report", "line.txt", "--shared-line", "--study", "brief.toml", "--product", NAME
    )[1]
    study = sa.load_study("report/report-study.toml")
    assert sa.solve(study.scenario).cost_n_plus_1 == pytest.approx(plan.cost_n_plus_1[NAME])
    assert f" {abs(plan.saving_against_today[NAME]):,.0f} a year." in printed
    assert study.today is None  # on a shared line, no product can keep its plan in use


def test_on_a_tight_line_the_nearest_edge_is_its_overload(run):
    base = sa.EXAMPLE.replace(P=10_000, P1=20_000, defect_high=0.1)
    line = pd.DataFrame(
        [base.replace(demand=demand).inputs() for demand in (3000, 6000)], ["A", "B"]
    )
    line.to_csv("line.csv", index_label="product")
    run("report", "line.csv", "--shared-line")
    edges = read_table("edges")
    assert set(edges["What fails"]) == {"the line"}
    for name, edge in edges.iterrows():
        demand = edge[HIGHEST_DEMAND]
        nearest = edge["Nearest limit"].lower().replace(" ", "_")
        for moved, limit in ((nearest, edge["Limit"]), ("demand", demand)):
            full = line.copy()
            full.loc[name, moved] = limit
            # The line makes every item, and reworks the mean share of 0.05.
            load = full.demand * (1 / full.production_rate + 0.05 / full.rework_rate)
            assert load.sum() == pytest.approx(1)


def test_each_plan_in_use_has_its_fate(run, table):
    table["current_installments"] = [1, 9, 3, 3, None]
    table["current_early_shipment"] = ["yes", "no", "yes", "no", None]
    table.to_csv("products.csv", index=False)
    printed = run("report", "products.csv")[1]
    assert "no saving for Slow and Flawless" in printed
    assert "No plan is feasible for Stuck" in printed
    # While the customer's stock costs what the plant's does, one installment is cheapest, so the
    # first plan stays and the second does not. Slow cannot ship early, and Stuck cannot run at all.
    fates = ["keep", "change", "not feasible", "not feasible", "not given"]
    assert list(read_table("products")["Plan in use"][list(PRODUCTS)]) == fates


def test_a_long_table_is_cut_and_says_so(run, monkeypatch):
    for module in (plans, report):
        monkeypatch.setattr(module, "MOST_PRODUCTS", 2)
    run("report", "products.csv")
    page = Path("report/index.html").read_text("utf-8")
    assert "the first 2 of 5" in page
    assert len(json.loads(re.search('"what-if-data">(.*?)</script>', page)[1])["subjects"]) == 2


def test_a_plant_without_any_feasible_product_still_gets_its_reasons(run, table):
    table.iloc[[3]].to_csv("stuck.csv", index=False)
    assert run("report", "stuck.csv")[0] == 1
    assert list(read_table("infeasible").index) == ["Stuck"]


def test_a_study_file_may_have_any_other_extension(run):
    Path("study.txt").write_text(sa.study_to_toml(sa.Study(sa.EXAMPLE, sections=("method",))))
    assert "lots of 4,154" in run("report", "study.txt")[1]  # the paper's lot size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["products.csv", "--product", "Housin"], "Did you mean 'Housing'?"),
        (["products.csv", "--product", "?"], "Choose from 'Housing',"),
        (["twice.csv", "--product", "Slow"], "Give each its own name"),
        (["idle.csv", "--product", "Slow"], "was left out"),
        (["products.csv", "--separate-rework"], "Add --shared-line"),
        (["brief.toml", "--product", "Housing"], "--product is for a table of products"),
        (["--shared-line"], "--shared-line is for a table of products"),
        (["missing.xlsx"], "does not exist"),
    ],
)
def test_bad_requests_write_nothing(run, table, arguments, message):
    pd.concat([table, table]).to_csv("twice.csv", index=False)
    table.assign(demand=[900, 900, 0, 900, 900]).to_csv("idle.csv", index=False)
    status, _, error = run("report", *arguments)
    assert status == 2
    assert message in error
    assert not Path("report").exists()
