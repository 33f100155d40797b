"""One writer at a time.

On a disk the operating system holds the lock, and drops it when the process dies. Behind a URL,
or on a disk without locks, there is only a lease: a file that its holder keeps changing. Either way
a writer has a folder of its own, which the next writer removes. That stops workers that have
outlived their client.
"""

import errno
import secrets
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import filelock

from sensitivity.engine.store.folders import Files, Folder, LocalFolder
from sensitivity.engine.store.manifest import OWN_GROUP
from sensitivity.errors import RunError

_RENEW_SECONDS = 2.0
_EXPIRY_SECONDS = 20.0
_WRITER = "writer-"


@dataclass(frozen=True)
class Permit:
    """The right to write to a store, which workers can be sent. `home` is the writer's folder."""

    folder: Folder
    home: str

    def write(self, files: Files) -> None:
        self.folder.write(files, staging=self.home)

    def lease(self) -> bytes | None:
        return self.folder.read(f"{self.home}/lease")

    def renew(self) -> None:
        self.write([(f"{self.home}/lease", secrets.token_hex(8).encode())])

    def check(self) -> None:
        if self.lease() is None:
            raise RunError(
                f"A worker cannot see this run in {self.folder}. Every worker must reach the "
                "store under the same path or URL, and no other run may take it over."
            )

    def revoke(self) -> None:
        if isinstance(self.folder, LocalFolder):
            # Renaming takes effect at once, even while a worker is adding files.
            home = self.folder.path / self.home
            shutil.rmtree(home.rename(home.with_name(_new_name())), ignore_errors=True)
        else:
            self.folder.remove(self.home)


@contextmanager
def sole_writer(folder: Folder) -> Iterator[Permit]:
    """Become the only writer of a store, or refuse because another is at work."""
    folder.make(OWN_GROUP)
    permit = Permit(folder, f"{OWN_GROUP}/{_new_name()}")
    place = folder.path / OWN_GROUP if isinstance(folder, LocalFolder) else None
    with _locked(permit, place / "lock") if place and _has_locks(place) else _leased(permit):
        for rival in _rivals(permit):
            rival.revoke()
        yield permit


def _has_locks(folder: Path) -> bool:
    """Without them filelock would leave a marker file, which outlives a killed run for ever."""
    if sys.platform == "win32":
        return True
    import fcntl

    with (folder / "lock").open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


@contextmanager
def _locked(permit: Permit, path: Path) -> Iterator[None]:
    try:
        lock = filelock.FileLock(path).acquire(blocking=False)
    except filelock.Timeout:
        raise _busy(permit.folder) from None
    with lock, _announced(permit):
        yield


@contextmanager
def _leased(permit: Permit) -> Iterator[None]:
    """Each writer announces itself before it looks for others, so two cannot miss each other."""
    finished = threading.Event()

    def keep_renewing() -> None:
        while not finished.wait(_RENEW_SECONDS):
            with suppress(OSError, RunError):  # a passing fault; the next round tries again
                if permit.lease() is not None:
                    permit.renew()

    with _announced(permit):
        renewer = threading.Thread(target=keep_renewing, name="sensitivity-lease", daemon=True)
        renewer.start()
        try:
            _outwait_rivals(permit)
            yield
        finally:
            finished.set()
            renewer.join()


@contextmanager
def _announced(permit: Permit) -> Iterator[None]:
    try:
        permit.folder.make(permit.home)
        permit.renew()
        yield
    finally:
        with suppress(OSError, RunError):  # whatever stays, the next writer removes
            permit.revoke()


def _outwait_rivals(permit: Permit) -> None:
    """Watching for a change, rather than reading a time, needs no clocks that agree."""
    seen = {rival: lease for rival in _rivals(permit) if (lease := rival.lease()) is not None}
    deadline = time.monotonic() + _EXPIRY_SECONDS
    while seen and time.monotonic() < deadline:
        time.sleep(_RENEW_SECONDS / 4)
        for rival, before in list(seen.items()):
            if (lease := rival.lease()) is None:
                del seen[rival]
            elif lease != before:
                raise _busy(permit.folder)


def _rivals(permit: Permit) -> list[Permit]:
    names = (name for name in permit.folder.names(OWN_GROUP) if name.startswith(_WRITER))
    homes = (f"{OWN_GROUP}/{name}" for name in names)
    return [Permit(permit.folder, home) for home in homes if home != permit.home]


def _new_name() -> str:
    return _WRITER + secrets.token_hex(8)


def _busy(folder: Folder) -> RunError:
    return RunError(f"Another run is writing to {folder}. Wait for it, or choose another name.")
