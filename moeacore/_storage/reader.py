"""This module reads an SQLite file through a private copy, even while a run writes to it.

A copy needs no lock, no right to write and no shared memory, and it never holds up the writer.
"""

import contextlib
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from moeacore._base.errors import StorageError
from moeacore._base.files import head_of
from moeacore._storage.disk import beside, connect

_SECONDS_TO_TRY = 30.0
_WAL_HEADER_BYTES = 32
_JOURNAL_HEADER_BYTES = 8


class _Stamp(NamedTuple):
    """A stamp that is the same before and after copying a file shows that the copy is consistent.

    It is the header of the write-ahead log (WAL). The writer changes the file only by moving pages
    into it from the WAL, where they stay until the WAL is restarted with a new header. So a WAL
    that is copied after the file repairs any page that changed while the file was being copied.
    A file without a WAL is stamped by its own header, rollback journal, size and time.
    """

    wal: bytes
    without_wal: tuple[object, ...] = ()


def _stamp_of(path: Path) -> _Stamp:
    if wal := head_of(beside(path, "wal"), _WAL_HEADER_BYTES):
        return _Stamp(wal)
    header = head_of(path)  # opening the file makes NFS refresh its cached `stat`
    status = path.stat()
    journal = head_of(beside(path, "journal"), _JOURNAL_HEADER_BYTES)
    return _Stamp(b"", (header, journal, status.st_size, status.st_mtime_ns))


class Reader:
    """A reader holds a read-only connection to a temporary copy of a file, as it was then."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._readings = 0
        try:
            self._open(None)
        except OSError as error:
            try:
                self._open(path.parent)
            except OSError:
                raise StorageError(
                    f"Cannot read {path} through a temporary copy: {error}. If there is no room "
                    "for one, set TMPDIR to another folder."
                ) from None

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        self._readings += 1
        try:
            yield self._connection
        finally:
            self._readings -= 1

    def is_outdated(self) -> bool:
        """Return whether the file may have changed, and nobody is still reading the copy."""
        return not self._readings and bool(self._stamp.wal or self._stamp != _stamp_of(self._path))

    def close(self) -> None:
        self._connection.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _open(self, place: Path | None) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="moea-", dir=place)).resolve()
        try:
            with contextlib.ExitStack() as on_error:
                self._connection = connect(self._copy(), alone=True)
                on_error.callback(self._connection.close)
                self._connection.execute("PRAGMA synchronous = OFF")
                self._connection.execute("PRAGMA schema_version")  # opens the WAL
                self._connection.execute("PRAGMA query_only = ON")
                on_error.pop_all()
        finally:
            # Delete the copy while it is open, so that not even a killed reader leaves it behind.
            shutil.rmtree(self._folder, ignore_errors=True)

    def _copy(self) -> Path:
        copy, deadline = self._folder / "copy", time.monotonic() + _SECONDS_TO_TRY
        while True:
            self._stamp = _stamp_of(self._path)
            shutil.copyfile(self._path, copy)
            for suffix in ("wal", "journal"):
                beside(copy, suffix).unlink(missing_ok=True)
            suffix = "wal" if self._stamp.wal else "journal"
            with contextlib.suppress(FileNotFoundError):
                shutil.copyfile(beside(self._path, suffix), beside(copy, suffix))
            if _stamp_of(self._path) == self._stamp:
                return copy
            if time.monotonic() > deadline:
                raise StorageError(
                    f"Cannot read {self._path}: it changes faster than it can be "
                    "copied. Try again, or wait for its run to end."
                )
