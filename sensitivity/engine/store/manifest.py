"""What a store says about itself, and how that differs from another sweep."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Grid
from sensitivity.engine.recording import Recording, check_file_names
from sensitivity.engine.store.folders import Folder, Location, folder_at
from sensitivity.errors import InputError, as_names, check_count
from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.record import ModelRecord
from sensitivity.model_kinds import model_record

FORMAT_VERSION = 2  # only for a store that a reader of version 1 would misunderstand
FORMAT_ATTRIBUTES = ("format_version", "layout", "formulas")
METADATA = "zarr.json"
# An empty group, for the lock and for files half written. It also tells a store from a user's
# own Zarr data that has merely inherited a store's attributes.
OWN_GROUP = "_sensitivity"


@dataclass(frozen=True)
class Manifest:
    """A store's root attributes, and its `layout` attribute unpacked."""

    attributes: Mapping[str, Any]
    axes: Mapping[str, Mapping[str, Any]]
    recording: Recording
    blocks: Blocks
    companions: Mapping[str, Any]  # a digest of each paired or tied input
    formulas: Fingerprint | None  # of a user's own model

    @classmethod
    def of(cls, grid: Grid, recording: Recording, blocks: Blocks) -> Self:
        layout: dict[str, Any] = {
            "axes": [{"name": dim, **describe_axis(values)} for dim, values in grid.axes.items()],
            "outputs": recording.outputs,
            "dtype": recording.precision,
            "chunk": blocks.chunk,
        }
        own: dict[str, Any] = {}
        if formulas := grid.model.fingerprint(grid.points):
            own["formulas"] = json.dumps(formulas._asdict())
        if grid.companions:
            layout["companions"] = {
                n: describe_companion(each) for n, each in grid.companions.items()
            }
        own["format_version"] = FORMAT_VERSION if formulas or grid.companions else 1
        own["layout"] = json.dumps(layout)
        return cls.from_attributes(grid.attributes() | own)

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        """Names are checked, since they become paths that `overwrite` deletes."""
        layout = json.loads(attributes["layout"])
        axes = {
            axis["name"]: {key: axis[key] for key in ("length", "first", "last", "sha256")}
            for axis in layout["axes"]
        }
        shape = tuple(check_count("length", axis["length"]) for axis in axes.values())
        chunk = tuple(check_count("chunk", length) for length in layout["chunk"])
        model = model_record(attributes)
        if len(chunk) != len(shape) or not isinstance(model.stored_base(), dict):
            raise ValueError("inconsistent attributes")
        recording = Recording.of(as_names("outputs", layout["outputs"]), layout["dtype"])
        companions = dict(layout.get("companions", {}))
        blocks = Blocks(shape, chunk)
        manifest = cls(attributes, axes, recording, blocks, companions, model.fingerprint())
        check_file_names(manifest.arrays)
        paired = {dim for each in companions.values() for dim in each["dims"]}
        model.check_names([*(axes.keys() - paired), *companions], recording.outputs)
        return manifest

    @property
    def arrays(self) -> tuple[str, ...]:
        """Every array's name, `status` first."""
        return (*reversed(self.recording.outputs), *self.axes, *self.companions)

    def has_formulas_of(self, wanted: "Manifest") -> bool | None:
        """None if that cannot be known."""
        return self.formulas.matches(wanted.formulas) if self.formulas and wanted.formulas else True

    @property
    def package_version(self) -> str:
        return str(self.attributes.get("package_version"))

    def differences(self, wanted: "Manifest") -> list[str]:
        """In words, whatever would make the stored numbers differ from the wanted ones."""
        stored, asked = self._identity(), wanted._identity()
        if type(self._model) is not type(wanted._model):
            return [f"the model is {self._model.description}, not {wanted._model.description}"]
        found = list(_differences(stored, asked))
        for name, digest in self.companions.items():
            if wanted.companions.get(name, digest) != digest:
                found.append(f"the paired or tied input {name} has other values")
        for dim, axis in self.axes.items():
            if (other := wanted.axes.get(dim, axis)) != axis:
                before, after = _axis_in_words(axis), _axis_in_words(other)
                change = "other values in between" if before == after else f"{before}, not {after}"
                found.append(f"the axis {dim} has {change}")
        if not found and self.has_formulas_of(wanted) is False:
            found.append(
                f"{self._model.description} has other formulas, or other constants in them"
            )
        return found

    @property
    def _model(self) -> ModelRecord:
        return model_record(self.attributes)

    def _identity(self) -> dict[str, Any]:
        distributions = json.loads(self.attributes.get("defect_laws", "{}"))
        return {
            **self._model.stored_base(),
            "the list of axes": ", ".join(self.axes),
            "the list of paired and tied inputs": ", ".join(sorted(self.companions)),
            "the list of outputs": ", ".join(sorted(self.recording.outputs)),
            "dtype": self.recording.precision,
            **{
                f"the defect law {label!r}": distribution
                for label, distribution in distributions.items()
            },
        }


