"""Puts a finished report in its folder, in place of the last one and of nothing else.

The page lists the files that were written with it. Only those are ever replaced or removed.
"""

import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from sensitivity.errors import InputError

PAGE = "index.html"
_LOCK = "lock"
_SCRATCH = re.compile(r"\.partial-[0-9a-f]{8}")
_LIST_OF_FILES = re.compile(rb'<meta name="epq-sensitivity-files" content="([^"]*)">')
_OWN_NAME = re.compile(r"((figures|tables)/)?[a-z0-9-]+\.(png|svg|pdf|csv|tex|xlsx|toml)")


def files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


@contextmanager
def staged(folder: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """Give an empty folder to write to, whose files move into `folder` if all goes well."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The output {folder} is a file. Name a folder.")
    previous = _previous_files(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with _scratch_in(folder) as scratch:
            fresh, backup = scratch / "fresh", scratch / "backup"
            fresh.mkdir()
            yield fresh
            protected = {path.resolve() for path in inputs}
            names = {
                name
                for name in (*previous, *files_in(fresh))
                if (folder / name).resolve() not in protected
            }
            for name in sorted(names - previous):
                if (folder / name).exists():
                    raise _in_the_way(folder / name)
            _swap(fresh, backup, folder, [PAGE, *sorted(names - {PAGE})])
    except BaseException:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """Not a `TemporaryDirectory`: on Windows, files moved out of one keep its owner-only rights."""
    _remove_leftovers(folder)
    scratch = folder / f".partial-{secrets.token_hex(4)}"
    scratch.mkdir()
    lock = filelock.FileLock(scratch / _LOCK)
    try:
        with suppress(OSError, NotImplementedError):  # a disk without locks
            lock.acquire(blocking=False)
        yield scratch
    finally:
        lock.release()
        shutil.rmtree(scratch, ignore_errors=True)


def _remove_leftovers(folder: Path) -> None:
    """Those of a report that was killed. One that is still being written holds its lock."""
    for scratch in folder.iterdir():
        if not _SCRATCH.fullmatch(scratch.name) or scratch.is_symlink():
            continue
        with suppress(OSError, NotImplementedError):
            names = {each.name for each in scratch.iterdir()}
            if "fresh" in names and names <= {"fresh", "backup", _LOCK}:
                with filelock.FileLock(scratch / _LOCK, blocking=False):
                    pass
                shutil.rmtree(scratch)


def _previous_files(folder: Path) -> set[str]:
    if not (page := folder / PAGE).exists():
        return set()
    with page.open("rb") as file:
        listing = _LIST_OF_FILES.search(file.read(2**16))
    if listing is None:
        raise _in_the_way(page)
    return {PAGE, *filter(_OWN_NAME.fullmatch, listing[1].decode(errors="replace").split())}


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path} is in the way, and is not part of an earlier report. "
        "Move it, or choose another output folder."
    )


def _swap(fresh: Path, backup: Path, folder: Path, names: list[str]) -> None:
    """The page goes first: it is whole by itself, and names the files that follow as ours."""
    begun = []
    try:
        for name in names:
            target, saved = folder / name, backup / name
            if target.exists():
                saved.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(target, saved)
            begun.append(name)
            if (fresh / name).exists():
                target.parent.mkdir(exist_ok=True)
                (fresh / name).replace(target)
            else:
                target.unlink(missing_ok=True)
    except BaseException:
        for name in reversed(begun):
            with suppress(OSError):  # a file that could not be replaced needs no restoring
                if (backup / name).exists():
                    (backup / name).replace(folder / name)
                else:
                    (folder / name).unlink()
        raise
