"""Every word, number and format of a column that is used is accounted for, or warned of.

An expected input is its cell times the factors of its unit, in a year of 2,000 working hours.
"""

import datetime
import re
import shlex
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import sensitivity as sa

pytestmark = pytest.mark.usefixtures("factory")

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
COMMAND = ("plan", "t.csv", "--study", "base.toml", "--hours-per-year", "2000", "-o", "p.csv")


def plan_of(table, **options):
    return sa.evaluate("base.toml", table, hours_per_year=2000, **options)


def warnings_of(table, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        plan_of(table, **options)
    return "\n".join(str(warning.message) for warning in caught)


def write_workbook(rows, formats, title="Sheet"):
    """Write rows with the number formats of some cells, and return the file's name."""
    book = openpyxl.Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    for cell, code in formats.items():
        book.active[cell].number_format = code
    book.save("t.xlsx")
    return "t.xlsx"


@settings(suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(["Demand", "Unit cost", "Setup cost", "Production rate", "Current lot size"]),
    st.sampled_from(["{} ({})", "{}, {}", "{} per {}", "{} {}", "{1} {0}"]),
    st.text("bcdfgvwz", min_size=5, max_size=8),
    st.booleans(),
)
@example("Unit cost", "{1} {0}", "bbbbb", True)  # this name also looks like a unit
def test_no_unknown_word_passes_in_silence(label, form, word, is_mapped):
    header = form.format(label, word)
    name = label.lower().replace(" ", "_")
    columns = {header: name} if is_mapped else None
    assert word in warnings_of({"rework_cost": [1], header: [900]}, columns=columns)


@pytest.mark.parametrize(
    ("header", "name", "word"),
    [
        ("Demand per order", "demand", "order"),
        ("Production rate per line", "production_rate", "line"),
        ("Shipment cost per lot", "shipment_cost", "lot"),
        ("Unit cost (¢)", "unit_cost", "¢"),
        ("Demand (gross)", "demand", "gross"),
        ("Hundertpreis", "unit_cost", "Hundertpreis"),
        ("Cost dz", "unit_cost", "dz"),
    ],
)
def test_the_warning_shows_the_reading_and_its_option_confirms_it(run, header, name, word):
    Path("t.csv").write_text(f"Part,{header}\nCap,90000", encoding="utf-8")
    _, _, err = run(*COMMAND, "--column", f"{header}={name}")
    assert re.search(
        rf"90000 under '{re.escape(header)}' was read as 90,000 .*'{word}' was not", err
    )
    offered_flag = re.search(r"--column (\S).*\1", err)[0]  # in either kind of quotes
    _, _, err = run(*COMMAND, *shlex.split(offered_flag))
    assert err == "Wrote p.csv.\n"
    assert pd.read_csv("p.csv")[name][0] == 90_000


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("Demand (avg, 2027)", "demand", 50),
        ("Usage last 12 months", "demand", 50),
        ("Demand (Apr 2026 - Mar 2027)", "demand", 50),
        ("Demand (LTM)", "demand", 50),
        ("Demande mensuelle", "demand", 600),
        ("Coût de lancement (€)", "setup_cost", 50),
        ("Jahresbedarf (Stk)", "demand", 50),
        ("Wochenbedarf", "demand", 50 * 365 / 7),
        ("Rüstkosten (€)", "setup_cost", 50),
        ("Stundenleistung", "production_rate", 100_000),
        # 50 s a piece are 72 an hour, 50 min are 1.2, and 50 h for 1,000 pieces are 20.
        ("Cycle time (s)", "time_per_piece", 72 * 2000),
        ("Run time (min/pc)", "time_per_piece", 1.2 * 2000),
        ("Cycle time (h per 1000 pcs)", "time_per_piece", 20 * 2000),
    ],
)
def test_what_is_understood_draws_no_warning(header, name, value):
    plan = plan_of({header: [50]}, columns={header: name})
    assert plan[name.replace("time_per_piece", "production_rate")][0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("Demand (as of March 2026)", "demand", 90_000),
        ("Demand (3y avg)", "demand", 90_000),
        ("Monthly demand (LTM)", "demand", 12 * 90_000),
        ("Demand (May forecast)", "demand", 90_000),
        ("MO qty", "demand", 90_000),
        ("Unit cost (LTM)", "unit_cost", 90_000),
        ("Unit cost (LAC)", "unit_cost", 90_000),
        ("Annual capacity 2 shifts", "production_rate", 90_000),
        ("Second line output", "production_rate", 90_000),
    ],
)
def test_a_word_that_only_looks_like_a_unit_is_warned_of_and_not_applied(header, name, value):
    with pytest.warns(sa.SensitivityWarning, match="not understood"):
        assert plan_of({header: [90_000]}, columns={header: name})[name][0] == value