def describe_axis(values: NDArray[Any]) -> dict[str, Any]:
    """Enough to recognise an axis, and to name it in a message."""
    if values.dtype.kind in "if":
        content = values.astype("<f8").tobytes()
    else:
        content = json.dumps(values.tolist()).encode()
    first, last = values[[0, -1]].tolist()
    digest = hashlib.sha256(content).hexdigest()
    return {"length": len(values), "first": first, "last": last, "sha256": digest}


def describe_companion(variable: xr.Variable) -> dict[str, Any]:
    digest = describe_axis(np.ravel(variable.values))["sha256"]
    return {"dims": list(variable.dims), "sha256": digest}


def is_store(path: Location) -> bool:
    """Whether a path or URL holds a store of ours, finished or not, of any format version."""
    return _is_store(folder_at(path))


def read_manifest(folder: Folder) -> Manifest | None:
    """The manifest of the store in a folder, or None if it holds no store."""
    if not _is_store(folder):
        return None
    try:
        attributes = json.loads(folder.read(METADATA) or b"")["attributes"]
        if (version := check_count("version", attributes["format_version"])) <= FORMAT_VERSION:
            return Manifest.from_attributes(attributes)
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"The store {folder} is damaged: its {METADATA} no longer says which sweep it holds. "
            "Restore that file, or delete the store and run the sweep again."
        ) from None
    raise InputError(
        f"The store {folder} has format version {version}, but this release knows only versions "
        f"up to {FORMAT_VERSION}. Upgrade epq-sensitivity."
    )


def _is_store(folder: Folder) -> bool:
    return all(folder.read(key) is not None for key in (f"{OWN_GROUP}/{METADATA}", METADATA))


def _differences(
    stored: Mapping[str, Any], asked: Mapping[str, Any], prefix: str = ""
) -> Iterator[str]:
    for key in {**stored, **asked}:
        before, after = stored.get(key, "unset"), asked.get(key, "unset")
        if before == after or repr(before) == repr(after):  # NaN is itself
            continue
        if isinstance(before, dict) and isinstance(after, dict):
            kind = "distribution"
            if before.get(kind) != after.get(kind):
                yield f"{prefix}{key} is {before.get(kind)}, not {after.get(kind)}"
            else:
                yield from _differences(before, after, f"{prefix}{key}.")
        elif isinstance(before, list | dict) or isinstance(after, list | dict):
            yield f"{prefix}{key} has other values"
        else:
            yield f"{prefix}{key} is {_shown(before)}, not {_shown(after)}"


def _axis_in_words(axis: Mapping[str, Any]) -> str:
    return f"{axis['length']:,} values from {_shown(axis['first'])} to {_shown(axis['last'])}"


def _shown(value: object) -> str:
    """All the digits, since the last may be the one that differs."""
    return repr(value).removesuffix(".0")
