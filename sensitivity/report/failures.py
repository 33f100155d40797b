"""The ways in which the answer goes wrong within the ranges, and where it does."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
import xarray as xr

from sensitivity.analysis.given_data.region import find_region

_MOST_LIMITED_INPUTS = 3  # as many as a reader can keep in mind


class Failure(NamedTuple):
    """One way to go wrong, and the region of the inputs in which it mostly happens."""

    name: str  # of its files
    title: str
    region: xr.Dataset


def find_failure(
    draws: pd.DataFrame, fails: pd.Series, *, name: str, title: str, label: str, seed: int
) -> list[Failure]:
    """Find where the draws that `fails` marks lie. The list is empty if it marks none.

    `label` says what happens in those draws, as in "Policy n is infeasible".
    """
    if not fails.any():
        return []
    region = find_region(
        draws, fails.to_numpy(), max_inputs=_MOST_LIMITED_INPUTS, label=label, seed=seed
    )
    return [Failure(name, title, region)]


def describe_conditions(failures: Iterable[Failure]) -> list[str]:
    """Say when each failure mostly happens, if a region was found for it."""
    sentences = []
    for failure in failures:
        attributes = failure.region.attrs
        if attributes["verdict"] == "found":
            sentences.append(f"{attributes['label']} mostly when {attributes['conditions']}.")
    return sentences