def test_a_mapped_word_may_hide_a_time():
    with pytest.warns(sa.SensitivityWarning, match="50 items per year.*states no time"):
        plan_of({"Maandvraag": [50]}, columns={"Maandvraag": "demand"})


def test_a_cycle_time_needs_the_working_year_or_leaves_the_studys_rate():
    table = {"demand": [900], "Cycle time (s/pc)": [6]}  # 600 pieces an hour
    assert plan_of(table)["production_rate"][0] == 600 * 2000
    assert plan_of({"Cycle time (s)": [6]})["production_rate"][0] == 600 * 2000
    with pytest.warns(sa.SensitivityWarning, match="comes from the base.*hours_per_year"):
        assert "production_rate" not in sa.evaluate("base.toml", table)
    with pytest.warns(sa.SensitivityWarning, match="divided by the pieces"):
        plan_of({"demand": [900], "Cycle time (s/shot)": [6]})


@pytest.mark.parametrize(
    ("headers", "factor"),
    [
        (MONTHS, 1),
        ([f"{name}-27" for name in MONTHS[3:] + MONTHS[:3]], 1),
        ([f"Demand {name} 2027" for name in MONTHS], 1),
        ([f"Forecast {name} (1000 pcs)" for name in MONTHS], 1000),
        ([f"2027-{month:02}" for month in range(1, 13)], 1),
        ([f"{month:02}.2027" for month in range(1, 13)], 1),
        ([datetime.datetime(2027, month, 1) for month in range(1, 13)], 1),
    ],
)
def test_twelve_months_are_a_years_demand(headers, factor):
    rows = [["Part", *headers], ["Cap", *range(12)], ["Lid", *[2] * 12], ["Total", *range(2, 14)]]
    plan = plan_of(write_workbook(rows, {}))
    assert plan["demand"].tolist() == [sum(range(12)) * factor, 12 * 2 * factor]


