"""Lets only one run write to a store at a time.

On a disk the operating system holds a lock, and drops it when the process dies. Behind a URL, or
on a disk without locks, there is only a lease: a file that its holder keeps changing.

Either way, each writer has a subfolder of its own, which the next writer removes. Workers check it
before they write, so those that have outlived their client are stopped.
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
from sensitivity.engine.store.manifest import INTERNAL_GROUP
from sensitivity.errors import RunError

_RENEW_SECONDS = 2.0
_EXPIRY_SECONDS = 20.0  # a lease that stays unchanged for so long is that of a dead writer
_CHECKS_PER_RENEWAL = 4
_WRITER_PREFIX = "writer-"


@dataclass(frozen=True)
class WritePermit:
    """One run's right to write to a store. It can be sent to a cluster's workers.

    Attributes:
        folder: The store.
        writer_key: The run's own subfolder, which holds its lease and its half-written files.
    """

    folder: Folder
    writer_key: str

    def write(self, files: Files) -> None:
        """Write files to the store, each whole or not at all."""
        self.folder.write(files, staging=self.writer_key)

    def read_lease(self) -> bytes | None:
        """The lease's present content, or None once the permit is revoked."""
        return self.folder.read(self._lease_key)

    def renew_lease(self) -> None:
        self.write([(self._lease_key, [secrets.token_hex(8).encode()])])

    def check(self) -> None:
        """Raise unless the permit is still valid, and the store can be seen from here."""
        if self.read_lease() is None:
            raise RunError(
                f"A worker cannot see this run in {self.folder}. Every worker must reach the "
                "store under the same path or URL, and no other run may take it over."
            )

    def revoke(self) -> None:
        """Remove the run's subfolder, so that none of its workers can write any more."""
        if isinstance(self.folder, LocalFolder):
            # Renaming takes effect at once, even while a worker is adding files.
            path = self.folder.path / self.writer_key
            renamed = path.rename(path.with_name(_new_writer_name()))
            shutil.rmtree(renamed, ignore_errors=True)
        else:
            self.folder.remove(self.writer_key)

    @property
    def _lease_key(self) -> str:
        return f"{self.writer_key}/lease"


@contextmanager
def sole_writer(folder: Folder) -> Iterator[WritePermit]:
    """Become the only writer of a store, or refuse because another is at work."""
    folder.make_subfolder(INTERNAL_GROUP)
    permit = WritePermit(folder, f"{INTERNAL_GROUP}/{_new_writer_name()}")
    lock_path = folder.path / INTERNAL_GROUP / "lock" if isinstance(folder, LocalFolder) else None
    if lock_path and _can_be_locked(lock_path):
        exclusive_access = _hold_lock(permit, lock_path)
    else:
        exclusive_access = _hold_lease(permit)
    with exclusive_access:
        for dead_writer in _other_permits(permit):
            dead_writer.revoke()
        yield permit


def _can_be_locked(path: Path) -> bool:
    """Whether the file's disk supports locks.

    If it does not, filelock would use a marker file, which outlives a killed run for ever.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


@contextmanager
def _hold_lock(permit: WritePermit, path: Path) -> Iterator[None]:
    try:
        lock = filelock.FileLock(path).acquire(blocking=False)
    except filelock.Timeout:
        raise _busy_error(permit.folder) from None
    with lock, _register_writer(permit):
        yield


@contextmanager
def _hold_lease(permit: WritePermit) -> Iterator[None]:
    """Each writer registers before it looks for others, so that two cannot miss each other."""
    finished = threading.Event()

    def keep_renewing() -> None:
        while not finished.wait(_RENEW_SECONDS):
            with suppress(OSError, RunError):  # the fault may pass, and the next round tries again
                if permit.read_lease() is not None:
                    permit.renew_lease()

    with _register_writer(permit):
        renewer = threading.Thread(target=keep_renewing, name="sensitivity-lease", daemon=True)
        renewer.start()
        try:
            _wait_for_other_leases_to_expire(permit)
            yield
        finally:
            finished.set()
            renewer.join()


@contextmanager
def _register_writer(permit: WritePermit) -> Iterator[None]:
    """Create the writer's subfolder with a lease in it, and remove them afterwards."""
    try:
        permit.folder.make_subfolder(permit.writer_key)
        permit.renew_lease()
        yield
    finally:
        with suppress(OSError, RunError):  # the next writer removes whatever stays
            permit.revoke()


def _wait_for_other_leases_to_expire(permit: WritePermit) -> None:
    """Return once the other leases are gone or have expired. Raise if one is renewed.

    Watching for a change, rather than reading a time, works even if the machines' clocks differ.
    """
    first_seen = {}
    for other in _other_permits(permit):
        lease = other.read_lease()
        if lease is not None:
            first_seen[other] = lease

    deadline = time.monotonic() + _EXPIRY_SECONDS
    while first_seen and time.monotonic() < deadline:
        time.sleep(_RENEW_SECONDS / _CHECKS_PER_RENEWAL)
        for other in list(first_seen):
            lease = other.read_lease()
            if lease is None:
                del first_seen[other]
            elif lease != first_seen[other]:
                raise _busy_error(permit.folder)


def _other_permits(permit: WritePermit) -> list[WritePermit]:
    """The permits of all other writers that have a subfolder in the store, alive or dead."""
    names = permit.folder.list_names(INTERNAL_GROUP)
    keys = [f"{INTERNAL_GROUP}/{name}" for name in names if name.startswith(_WRITER_PREFIX)]
    return [WritePermit(permit.folder, key) for key in keys if key != permit.writer_key]


def _new_writer_name() -> str:
    return _WRITER_PREFIX + secrets.token_hex(8)


def _busy_error(folder: Folder) -> RunError:
    return RunError(f"Another run is writing to {folder}. Wait for it, or choose another name.")
