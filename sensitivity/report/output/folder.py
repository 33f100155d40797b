"""Puts a finished report in its folder, in place of the last one and of nothing else.

The page lists the files that were written with it. Only those are ever replaced or removed.

A report is first written to a scratch folder within its own folder. That holds the new files, a
backup of the files that they replace, and a lock, which shows that the report is still at work.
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

_SCRATCH_NAME = re.compile(r"\.partial-[0-9a-f]{8}")
_FRESH = "fresh"
_BACKUP = "backup"
_LOCK = "lock"

_LIST_OF_FILES = re.compile(rb'<meta name="epq-sensitivity-files" content="([^"]*)">')
_HEAD_BYTES = 2**16  # how much of a page is searched for that list
# A name in the list counts only if a report could have written it, since the list can be edited.
_REPORT_FILE_NAME = re.compile(r"((figures|tables)/)?[a-z0-9-]+\.(png|svg|pdf|csv|tex|xlsx|toml)")


def list_files(folder: Path) -> list[str]:
    """List the files in a folder and below it, as relative paths with forward slashes."""
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


@contextmanager
def stage_report(folder: Path, sources: Iterable[Path]) -> Iterator[Path]:
    """Give an empty folder to write to, whose files move into `folder` if all goes well.

    `sources` are the files that the report was made from. They stay as they are.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The output {folder} is a file. Name a folder.")
    previous_names = _read_previous_names(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with _make_scratch_folder(folder) as scratch:
            fresh = scratch / _FRESH
            fresh.mkdir()
            yield fresh
            names = _names_to_replace(folder, previous_names, list_files(fresh), sources)
            _replace_files(folder, names, fresh, backup=scratch / _BACKUP)
    except BaseException:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise


@contextmanager
def _make_scratch_folder(folder: Path) -> Iterator[Path]:
    """Make a locked scratch folder, and remove it afterwards.

    It is no `TemporaryDirectory`, because on Windows a file that is moved out of one can still be
    read only by its owner.
    """
    _remove_abandoned_scratch_folders(folder)
    scratch = folder / f".partial-{secrets.token_hex(4)}"
    scratch.mkdir()
    lock = filelock.FileLock(scratch / _LOCK)
    try:
        with suppress(OSError, NotImplementedError):  # the disk may have no locks
            lock.acquire(blocking=False)
        yield scratch
    finally:
        lock.release()
        shutil.rmtree(scratch, ignore_errors=True)


def _remove_abandoned_scratch_folders(folder: Path) -> None:
    """Remove what killed reports have left behind."""
    for scratch in folder.iterdir():
        if not _SCRATCH_NAME.fullmatch(scratch.name) or scratch.is_symlink():
            continue
        with suppress(OSError, NotImplementedError):
            contents = {path.name for path in scratch.iterdir()}
            if _FRESH in contents and contents <= {_FRESH, _BACKUP, _LOCK}:
                # A report that is still at work holds its lock, and then this raises an OSError.
                with filelock.FileLock(scratch / _LOCK, blocking=False):
                    pass
                shutil.rmtree(scratch)


def _read_previous_names(folder: Path) -> set[str]:
    """The files of the report that is in the folder, if there is one."""
    page = folder / PAGE
    if not page.exists():
        return set()
    with page.open("rb") as file:
        match = _LIST_OF_FILES.search(file.read(_HEAD_BYTES))
    if match is None:
        raise _in_the_way_error(page)
    names = match[1].decode(errors="replace").split()
    return {PAGE, *filter(_REPORT_FILE_NAME.fullmatch, names)}


def _names_to_replace(
    folder: Path, previous_names: set[str], new_names: Iterable[str], sources: Iterable[Path]
) -> list[str]:
    """The files to write or remove, in order. Refuses to touch one that no report has written."""
    protected = {path.resolve() for path in sources}
    names = {
        name for name in (*previous_names, *new_names) if (folder / name).resolve() not in protected
    }
    for name in sorted(names - previous_names):
        if (folder / name).exists():
            raise _in_the_way_error(folder / name)
    # The page goes first. It is whole by itself, and it lists the files that follow as ours.
    return [PAGE, *sorted(names - {PAGE})]


def _in_the_way_error(path: Path) -> InputError:
    return InputError(
        f"{path} is in the way, and is not part of an earlier report. "
        "Move it, or choose another output folder."
    )


def _replace_files(folder: Path, names: list[str], fresh: Path, backup: Path) -> None:
    """Replace each file by its fresh version, or remove it if it has none. A failure undoes all."""
    touched = []
    try:
        for name in names:
            target = folder / name
            if target.exists():
                (backup / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(target, backup / name)
            touched.append(name)
            if (fresh / name).exists():
                target.parent.mkdir(exist_ok=True)
                (fresh / name).replace(target)
            else:
                target.unlink(missing_ok=True)
    except BaseException:
        _restore_files(folder, touched, backup)
        raise


def _restore_files(folder: Path, names: list[str], backup: Path) -> None:
    for name in reversed(names):
        with suppress(OSError):  # a file that could not be replaced needs no restoring
            if (backup / name).exists():
                (backup / name).replace(folder / name)
            else:
                (folder / name).unlink()