@pytest.mark.parametrize("headers", [MONTHS, [f"{month:02}.2027" for month in range(1, 13)]])
def test_the_months_may_stand_under_a_group(headers):
    rows = [["Part", "Demand"], [None, *headers], ["Cap", *range(12)]]
    assert plan_of(write_workbook(rows, {}))["demand"].tolist() == [sum(range(12))]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({f"Stock {name}": [5] for name in MONTHS}, "not known to hold demand"),
        ({f"Sales {name} (€)": [5] for name in MONTHS}, "not known to hold demand"),
        (dict.fromkeys(MONTHS, ("€5",)), "'€' was not understood"),
        (dict.fromkeys(MONTHS, (5,)) | {"Mar": [None]}, "A month is empty"),
        (dict.fromkeys(MONTHS, (50,)) | {"demand": [50]}, "add up to 600"),
        ({"demand": [50], "Months of history": [6]}, "'Months of history' holds '6'"),
        ({"demand": [50], "Basis": ["per week"]}, "'Basis' holds 'per week'"),
        ({"demand": [50], "UoM": ["KG"]}, "'UoM' holds 'KG'"),
        ({"UNITCOSTQUANTITY": ["50.000000"]}, "'UNITCOSTQUANTITY' holds"),
        ({"Holding cost (% a.m.)": [1.8]}, "'a.m.' was not understood"),
        ({"Holding cost (%/m)": [1.8]}, "'m' was not understood"),
        ({"Part": ["A", "B"], "Blocked": ["No", "Yes"]}, "'Blocked' says 'Yes' in 1 row"),
        ({"Part": ["A"], "Expiration Calculation": ["9M"]}, "In place of '9M', give a plain"),
        ({"Shelf life (days)": [120], "Min Remaining Shelf Life (days)": [90]}, "take it off"),
        ({"Part": ["A"], "Comments": ["volume is per month"]}, "says 'volume is per month'"),
        ({"Part": ["A"], "Notes": ["sales for 6 months only"]}, "says 'sales for 6 months only'"),
        ({"Part": ["A"], "Text": ["priced per 1000 labels"]}, "says 'priced per 1000 labels'"),
        ({"Holding cost (%)": [18], "Price unit": [100]}, "meaning of 'unit_cost', but"),
        ({"Prix pour": [1, 1000]}, "'Prix pour' holds '1' and '1000'"),
        ({"demand": [50], "InventoryUnitSymbol": ["kg"]}, "'InventoryUnitSymbol' holds 'kg'"),
        ({"Cycle time (s/pc)": [24], "Press (Parts/stroke)": [2]}, "(Parts/stroke)' holds '2'"),
        ({"Part": ["A", "B"], "Inactive": ["No", "Yes"]}, "'Inactive' says 'Yes' in 1 row"),
        ({"Cycle time (s/pc)": [24], "Cav.": [4]}, "'Cav.' holds '4'"),
        ({"Run time (h/pc)": [0.5], "Base quantity": [100]}, "'Run time (h/pc)'"),
        ({"Defect rate": ["1.5%", 0.15]}, "0.15 stands among percentages"),
        ({"Truck capacity": [33], "demand": [4e5]}, "If it counts pallets"),
        ({"Description": ["Oil 500 ml"], "Pack size": [500]}, "content of one item"),
        ({"Cases per pallet": [40]}, "cannot be read as it stands"),
        ({"Labour cost/setup": [9], "Setup cost machine": [8]}, "If they are parts"),
        ({"Part name": ["Cap"] * 2, "Part No.": [1, 2]}, "If 'Part No.' names the products"),
        ({"Case pack": [12], "UOM": ["CS"]}, "'Case pack'"),
        ({"Shelf life": [18], "Period ind.": ["M"]}, "Its unit is 'M'"),
        ({"Cycle time (h)": [48]}, "production_rate comes from the base"),
        ({"production_rate": [9e4], "OEE": ["80%"]}, "'OEE' holds '80%'"),
        ({"Changeover (min)": [9], "Line cost ($/h)": [80]}, "Add a column 'Setup cost'"),
    ],
)
def test_what_could_change_a_reading_is_warned_of(table, cause):
    with pytest.warns(sa.SensitivityWarning, match=re.escape(cause)):
        plan_of(pd.DataFrame(table).assign(unit_cost=5))


@pytest.mark.parametrize(
    ("table", "meaning"),
    [
        ({"Sales": [4000], "Month": ["2027-03"]}, "demand per year"),
        ({"Run time": [45], "Run time unit": ["MIN"]}, "time_per_piece (seconds)"),
        ({"Deliveries": [52], "Frequency": ["weekly"]}, "installments"),
        ({"Shelf life": [18], "Period ind.": ["M"]}, "max_cycle_time (days)"),
    ],
)
def test_a_mapping_does_not_silence_the_column_that_contradicts_it(table, meaning):
    mapped, other = table
    with pytest.warns(sa.SensitivityWarning, match=f"{other!r} holds"):
        plan_of({"unit_cost": [5]} | table, columns={mapped: meaning})


def test_the_content_of_a_case_is_not_offered_as_a_limit_on_cases():
    with pytest.warns(sa.SensitivityWarning) as caught:
        plan_of({"unit_cost": [5], "Annual sales (cases)": [9000], "Cans per case": [24]})
    assert not any("lot_multiple" in str(warning.message) for warning in caught)


def test_an_everyday_remark_draws_no_warning():
    remarks = ["new tool in March", "ask Sales first", "runs on line 2", "packed in cartons"]
    assert len(plan_of({"Part": list("ABCD"), "demand": [4000] * 4, "Notes": remarks})) == 4


def test_each_time_that_is_offered_can_be_given(run):
    Path("t.csv").write_text("Part,Sales (Qty.),Run rate (pcs/h)\nCap,1200,900")
    _, _, err = run(*COMMAND, "--column", "Sales (Qty.)=demand")
    offered = re.findall(r'--column "(.*?)"', err)
    yearly = next(mapping for mapping in offered if "year" in mapping)
    assert run(*COMMAND, "--column", yearly)[0] == 0
    assert pd.read_csv("p.csv")["demand"].tolist() == [1200]


