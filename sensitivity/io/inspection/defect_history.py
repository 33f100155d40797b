"""The lots that inspection records hold, and the defect rates that they give for each product."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError, warn
from sensitivity.formatting import (
    format_count,
    format_first_few,
    format_number,
    format_percent,
)
from sensitivity.io.inspection.lots import Lots
from sensitivity.model.distributions.families import Empirical
from sensitivity.values import Floats

_HIGH_NOISE_SHARE = 0.25  # of the variance of the rates
ALL_PRODUCTS = "all"


@dataclass(frozen=True, eq=False)
class DefectHistory:
    """The lots of a log, and how they were read.

    Attributes:
        source: The file and its sheet, as messages name them.
        reading: A sentence that says which columns gave the rates.
        is_pooled: Whether the user has chosen the products, so that all lots count as one's.
    """

    source: str
    lots: Lots
    reading: str
    notes: list[str]
    is_pooled: bool

    @cached_property
    def lots_by_product(self) -> dict[str, Any]:
        """The positions of each product's lots, under its `product_key`."""
        keys = pd.Series(list(map(product_key, self.lots.products)))
        return dict(keys.groupby(keys, sort=False).indices)

    @property
    def is_mixed(self) -> bool:
        """Whether the lots are of several products, which must be kept apart."""
        return not self.is_pooled and len(self.lots_by_product) > 1

    def observed_rates(self, product: str | None = None) -> Empirical:
        """The rates of one product, by its key, or else of all lots."""
        if product is not None:
            return Empirical(self.lots.rates[self.lots_by_product[product]].tolist())
        if self.is_mixed:
            names = [
                self.lots.products[positions[0]] for positions in self.lots_by_product.values()
            ]
            summaries = (f"{name!r} ({self.summarize_rates(product_key(name))})" for name in names)
            raise InputError(
                f"{self.source} has {len(names):,} products: "
                f"{format_first_few(summaries, len(names))}. "
                f'Choose one, as with product = "{names[0]}", or pool them with '
                f'product = "{ALL_PRODUCTS}".'
            )
        _warn_of_sampling_noise(self.source, self.lots)
        return Empirical(self.lots.rates.tolist())

    def summarize_rates(self, product: str | None = None) -> str:
        """Sum up the lots of one product, or all lots: "3 lots, mean 9 %, worst 20 %"."""
        rates = (
            self.lots.rates if product is None else self.lots.rates[self.lots_by_product[product]]
        )
        return (
            f"{format_count(len(rates), 'lot')}, mean {format_number(100 * rates.mean())} %, "
            f"worst {format_number(100 * rates.max())} %"
        )

    def describe(self) -> str:
        """Say in a few sentences what was understood."""
        if self.is_mixed:
            summary = (
                f"{format_count(len(self.lots.rates), 'lot')} of {len(self.lots_by_product):,} "
                "products"
            )
        else:
            summary = self.summarize_rates()
        sentences = [f"Defect history {self.source}: {summary}.", self.reading, *self.notes]
        noisy_count = self._count_noisy_products() if self.is_mixed else 0
        if noisy_count:
            sentences.append(
                f"For {format_count(noisy_count, 'product')}, the samples are so small that the "
                "worst rate is likely overstated."
            )
        return " ".join(sentences)

    def _count_noisy_products(self) -> int:
        rates = self.lots.rates
        sizes = self.lots.sizes
        if sizes is None:
            return 0
        shares = (_noise_share(rates[lots], sizes[lots]) for lots in self.lots_by_product.values())
        return sum(share >= _HIGH_NOISE_SHARE for share in shares)


def product_key(name: str) -> str:
    """A product's name without the differences of case and spacing."""
    return " ".join(name.casefold().split())


def _noise_share(rates: Floats, sizes: Floats) -> float:
    """The share of the rates' variance that sampling alone explains.

    Even at one true rate p, the rates of samples of n items have the variance p(1 − p)/n.
    """
    if rates.min() == rates.max():
        return 0
    return float(rates.mean() * (1 - rates.mean()) * np.mean(1 / sizes) / rates.var(ddof=1))


def _warn_of_sampling_noise(source: str, lots: Lots) -> None:
    if lots.sizes is None:
        return
    share = _noise_share(lots.rates, lots.sizes)
    if share >= _HIGH_NOISE_SHARE:
        typical_size = format_number(float(np.median(lots.sizes)))
        explained = "all" if share >= 1 else format_percent(round(share, 2))
        warn(
            f"{source}: with samples of about {typical_size}, sampling noise explains {explained} "
            "of the variance of the defect rates. Unless whole lots were inspected, the true rates "
            "vary less, and the worst is likely overstated. Inspect more items of each lot."
        )
