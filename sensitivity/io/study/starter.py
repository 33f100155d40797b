"""The study that `sensitivity init` writes, made from the parameter table and the example."""

from pathlib import Path

from sensitivity.atomic import atomic_write
from sensitivity.formatting import format_list
from sensitivity.io.study.study import FORMAT, SECTIONS
from sensitivity.io.study.writer import toml_value
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import DURATION_LIMITS, LIMITS
from sensitivity.model.epq.scenario import EXAMPLE
from sensitivity.model.quantities import Parameter
from sensitivity.model.units import DAYS_IN

_TEMPLATE = """\
# A study for epq-sensitivity. The numbers are a published example: put in your own, then run
#     sensitivity solve {name}
#     sensitivity report {name}

format = {format}
title = "My product"
currency = "$"
time_unit = "year"  # of every rate and holding cost: {time_units}
# sections = {sections}
# seed = 0
# customer_stock_is_free = true  # if the stock that customers hold should not count at all

[scenario]
{required}
# A holding cost may also be a percentage of the unit cost, a year, such as "20%".

# The share of a lot that is defective. Keep one of these lines.
defect = {defect}
# defect = {{ distribution = "triangular", low = 0, mode = 0.1, high = 0.3 }}
# defect = {{ history = "lots.csv" }}  # your inspection records, one lot a row
# defect = "0.5%"  # the same in every lot. With 0, the three rework inputs may be left out

{optional}

# What policy n+1 is compared with. Policy n makes as many shipments ("same_shipments") or as
# many installments ("same_installments"), or each takes its cheapest number ("best").
compare = "{compare}"
# "paper" gives the published figures. "exact" also counts how the defect rate varies.
expectation = "{expectation}"

# For several customers, repeat this block, and take these four inputs out of [scenario].
#   [customers.North]
#   demand = 650
#   shipment_cost = 400
#   unit_shipping_cost = 0.5
#   customer_holding_cost = 70

# The plan in use. Fill it in, to see what the recommended plan saves against it.
[today]
# lot_size = 5000
# installments = 3
# early_shipment = false

# What a plan must keep to. Every answer begins with the cheapest plan within these limits.
[limits]
{limits}

# Every combination of these values is evaluated. "around" follows the scenario above.
[sweep]
demand = {{ around = "50%", points = 41 }}
# demand = {{ from = 1000, to = 5000, step = 100 }}
rework_rate = {{ around = "50%", points = 41 }}
installments = {{ around = "70%" }}

# How far each input may be off: a percentage, two ends, or a distribution.
[uncertainty]
demand = "10%"
# demand = {{ distribution = "triangular", low = 3000, mode = 3400, high = 3700 }}
production_rate = "10%"
rework_rate = "10%"
setup_cost = "20%"
holding_cost = "20%"
rework_holding_cost = "20%"
shipment_cost = "20%"
# defect_high = [0.2, 0.3]  # a field of the defect law above; with a history, use defect_scale

# A map of the saving. Repeat the block for more maps.
[[heatmap]]
x = "demand"
y = "rework_rate"
# panels = "installments"
"""


def starter_study(name: str = "study.toml") -> str:
    """The text of a commented study of the paper's example. `name` is its file's name."""
    required_lines = [
        _parameter_line(parameter, getattr(EXAMPLE, parameter.name))
        for parameter in PARAMETERS.values()
        if parameter.required
    ]
    optional_lines = []
    for parameter in PARAMETERS.values():
        if parameter.example is not None:
            optional_lines.append(f"# {parameter.meaning}")
            optional_lines.append(_parameter_line(parameter, parameter.example, prefix="# "))
    return _TEMPLATE.format(
        name=name if name.isprintable() else "STUDY",
        format=FORMAT,
        time_units=format_list(DAYS_IN, "or"),
        sections=toml_value(list(SECTIONS)),
        required="\n".join(required_lines),
        optional="\n".join(optional_lines),
        limits="\n".join(map(_limit_line, LIMITS.values())),
        defect=toml_value(EXAMPLE.defect.to_dict()),
        compare=EXAMPLE.compare,
        expectation=EXAMPLE.expectation,
    )


def write_starter_study(path: Path) -> None:
    with atomic_write(path) as temporary_path:
        temporary_path.write_text(starter_study(path.name), encoding="utf-8")


def _limit_line(limit: Parameter) -> str:
    """A limit with an example value, commented out, and followed by its meaning."""
    example = "180 days" if limit.name in DURATION_LIMITS else limit.example
    assignment = f"# {limit.name} = {toml_value(example)}"
    return f"{assignment:<31}# {limit.meaning}"


def _parameter_line(parameter: Parameter, value: float, prefix: str = "") -> str:
    """An input with its value, followed by a comment with its symbol and unit."""
    assignment = f"{prefix}{parameter.name} = {toml_value(value)}"
    unit = parameter.unit_template.format(money="money", time="time unit")
    if not unit:
        unit = "deliveries of a finished lot" if parameter.valid.whole else "from 0 to 1"
    return f"{assignment:<30}# {parameter.symbols[0]}: {unit}"