def test_kilometres_beside_metres_are_refused():
    with pytest.raises(sa.InputError, match="count different things"):
        plan_of({"Annual demand (km)": [5200], "Production rate (m/min)": [180]})


@pytest.mark.filterwarnings("ignore:.*is not converted to items")
def test_thousands_of_packs_and_pence_are_converted():
    plan = plan_of({"Annual demand (1000 packs)": [4], "Unit cost (pence)": [46]})
    assert plan[["demand", "unit_cost"]].iloc[0].tolist() == pytest.approx([4000, 0.46])


@pytest.mark.parametrize("form", ["{month} ({unit})", "Demand {month} ({unit})", "{month} {unit}"])
@pytest.mark.parametrize(
    ("unit", "factor"),
    [("'000", 1e3), ("000s", 1e3), ("k", 1e3), ("1000 pcs", 1e3), ("dozen", 12), ("units", 1)],
)
def test_a_multiple_counts_in_monthly_headers_too(form, unit, factor):
    table = {form.format(month=f"{month}-27", unit=unit): [2] for month in MONTHS}
    assert plan_of(table)["demand"].tolist() == [12 * 2 * factor]


def test_a_measure_counts_in_monthly_headers_too():
    table = {f"{month} (cases)": [200] for month in MONTHS}
    with pytest.raises(sa.InputError, match="count different things"):
        plan_of(table | {"Run rate (pcs/h)": [900]})


def test_the_columns_that_state_no_measure_are_named():
    table = {"Annual demand (L)": [9000], "Unit cost (per litre)": [4], "Run rate (units/h)": [90]}
    with pytest.warns(sa.SensitivityWarning, match=r"Check 'Run rate \(units/h\)'"):
        plan_of(table)


@pytest.mark.parametrize("header", ["Absatz (1000 Stk)", "年需求量(万件)"])
def test_a_mapping_does_not_drop_a_multiple_in_silence(header):
    with pytest.warns(sa.SensitivityWarning, match="the mapping states no multiple"):
        plan_of({header: [4]}, columns={header: "demand (items per year)"})
    plan = plan_of({header: [4]}, columns={header: "demand (1000 items per year)"})
    assert plan["demand"].tolist() == [4000]


def test_a_part_of_a_cost_is_not_offered_as_the_whole():
    with pytest.warns(sa.SensitivityWarning) as caught:
        plan_of({"demand": [4000], "Material cost/pc": [3.1], "Cost/pc": [9.1]})
    offered = re.findall(r"columns=\{'(.*?)'", " ".join(str(warning.message) for warning in caught))
    assert offered == ["Cost/pc"]


def test_no_time_is_offered_beside_a_word_that_may_be_one():
    with pytest.raises(sa.InputError, match=r"Put it in the header, in place of 'ploeg'\.$"):
        plan_of({"Monthly demand": [9], "Production rate (pcs/ploeg)": [900]})


def test_an_ordinary_export_is_free_of_warnings():
    export = {
        "Material": ["A-1", "A-2"], "Description": ["Cap", "Lid"], "Plant": [1000, 1000],
        "Base UoM": ["EA", "PC"], "Price unit": [1, 1], "Currency": ["EUR", "EUR"],
        "Annual usage": [9000, 4000], "Standard cost (€)": [4.5, 9], "Carrying rate": ["20%"] * 2,
        "Lead time (days)": [14, 21], "Min Qty": [100, 50], "Supplier MOQ": [9, 9],
        "Weight (kg)": [0.2, 0.4],
        "ABC class": ["A", "B"], "Packaging": ["Box", "Carton"], "Last changed": ["3 May"] * 2,
    }  # fmt: skip
    assert plan_of(export)["holding_cost"].tolist() == pytest.approx([0.2 * 4.5, 0.2 * 9])


# The cell holds 5,000. A comma at the end of a format only shows it in thousands.
FORMATS = [
    ("Demand", '#,##0" /month"', 60_000),
    ("Demand (per month)", '#,##0" pcs/month"', 60_000),
    ("Demand", '0" thousand"', 5_000_000),
    ("Demand (k pcs)", '0"k"', 5_000_000),
    ("Demand (k pcs)", "#,##0,", 5000),
    ("Demand", '0.0,"K"', 5000),
    ("Demand", '_(* #,##0_);_(* \\(#,##0\\);_(* "-"_);_(@_)', 5000),
]


