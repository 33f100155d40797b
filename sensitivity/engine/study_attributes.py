"""Labels a result that goes to disk with a study's title, currency and time unit."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from sensitivity.errors import InputError
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import model_record


def make_study_attributes(title: str | None, units: Units | None) -> dict[str, str]:
    """The dataset attributes that name a study and its units."""
    if not isinstance(title, str | None):
        raise InputError(f"title is {title!r}, but must be text.")
    if not isinstance(units, Units | None):
        raise InputError(f"units is {units!r}, but must be such as sa.Units('€', 'month').")
    attributes = {}
    if title is not None:
        attributes["title"] = title
    if units is not None:
        attributes["currency"] = units.currency
        attributes["time_unit"] = units.time_unit
    return attributes


def with_study_attributes(dataset: xr.Dataset, study_attributes: Mapping[str, str]) -> xr.Dataset:
    """A copy of a dataset with a study's attributes, and its variables in the study's units."""
    labelled = dataset.assign_attrs(study_attributes)
    for variable in labelled.variables.values():
        variable.attrs = in_study_units(variable.attrs, labelled.attrs)
    return labelled


def in_study_units(
    variable_attributes: Mapping[str, Any], dataset_attributes: Mapping[str, Any]
) -> dict[str, Any]:
    """A variable's attributes, with the dataset's currency and time unit in place of the defaults.

    The units of a user's own model stay as the user has stated them.
    """
    attributes = dict(variable_attributes)
    has_units = "units" in attributes and "time_unit" in dataset_attributes
    if has_units and model_record(dataset_attributes).takes_study_units:
        currency = dataset_attributes.get("currency") or "currency"
        unit = attributes["units"].replace(DEFAULT_UNITS.time_unit, dataset_attributes["time_unit"])
        attributes["units"] = unit.replace("currency", currency)
    return attributes
