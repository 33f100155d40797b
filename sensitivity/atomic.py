"""Writes a file whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sensitivity.errors import InputError


def check_target(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, an output path that is a folder or one of the inputs."""
    if target.is_dir():
        raise InputError(f"The output {target} is a folder. Name a file.")
    if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
        raise InputError(f"The output {target} is also an input. Choose another name.")


@contextmanager
def atomic_write(target: Path) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the target's place if all goes well."""
    check_target(target)
    target = target.resolve()  # so that a symbolic link is followed rather than replaced
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        # The message should name the user's own file, and not the temporary one.
        if error.filename and Path(os.fsdecode(error.filename)) == partial:
            raise OSError(error.errno, error.strerror, str(target)) from None
        raise
    finally:
        partial.unlink(missing_ok=True)
