"""A store's record of the sweep that it holds, and how that differs from another sweep."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.disk_checks import check_variable_names
from sensitivity.engine.grid import Grid
from sensitivity.engine.store.folders import Folder, Location, folder_at
from sensitivity.engine.stored_outputs import StoredOutputs
from sensitivity.errors import InputError, as_names, check_count
from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.record import ModelRecord
from sensitivity.model_kinds import model_record

# The root attributes that describe the store itself, rather than the sweep's result.
FORMAT_ATTRIBUTES = ("format_version", "layout", "formulas")
METADATA_FILE = "zarr.json"
# An empty Zarr group, for the lock and for half-written files. It also tells a store from a user's
# own Zarr data that has merely inherited a store's attributes.
INTERNAL_GROUP = "_sensitivity"
# A folder is a store if it has both of these files.
MARKER_KEYS = (f"{INTERNAL_GROUP}/{METADATA_FILE}", METADATA_FILE)

_LATEST_FORMAT_VERSION = 2
_AUXILIARY_KEY = "companions"  # the format's name for the auxiliary coordinates, in `layout`


@dataclass(frozen=True)
class Manifest:
    """The description of a sweep that a store keeps in its root attributes.

    Attributes:
        attributes: The root attributes themselves. The other fields are read from these.
        axes: What `describe_axis` gives for each dimension.
        outputs: The stored outputs and their precision.
        blocks: How the grid is cut into chunks.
        auxiliary_coordinates: What `describe_auxiliary_coordinate` gives for each paired or tied
            input.
        fingerprint: That of a user's function. The built-in model has none.
    """

    attributes: Mapping[str, Any]
    axes: Mapping[str, Mapping[str, Any]]
    outputs: StoredOutputs
    blocks: Blocks
    auxiliary_coordinates: Mapping[str, Any]
    fingerprint: Fingerprint | None

    @classmethod
    def from_grid(cls, grid: Grid, outputs: StoredOutputs, blocks: Blocks) -> Self:
        """The manifest that a new store of this sweep would have."""
        layout: dict[str, Any] = {
            "axes": [{"name": dim, **describe_axis(values)} for dim, values in grid.axes.items()],
            "outputs": outputs.names,
            "dtype": outputs.precision,
            "chunk": blocks.chunk,
        }
        if grid.auxiliary_coordinates:
            layout[_AUXILIARY_KEY] = {
                name: describe_auxiliary_coordinate(variable)
                for name, variable in grid.auxiliary_coordinates.items()
            }

        fingerprint = grid.model.fingerprint(grid.points)
        attributes: dict[str, Any] = grid.attributes()
        if fingerprint:
            attributes["formulas"] = json.dumps(fingerprint._asdict())
        # A store claims version 2 only if a reader of version 1 would misunderstand it.
        needs_latest_format = fingerprint or grid.auxiliary_coordinates
        attributes["format_version"] = _LATEST_FORMAT_VERSION if needs_latest_format else 1
        attributes["layout"] = json.dumps(layout)
        return cls.from_attributes(attributes)

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        """Read a store's root attributes. Raises ValueError, KeyError or TypeError for bad ones."""
        layout = json.loads(attributes["layout"])
        axes = {
            axis["name"]: {key: axis[key] for key in ("length", "first", "last", "sha256")}
            for axis in layout["axes"]
        }
        shape = tuple(check_count("length", axis["length"]) for axis in axes.values())
        chunk = tuple(check_count("chunk", length) for length in layout["chunk"])
        record = model_record(attributes)
        if len(chunk) != len(shape) or not isinstance(record.stored_base(), dict):
            raise ValueError("inconsistent attributes")
        outputs = StoredOutputs.from_arguments(
            as_names("outputs", layout["outputs"]), layout["dtype"]
        )
        auxiliary = dict(layout.get(_AUXILIARY_KEY, {}))
        blocks = Blocks(shape, chunk)
        manifest = cls(attributes, axes, outputs, blocks, auxiliary, record.fingerprint())

        # The names must be checked, since they become paths that `overwrite` deletes.
        check_variable_names(manifest.array_names)
        # A dimension with auxiliary coordinates may be a table of cases, which is not an input.
        auxiliary_dims = {dim for coordinate in auxiliary.values() for dim in coordinate["dims"]}
        input_names = [*(axes.keys() - auxiliary_dims), *auxiliary]
        record.check_names(input_names, outputs.names)
        return manifest

    @property
    def array_names(self) -> tuple[str, ...]:
        """The name of every array in the store, with `status` first."""
        return (*reversed(self.outputs.names), *self.axes, *self.auxiliary_coordinates)

    @property
    def package_version(self) -> str:
        """The release that began the store."""
        return str(self.attributes.get("package_version"))

    def has_same_formulas(self, other: "Manifest") -> bool | None:
        """Whether a user's function is unchanged, or None if that cannot be known."""
        if self.fingerprint and other.fingerprint:
            return self.fingerprint.matches(other.fingerprint)
        return True

    def differences(self, wanted: "Manifest") -> list[str]:
        """Phrases that name whatever would make the stored numbers differ from the wanted ones."""
        if type(self._record) is not type(wanted._record):
            return [f"the model is {self._record.description}, not {wanted._record.description}"]
        phrases = list(_differences_in(self._settings(), wanted._settings()))

        # The settings cover the coordinates that only one side has.
        for name, stored_coordinate in self.auxiliary_coordinates.items():
            if wanted.auxiliary_coordinates.get(name, stored_coordinate) != stored_coordinate:
                phrases.append(f"the paired or tied input {name} has other values")
        for dim, stored_axis in self.axes.items():
            wanted_axis = wanted.axes.get(dim, stored_axis)
            if wanted_axis != stored_axis:
                phrases.append(f"the axis {dim} has {_axis_difference(stored_axis, wanted_axis)}")

        if not phrases and self.has_same_formulas(wanted) is False:
            phrases.append(
                f"{self._record.description} has other formulas, or other constants in them"
            )
        return phrases

    @property
    def _record(self) -> ModelRecord:
        return model_record(self.attributes)

    def _settings(self) -> dict[str, Any]:
        """What defines the sweep besides its coordinates' values, under names fit for a message."""
        settings = {
            **self._record.stored_base(),
            "the list of axes": ", ".join(self.axes),
            "the list of paired and tied inputs": ", ".join(sorted(self.auxiliary_coordinates)),
            "the list of outputs": ", ".join(sorted(self.outputs.names)),
            "dtype": self.outputs.precision,
        }
        distributions = json.loads(self.attributes.get("defect_laws", "{}"))
        for label, distribution in distributions.items():
            settings[f"the defect law {label!r}"] = distribution
        return settings


