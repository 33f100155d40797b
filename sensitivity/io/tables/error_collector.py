"""Gathers everything that is wrong with a file, so that the user can mend it all in one pass."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sensitivity.errors import InputError
from sensitivity.formatting import format_count

_MOST_LISTED = 100


class _OrderedMessage(NamedTuple):
    order: int
    text: str


class ErrorCollector:
    """Collects error messages about the file `source`, and raises them as one error."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.count = 0
        self._messages: list[_OrderedMessage] = []

    def add(self, place: str, message: str, order: int = 0) -> None:
        """Record an error at a place in the file. Errors with a lower `order` are listed first."""
        self.count += 1
        text = f"{place}: {message}" if place else message
        self._messages.append(_OrderedMessage(order, text))

    @contextmanager
    def catching_at(self, place: str, order: int = 0) -> Iterator[None]:
        """Record an `InputError` that the block raises, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.add(place, str(error), order)

    @property
    def messages(self) -> list[str]:
        """The messages, each with its place, in the order in which they are listed."""
        ordered = sorted(self._messages, key=lambda message: message.order)
        return [message.text for message in ordered]

    def raise_if_any(self) -> None:
        """Raise one `InputError` that lists the errors, if there are any."""
        if not self.count:
            return
        lines = self.messages[:_MOST_LISTED]
        if self.count == 1:
            raise InputError(f"{self.source}: {lines[0]}")
        if self.count > len(lines):
            lines.append(f"… and {self.count - len(lines):,} more.")
        opening = f"{self.source} has {format_count(self.count, 'problem')}:"
        raise InputError("\n  ".join([opening, *lines]))
