"""Builds the labelled parts of a result."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sensitivity.model.quantities import Quantity


def variable(
    dims: str | tuple[str, ...], values: ArrayLike, long_name: str, like: Quantity | None = None
) -> xr.Variable:
    """Values with a long name, in the unit of the input or output that they are `like`."""
    unit: dict[str, Any] = like.attributes() if like else {}
    return xr.Variable(dims, np.asarray(values), unit | {"long_name": long_name})


def with_bounds(
    name: str,
    dims: str | tuple[str, ...],
    estimate: Iterable[ArrayLike],
    long_name: str,
    like: Quantity | None = None,
) -> dict[str, xr.Variable]:
    """From the value, the lower bound and the upper one."""
    endings = {"": "", "_low": ": lower bound", "_high": ": upper bound"}
    return {
        name + ending: variable(dims, values, long_name + words, like)
        for (ending, words), values in zip(endings.items(), estimate, strict=True)
    }


def names(dim: str, values: Iterable[str], long_name: str = "Input") -> xr.Variable:
    """Text along one dimension, as objects, which every file format holds."""
    return variable(dim, np.array(list(values), object), long_name)


def largest_first(result: xr.Dataset, measure: str) -> xr.Dataset:
    """Sorted along `parameter`, with ties in their order and NaN last."""
    return result.isel(parameter=np.argsort(-result[measure].to_numpy(), kind="stable"))


def along_output(results: Mapping[str, xr.Dataset], own: Mapping[str, str]) -> xr.Dataset:
    """One result for each output, joined. The attributes in `own` become variables.

    `own` gives their long names. A unit that the outputs do not share is dropped.
    """
    joined = xr.concat(list(results.values()), "output", combine_attrs="drop_conflicts")
    for key, long_name in own.items():
        values = [each.attrs[key] for each in results.values()]
        labelled = names if isinstance(values[0], str) else variable
        joined[key] = labelled("output", values, long_name)
        joined.attrs.pop(key, None)
    joined = joined.assign_coords(output=names("output", results, "Output"))
    return joined.assign_attrs(output=next(iter(results)))


class DatasetWithConclusion(xr.Dataset):  # type: ignore[no-untyped-call]
    """A dataset whose `str` is its conclusion.

    A selection or a sum prints as any dataset does, since the conclusion may not hold for it.
    """

    __slots__ = ("_sentence",)

    @classmethod
    def of(cls, result: xr.Dataset, *sentences: str) -> Self:
        sentence = " ".join(filter(None, sentences))
        finding = cls(result.data_vars, result.coords, result.attrs | {"sentence": sentence})
        finding._sentence = sentence
        return finding

    def __str__(self) -> str:
        return getattr(self, "_sentence", "") or super().__repr__()

    def __repr__(self) -> str:
        return f"{getattr(self, '_sentence', '')}\n{super().__repr__()}".lstrip()

    def _repr_html_(self) -> str:
        return f"<p>{escape(getattr(self, '_sentence', ''))}</p>{super()._repr_html_()}"
