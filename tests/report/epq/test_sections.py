import csv
import html
import math
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fontTools.subset
import matplotlib
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.stats

import sensitivity as sa
from sensitivity.cli.main import main
from sensitivity.report import whole_sweep, write
from sensitivity.report.content import Headline, Picture, Table
from sensitivity.report.context import ReportContext
from sensitivity.report.output import publish
from sensitivity.report.output.folder import staged
from sensitivity.report.output.table_files import latex
from sensitivity.report.sections import answer, drivers, maps, method, policies, risk
from tests.models import backorders

EXTRA = sa.EXAMPLE.replace(compare="same_installments")
AWKWARD = {
    "n+1 loses": EXTRA.replace(rework_rate=30_000),
    "n+1 infeasible": sa.EXAMPLE.replace(rework_rate=1300),
    "best, with history": sa.EXAMPLE.replace(
        compare="best", h2=80, defect=sa.Empirical([0, 0.1, 0.2])
    ),
    "fixed lot, no defects": sa.EXAMPLE.replace(lot_size=3000, defect=0, setup_cost=0),
}


def words(section, scenario, **options):
    """A section's paragraphs and the readings of its figures."""
    blocks = section.build(ReportContext(sa.Study(scenario, **options))).blocks
    texts = {str: str, Picture: lambda block: block.reading, Headline: lambda block: block.text}
    return " ".join(texts[type(block)](block) for block in blocks if type(block) in texts)


def text_of(page):
    return html.unescape(re.sub(r"<[^>]+>", " ", Path(page).read_text("utf-8"))).replace(
        "\xa0", " "
    )


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def brief(scenario=sa.EXAMPLE, **options):
    return sa.Study(scenario, **{"sections": ("answer",)} | options)


def test_the_answer_for_the_example():
    text = words(answer, sa.EXAMPLE, units=sa.Units("€"))
    assert text.startswith("Under policy n, a lot leaves")
    assert "the cheaper of the two: lots of 4,154 items, delivered in one early shipment" in text
    assert "Use " not in text  # a single installment would cost less
    assert "saves €13,064 a year" in text
    assert re.search(r"most are demand \(.*\), rework rate \(.*\) and highest defect rate", text)
    # n+1 holds up to x = (1 − r)/(1 + s) = 0.3706.
    assert (
        "stops being feasible if the highest defect rate rises by 24 %, from 0.3 to 0.3706" in text
    )


def test_the_answer_when_n_plus_1_loses_names_a_real_break_even():
    scenario = AWKWARD["n+1 loses"]
    text = words(answer, scenario)
    assert "Policy n is the cheaper of the two:" in text
    assert "would cost 1,232 a year more" in text
    name, value = re.search(
        r"n\+1 becomes the cheaper if the (.*?) (?:rises|falls).*? to ([\d,.]*\d)", text
    ).groups()
    assert abs(sa.solve(scenario.replace(**{name: float(value.replace(",", ""))})).saving) < 2


def test_a_break_even_in_installments_is_the_first_count_that_flips():
    rising = EXTRA.replace(defect=sa.Beta(2, 5, 0, 0.1))
    savings = sa.sweep(rising, {"n": range(1, 9)}).saving.to_series()
    last_loss = savings[savings < 0].index.max()
    for today, limit in ((1, last_loss + 1), (8, last_loss)):
        table = answer.build(ReportContext(sa.Study(rising.replace(n=today)))).blocks[-1].frame
        assert table.set_index("Input").loc["Installments", "Limit"] == limit


def test_a_tie():
    # A lot that is made in an instant leaves nothing to ship early, and that shipment is free.
    tied = EXTRA.replace(production_rate=1e20, defect=0, shipment_cost=0)
    assert "Both policies cost the same" in words(answer, tied)


def test_the_answer_when_n_plus_1_is_infeasible():
    text = words(answer, AWKWARD["n+1 infeasible"])
    assert "Policy n is the only feasible one of the two:" in text
    assert "rework rate of at least 1,585.5" in text
    assert "whether a policy can run: policy n stops being feasible" in text
    assert "how far the cost of policy n swings" in text


