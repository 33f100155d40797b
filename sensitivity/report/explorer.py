"""Packs a bounded slice of a sweep for the page's script, which only looks values up."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from sensitivity.engine.slices import base_inputs, nearest_to_base
from sensitivity.formatting import number
from sensitivity.model.labels import Glossary
from sensitivity.model.units import Units
from sensitivity.plot.colours import DIVERGING
from sensitivity.report.content import Explorer

MOST_POINTS = 200_000
MOST_VALUES = 100  # along one axis

_REASONS = (
    "",
    "Infeasible: good output does not cover demand",
    "Infeasible: making and reworking a lot outlasts it",
    "Policy n+1 is infeasible: too few good items for the early shipment",
)


def explorer(result: xr.Dataset, output: str, units: Units) -> Explorer:
    """`result` is in memory, holds `output`, and has two or more dimensions."""
    glossary, is_built_in = Glossary.of(result.attrs), "function" not in result.attrs
    status = result["status"] if is_built_in else result[output].isnull()
    base = base_inputs(result.attrs)
    dims = list(map(str, result[output].dims))
    return Explorer(
        {
            "label": glossary.quantity(output).caption(units),
            "signed": is_built_in and output.startswith("saving"),
            "colours": DIVERGING,
            "reasons": _REASONS if is_built_in else ("", "The model gives no value here"),
            "axes": [
                {
                    "name": dim,
                    "label": glossary.quantity(dim).caption(units),
                    "values": _labels(result[dim].values),
                    "start": nearest_to_base(result[dim].values, base.get(dim)),
                }
                for dim in dims
            ],
            "values": _packed(result[output], "<f4"),
            "status": _packed(status, "i1"),
        }
    )


def _labels(values: Any) -> list[str]:
    if values.dtype.kind not in "iuf":
        return list(map(str, values))
    spellings = ([number(value, digits) for value in values] for digits in range(4, 18))
    return next(labels for labels in spellings if len(set(labels)) == len(labels))


def _packed(values: xr.DataArray, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values.values, dtype).tobytes()).decode()
