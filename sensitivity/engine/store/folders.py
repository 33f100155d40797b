"""The place of a store, on a disk or behind an fsspec URL, as a few operations on keys."""

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from sensitivity.errors import InputError, RunError

Location: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = Iterable[tuple[str, *tuple[bytes, ...]]]  # each a key, and its content in parts

_URL = re.compile(r"(\w+::)*[A-Za-z][\w+.-]+://")
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory")  # of file managers
# These have no folders, and asking for one would create a mistyped bucket.
_BUCKET_STORES = {"s3", "s3a", "gs", "gcs", "abfs", "abfss", "az", "oss"}


@dataclass(frozen=True)
class LocalFolder:
    """`path` is absolute, so that it means the same to a worker."""

    name: str
    path: Path

    def __str__(self) -> str:
        return self.name

    def is_file(self) -> bool:
        return self.path.is_file()

    def names(self, key: str = "") -> list[str]:
        try:
            return [entry.name for entry in os.scandir(self.path / key)]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def make(self, key: str) -> None:
        (self.path / key).mkdir(parents=True, exist_ok=True)

    def write(self, files: Files, staging: str) -> None:
        """Write files in order, each whole or not at all, by way of the existing folder `staging`.

        All are sent to the disk before any is waited for, so it works while the next is made.
        """
        staged = {}
        for key, *parts in files:
            staged[key] = self.path / staging / secrets.token_hex(8)
            with staged[key].open("wb") as file:
                file.writelines(parts)
                file.flush()
                _leave_cache(file.fileno())
        for key, partial in staged.items():
            with partial.open("rb+") as file:  # kept open, many threads would run out of handles
                os.fsync(file.fileno())
                _leave_cache(file.fileno())
            partial.replace(self.path / key)

    def remove(self, key: str) -> None:
        """Delete a folder. A link goes, but not what it points to."""
        path = self.path / key
        if path.is_symlink() or path.is_file():
            path.unlink()
        elif path.exists():
            shutil.rmtree(path)

    def bytes_in(self, key: str) -> int:
        return sum((self.path / key / name).lstat().st_size for name in self.names(key))

    def for_zarr(self) -> Any:
        from zarr.storage import LocalStore

        return LocalStore(self.path, read_only=True)


@dataclass(frozen=True)
class RemoteFolder:
    """Uses only those of fsspec's methods that take a path literally, never as a pattern."""

    url: str
    filesystem: Any
    root: str

    def __str__(self) -> str:
        return re.sub(r"(?<=://)[^/]*@", "", self.url)  # no password in a message

    def is_file(self) -> bool:
        with self._plain_errors():
            return bool(self.filesystem.isfile(self.root))

    def names(self, key: str = "") -> list[str]:
        folder = self._path(key)
        with self._plain_errors(), suppress(FileNotFoundError, NotADirectoryError):
            self.filesystem.invalidate_cache()
            paths = (path.rstrip("/") for path in self.filesystem.ls(folder, detail=False))
            return [path.rpartition("/")[2] for path in paths if path != folder]
        return []

    def read(self, key: str) -> bytes | None:
        with self._plain_errors(), suppress(FileNotFoundError, NotADirectoryError):
            return bytes(self.filesystem.cat_file(self._path(key)))
        return None

    def make(self, key: str) -> None:
        if not self._has_buckets:
            with self._plain_errors():
                self.filesystem.makedirs(self._path(key), exist_ok=True)

    def write(self, files: Files, staging: str) -> None:
        """An object store shows an upload whole or not at all, and so needs no staging."""
        for key, *parts in files:
            with self._plain_errors():
                self.filesystem.pipe_file(self._path(key), b"".join(parts))

    def remove(self, key: str) -> None:
        with self._plain_errors():
            self.filesystem.invalidate_cache()
            for path in self.filesystem.find(self._path(key)):
                with suppress(FileNotFoundError):
                    self.filesystem.rm_file(path)
        with suppress(OSError):  # an object store has no folders
            self.filesystem.rmdir(self._path(key))

    def for_zarr(self) -> Any:
        return self.url

    def check_writable(self) -> None:
        if re.match(r"(\w+::)*\w*cached?::", self.url):
            raise InputError(
                f"{self} goes through a cache, which would hide other writers and finished blocks. "
                f"Name the store itself: {str(self).rpartition('::')[2]}"
            )
        bucket = self.root.partition("/")[0]
        if self._has_buckets and self._lacks(bucket):
            raise InputError(
                f"The bucket {bucket!r} of {self} does not exist. Check its name, or create it."
            )

    def _lacks(self, bucket: str) -> bool:
        with self._plain_errors():
            try:
                self.filesystem.info(bucket)
            except (FileNotFoundError, PermissionError) as error:  # rights may begin further down
                return isinstance(error, FileNotFoundError)
        return False

    @property
    def _has_buckets(self) -> bool:
        return self.url.partition("://")[0] in _BUCKET_STORES

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each storage library has its own kinds
            raise RunError(f"Could not use {self}: {type(error).__name__}: {error}.") from error


Folder: TypeAlias = LocalFolder | RemoteFolder


def _leave_cache(descriptor: int) -> None:
    """Start writing a file out, and free the pages that are written, for the next file to use."""
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):  # only a hint
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def contents(folder: Folder) -> set[str]:
    """The names in a folder, but for what a file manager leaves by merely showing it."""
    return {name for name in folder.names() if not _LITTER.fullmatch(name)}


def is_url(location: Location) -> bool:
    return isinstance(location, str) and _URL.match(location) is not None


def folder_at(location: Location) -> Folder:
    """The folder at a path or URL. Nothing is created."""
    if not isinstance(location, str | os.PathLike) or not (name := os.fspath(location)):
        raise InputError(f"The store is {location!r}, but must be a path such as 'run.zarr'.")
    if not is_url(location):
        return LocalFolder(name, Path(name).expanduser().resolve())

    from fsspec.core import url_to_fs
    from fsspec.implementations.local import LocalFileSystem

    try:
        filesystem, root = url_to_fs(name)
    except (ImportError, ValueError) as error:
        raise InputError(f"The URL {name} cannot be opened. {error}.") from None
    if isinstance(filesystem, LocalFileSystem):
        return LocalFolder(name, Path(root).resolve())
    return RemoteFolder(name, filesystem, root.rstrip("/"))