def test_a_pole_at_the_edge_is_named_and_hides_nothing():
    def queue(arrivals=8.5, service=10.0, price=2.0):
        return np.where(arrivals < service, price / (service - arrivals), np.nan)

    inquiry = ReportContext(sa.Study(queue))
    assert inquiry.tornado.is_unbounded.to_series().to_dict() == {
        "arrivals": True,
        "service": True,
        "price": False,
    }
    widths = [abs(bar.get_width()) for bar in sa.plot.tornado(inquiry.tornado).axes[0].patches]
    assert max(widths) < 10 * min(widths)
    assert "without bound" in words(drivers, queue)
    with pytest.warns(sa.SensitivityWarning, match="A few extreme runs"):
        assert re.search("without bound.*bounds are unreliable", words(risk, queue), re.S)
    (picture,) = (each for each in maps.build(inquiry).blocks if isinstance(each, Picture))
    assert picture.draw.keywords["vmax"] < 30
    assert not sa.tornado(sa.EXAMPLE, {"demand": (3000, 9000)}).is_unbounded.any()


def test_ranges_without_a_feasible_value_are_not_called_harmless():
    text = words(answer, sa.EXAMPLE, uncertainty={"P1": (100, 200)})
    assert "every input makes the plan infeasible" in text
    assert "infeasible in 100 % of all draws" in text


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize(
    "section", [answer, policies, drivers, maps, risk, method], ids=lambda m: m.__name__
)
def test_awkward_scenarios_read_cleanly(case, section):
    text = words(section, AWKWARD[case])
    assert text.strip().endswith((".", ".toml"))
    assert not re.search(r"\bnan\b|\binf\b|None|–|\.\.", text)


def test_the_risk_has_the_tornados_ranges_and_opens_the_answer():
    inquiry = ReportContext(sa.Study(sa.EXAMPLE))
    drawn, bars = sa.draws(inquiry.risk), inquiry.tornado.to_dataframe()
    assert "installments" not in {*drawn, *bars.index}
    for name, bar in bars[bars.low < bars.high].iterrows():
        assert (drawn[name].min(), drawn[name].max()) == pytest.approx((bar.low, bar.high), 1e-3)
    demand, rate, rework, worst = (
        np.random.default_rng(0).uniform(0.8, 1.2, (10**6, 4)) * [3400, 60_000, 2200, 0.3]
    ).T
    chance = 100 * np.mean(demand / rate + worst * demand / rework > 1 - worst)
    for section in (answer, risk):
        text = words(section, sa.EXAMPLE)
        said = re.search(r"n\+1 is infeasible in ([\d.]+) % of all draws", text)[1]
        assert float(said) == pytest.approx(chance, abs=0.3)
        conditions = re.search(r"infeasible mostly when (.*?)\. ", text)[1]
        assert all(each in conditions for each in ("demand is above", "rework rate is below"))
    assert "Knowing unit cost, rework cost or unit shipping cost alone changes no" in text


def test_the_chances_are_those_of_the_recommended_policy():
    # Of this range of rework rates, n+1 loses above its one break-even.
    (root,) = sa.break_even(EXTRA, "P1", (2000, 40_000))
    ranges = {"P1": (root - 2000, root + 6000)}
    text = words(risk, EXTRA.replace(P1=root + 1000), uncertainty=ranges)
    assert "better choice in 75 % of them; policy n+1 beats it in 25 %" in text
    limit = re.search(r"cheaper mostly when rework rate is below ([\d,]+)", text)[1]
    assert float(limit.replace(",", "")) == pytest.approx(root, abs=3)


def test_a_users_ranges_stand_and_their_infeasible_share_is_given():
    text = words(
        risk, sa.EXAMPLE, uncertainty={"P1": sa.Uniform(1085.5, 3085.5), "K": sa.Uniform(1e4, 3e4)}
    )
    assert "infeasible in 25 % of all draws" in text  # the edge is at 1,585.5
    assert re.search(r"infeasible draws: rework rate \([\d.]+ %\)\.", text)
    assert "Among the feasible draws only" in text


