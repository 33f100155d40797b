"""The sizes beyond which work is refused before it starts."""

from pathlib import Path

import psutil

from sensitivity.errors import InputError
from sensitivity.formatting import size

MOST_AXIS_VALUES = 10**7
MOST_DEFECT_LAWS = 10**7
MOST_POINTS = 10**14

# A container's limit, under cgroups v2 and v1. psutil sees only the host.
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_NOT_WORTH_ASKING = 2**24


def available_memory() -> int:
    """Bytes that this process can still take without swapping."""
    available = int(psutil.virtual_memory().available)
    for path in _MEMORY_LIMITS:
        try:
            limit = int(Path(path).read_text(encoding="ascii"))
        except (OSError, ValueError):  # absent, or "max"
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def check_memory(byte_count: int, what: str, remedy: str) -> None:
    """Refuse to build something that does not fit in memory."""
    if byte_count > _NOT_WORTH_ASKING and byte_count > (available := available_memory()):
        raise InputError(
            f"{what} needs {size(byte_count)} of memory, but {size(available)} is available. "
            + remedy
        )


def check_axis_length(name: str, length: int) -> None:
    """Refuse an axis that is too long, before its values are made."""
    if length > MOST_AXIS_VALUES:
        raise InputError(
            f"The axis {name} has {length:,} values, but the limit is {MOST_AXIS_VALUES:,}. "
            "Use fewer."
        )
