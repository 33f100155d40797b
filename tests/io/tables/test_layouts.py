"""Tables laid out for people: titles, headers of several rows, merged cells and totals."""

import gzip
import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import sensitivity as sa

pytestmark = pytest.mark.usefixtures("factory")


def planned(text, **options):
    Path("table.csv").write_text(text, encoding="utf-8")
    return sa.evaluate("base.toml", "table.csv", **options)


def columns_of(plan, *names):
    return [plan[name].tolist() for name in names]


def test_a_row_of_units_above_the_header(run):
    status, out, err = run("plan", "units_above.xlsx", "--json", "-o", "plan.csv")
    (product,) = json.loads(out)
    assert (status, product["policy"]) == (0, "n_plus_1")
    # This is √(2A/B) of docs/model.md, for the file's numbers in years and euros.
    assert round(product["recommended_lot_size"]) == 3497
    again = sa.evaluate(None, "plan.csv").iloc[0]
    assert again[["demand", "setup_cost", "defect_rate"]].tolist() == [48_000, 300, 0.005]
    assert "× 12, from per month to per year" in err
    assert "'Setup cost (k€)' and 'Shipment cost (k€)': × 1,000" in err


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("units_row.xlsx", {"demand": [52_000], "setup_cost": [300]}),
        (
            "two_row_header_merged.xlsx",
            {"setup_cost": [300], "unit_cost": [50], "holding_cost": [10]},
        ),
        ("merged_down.xlsx", {"product": ["A", "B"], "setup_cost": [300, 300]}),
        (
            "transposed.xlsx",
            {"product": ["A", "B"], "demand": [52_000, 9000], "holding_cost": [10, 16]},
        ),
        ("holding_pctformat.xlsx", {"holding_cost": [10, 20]}),
    ],
)
def test_workbooks_are_read_as_a_person_reads_them(name, expected):
    plan = sa.evaluate("base.toml", name)
    assert {column: plan[column].tolist() for column in expected} == expected


@pytest.mark.parametrize(
    "text",
    [
        "Product,Demand,Cost (k€),\n,,Setup,Shipment\nA,1200,0.5,0.09",
        ",,Costs in k€,\nProduct,Demand,Setup cost,Shipment cost\nA,1200,0.5,0.09",
        "Product,Demand,Cost,\n,,Setup,Shipment\n,pcs/month,k€,€\nA,100,0.5,90",
        "Plan\n\nProduct,Demand,Setup cost,Shipment cost\nUnit,1000 pcs/year,€/run,-\nA,1.2,500,90",
        "Product,Demand,Setup cost,Shipment cost\n,λ,K,K1\nA,1200,500,90",
        "Plant:,Berlin\nProduct,Demand,Setup cost,Shipment cost\nA,1200,500,90",
        "Our data\nName,Unit,A\nDemand,pcs/month,100\nCosts\nSetup cost,k€,0.5\nShipment cost,€,90",
        "Parameter,Symbol,A\nDemand,λ,1200\nSetup cost,K,500\nShipment cost,K1,90",
        "SKU,Volume,,Cost,\n,Demand,Run rate,Setup,Shipment\n"
        ",pcs/year,pcs/year,k€,€\nA,1200,9000,0.5,90",
        ",A\nλ,1200\nK,500\nK1,90",
    ],
)
def test_the_same_product_under_many_headers(text):
    plan = planned(text)
    assert columns_of(plan, "product", "demand", "setup_cost", "shipment_cost") == [
        ["A"],
        [1200],
        [500],
        [90],
    ]


def test_a_group_above_can_change_what_a_name_means():
    plan = planned("Product,Current,,Rework\n,Lot size,Installments,Holding cost\nA,5000,2,7")
    assert columns_of(plan, "current_lot_size", "rework_holding_cost") == [[5000], [7]]
    assert not {"lot_size", "holding_cost"} & set(plan)


def test_a_group_in_a_text_file_covers_the_names_below_it():
    plan = planned("SKU,Demand,Current,\n,,Lot size,Installments\nA,900,300,1")
    assert plan["current_installments"][0] == 1


def test_a_group_that_adds_nothing_hides_no_trade_word():
    assert planned("SKU,Line,Cost\n,Run rate,Setup\nA,90000,5")["production_rate"][0] == 90_000


def test_a_first_row_with_a_bad_cell_is_no_header():
    with pytest.raises(sa.InputError, match=r"row 2.*'n/a' is not a number"):
        planned("Product,Demand\nA1,n/a\nA2,400")


def test_products_named_like_symbols_do_not_turn_the_table():
    assert planned("Product,Demand\nC,1\nK,2\nP,3\nQ,4")["demand"].tolist() == [1, 2, 3, 4]
    assert planned("Model,Demand\nC,1\nK1,2\nP1,3")["demand"].tolist() == [1, 2, 3]


def test_other_columns_make_no_total():
    rows = "F,Low,101,100\nF,Low,102,200\n,Average,103,300\nG,Total care,104,600"
    assert len(planned(f"Family,Class,SKU,Demand\n{rows}")) == 4


