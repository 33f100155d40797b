"""An invented product without defects, and study files of it.

By the formulas √(2A/B) and V + √(2AB) of docs/model.md, evaluated apart from the package:

    policy n+1, 3 installments: lots of 10,154.18 cost 345,988.83
    policy n,   4 installments: lots of  8,929.97 cost 347,084.01
    policy n,   3 installments: lots of  8,623.58 cost 345,959.57
"""

import json
from pathlib import Path

BRACKETS = {
    "demand": 52_000, "production_rate": 400_000, "rework_rate": 0, "setup_cost": 300,
    "unit_cost": 6.5, "rework_cost": 0, "holding_cost": 1.3, "rework_holding_cost": 0,
    "shipment_cost": 120, "unit_shipping_cost": 0, "installments": 3, "defect": 0,
}  # fmt: skip
TODAY = "[today]\nlot_size = 5000\ninstallments = 3\n"


def write_study(more="", top='currency = "$"', **changes):
    """Write the brackets as a study file, with `top` above the scenario and `more` below it."""
    values = {name: value for name, value in (BRACKETS | changes).items() if value is not None}
    lines = (f"{name} = {json.dumps(value)}" for name, value in values.items())
    Path("s.toml").write_text("\n".join([top, "[scenario]", *lines, more]), encoding="utf-8")
    return "s.toml"
