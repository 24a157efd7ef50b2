"""This module holds the one connection that writes to an SQLite file, and makes its commits last.

Commits go to SQLite's write-ahead log (WAL), the file `NAME-wal`. To sync is to force the WAL onto
the disk, so that it survives a power cut. To checkpoint is to move its pages into the file itself.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import sqlite3
import threading
import time
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from moeacore._base.errors import MoeaError, StorageError
from moeacore._storage import disk
from moeacore._storage.lock import WriterLock, in_use

_SECONDS_BETWEEN_SYNCS = 2.0
_SECONDS_BETWEEN_TRIES = 0.05
# A reader must copy the whole file between two checkpoints, so a larger file gets them less often.
_BYTES_COPIED_PER_SECOND = 10_000_000
_FEWEST_PAGES_IN_WAL = 1000

_writers: weakref.WeakSet[Writer] = weakref.WeakSet()


class Writer:
    """A writer locks a file, commits to it, and syncs each commit within two seconds.

    A commit survives the death of this process at once, and a power cut after it is synced.
    On a local disk, other programs' SQLite may read along. That takes locks and shared memory,
    which a network file system may lack, so there the writer keeps all others out.
    """

    def __init__(self, path: Path, shown: Path, *, only_if_free: bool = False) -> None:
        self.mutex = threading.RLock()
        """Hold this from `begin` to `sync_soon`, since a timer's thread also syncs."""
        self._path, self._shown = path, shown
        self._lock = WriterLock(
            shown if shown.resolve() == path else path, only_if_free=only_if_free
        )
        self._connection: sqlite3.Connection | None = None
        self._handles: list[BinaryIO] = []
        self._timer: threading.Timer | None = None
        self._is_alone = True
        self._uses_wal = self._is_sync_due = False
        self._synced_at = self._checkpointed_at = time.monotonic()
        _writers.add(self)

    def connection(self) -> sqlite3.Connection:
        """Return the connection, which is opened on first use."""
        if self._connection is None:
            self._check_lock()
            try:
                self._connect()
            except OSError as error:
                raise StorageError(f"Cannot write {self._shown}: {error}.") from None
        assert self._connection is not None
        return self._connection

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self.mutex:
            connection = self.connection()
            if is_outermost := not connection.in_transaction:
                connection.execute("BEGIN")
        try:
            yield connection
        finally:
            if is_outermost and connection is self._connection:
                connection.rollback()

    def begin(self, *, is_new: bool) -> sqlite3.Connection:
        """Begin a transaction. A new file's first goes straight into it, without a WAL."""
        if self._is_alone:
            self._check_lock()
        if is_new:
            self._create()
        connection = self._connection or self.connection()
        if connection.in_transaction:  # a Ctrl-C fell between two statements
            connection.rollback()
        if not self._uses_wal and not is_new:
            connection.execute("PRAGMA journal_mode = WAL")
            self._set_up_wal(connection)
        connection.execute("BEGIN IMMEDIATE")
        return connection

    def sync_soon(self) -> None:
        """Sync after a commit, or if the last sync was recent, set a timer for the next."""
        self._is_sync_due = self._uses_wal
        if time.monotonic() >= self._synced_at + _SECONDS_BETWEEN_SYNCS:
            self._sync()
        if self._timer is None and self._is_sync_due:
            self._set_timer(self._synced_at + _SECONDS_BETWEEN_SYNCS - time.monotonic())

    def close(self) -> None:
        """Leave one plain file behind where that is possible, and release the lock."""
        with self.mutex:
            try:
                if not self._lock.is_held():
                    self.abandon()
                self._disconnect()
            finally:
                self._lock.release()

    def abandon(self) -> None:
        """Drop the connection without closing it, because another process owns the file now.

        Closing would checkpoint our stale WAL over what that process has written.
        """
        if self._connection is not None:
            # Leak it, so that it is never closed. Python 3.11 cannot turn that checkpoint off.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._connection))
        self._connection = None
        self._drop_handles()

    def _check_lock(self) -> None:
        if not self._lock.is_held():
            self.abandon()
            raise StorageError(
                f"Cannot write {self._shown}: another process has taken it over. What it already "
                "holds is safe."
            )

    def _create(self) -> None:
        try:
            self._path.touch()
        except OSError as error:
            raise StorageError(f"Cannot write {self._shown}: {error}.") from None

    def _connect(self) -> None:
        self._is_alone = not (disk.is_local(self._path) and disk.has_locks(self._path))
        if self._is_alone and not self._hold(self._path, disk.DATABASE_IN_USE):
            self._drop_handles()
            raise in_use(self._shown, "another program has it open")
        self._connection = disk.connect(self._path, alone=self._is_alone)
        self._set_up_wal(self._connection)

    def _set_up_wal(self, connection: sqlite3.Connection) -> None:
        """If the file is in WAL mode, set the connection and the locks up for that."""
        connection.execute("PRAGMA schema_version")  # opens the WAL, if there is one
        if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
            return
        connection.execute("PRAGMA synchronous = NORMAL")
        self._size_wal(connection)
        if not self._is_alone:
            self._hold(self._path, disk.DATABASE_IN_USE)
            self._hold(disk.beside(self._path, "shm"), disk.INDEX_IN_USE)
        self._uses_wal = True

    def _hold(self, path: Path, span: tuple[int, int]) -> bool:
        self._handles.append(file := open(path, "r+b", buffering=0))  # noqa: SIM115
        return disk.hold(file, *span, exclusive=self._is_alone)

    def _drop_handles(self) -> None:
        while self._handles:
            self._handles.pop().close()

    def _size_wal(self, connection: sqlite3.Connection) -> None:
        (pages,) = connection.execute("PRAGMA page_count").fetchone()
        connection.execute(f"PRAGMA wal_autocheckpoint = {max(pages, _FEWEST_PAGES_IN_WAL):d}")

    def _set_timer(self, seconds: float) -> None:
        self._timer = threading.Timer(max(seconds, _SECONDS_BETWEEN_TRIES), self._sync_late)
        self._timer.daemon = True
        self._timer.start()

    def _sync_late(self) -> None:
        # After an error the sync is still due, so the next commit meets it again and reports it.
        with self.mutex, contextlib.suppress(sqlite3.Error, MoeaError):
            self._timer = None
            if self._connection is None or not self._is_sync_due:
                return
            if self._connection.in_transaction:
                self._set_timer(_SECONDS_BETWEEN_TRIES)
            else:
                self._check_lock()
                self.sync_soon()

    def _sync(self) -> None:
        if not self._uses_wal:  # without a WAL, SQLite syncs every commit
            return
        connection, now = self.connection(), time.monotonic()
        # Another program that does not see our locks may have deleted the WAL.
        has_wal = os.path.exists(disk.beside(self._path, "wal"))
        self._size_wal(connection)
        (size,) = connection.execute(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        ).fetchone()
        may_checkpoint = now - self._checkpointed_at >= size / _BYTES_COPIED_PER_SECOND
        if (may_checkpoint or not has_wal) and _checkpoint(connection):
            self._checkpointed_at = now
        else:
            _sync_wal(connection)
        # A checkpoint that was put off keeps a sync due, so that the timer comes back for it.
        self._synced_at, self._is_sync_due = now, not may_checkpoint
        if not has_wal:
            self._disconnect()

    def _disconnect(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        connection, used_wal = self._connection, self._uses_wal
        self._connection, self._timer, self._uses_wal = None, None, False
        if not self._is_alone:  # their locks would keep our own connection from ending the WAL
            self._drop_handles()
        if connection is not None:
            with contextlib.closing(connection), contextlib.suppress(sqlite3.Error):
                connection.rollback()
                if used_wal:
                    self._end_wal(connection)
        self._drop_handles()

    def _end_wal(self, connection: sqlite3.Connection) -> None:
        """Merge the WAL into the file and delete it, unless another program is reading along."""
        connection.execute("PRAGMA busy_timeout = 0")
        try:
            connection.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.Error:
            if self._is_sync_due and not _checkpoint(connection):
                _sync_wal(connection)


def _checkpoint(connection: sqlite3.Connection) -> bool:
    """Move the WAL's pages into the file and sync both. Return False if a reader held some up."""
    is_busy, pages, moved = connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
    return not is_busy and pages == moved


def _sync_wal(connection: sqlite3.Connection) -> None:
    """Sync the WAL. SQLite has no command for that, so make an empty commit that is synced."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    connection.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
    try:
        connection.execute(f"PRAGMA user_version = {version:d}")
    finally:
        connection.execute("PRAGMA synchronous = NORMAL")


def merge_leftover_wal(path: Path) -> None:
    """Merge the WAL of a killed run into its file, if the run is surely dead and we may write."""
    is_left = os.path.exists(disk.beside(path, "wal"))
    if is_left and os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        with (
            contextlib.suppress(MoeaError, sqlite3.Error, OSError),
            contextlib.closing(Writer(path, path, only_if_free=True)) as writer,
        ):
            writer.connection()


def _abandon_all() -> None:
    """Keep a forked child from ever touching the files that its parent is writing."""
    for writer in _writers:
        writer.mutex = threading.RLock()  # the thread that held it was not forked
        writer.abandon()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_all)
