"""A labelled result that prints as a sentence."""

from html import escape
from typing import Self

import xarray as xr


class Finding(xr.Dataset):  # type: ignore[no-untyped-call]
    """A dataset whose `str` is its conclusion.

    The sentence is not among the attributes, so a selection or a sum never inherits it, and
    prints as any dataset does.
    """

    __slots__ = ("_sentence",)

    @classmethod
    def of(cls, result: xr.Dataset, *sentences: str) -> Self:
        finding = cls(result.data_vars, result.coords, result.attrs)
        finding._sentence = " ".join(filter(None, sentences))
        return finding

    def __str__(self) -> str:
        return getattr(self, "_sentence", "") or super().__repr__()

    def __repr__(self) -> str:
        return f"{getattr(self, '_sentence', '')}\n{super().__repr__()}".lstrip()

    def _repr_html_(self) -> str:
        return f"<p>{escape(getattr(self, '_sentence', ''))}</p>{super()._repr_html_()}"
