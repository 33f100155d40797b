"""A labelled result that prints as a sentence."""

from html import escape
from typing import Self

import xarray as xr


class Finding(xr.Dataset):  # type: ignore[no-untyped-call]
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
