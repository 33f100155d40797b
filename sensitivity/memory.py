"""Refuses work that would not fit in memory, before it starts."""

import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from sensitivity.errors import InputError
from sensitivity.formatting import format_bytes

# The files that hold a container's limit, under cgroups v2 and v1. psutil sees only the host.
_CGROUP_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_UNCHECKED_BYTES = 2**24  # so little that asking the system is not worth its time
_RESERVED_BYTES = 2**28  # the address space that the compiler and a few threads' stacks reserve


def check_memory(byte_count: int, what: str, remedy: str) -> None:
    """Refuse to build something that does not fit in memory."""
    if byte_count <= _UNCHECKED_BYTES:
        return
    available = available_memory()
    if byte_count > available:
        raise InputError(
            f"{what} needs {format_bytes(byte_count)} of memory, "
            f"but {format_bytes(available)} is available. {remedy}"
        )


def available_memory() -> int:
    """The bytes that this process can still take without swapping."""
    on_host = int(psutil.virtual_memory().available)
    return min([on_host, *_room_under_cgroups(), *_room_under_ulimits()])


def _room_under_cgroups() -> Iterator[int]:
    """The bytes that are left under each limit of a container."""
    for path in _CGROUP_LIMIT_FILES:
        try:
            limit = int(Path(path).read_text(encoding="ascii"))
        except (OSError, ValueError):  # the file is absent, or says "max"
            continue
        yield limit - psutil.Process().memory_info().rss


def _room_under_ulimits() -> Iterator[int]:
    """The bytes that are left under `ulimit -v` (address space) and `ulimit -d` (data)."""
    if sys.platform == "linux":  # other systems lack these limits, or do not enforce them
        process = psutil.Process()
        usage = process.memory_info()
        for resource, used in ((psutil.RLIMIT_AS, usage.vms), (psutil.RLIMIT_DATA, usage.data)):
            soft_limit, _ = process.rlimit(resource)
            if soft_limit != psutil.RLIM_INFINITY:
                yield max(0, soft_limit - used - _RESERVED_BYTES)