def test_the_simulator_checks_the_exact_formula():
    text = words(method, sa.EXAMPLE)
    assert "13,064 a year by the paper's formula and 13,973 by the exact one" in text
    assert "agrees with the exact formula" in text


def test_a_huge_sweep_is_summarized_from_a_selection(monkeypatch):
    monkeypatch.setattr(whole_sweep, "_MOST_SUMMARISED", 10**6)
    axes = {name: np.linspace(1000, 4000, 2000) for name in ("demand", "P1", "K", "K1")}
    blocks = maps.build(ReportContext(sa.Study(sa.EXAMPLE, sweep=axes))).blocks
    assert any("an even selection" in block for block in blocks if isinstance(block, str))


def test_a_store_gives_the_same_maps_as_its_study(tmp_path):
    axes = {
        "demand": np.linspace(7000, 1000, 150),
        "n": [3, 1, 2],
        "defect": {"low": 0.05, "high": 0.3},
    }
    sa.sweep_to_store(EXTRA, axes, tmp_path / "run.zarr")
    stored = maps.build(write.report_context(sa.open_sweep(tmp_path / "run.zarr"))).blocks
    computed = maps.build(ReportContext(sa.Study(EXTRA, sweep=axes))).blocks
    assert stored[-2] == computed[-2]
    pd.testing.assert_frame_equal(stored[-1].frame, computed[-1].frame, rtol=1e-10)


def test_the_command_reports_on_a_store_without_the_saving(tmp_path):
    axes = {"demand": [2000, 3400, 9000], "h": [10, 20]}
    sa.sweep_to_store(sa.EXAMPLE, axes, tmp_path / "run.zarr", outputs=["cost_n"])
    assert main(["report", str(tmp_path / "run.zarr"), "-o", str(tmp_path / "out")]) == 0
    assert "Expected cost, policy n, by demand and holding cost" in text_of(
        tmp_path / "out/index.html"
    )


def test_an_infeasible_study_gets_its_reason_and_exit_status_1(tmp_path):
    page = sa.write_report(brief(sa.EXAMPLE.replace(P1=900), sections=("risk", "method")), tmp_path)
    assert "Neither policy is feasible" in text_of(page)
    assert main(["report", str(tmp_path / "report-study.toml"), "-o", str(tmp_path)]) == 1


