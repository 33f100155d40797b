"""Checks that come before a sweep is written: its variables' names, and the space on the disk."""

import re
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.formatting import format_bytes

# Up to 100 characters, of which the first is a letter or a digit, and the last no space or dot.
_SAFE_NAME = re.compile(r"[^\W_][\w +.%()-]{0,99}(?<![ .])")


def check_variable_names(names: Iterable[str]) -> None:
    """Refuse names that are not safe as paths.

    In a store each variable's name is that of a folder, and in NetCDF it is a path within the file.
    """
    names_by_path: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not _SAFE_NAME.fullmatch(name) or name == "zarr.json":
            raise InputError(
                f"The name {name!r:.60} cannot be stored in this format. Begin it with a letter, "
                "and use only letters, digits, spaces and _ + - . % ( )."
            )
        path = name if sys.platform == "linux" else name.casefold()  # other systems ignore case
        if names_by_path.setdefault(path, name) != name:
            raise InputError(f"Two names differ only in the case of {name!r}. Rename one.")


def free_disk_bytes(path: Path) -> int:
    """The free space on the disk that holds a path, or that will hold it once it is created."""
    path = path.resolve()
    nearest_existing = next(parent for parent in (path, *path.parents) if parent.exists())
    return shutil.disk_usage(nearest_existing).free


def check_disk_space(needed_bytes: int, free_bytes: int, target: object) -> None:
    """Refuse to start writing something that may not fit."""
    if needed_bytes > free_bytes:
        raise InputError(
            f"{target} needs up to {format_bytes(needed_bytes)} of disk, but "
            f"{format_bytes(free_bytes)} is free. Use summarize, which stores no grid, or choose "
            "fewer outputs, float32 or fewer values."
        )
