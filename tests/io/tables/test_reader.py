"""The same four products, saved in many ways, give the same plan or a clear refusal."""

import csv
import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import sensitivity as sa
from tests.paths import DATA

TABLES = DATA / "tables"
CLEAN = (TABLES / "products.csv").read_text(encoding="utf-8")
HEADER, *TEXT_ROWS = csv.reader(io.StringIO(CLEAN))
ROWS = [[name, *map(float, numbers)] for name, *numbers in TEXT_ROWS]


def assert_expected(plan):
    assert plan["product"].tolist() == ["Gehäuse", "007-A", "Bracket, left", "Slow rework"]
    assert plan["status"].tolist() == [0, 0, 0, 3]
    # The first product is the paper's example. All were checked apart from the package, with the
    # formulas √(2A/B) and V + √(2AB) of docs/model.md. The last has no feasible early shipment.
    expected = {
        "lot_size_n": [3426.71, 6376.44, 1096.46, 3119.86],
        "lot_size_n_plus_1": [4154.02, 7279.49, 1357.32, np.nan],
        "saving": [13_063.93, 1726.64, 1276.06, np.nan],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(plan[name], values, rtol=0, atol=0.005)


def workbook_of(rows):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    return workbook


@pytest.fixture
def plan(tmp_path):
    """Save text, bytes or a workbook, and plan it."""

    def plan(content, **options):
        path = tmp_path / "products"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sa.evaluate(None, path, **options)

    return plan


@pytest.fixture(params=[",", ";", "\t", "xlsx"])
def plan_rows(request, plan):
    """Save rows in each format, and plan them."""

    def plan_rows(rows, **options):
        if request.param == "xlsx":
            return plan(workbook_of(rows), **options)
        text = io.StringIO()
        csv.writer(text, delimiter=request.param).writerows(rows)
        return plan(text.getvalue(), **options)

    return plan_rows


def changed(cells):
    """The clean table with some cells replaced, by row number and header."""
    rows = [list(row) for row in (HEADER, *ROWS)]
    for (number, header), value in cells.items():
        rows[number - 1][HEADER.index(header)] = value
    return rows


@pytest.mark.parametrize(
    "name", ["products.csv", "products_european.csv", "products_symbols_utf16.txt"]
)
def test_the_sample_tables(name):
    assert_expected(sa.evaluate(None, TABLES / name))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(plan, encoding, line_end):
    assert_expected(plan(CLEAN.replace("\n", line_end).encode(encoding)))


def test_another_code_page_is_pointed_out_and_can_be_named(plan):
    content = CLEAN.replace("Gehäuse", "Корпус").encode("cp1251")
    with pytest.warns(sa.SensitivityWarning, match="name its encoding"):
        plan(content)
    assert plan(content, encoding="cp1251")["product"][0] == "Корпус"


@pytest.mark.parametrize(
    "text",
    [
        "sep=,\n" + CLEAN,
        "sep=~\n" + "\n".join("~".join(row) for row in (HEADER, *TEXT_ROWS)),
        re.sub(",(?! )", " , ", CLEAN),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", ",\n").replace("high,", "high"),
        CLEAN.replace("007-A", "007-A\0\0"),
        'Plan; "draft" 2\n' + CLEAN,
    ],
    ids=[
        "sep",
        "own sep",
        "padded",
        "trailing comma",
        "trailing comma in rows",
        "NUL",
        "quote in title",
    ],
)
def test_forms_of_text(plan, text):
    assert_expected(plan(text))


@pytest.mark.parametrize(
    ("decimal", "thousands"), [(".", ","), (",", "."), (",", " "), (",", "\xa0"), (".", "'")]
)
def test_numbers_as_text(plan_rows, decimal, thousands):
    def localized(value):
        return f"{value:,g}".translate({ord("."): decimal, ord(","): thousands})

    def shown(header, value):
        if "defect" in header:
            return f"{localized(100 * value)} %"
        if "cost" in header:
            return f"€ {localized(value)}"
        return localized(value)

    rows = [[name, *map(shown, HEADER[1:], numbers)] for name, *numbers in ROWS]
    assert_expected(plan_rows([HEADER, *rows]))


def test_titles_gaps_and_totals(plan_rows):
    rows = [["Lot sizes"], ["Demand", "as of May"], [], HEADER, *ROWS[:2], [], *ROWS[2:]]
    rows += [["Total:", 20_100], []]
    assert_expected(plan_rows([["", *row[:3], "", *row[3:]] for row in rows]))


def test_rows_that_could_be_products_are_not_left_out_in_silence(plan_rows):
    with pytest.warns(sa.SensitivityWarning, match=r"Row 6 \('Total'\) was left out"):
        assert_expected(plan_rows([HEADER, *ROWS, ["Total", *ROWS[0][1:]]]))
    with pytest.warns(sa.SensitivityWarning, match=r"Row 7 .* remark"):
        assert_expected(plan_rows([HEADER, *ROWS, [], ["Source: ERP"]]))
    with pytest.warns(sa.SensitivityWarning, match=r"Row 3 \('Valves'\) .* only a name"):
        assert_expected(plan_rows([HEADER, ROWS[0], ["Valves"], *ROWS[1:]]))
    names = {(2, "product"): "Total", (5, "product"): "SUM-100"}
    assert len(plan_rows(changed(names))) == 4


def test_codes_stay_text(plan_rows):
    rows = changed({(2, "product"): "007", (3, "product"): "1E5", (4, "product"): "NA"})
    result = plan_rows([[*row, "bin" if row[0] == "product" else "042"] for row in rows])
    assert result["product"].tolist()[:3] == ["007", "1E5", "NA"]
    assert set(result["bin"]) == {"042"}


def test_every_bad_cell_is_named_in_one_pass(plan_rows):
    bad = {
        (2, "demand"): "many",
        (2, "defect_low"): 0.4,
        (3, "setup_cost"): "20%",
        (3, "installments"): 2.5,
        (4, "unit_cost"): "",
        (4, "defect_high"): 5,
        (5, "setup_cost"): 0,
        (5, "shipment_cost"): 0,
    }
    with pytest.raises(sa.InputError, match="has 7 problems") as raised:
        plan_rows(changed(bad))
    for line in (
        "row 2, column B (demand): 'many' is not a number",
        "row 2: defect_low is 0.4, but must not exceed high",
        "row 3, column E (setup_cost): '20%' is a percentage",
        "row 3, column L (installments): installments is 2.5",
        "row 4, column F (unit_cost): It is empty",
        "row 4, column N (defect_high)",
        "row 5: setup_cost and shipment_cost are both 0",
    ):
        assert line in str(raised.value)


def test_an_ambiguous_number_names_the_option_that_settles_it(plan_rows):
    rows = [HEADER, ["A", "3.400", 60000, 2200, 20000, 100, 60, 20, 40, 4400, 0, 3, 0, "30%"]]
    with pytest.raises(sa.InputError, match=r"'3\.400' is 3\.4 with .* 3400 with decimal"):
        plan_rows(rows)
    assert plan_rows(rows, decimal="comma")["demand"][0] == 3400
    assert plan_rows(rows, decimal="point")["demand"][0] == 3.4


def test_plain_percentages_need_an_option_or_a_header(plan_rows):
    rows = [[*row[:-2], round(100 * row[-2]), round(100 * row[-1])] for row in ROWS]
    with pytest.raises(sa.InputError, match=r"not a share below 1.*percent = true"):
        plan_rows([HEADER, *rows])
    assert_expected(plan_rows([HEADER, *rows], percent=True))
    assert_expected(plan_rows([[*HEADER[:-2], "Defect low (%)", "defect high %"], *rows]))
    with pytest.warns(sa.SensitivityWarning, match=r"0\.3 is read as 0\.3 %"):
        plan_rows(changed({(1, "defect_high"): "Defect high (%)", (3, "defect_low"): 0}))


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        (
            {"demand": "Demand (units/month)", "holding_cost": "h [$ per item-year]"},
            r"column C \(production_rate\): The time units differ",
        ),
        ({"demand": "Weekly demand", "rework_rate": "Rework rate /h"}, "time units differ"),
        ({"production_rate": "Production rate (hours per unit)"}, "Convert the values"),
        ({"unit_cost": "K"}, "setup_cost is also in column E"),
        ({"demand": "demnad"}, "No column holds demand.*Did you mean demand"),
    ],
)
def test_bad_headers(plan, headers, message):
    with pytest.raises(sa.InputError, match=message):
        plan(workbook_of(changed({(1, name): header for name, header in headers.items()})))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("12500", "12,500"), "row 3: It has 15 cells, but the header has 14"),
        (CLEAN.replace("12500", '"12,50"'), "'12,50' is not a number with a decimal point"),
        ("product,demand,note\nA,3,400,\n", "row 2: It has 4 cells"),
        (CLEAN.partition("\n")[2], "No column holds demand"),
        (CLEAN.replace("007-A", '"007-A'), "row 3 has a quote"),
        (CLEAN.replace("007-A", ""), "Name the product"),
        (CLEAN.partition("\n")[0], "no rows"),
        ("", "is empty"),
        (bytes(range(128)) * 4, "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged, has a password"),
        ("demand\n" + "1\n" * (2**20 + 1), "limit of 1,048,576 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_files_that_are_refused(plan, content, message):
    with pytest.raises(sa.InputError, match=message):
        plan(content)


def test_parquet(plan):
    assert_expected(plan(pd.DataFrame(ROWS, columns=HEADER).set_index("product").to_parquet()))


def test_the_table_is_found_on_a_later_sheet_unless_there_are_two(plan):
    workbook = workbook_of([HEADER, *ROWS])
    workbook.active.title = "2027"
    workbook.create_sheet("Cover", 0).append(["Demand", "planning"])
    assert_expected(plan(workbook))
    workbook.copy_worksheet(workbook["2027"])["B2"] = "n/a"
    with pytest.raises(sa.InputError, match=r"'2027' and '2027 Copy'.*sheet = "):
        plan(workbook)
    assert_expected(plan(workbook, sheet="2027"))
    with pytest.raises(sa.InputError, match="sheet '2027 Copy': row 2, column B"):
        plan(workbook, sheet="2027 copy")
    with pytest.raises(sa.InputError, match=r"no sheet '2026'. Choose 'Cover'"):
        plan(workbook, sheet="2026")


@pytest.mark.parametrize(("code", "factor"), [("0%", 1), ("0.0 %", 1), ('0"%"', 100)])
def test_a_percent_format_is_applied_once(plan, code, factor):
    workbook = workbook_of(changed({(1, "defect_high"): "Defect high (%)"}))
    for cell in workbook.active["N"][1:]:
        cell.value *= factor
        cell.number_format = code
    assert_expected(plan(workbook))


def test_numeric_codes_keep_their_format(plan):
    workbook = workbook_of(changed({(2, "product"): 7, (3, "product"): 1001}))
    workbook.active["A2"].number_format = "000"
    assert plan(workbook)["product"].tolist()[:2] == ["007", "1001"]


@pytest.mark.parametrize(
    ("value", "code", "message"),
    [
        ("#DIV/0!", "General", "'#DIV/0!' is not a number"),
        ("=B2*2", "General", "no stored result"),
        (datetime.date(2027, 5, 1), "d-mmm", "2027-05-01 is not a number"),
        (True, "General", "True is not a number"),
        (0.2, "0%", "20% is a percentage"),
    ],
)
def test_cells_that_could_pass_for_blank_or_for_a_number(plan, value, code, message):
    workbook = workbook_of([[*HEADER, "lot_size"], *ROWS])
    workbook.active["O3"] = value
    workbook.active["O3"].number_format = code
    with pytest.raises(sa.InputError, match=rf"row 3, column O \(lot_size\): .*{message}"):
        plan(workbook)


def test_a_formula_counts_only_with_its_result(plan):
    def saved(*result):
        content = io.BytesIO()
        with xlsxwriter.Workbook(content) as workbook:
            sheet = workbook.add_worksheet()
            for number, row in enumerate([HEADER, *ROWS]):
                sheet.write_row(number, 0, row)
            sheet.write_formula("E2", "=2*10000", None, *result)
        return content.getvalue()

    assert_expected(plan(saved(20_000)))
    with pytest.raises(sa.InputError, match=r"column E .*no stored result"):
        plan(saved())


def test_workbooks_too_large_to_open(plan):
    workbook = workbook_of([HEADER, *ROWS])
    workbook.active["XFD1048576"] = 1
    with pytest.raises(sa.InputError, match="stray cells"):
        plan(workbook)

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = 2 * 10**9
    with pytest.raises(sa.InputError, match="unpacks to 2 GB, but the limit is 1 GB"):
        plan(content.getvalue())
