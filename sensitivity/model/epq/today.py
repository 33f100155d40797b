"""The plan in use, against which advice is measured."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sensitivity.errors import InputError
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.values import as_number

TODAY_OUTPUTS = ("cost_today", "saving_against_today")  # what it adds to a solution


@dataclass(frozen=True, kw_only=True)
class Today:
    """How a product is made and shipped now. What is left out is as in the scenario."""

    lot_size: float | None = None
    installments: int | None = None
    early_shipment: bool = False

    def __post_init__(self) -> None:
        for name, number_type in (("lot_size", float), ("installments", int)):
            value = getattr(self, name)
            if value is not None:
                label = f"Today's {name}"
                checked = PARAMETERS[name].valid.check(label, as_number(label, value))
                object.__setattr__(self, name, number_type(checked))
        if not isinstance(self.early_shipment, bool | np.bool_):
            raise InputError(
                f"early_shipment is {self.early_shipment!r}, but must be true or false."
            )
        object.__setattr__(self, "early_shipment", bool(self.early_shipment))

    @property
    def policy(self) -> Literal["n", "n_plus_1"]:
        """The policy that this plan follows."""
        return "n_plus_1" if self.early_shipment else "n"

    def applied_to(self, base: Scenario) -> Scenario:
        """A copy of the scenario in which solving for `policy` gives this plan."""
        return base.replace(
            lot_size=self.lot_size or base.lot_size,
            installments=self.installments or base.installments,
            compare="same_installments",
        )


def check_today(given: object) -> None:
    """Refuse an argument `today` that is neither a `Today` nor None."""
    if not isinstance(given, Today | None):
        raise InputError(f"today is {given!r:.60}, but must be like sa.Today(lot_size=5000).")
