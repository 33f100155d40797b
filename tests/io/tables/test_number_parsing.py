"""Numerals and headers, as people type them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensitivity.io.products.matching import ColumnMatcher
from sensitivity.io.tables.number_parsing import _parse_by_shape, _parse_numerals
from sensitivity.numerals import NOT_A_NUMERAL, read_numeral

NAN = math.nan


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("3400", 3400, 3400),
        ("3.400", 3.4, 3400),
        ("3,400", 3400, 3.4),
        ("0.125", 0.125, NAN),
        ("1234,567", NAN, 1234.567),
        ("1.234.567", NAN, 1_234_567),
        ("1,00,000", 100_000, NAN),
        ("3\u202f400,5", NAN, 3400.5),
        ("CHF 3’400.50", 3400.5, NAN),
        ("-$4.25", -4.25, NAN),
        ("12,5 €", NAN, 12.5),
        ("8.2 %", 0.082, NAN),
        ("6,0E+04", NAN, 60_000),
        ("'12", 12, 12),
        ("１２．５", 12.5, NAN),
    ],
)
def test_both_readings(text, with_point, with_comma):
    np.testing.assert_equal(read_numeral(text)[:2], (with_point, with_comma))


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1_0", "3k", "10²", "1 2", "1.2.3", "1,234'567", "1/2", "3-4", "$5%"]
)
def test_what_is_no_numeral(text):
    assert read_numeral(text) is NOT_A_NUMERAL


@given(
    st.integers(0, 10**12),
    st.sampled_from([(".", ","), (",", "."), (",", " "), (".", "'"), (",", "\xa0"), (".", "")]),
    st.sampled_from(["{}", "${}", "{} €", "EUR {}"]),
)
def test_any_locale_gives_the_number_back(cents, marks, form):
    decimal_mark, separator = marks
    text = f"{cents // 100:,}".replace(",", separator) + f"{decimal_mark}{cents % 100:02}"
    numeral = read_numeral(form.format(text))
    assert (numeral.decimal_mark, numeral.value(decimal_mark)) == (decimal_mark, cents / 100)


@given(st.lists(st.from_regex(r"[0-9]{0,4}([.,' ][0-9]{0,4}){0,3}", fullmatch=True), max_size=30))
def test_the_fast_reader_agrees_with_the_general_one(texts):
    texts = np.array(["1", *texts], object)
    np.testing.assert_array_equal(_parse_by_shape(texts).both, _parse_numerals(texts).both)


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("demand", ["DEMAND", "Demand (units/yr)", "Annual demand", "demand_per_year", "Demand λ"]),
        ("rework_rate", ["ReworkRate", "rework-rate", "P₁", "P1 [1/a]", "Rework\nrate, units/yr"]),
        ("setup_cost", ["Setup cost (K)", "Set-up cost €", "Setup cost in EUR"]),
        ("customer_holding_cost", ["h2", "Holding cost (customer)"]),
        ("defect_high", ["Defect high %", "Defect rate (max)", "Highest defect rate"]),
        ("defect_rate", ["x", "defect", "Defect rate [ppm]"]),
        ("product", ["SKU", "Part number", "P/N"]),
        (None, ["C/O", "Defects", "Demand class", "", 2027]),
    ],
)
def test_headers(name, headers):
    assert {header: ColumnMatcher({}).recognise(header) for header in headers} == dict.fromkeys(
        headers, name
    )
