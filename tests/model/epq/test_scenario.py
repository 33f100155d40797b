"""How a scenario reads, changes and checks its inputs."""

import dataclasses

import pytest
import scipy.stats

import sensitivity as sa


def test_symbols_and_other_spellings_name_the_same_inputs():
    changed = sa.EXAMPLE.replace(**{"λ": 3000, "P1": 2500, "K₁": 10, "C_R": 5, "Holding cost": 7})
    assert changed == dataclasses.replace(
        sa.EXAMPLE, demand=3000, rework_rate=2500, shipment_cost=10, rework_cost=5, holding_cost=7
    )


def test_defect_fields_change_together():
    assert sa.EXAMPLE.replace(defect_low=0.35, defect_high=0.4).defect == sa.Uniform(0.35, 0.4)
    assert sa.EXAMPLE.replace(defect=sa.Beta(2, 5), defect_high=0.3).defect.high == 0.3


def test_a_scenario_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        sa.EXAMPLE.demand = 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": 0}, "demand is 0, but must be a number above 0"),
        ({"demand": float("inf")}, "demand is inf"),
        ({"demand": 1e200}, "of a size from 1e-30 to 1e[+]30"),
        ({"demand": "3400"}, "demand is '3400', but must be numeric"),
        ({"demand": True}, "must be numeric"),
        ({"demand": None}, "must be numeric"),
        ({"demand": [1, 2]}, "must be one number"),
        ({"unit_cost": -1}, "unit_cost is -1, but must be a number, 0 or more"),
        ({"installments": 2.5}, "installments is 2.5, but must be a whole number"),
        ({"max_installments": 0}, "max_installments is 0"),
        ({"setup_cost": 0, "shipment_cost": 0}, "both 0"),
        ({"demnd": 1}, "Did you mean 'demand'"),
        ({"demand": 1, "lambda": 2}, "given twice"),
        ({"compare": "bset"}, "Did you mean 'best'"),
        ({"defect": 30}, "write 30 % as 0.3"),
        ({"defect_high": 1}, "defect_high is 1"),
        ({"defect_alpha": 2}, "does not apply to a uniform defect rate"),
        ({"defect": sa.Beta(2, 5)}, "needs high"),
        ({"defect": sa.Empirical([-0.1, 0.1])}, "lowest defect rate is -0.1"),
        ({"defect": sa.Empirical([0.1, 5])}, "highest defect rate is 5"),
        ({"defect": scipy.stats.Uniform(a=0, b=[0.2, 0.3])}, "one value for each"),
        ({"defect": scipy.stats.lognorm(1)}, "Truncate it"),
        ({"defect": {"distribution": "uniform", "hihg": 0.3}}, "Did you mean 'high'"),
    ],
)
def test_bad_input_names_the_field_and_the_value(changes, message):
    with pytest.raises(sa.InputError, match=message):
        sa.EXAMPLE.replace(**changes)


def test_missing_values_are_never_taken_from_the_example():
    values = sa.EXAMPLE.to_dict()
    del values["holding_cost"], values["defect"]
    with pytest.raises(sa.InputError, match="lacks holding_cost and defect"):
        sa.Scenario.from_dict(values)


@pytest.mark.parametrize("module", [sa, sa.plot])
def test_every_public_name_loads_and_is_documented(module):
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []
