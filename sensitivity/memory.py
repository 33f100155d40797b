"""The sizes beyond which work is refused before it starts."""

import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from sensitivity.errors import InputError
from sensitivity.formatting import format_bytes

# A container's limit, under cgroups v2 and v1. psutil sees only the host.
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_NOT_WORTH_ASKING = 2**24
_FOR_THREADS = 2**28  # the address space that the compiler and a few threads' stacks reserve


def available_memory() -> int:
    """Bytes that this process can still take without swapping."""
    available = int(psutil.virtual_memory().available)
    for path in _MEMORY_LIMITS:
        try:
            limit = int(Path(path).read_text(encoding="ascii"))
        except (OSError, ValueError):  # absent, or "max"
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return min([available, *_room_under_ulimits()])


def _room_under_ulimits() -> Iterator[int]:
    """`ulimit -v` bounds the address space, and `ulimit -d` the data within it."""
    if sys.platform == "linux":  # other systems lack these limits, or do not enforce them
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            limit, _ = process.rlimit(kind)
            if limit != psutil.RLIM_INFINITY:
                yield max(0, limit - taken - _FOR_THREADS)


def check_memory(byte_count: int, what: str, remedy: str) -> None:
    """Refuse to build something that does not fit in memory."""
    if byte_count > _NOT_WORTH_ASKING and byte_count > (available := available_memory()):
        raise InputError(
            f"{what} needs {format_bytes(byte_count)} of memory, but {format_bytes(available)} is available. "
            + remedy
        )