def test_a_turned_table_names_its_own_cells():
    with pytest.raises(sa.InputError, match=r"column C, row 3 \(Setup cost\): 'many'"):
        planned("Parameter,A,B\nDemand,1,2\nSetup cost,3,many")


def test_a_unit_in_a_title_is_not_dropped_in_silence():
    with pytest.warns(sa.SensitivityWarning, match="'All costs in k€' stands apart"):
        planned("All costs in k€\n\nProduct,Setup cost\nA,0.3")
    with pytest.warns(sa.SensitivityWarning, match="stands apart"):
        assert planned(",Weekly meeting\nProduct,Demand\nA,50")["demand"][0] == 50


def test_years_under_a_merged_header_are_no_product():
    workbook = openpyxl.Workbook()
    for row in (["Product", "Demand"], [None, 2026, 2027], ["A", 100, 200]):
        workbook.active.append(row)
    workbook.active.merge_cells("A1:A2")
    workbook.active.merge_cells("B1:C1")
    workbook.save("years.xlsx")
    with pytest.raises(sa.InputError, match="demand is also in"):
        sa.evaluate("base.toml", "years.xlsx")
    plan = sa.evaluate("base.toml", "years.xlsx", columns={"Demand (2026)": "ignore"})
    assert plan["demand"].tolist() == [200]


def test_subtotals(run):
    status, out, _ = run("plan", "subtotals.csv", "--study", "base.toml")
    assert status == 0
    # By V + √(2AB) of docs/model.md, the products save 3,311.8, 124.7, 699.4 and 199.6.
    assert "4 of 4 products, and saves 4,335 a year" in out
    assert "3 rows were left out as a total: row 4 ('Family A Total'), row 7" in out


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("A,100\nB,200\nOil Total,301\nC,5", ["A", "B", "Oil Total", "C"]),
        ("A,100\nB,200\nOil Total,200\nC,5", ["A", "B", "Oil Total", "C"]),
        ("A,100\nOil Total,70\nTotal oils,170\nC,5\nC Total,5\nTotal,175", ["A", "Oil Total", "C"]),
        ("Total all,305\nTotal X,300\nA,100\nB,200\nTotal Y,5\nC,5", ["A", "B", "C"]),
        ("A,100\nB,200\n,300\nC,5\nD,6\n,11", ["A", "B", "C", "D"]),
        ("Kit,100\nTotal Care kit,100\nB,5", ["Kit", "Total Care kit", "B"]),
        ("A,100\nB,200\nMean Well,300\nC,5", ["A", "B", "Mean Well", "C"]),
        ("A,100\nB,200\nC,300", ["A", "B", "C"]),
        ("A,100\nB,200\nC,700\n,Average", ["A", "B", "C"]),
        ("A,100\nProduct,Demand\nB,200", ["A", "B"]),
    ],
)
def test_a_total_is_a_row_that_adds_up(rows, kept):
    assert planned(f"Product,Demand\n{rows}")["product"].tolist() == kept


def test_a_total_that_does_not_add_up_casts_doubt_on_the_rows():
    with pytest.warns(sa.SensitivityWarning, match="do not add up"):
        planned("Product,Demand\nFamily,300\nA,100\nB,200\nGrand total,300.9")


@settings(suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(st.integers(1, 10**5), min_size=1, max_size=4), min_size=1, max_size=5))
@example([[1, 1, 3, 5]])  # a product may equal the sum of others by chance, and must stay
@pytest.mark.filterwarnings("ignore:.*The neighbouring rows add up")
def test_any_families_lose_their_totals_and_nothing_else(families):
    lines = ["Family,Product,Demand"]
    for number, demands in enumerate(families):
        lines += [f"F{number},P{number}-{at},{demand}" for at, demand in enumerate(demands)]
        lines.append(f"F{number} Total,,{sum(demands)}")
    lines.append(f"Grand Total,,{sum(map(sum, families))}")
    assert planned("\n".join(lines))["demand"].tolist() == [
        each for demands in families for each in demands
    ]


def test_the_templates_example_is_no_product(run):
    run("init", "products.csv")
    template = Path("products.csv").read_text(encoding="utf-8-sig")
    shaft = template.splitlines()[1].replace("Example", "Shaft")
    assert planned(template + shaft)["product"].tolist() == ["Shaft"]
    assert len(planned(template.replace("3400", "3000") + shaft)) == 2


def test_gzipped_text():
    packed = gzip.compress(Path("subtotals.csv").read_bytes())
    Path("s.csv.gz").write_bytes(packed)
    assert sa.evaluate("base.toml", "s.csv.gz")["demand"].tolist() == [52_000, 400, 9000, 1000]
    Path("s.csv.gz").write_bytes(packed[:-12])
    with pytest.raises(sa.InputError, match="damaged gzip"):
        sa.evaluate("base.toml", "s.csv.gz")


def test_too_many_columns():
    with pytest.raises(sa.InputError, match="limit of 16,384 columns"):
        planned(
            "\n".join(",".join(f"{letter}{number}" for number in range(50_000)) for letter in "abc")
        )