@pytest.mark.parametrize(("header", "code", "demand"), FORMATS)
def test_a_cells_format_counts_like_its_header(header, code, demand):
    path = write_workbook([["Part", header], ["Cap", 5000]], {"B2": code})
    assert plan_of(path)["demand"][0] == demand


@pytest.mark.parametrize(
    ("formats", "title", "cause"),
    [
        ({"B2": '0" /month"', "B3": '0" /week"'}, "Sheet", "different formats"),
        ({"B2": '0" shots"', "B3": '0" shots"'}, "Sheet", "'shots' was not understood"),
        ({"C2": "[$€-407] 0.00", "C3": '"$"0.00'}, "Sheet", "nothing is converted"),
        ({}, "1.1.2026 - 31.5.2026", "stands apart"),
        ({}, "2026-07", "stands apart"),
        ({}, "From period", "stands apart"),
        ({}, "Q1", "'Q1' stands apart"),
    ],
)
def test_a_format_or_a_sheets_name_that_cannot_be_applied(formats, title, cause):
    rows = [["Part", "Demand", "Unit cost"], ["Cap", 50, 4], ["Lid", 60, 5]]
    with pytest.warns(sa.SensitivityWarning, match=cause):
        plan_of(write_workbook(rows, formats, title))


GERMAN = "Teil;Bedarf (Stk/Monat);Preis (€);Lagersatz (%)\nKappe;1.500;14,8;18"


def test_the_block_that_is_printed_can_be_filled_in_and_kept(run):
    Path("t.csv").write_text(GERMAN, encoding="utf-8")
    _, _, err = run("plan", "t.csv")
    block = err.split("\n\n")[1]
    for meaning in ("product", "demand", "unit_cost"):
        block = block.replace('""', f'"{meaning}"', 1)
    study = Path("base.toml").read_text().replace('currency = "$"', "")
    Path("plant.toml").write_text(f"hours_per_year = 2000\n{study}\n{block}", encoding="utf-8")
    command = ("plan", "t.csv", "--study", "plant.toml", "-o", "p.csv")
    assert run(*command, "--column", "Lagersatz=carrying_rate")[2] == "Wrote p.csv.\n"
    row = pd.read_csv("p.csv").loc[0, ["product", "demand", "holding_cost"]].tolist()
    assert row == ["Kappe", 12 * 1500, pytest.approx(14.8 * 0.18)]
    # The written plan has the inputs' own names, and needs the mapping no more.
    assert "warning" not in run("plan", "p.csv", "--study", "plant.toml")[2]

    loaded = sa.load_study("plant.toml")
    Path("again.toml").write_text(sa.study_to_toml(loaded), encoding="utf-8")
    again = sa.load_study("again.toml")
    assert (again.columns, again.working_year) == (loaded.columns, {"hours_per_year": 2000})
    with pytest.warns(sa.SensitivityWarning, match="takes demand from 'Bedarf.*no such column"):
        sa.evaluate(again, {"product": ["A"], "unit_cost": [5]})


def test_a_file_whose_demand_is_not_recognised_does_not_take_the_studys_in_silence():
    Path("t.csv").write_text("Part,Unit cost,Vraag\nCap,4,9000")
    with pytest.warns(sa.SensitivityWarning, match="(?s)takes its demand from the study.*Vraag = "):
        plan_of("t.csv")


def test_a_price_and_a_run_time_are_each_told_their_own_divisor():
    table = {
        "Run time": [1],
        "Process quantity": [150],
        "Unit cost": [385],
        "Price quantity": [100],
    }
    messages = warnings_of(table, columns={"Run time": "time_per_piece (hours)"})
    assert re.search("'Process quantity' holds.* meaning of 'Run time', but", messages)
    assert re.search("'Price quantity' holds.* meaning of 'Unit cost', but", messages)


def test_a_cost_per_litre_is_not_passed_over_and_hours_are_not_offered_as_a_lot():
    table = {"Demand (L/yr)": [900], "Freight per unit (AUD/L)": [0.04], "Min batch (hrs)": [4]}
    messages = warnings_of(table)
    assert "'Freight per unit (AUD/L)' is not used, and unit_shipping_cost comes from" in messages
    assert "cannot be read as it stands, because of 'hrs'" in messages
