"""The forms that a file of inspection records may take, and how a study names one."""

import openpyxl
import pytest

import sensitivity as sa
from sensitivity.io.study.writer import study_to_toml

# The records below all state these rates, or counts that give them: 20/1000, 50/500 and 500/2000.
RATES = (0.02, 0.1, 0.25)


@pytest.fixture
def read(tmp_path):
    """A function that reads the defect rates from a text, by way of a file."""

    def read_text(text, **options):
        (tmp_path / "lots.csv").write_text(text, encoding="utf-8")
        return sa.read_defect_history(tmp_path / "lots.csv", **options)

    return read_text


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lot,defect_rate\nA,0.02\nB,0.1\nC,0.25", {}),
        ("lot,defect\nA,0.02\nB,0.1\nC,0.25", {}),
        ("0.02\n0.1\n0.25", {}),
        ("Ausschuss\n0,02\n0,1\n0,25", {}),
        ("Line 3\n\nLot;Reject rate\n1;2 %\n2;10 %\n3;25 %\nAverage;12,3 %", {}),
        ("Lot\t% defective\n1\t2\n2\t10\n3\t25", {}),
        ("Lot,Defect rate (ppm)\n1,20000\n2,100000\n3,250000", {}),
        ("rate,size\n2,S\n10,M\n25,L", {"percent": True}),
        ("sample,D,size\n1,20,1000\n2,50,500\n3,500,2000\nTotal,570,3500", {}),
        ('Rejects,Lot size,Rate\n25,"1,250",2%\n50,500,10%\n500,"2,000",25%', {}),
        ("rate,Scrap (%)\n0.9,2\n0.9,10\n0.9,25", {"column": "scrap"}),
        ("NIO;Menge\n20;1000\n50;500\n500;2000", {"defectives": "NIO", "size": "Menge"}),
    ],
)
def test_forms_of_records(read, text, options):
    assert read(text, **options) == sa.Empirical(RATES)


def test_a_workbook_of_records(tmp_path):
    workbook = openpyxl.Workbook()
    sheet = workbook.create_sheet("Lots")
    for row in [["Defect rate (%)"], *([rate] for rate in RATES)]:
        sheet.append(row)
        sheet.cell(sheet.max_row, 1).number_format = "0%"
    workbook.save(tmp_path / "lots.xlsx")
    assert sa.read_defect_history(tmp_path / "lots.xlsx") == sa.Empirical(RATES)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("rate\n0.5\n5", {}, "row 3, column A .*'5'.*percent = true"),
        ("defect rate\n100%", {}, "the defect rate is 1"),
        ("lot,rate\n1,0.1\n2,\n3,n/a", {}, "(?s)row 3.*empty.*row 4.*'n/a'"),
        ("D,size\n60,50", {}, "60 of 50"),
        ("D,size\n1.5,0", {}, "(?s)defectives is 1.5.*size is 0"),
        ("lot,defectives\n1,3", {}, "no sizes"),
        ("D,tested,sample size\n1,900,50", {}, "'tested' or 'sample size'.*size = "),
        ("D,lot size,rate\n5,900,10%", {}, "'10%' is not 5 in 900"),
        ("a,b\n1,2", {}, "column = .*'a' and 'b'"),
        ("a,b\n1,2", {"column": "c"}, "no column 'c'"),
        ("rate\n0.1\n0.2", {"fit": "beta"}, "at least 3 different rates"),
        ("rate\n0.1", {"fit": "betta"}, "Did you mean 'beta'"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(sa.InputError, match=message):
        read(text, **options)


def test_an_unlabelled_totals_row_is_no_lot(read):
    with pytest.warns(sa.SensitivityWarning, match="Row 5 .* is the sum"):
        assert read("D,size\n20,1000\n50,500\n500,2000\n570,3500").rates == RATES


@pytest.mark.parametrize(
    "text", ["D,n\n3,50\n5,50\n7,50\n9,50", "p,n\n6%,50\n10%,50\n14%,50\n18%,50"]
)
def test_small_samples_are_pointed_out(read, text):
    # The rates 0.06, 0.10, 0.14 and 0.18 have the mean 0.12 and the variance 0.008/3 = 0.002667.
    # Binomial sampling explains 0.12 · 0.88 / 50 = 0.002112 of that.
    with pytest.warns(sa.SensitivityWarning, match="explains 79 % of the variance"):
        read(text)


def test_a_study_finds_its_history_beside_it(tmp_path):
    (tmp_path / "lots.csv").write_text("lot,bad share\n1,2\n2,10\n3,25")
    uniform = '{ distribution = "uniform", low = 0, high = 0.3 }'

    def load(more_options):
        history = f'{{ history = "lots.csv", column = "Bad share", percent = true{more_options} }}'
        text = study_to_toml(sa.Study(sa.EXAMPLE)).replace(uniform, history)
        (tmp_path / "s.toml").write_text(text)
        return sa.load_study(tmp_path / "s.toml")

    study = load("")
    assert study.scenario.defect == sa.Empirical(RATES)
    assert study.sources == (tmp_path / "s.toml", tmp_path / "lots.csv")
    assert "rates = [0.02, 0.1, 0.25]" in study_to_toml(study)
    fitted = load(', fit = "Beta"')
    assert (fitted.scenario.defect.kind, fitted.defect_history) == ("beta", sa.Empirical(RATES))
