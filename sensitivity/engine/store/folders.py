"""The folder that holds a store, on a disk or behind an fsspec URL.

Both kinds of folder offer the same few operations. A *key* is a path within the folder, such as
"saving/c.0.0".
"""

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from sensitivity.errors import InputError, RunError

Location: TypeAlias = str | os.PathLike[str]
# Each file is its key, and its content in parts, which spares joining them into a copy.
Files: TypeAlias = Iterable[tuple[str, Sequence[bytes]]]

_URL = re.compile(r"(\w+::)*[A-Za-z][\w+.-]+://")
_CACHED_URL = re.compile(r"(\w+::)*\w*cached?::")
_CREDENTIALS_IN_URL = re.compile(r"(?<=://)[^/]*@")
_FILE_MANAGER_FILES = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory")
_PROTOCOLS_WITH_BUCKETS = {"s3", "s3a", "gs", "gcs", "abfs", "abfss", "az", "oss"}


@dataclass(frozen=True)
class LocalFolder:
    """A folder on a disk.

    Attributes:
        name: The path as the user wrote it, for messages.
        path: The absolute path, which means the same to a cluster's worker.
    """

    name: str
    path: Path

    def __str__(self) -> str:
        return self.name

    def is_file(self) -> bool:
        """Whether a file stands where the folder should be."""
        return self.path.is_file()

    def list_names(self, key: str = "") -> list[str]:
        """The names in this folder or a subfolder. A missing folder has none."""
        try:
            return [entry.name for entry in os.scandir(self.path / key)]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def read(self, key: str) -> bytes | None:
        """A file's content, or None if there is no such file."""
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def make_subfolder(self, key: str) -> None:
        (self.path / key).mkdir(parents=True, exist_ok=True)

    def write(self, files: Files, staging: str) -> None:
        """Write files in order, each whole or not at all, by way of the existing folder `staging`.

        All the files are sent to the disk before any is waited for, so the disk writes one while
        the next is being made.
        """
        staged_paths = {}
        for key, parts in files:
            staged_paths[key] = self.path / staging / secrets.token_hex(8)
            with staged_paths[key].open("wb") as file:
                file.writelines(parts)
                file.flush()
                _release_page_cache(file.fileno())
        for key, staged_path in staged_paths.items():
            # Each file is reopened, since many threads that kept theirs would run out of handles.
            with staged_path.open("rb+") as file:
                os.fsync(file.fileno())
                _release_page_cache(file.fileno())
            staged_path.replace(self.path / key)

    def remove(self, key: str) -> None:
        """Delete a subfolder. If it is a link, the link is deleted and its target stays."""
        path = self.path / key
        if path.is_symlink() or path.is_file():
            path.unlink()
        elif path.exists():
            shutil.rmtree(path)

    def bytes_in(self, key: str) -> int:
        """The size of the files in a subfolder."""
        return sum((self.path / key / name).lstat().st_size for name in self.list_names(key))

    def as_zarr_store(self) -> Any:
        """The folder as Zarr reads it."""
        from zarr.storage import LocalStore

        return LocalStore(self.path, read_only=True)


@dataclass(frozen=True)
class RemoteFolder:
    """A folder behind an fsspec URL, with the operations of `LocalFolder`.

    It uses only those of fsspec's methods that take a path literally, never as a pattern.
    """

    url: str
    filesystem: Any
    root: str

    def __str__(self) -> str:
        return _CREDENTIALS_IN_URL.sub("", self.url)  # a message must not show a password

    def is_file(self) -> bool:
        with self._translate_errors():
            return bool(self.filesystem.isfile(self.root))

    def list_names(self, key: str = "") -> list[str]:
        folder = self._path(key)
        with self._translate_errors(), suppress(FileNotFoundError, NotADirectoryError):
            self.filesystem.invalidate_cache()
            paths = (path.rstrip("/") for path in self.filesystem.ls(folder, detail=False))
            return [path.rpartition("/")[2] for path in paths if path != folder]
        return []

    def read(self, key: str) -> bytes | None:
        with self._translate_errors(), suppress(FileNotFoundError, NotADirectoryError):
            return bytes(self.filesystem.cat_file(self._path(key)))
        return None

    def make_subfolder(self, key: str) -> None:
        # A bucket has no folders, and asking for one would create a bucket with a mistyped name.
        if not self._has_buckets:
            with self._translate_errors():
                self.filesystem.makedirs(self._path(key), exist_ok=True)

    def write(self, files: Files, staging: str) -> None:
        """Upload files in order. An upload appears whole or not at all, so it needs no staging."""
        for key, parts in files:
            with self._translate_errors():
                self.filesystem.pipe_file(self._path(key), b"".join(parts))

    def remove(self, key: str) -> None:
        with self._translate_errors():
            self.filesystem.invalidate_cache()
            for path in self.filesystem.find(self._path(key)):
                with suppress(FileNotFoundError):
                    self.filesystem.rm_file(path)
        with suppress(OSError):  # an object store has no folders
            self.filesystem.rmdir(self._path(key))

    def as_zarr_store(self) -> Any:
        return self.url

    def check_writable(self) -> None:
        """Refuse a URL that goes through a cache, or whose bucket does not exist."""
        if _CACHED_URL.match(self.url):
            raise InputError(
                f"{self} goes through a cache, which would hide other writers and finished blocks. "
                f"Name the store itself: {str(self).rpartition('::')[2]}"
            )
        bucket = self.root.partition("/")[0]
        if self._has_buckets and self._is_missing(bucket):
            raise InputError(
                f"The bucket {bucket!r} of {self} does not exist. Check its name, or create it."
            )

    def _is_missing(self, bucket: str) -> bool:
        with self._translate_errors():
            try:
                self.filesystem.info(bucket)
            except FileNotFoundError:
                return True
            except PermissionError:
                return False  # the user may have rights only to a folder within the bucket
        return False

    @property
    def _has_buckets(self) -> bool:
        return self.url.partition("://")[0] in _PROTOCOLS_WITH_BUCKETS

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Turn any error into a `RunError`, since each storage library has its own kinds."""
        try:
            yield
        except Exception as error:
            raise RunError(f"Could not use {self}: {type(error).__name__}: {error}.") from error


Folder: TypeAlias = LocalFolder | RemoteFolder


def folder_at(location: Location) -> Folder:
    """The folder at a path or URL. Nothing is created."""
    name = os.fspath(location) if isinstance(location, str | os.PathLike) else ""
    if not name:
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


def is_url(location: Location) -> bool:
    return isinstance(location, str) and _URL.match(location) is not None


def list_contents(folder: Folder) -> set[str]:
    """The names in a folder, except the files that a file manager leaves by merely showing it."""
    return {name for name in folder.list_names() if not _FILE_MANAGER_FILES.fullmatch(name)}


def _release_page_cache(descriptor: int) -> None:
    """Have the system start writing a file out, and free its written pages for the next file."""
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):  # it is only a hint
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
