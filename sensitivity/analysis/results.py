"""Builds the labelled parts of the datasets that analyses return."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sensitivity.model.quantities import Quantity

# What an estimate and its two bounds add to a variable's name and to its long name.
_BOUND_SUFFIXES = (("", ""), ("_low", ": lower bound"), ("_high", ": upper bound"))


def result_variable(
    dims: str | tuple[str, ...], values: ArrayLike, long_name: str, like: Quantity | None = None
) -> xr.Variable:
    """A variable with a long name. It takes its unit from the input or output in `like`."""
    attributes: dict[str, Any] = like.attributes() if like else {}
    return xr.Variable(dims, np.asarray(values), attributes | {"long_name": long_name})


def variables_with_bounds(
    name: str,
    dims: str | tuple[str, ...],
    estimate: Iterable[ArrayLike],
    long_name: str,
    like: Quantity | None = None,
) -> dict[str, xr.Variable]:
    """The variables `name`, `name_low` and `name_high`, from the three parts of `estimate`."""
    return {
        name + suffix: result_variable(dims, values, long_name + long_suffix, like)
        for (suffix, long_suffix), values in zip(_BOUND_SUFFIXES, estimate, strict=True)
    }


def text_variable(dim: str, values: Iterable[str], long_name: str = "Input") -> xr.Variable:
    """A variable of text along one dimension. It holds objects, which every file format takes."""
    return result_variable(dim, np.array(list(values), object), long_name)


def sort_largest_first(result: xr.Dataset, measure: str) -> xr.Dataset:
    """Sort along `parameter`, largest first. Equal values keep their order, and NaN comes last."""
    return result.isel(parameter=np.argsort(-result[measure].to_numpy(), kind="stable"))


def join_along_output(
    results: Mapping[str, xr.Dataset], per_output_attributes: Mapping[str, str]
) -> xr.Dataset:
    """Join the results of several outputs along the dimension `output`.

    `per_output_attributes` maps the attributes that become variables to their long names. A unit
    that the outputs do not share is dropped.
    """
    joined = xr.concat(list(results.values()), "output", combine_attrs="drop_conflicts")
    for key, long_name in per_output_attributes.items():
        values = [result.attrs[key] for result in results.values()]
        if isinstance(values[0], str):
            joined[key] = text_variable("output", values, long_name)
        else:
            joined[key] = result_variable("output", values, long_name)
        joined.attrs.pop(key, None)
    joined = joined.assign_coords(output=text_variable("output", results, "Output"))
    first_output = next(iter(results))
    return joined.assign_attrs(output=first_output)


class DatasetWithConclusion(xr.Dataset):  # type: ignore[no-untyped-call]
    """A dataset whose `str` is its conclusion.

    A selection or a sum prints as any dataset does, since the conclusion may not hold for it.
    """

    __slots__ = ("_sentence",)

    @classmethod
    def from_result(cls, result: xr.Dataset, *sentences: str) -> Self:
        """Add a conclusion to a result. Empty sentences are left out."""
        conclusion = " ".join(filter(None, sentences))
        dataset = cls(result.data_vars, result.coords, result.attrs | {"sentence": conclusion})
        dataset._sentence = conclusion
        return dataset

    @property
    def _conclusion(self) -> str:
        """The conclusion, which is empty in a dataset that xarray has derived from this one."""
        return getattr(self, "_sentence", "")

    def __str__(self) -> str:
        return self._conclusion or super().__repr__()

    def __repr__(self) -> str:
        return f"{self._conclusion}\n{super().__repr__()}".lstrip()

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._conclusion)}</p>{super()._repr_html_()}"