def test_the_files_beside_the_page_and_that_the_study_file_reproduces_them(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    sa.write_report(brief(sections=("policies",), units=sa.Units("CHF", "month")), first)
    assert {path.name for path in first.glob("figures/stock.*")} == {
        "stock.png",
        "stock.svg",
        "stock.pdf",
    }
    rows = list(csv.reader((first / "tables/policies.csv").read_text("utf-8").splitlines()))
    assert (rows[5][0], round(float(rows[5][2]))) == ("Expected cost (CHF a month)", 432_490)
    assert (
        round(openpyxl.load_workbook(first / "tables/tables.xlsx")["policies"]["C6"].value)
        == 432_490
    )
    assert r"Lot size (items) & 3,427 & 4,154 \\" in (first / "tables/policies.tex").read_text(
        "utf-8"
    )
    sa.write_report(sa.load_study(first / "report-study.toml"), second)
    assert (second / "index.html").read_bytes() == (first / "index.html").read_bytes()


def test_latex_keeps_text_as_text():
    table = Table("t", "", pd.DataFrame({"50 % of $": [r"[a]_b \input{x} & ~"], "v": [-1.5]}))
    assert r"50 \% of \$ & v \\" in latex(table)
    assert r"{[}a{]}\_b \textbackslash{}input\{x\} \& \textasciitilde{} & $-$1.5 \\" in latex(table)


def test_a_new_report_replaces_the_old_one_and_nothing_else(tmp_path):
    sa.write_report(brief(), tmp_path)
    mine = [tmp_path / "notes.txt", tmp_path / "tables/mine.csv"]
    for path in mine:
        path.write_text("keep")
    assert (tmp_path / "tables/margins.csv").exists()
    sa.write_report(brief(sections=("method",)), tmp_path)
    assert not (tmp_path / "tables/margins.csv").exists()
    assert [path.read_text() for path in mine] == ["keep", "keep"]


@pytest.mark.parametrize("name", ["index.html", "report-study.toml", "tables/margins.csv"])
def test_a_file_that_is_not_ours_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(sa.InputError, match="in the way"):
        sa.write_report(brief(), tmp_path)
    assert snapshot(tmp_path) == {tmp_path / name: b"mine"}


def test_an_edited_list_of_files_cannot_reach_outside_the_report(tmp_path):
    (tmp_path / "outside.csv").write_text("keep")
    page = sa.write_report(brief(), tmp_path / "out")
    page.write_bytes(
        page.read_bytes().replace(b'-files" content="', b'-files" content="../outside.csv ')
    )
    sa.write_report(brief(), tmp_path / "out")
    assert (tmp_path / "outside.csv").exists()


def test_a_report_leaves_its_own_input_alone(tmp_path):
    sa.write_report(brief(), tmp_path)
    source = tmp_path / "report-study.toml"
    source.write_text("# my comment\n" + source.read_text("utf-8"), "utf-8")
    sa.write_report(sa.load_study(source), tmp_path)
    assert source.read_text("utf-8").startswith("# my comment")


@pytest.mark.parametrize("stage", ["writing", "moving"])
def test_a_failed_run_leaves_the_previous_report_whole(tmp_path, monkeypatch, stage):
    sa.write_report(brief(), tmp_path)
    before, replace = snapshot(tmp_path), Path.replace

    def fail(*_):
        raise OSError(28, "No space left on device")

    def fail_late(source, target):
        is_last = target == tmp_path / "tables/tables.xlsx" and "fresh" in source.parts
        return fail() if is_last else replace(source, target)

    monkeypatch.setattr(
        *((publish, "render_page", fail) if stage == "writing" else (Path, "replace", fail_late))
    )
    with pytest.raises(OSError, match="No space"):
        sa.write_report(brief(EXTRA, sections=("method",)), tmp_path)
    assert snapshot(tmp_path) == before


def test_ranges_that_miss_todays_values_are_pointed_out(tmp_path):
    study = brief(sweep={"demand": [100, 200], "h": [10, 30]}, uncertainty={"n": range(5, 8)})
    with pytest.warns(sa.SensitivityWarning, match=r"demand in \[sweep\] and installments in"):
        text = text_of(sa.write_report(study, tmp_path))
    assert "another situation than today's" in text
    assert "gives no range for demand, production rate" in text


def test_a_map_does_not_call_policy_n_infeasible():
    text = words(maps, AWKWARD["n+1 infeasible"], sweep={"K": [1e4, 3e4], "K1": [4000, 5000]})
    assert "Policy n+1 is feasible nowhere on this map" in text
    assert "Both policies are feasible in 0 % of all of them" in text


def test_a_scipy_defect_law_gets_its_answer():
    base = sa.EXAMPLE.replace(defect=sa.Truncated(scipy.stats.lognorm(0.5, scale=0.08), 0, 0.3))
    assert "from 0.3 to 0.3706" in words(answer, base, uncertainty={"K": "9%"})


def test_a_function_gets_drivers_maps_and_risk(tmp_path):
    @sa.labelled(setup="<i>Setup</i>")
    def model(demand=1300.0, setup=8.0, holding=0.225):
        return {"cost": np.sqrt(2 * demand * setup * holding)}

    study = sa.Study(model, uncertainty={"demand": (1300 / 4, 1300 * 4), "setup": "10%"})
    page = sa.write_report(study, tmp_path).read_text("utf-8")
    assert re.findall(r'<section id="(\w+)"', page) == ["drivers", "maps", "risk"]
    assert "moves cost between 34.21 and 136.8." in page  # √4680, halved and doubled
    assert "&lt;i&gt;Setup" in page
    assert not re.search("<i>|[Pp]olicy|saving", re.sub("(?s)<(script|head).*</\\1>", "", page))


def test_a_functions_store_gets_its_maps(tmp_path, run):
    sa.sweep_to_store(backorders, {"demand": [1, 2], "setup": [1, 4]}, tmp_path / "run.zarr")
    assert run("report", str(tmp_path / "run.zarr"), "-o", str(tmp_path / "out"))[0] == 0
    assert "Lot size, by demand and setup" in (tmp_path / "out" / "index.html").read_text("utf-8")


def test_ties_and_cases_reach_the_report(tmp_path):
    tie = {"h1": {"of": "h", "times": 2}}
    text = words(drivers, sa.EXAMPLE, uncertainty={"h": (10, 40)} | tie)
    most = sa.solve(sa.EXAMPLE.replace(h=40, h1=80)).saving
    assert "rework holding cost is 2 times holding cost" in text
    assert f"and {most:,.0f} a year" in text

    axes = {"case": {"h": [10, 40], "defect": [0.1, sa.Uniform(0, 0.3)]}, "K": [2e4, 3e4]} | tie
    stored = maps.build(
        write.report_context(sa.sweep_to_store(sa.EXAMPLE, axes, tmp_path / "run.zarr"))
    )
    computed = maps.build(ReportContext(sa.Study(sa.EXAMPLE, sweep=axes)))
    pd.testing.assert_frame_equal(stored.blocks[-1].frame, computed.blocks[-1].frame, rtol=1e-10)
    with pytest.raises(sa.InputError, match="tied by a Python function"):
        write.report_context(sa.sweep(sa.EXAMPLE, {"h": [10, 20], "h1": lambda h: h + 20}))


def test_the_decision_map_follows_a_tie():
    # Rework at the pace of demand takes 30 % of a cycle, so n+1 is feasible all over the map.
    sweep = {"demand": [2000, 3400], "h": [10, 20]}
    tied = words(maps, sa.EXAMPLE, sweep=sweep | {"P1": {"of": "demand", "times": 1}})
    assert "best plan on 100 % of all this map" in tied
    assert "best plan on 100 %" not in words(maps, sa.EXAMPLE, sweep=sweep)


@pytest.mark.filterwarnings("ignore:.*one point at a time", "ignore:.*having no value")
def test_a_function_may_refuse_the_points_that_the_report_chose():
    def model(mean=4500.0, rate=5000.0):
        return math.sqrt(1 - mean / rate)

    # A triangle of ±20 % around both: 1,400²/2 of 1,800 × 2,000.
    assert "no value in 27.2 % of all draws" in words(risk, model)
    assert "longest bar" in words(drivers, model)


def test_the_next_report_removes_what_a_killed_one_left_and_nothing_else(tmp_path):
    kill = "with staged(Path(sys.argv[1]), []) as fresh: (fresh / 'a.png').touch(); os._exit(9)"
    imports = (
        "import os, sys; from pathlib import Path; "
        "from sensitivity.report.output.folder import staged"
    )
    subprocess.run([sys.executable, "-c", f"{imports}\n{kill}", tmp_path])
    (killed,) = tmp_path.iterdir()
    (users := tmp_path / ".partial-0123abcd" / "notes").mkdir(parents=True)
    with staged(tmp_path, []) as at_work:
        with staged(tmp_path, []) as fresh:
            (fresh / "b.png").touch()
        assert (killed.exists(), at_work.exists(), users.exists()) == (False, True, True)


def test_reports_in_threads_leave_other_libraries_as_they_were(tmp_path):
    def state():
        return dict(dict.items(matplotlib.rcParams)), fontTools.subset.load_font

    before = state()
    with ThreadPoolExecutor(2) as pool:
        study = sa.Study(sa.EXAMPLE, sections=("policies",))
        pages = list(pool.map(sa.write_report, [study] * 2, [tmp_path / "a", tmp_path / "b"]))
    assert state() == before
    assert pages[0].read_bytes() == pages[1].read_bytes()
