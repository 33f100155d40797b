"""What a result remembers of a user's function."""

import json
from typing import Any

from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.labels import Labels
from sensitivity.model.record import ModelRecord
from sensitivity.model.user.labels import FunctionLabels


class FunctionRecord(ModelRecord):
    """The record of a user's function: its name, its defaults and its labels, but no code."""

    takes_study_units = False

    @property
    def labels(self) -> Labels:
        return FunctionLabels(json.loads(self.attributes.get("labels", "{}")))

    @property
    def description(self) -> str:
        return f"the function {self.attributes['function']}"

    def stored_base(self) -> Any:
        return json.loads(self.attributes["base"])

    def base_values(self) -> dict[str, Any]:
        return dict(self.stored_base()) if "base" in self.attributes else {}

    def fingerprint(self) -> Fingerprint:
        return Fingerprint(**json.loads(self.attributes["formulas"]))
