"""The ways in which the answer goes wrong within the ranges, and where."""

from typing import NamedTuple

import pandas as pd
import xarray as xr

from sensitivity.analysis.given_data.region import find_region
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.solve import early_wins

_MOST_LIMITED = 3  # inputs, which a reader can keep in mind


class Failure(NamedTuple):
    name: str  # of its files
    title: str
    region: xr.Dataset


def of_plan(table: pd.DataFrame, policy: str, seed: int) -> list[Failure]:
    (other,) = POLICIES.keys() - {policy}
    fails = f"{POLICIES[policy].capitalize()} is infeasible"
    loses = f"{POLICIES[other].capitalize()} is feasible and cheaper"
    is_beaten = early_wins(table["saving"] * (1 if policy == "n" else -1), table["cost_n"])
    return [
        *find_failure(
            table, table[f"cost_{policy}"].isna(), seed, "infeasible", "Where the plan fails", fails
        ),
        *find_failure(table, is_beaten, seed, "other-policy", "Where the other policy wins", loses),
    ]


def of_function(table: pd.DataFrame, output: str, words: str, seed: int) -> list[Failure]:
    label = f"{words} has no value"
    return find_failure(
        table, table[output].isna(), seed, "infeasible", "Where the model fails", label
    )


def find_failure(
    table: pd.DataFrame, cases: pd.Series, seed: int, name: str, title: str, label: str
) -> list[Failure]:
    if not cases.any():
        return []
    region = find_region(table, cases.to_numpy(), max_inputs=_MOST_LIMITED, label=label, seed=seed)
    return [Failure(name, title, region)]
