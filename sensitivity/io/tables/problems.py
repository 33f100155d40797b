"""Everything that is wrong with a file, gathered so that one pass mends it all."""

from collections.abc import Iterator
from contextlib import contextmanager

from sensitivity.errors import InputError
from sensitivity.formatting import counted

_MOST_LISTED = 100


class ErrorCollector:
    """Collects complaints about `source`, and raises them as one error."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.count = 0
        self._complaints: list[tuple[int, str]] = []

    def add(self, place: str, complaint: str, order: int = 0) -> None:
        self.count += 1
        self._complaints.append((order, f"{place}: {complaint}" if place else complaint))

    @contextmanager
    def at(self, place: str, order: int = 0) -> Iterator[None]:
        """Note an `InputError` from the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(place, str(error), order)

    @property
    def complaints(self) -> list[str]:
        ordered = sorted(self._complaints, key=lambda complaint: complaint[0])
        return [line for _, line in ordered]

    def raise_any(self) -> None:
        if not self.count:
            return
        lines = self.complaints[:_MOST_LISTED]
        if self.count == 1:
            raise InputError(f"{self.source}: {lines[0]}")
        if self.count > len(lines):
            lines.append(f"… and {self.count - len(lines):,} more.")
        raise InputError(
            "\n  ".join([f"{self.source} has {counted(self.count, 'problem')}:", *lines])
        )
