"""What is kept of a sweep that goes to disk, in any format."""

import re
import shutil
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from epq_kernels.arrays import Block
from sensitivity.engine.blocks import Blocks
from sensitivity.errors import InputError
from sensitivity.formatting import format_bytes
from sensitivity.model.points import Points, Results
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import model_record

PRECISIONS = ("float64", "float32")

_MOST_BLOCK_BYTES = 2**26  # of a thread's results, however many outputs there are
_SAFE_NAME = re.compile(r"[^\W_][\w +.%()-]{0,99}(?<![ .])")


@dataclass(frozen=True)
class Recording:
    """The outputs to write, `status` last, and the type of all the others."""

    outputs: tuple[str, ...]
    precision: str

    @classmethod
    def of(cls, outputs: Iterable[str], dtype: DTypeLike) -> Self:
        try:
            precision = np.dtype(dtype).name
        except (TypeError, ValueError):
            precision = ""
        if precision not in PRECISIONS:
            raise InputError(f"dtype is {dtype!r}, but must be 'float64' or 'float32'.")
        return cls((*(n for n in outputs if n != "status"), "status"), precision)

    def dtype(self, name: str) -> np.dtype[Any]:
        return np.dtype(np.int8 if name == "status" else self.precision).newbyteorder("<")

    @property
    def bytes_per_point(self) -> int:
        return sum(self.dtype(name).itemsize for name in self.outputs)

    def blocks(self, points: Points, most_points: int) -> Blocks:
        """Blocks that follow each other in C order."""
        room = _MOST_BLOCK_BYTES // (8 * len(self.outputs))
        return Blocks.of_at_most(points.limit(min(most_points, room)), points.shape)

    def evaluate(self, points: Points, block: Block) -> Results:
        """A block's outputs, computed in float64 and only then rounded."""
        results = points.evaluate(self.outputs, block)
        for name, values in results.items():
            try:
                with np.errstate(over="raise"):
                    results[name] = values.astype(self.dtype(name), copy=False)
            except FloatingPointError:
                raise InputError(
                    f"{name} reaches {np.nanmax(np.abs(values)):.3g}, which float32 cannot hold. "
                    "Use float64."
                ) from None
        return results


def check_file_names(names: Iterable[str]) -> None:
    """In a store the name of a variable is that of a folder, and in NetCDF a path."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not _SAFE_NAME.fullmatch(name) or name == "zarr.json":
            raise InputError(
                f"The name {name!r:.60} cannot be stored in this format. Begin it with a letter, "
                "and use only letters, digits, spaces and _ + - . % ( )."
            )
        if seen.setdefault(name if sys.platform == "linux" else name.casefold(), name) != name:
            raise InputError(f"Two names differ only in the case of {name!r}. Rename one.")


def study_attributes(title: str | None, units: Units | None) -> dict[str, str]:
    """The dataset attributes that name a study and its units."""
    if not isinstance(title, str | None):
        raise InputError(f"title is {title!r}, but must be text.")
    if not isinstance(units, Units | None):
        raise InputError(f"units is {units!r}, but must be such as sa.Units('€', 'month').")
    return ({} if title is None else {"title": title}) | (
        {} if units is None else {"currency": units.currency, "time_unit": units.time_unit}
    )


def in_units(attributes: Mapping[str, Any], study: Mapping[str, Any]) -> dict[str, Any]:
    """A variable's attributes, with the default units replaced by those among a dataset's.

    A user's own model states its units as they are.
    """
    if "units" not in attributes or "time_unit" not in study:
        return dict(attributes)
    if not model_record(study).takes_study_units:
        return dict(attributes)
    unit = attributes["units"].replace(DEFAULT_UNITS.time_unit, study["time_unit"])
    return {**attributes, "units": unit.replace("currency", study.get("currency") or "currency")}


def with_study(dataset: xr.Dataset, study: Mapping[str, str]) -> xr.Dataset:
    """A dataset with a study's attributes, and its variables labelled in the study's units."""
    labelled = dataset.assign_attrs(study)
    for variable in labelled.variables.values():
        variable.attrs = in_units(variable.attrs, labelled.attrs)
    return labelled


def free_disk(path: Path) -> int:
    """Free bytes on the disk that holds a path, or will."""
    path = path.resolve()
    return shutil.disk_usage(next(each for each in (path, *path.parents) if each.exists())).free


def check_disk(byte_count: int, free: int, target: object) -> None:
    """Refuse to start writing something that may not fit."""
    if byte_count > free:
        raise InputError(
            f"{target} needs up to {format_bytes(byte_count)} of disk, but {format_bytes(free)} is free. Use "
            "summarize, which stores no grid, or choose fewer outputs, float32 or fewer values."
        )