def describe_axis(values: NDArray[Any]) -> dict[str, Any]:
    """An axis's length, ends and digest: enough to recognise it, and to name it in a message."""
    first, last = values[[0, -1]].tolist()
    return {"length": len(values), "first": first, "last": last, "sha256": _digest(values)}


def describe_auxiliary_coordinate(variable: xr.Variable) -> dict[str, Any]:
    """The dimensions and the digest of a paired or tied input."""
    return {"dims": list(variable.dims), "sha256": _digest(np.ravel(variable.values))}


def _digest(values: NDArray[Any]) -> str:
    if values.dtype.kind in "if":
        content = values.astype("<f8").tobytes()
    else:
        content = json.dumps(values.tolist()).encode()
    return hashlib.sha256(content).hexdigest()


def is_store(path: Location) -> bool:
    """Whether a path or URL holds a store of ours, finished or not, of any format version."""
    return _has_marker_files(folder_at(path))


def read_manifest(folder: Folder) -> Manifest | None:
    """The manifest of the store in a folder, or None if it holds no store."""
    if not _has_marker_files(folder):
        return None
    try:
        attributes = json.loads(folder.read(METADATA_FILE) or b"")["attributes"]
        version = check_count("version", attributes["format_version"])
        if version <= _LATEST_FORMAT_VERSION:
            return Manifest.from_attributes(attributes)
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"The store {folder} is damaged: its {METADATA_FILE} no longer says which sweep it "
            "holds. Restore that file, or delete the store and run the sweep again."
        ) from None
    raise InputError(
        f"The store {folder} has format version {version}, but this release knows only versions "
        f"up to {_LATEST_FORMAT_VERSION}. Upgrade epq-sensitivity."
    )


def _has_marker_files(folder: Folder) -> bool:
    return all(folder.read(key) is not None for key in MARKER_KEYS)


def _differences_in(
    stored: Mapping[str, Any], wanted: Mapping[str, Any], prefix: str = ""
) -> Iterator[str]:
    """Yield a phrase for each entry in which two nested mappings differ."""
    for key in {**stored, **wanted}:
        name = f"{prefix}{key}"
        old = stored.get(key, "unset")
        new = wanted.get(key, "unset")
        if old == new or repr(old) == repr(new):  # as text, NaN equals NaN
            continue
        if isinstance(old, dict) and isinstance(new, dict):
            if old.get("distribution") != new.get("distribution"):
                yield f"{name} is {old.get('distribution')}, not {new.get('distribution')}"
            else:
                yield from _differences_in(old, new, prefix=f"{name}.")
        elif isinstance(old, list | dict) or isinstance(new, list | dict):
            yield f"{name} has other values"
        else:
            yield f"{name} is {_format_exactly(old)}, not {_format_exactly(new)}"


def _axis_difference(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    old, new = _axis_in_words(stored), _axis_in_words(wanted)
    return "other values in between" if old == new else f"{old}, not {new}"


def _axis_in_words(axis: Mapping[str, Any]) -> str:
    first, last = _format_exactly(axis["first"]), _format_exactly(axis["last"])
    return f"{axis['length']:,} values from {first} to {last}"


def _format_exactly(value: object) -> str:
    """A value with all its digits, since the last may be the one that differs."""
    return repr(value).removesuffix(".0")
