"""Changes to a study from the command line, with `--set`."""

import pytest

import sensitivity as sa
from sensitivity.io.study.overrides import read_override


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("K=20,000", ("setup_cost", 20_000)),
        (" λ = 1.125 ", ("demand", 1.125)),
        ("CT=0,1", ("unit_shipping_cost", 0.1)),
        ("defect_high=8.2%", ("defect_high", 0.082)),
        ("Expectation=EXACT", ("expectation", "exact")),
        ("compare=same installments", ("compare", "same_installments")),
        ("lot_size=none", ("lot_size", None)),
        ("defect=0.1", ("defect", sa.Constant(0.1))),
        ('defect={distribution="uniform", high="20%"}', ("defect", sa.Uniform(0, 0.2))),
    ],
)
def test_settings(setting, expected):
    assert read_override(setting) == expected


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("demand", "NAME=VALUE"),
        ("demnd=1", "Did you mean 'demand'"),
        ("demand=inf", "must be a number"),
        ("demand=3#400", "must be a number"),
        ("demand=10%", "not a percentage"),
        ("defect_high=30", 'write "30%"'),
        ("defect={distribution=uniform}", "not a TOML table"),
    ],
)
def test_bad_settings(setting, message):
    with pytest.raises(sa.InputError, match=message):
        read_override(setting)
