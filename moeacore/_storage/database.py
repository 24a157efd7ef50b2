"""This module opens the SQLite files under runs and studies.

It checks a file's format, lets in one writer at a time, and turns SQLite's errors into ones that
name their cause.
"""

import contextlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import attrs

from moeacore._base.errors import ConfigError, MoeaError, StorageError, brief, cause_of
from moeacore._base.files import check_writable, head_of, is_database
from moeacore._base.plain import plain
from moeacore._storage.reader import Reader
from moeacore._storage.writer import Writer, merge_leftover_wal

_META = "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL)"

# SQLite has no error codes for these.
_SIGNS_OF_DAMAGE = ("no such table", "no such column", "unsupported file", "Could not decode to")


@attrs.frozen
class Format:
    """A format describes one kind of file, such as a run file, so that another kind is refused.

    Messages call the file by `noun`. `application_id` and `version` go into SQLite's header.
    `tables` are the statements that create its tables, beside the table `meta` that all have.
    """

    noun: str
    application_id: int
    version: int
    tables: tuple[str, ...]


def checksum(*pieces: bytes | str | None) -> int:
    """Return the CRC-32 of the pieces, since SQLite does not notice damage to stored values."""
    total = 0
    for piece in pieces:
        # Damage can turn a stored text into a number, which must give a wrong checksum too.
        is_text = isinstance(piece, str | int | float)
        total = zlib.crc32(str(piece).encode() if is_text else piece or b"", total)  # type: ignore[arg-type]
    return total


class Database:
    """A database is an SQLite file of a known format, opened to be read or written.

    Nothing is written before the first `transaction`, so a refused file stays as it was.
    A reader never holds up the writer. Each `reading` sees what has been written by then, or,
    without `follow`, the file as it was when it was opened.
    """

    def __init__(
        self, path: str | os.PathLike[str], format: Format, *, write: bool, follow: bool = True
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ConfigError(f"The {format.noun} must be given as a path, not {brief(path)}.")
        self.path, self.format = Path(path), format
        self.is_new = True
        """Whether the file holds nothing yet."""
        self._follows = follow
        self._writer: Writer | None = None
        self._reader: Reader | None = None
        self._real = self.path.resolve()  # the model may change the working folder
        if write:
            check_writable(self.path)
            self.reopen()
        elif not self.path.is_file():
            raise ConfigError(f"There is no {format.noun} {self.path}.")
        try:
            if self.path.exists():
                self._check()
            if self.is_new and not write:
                raise ConfigError(f"{self.path} is empty, so it is not yet a {format.noun}.")
            if not write:
                merge_leftover_wal(self._real)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Give one consistent view of the file. What goes wrong within is told by its cause."""
        try:
            with (self._writer or self._current_reader()).reading() as connection:
                yield connection
        except MoeaError:
            raise
        except OSError as error:
            raise StorageError(f"Cannot read {self.path}: {error}.") from None
        except (sqlite3.Error, ValueError, TypeError, LookupError, AttributeError) as error:
            raise self._unreadable(error) from error

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Write all or nothing. What is committed survives the death of this process."""
        writer = self._writer
        assert writer is not None
        try:
            with writer.mutex:
                with writer.begin(is_new=self.is_new) as connection:
                    if self.is_new:
                        self._create(connection)
                    yield connection
                self.is_new = False
                writer.sync_soon()
        except sqlite3.Error as error:
            hint = " Is the disk full?" if "disk I/O" in str(error) else ""
            raise StorageError(
                f"Cannot write {self.path}: {error}.{hint} What it already holds is safe, and "
                "the same command resumes from there."
            ) from None

    def get(self, key: str) -> Any:
        """Return a value of the table `meta`, after checking its checksum."""
        with self.reading() as connection:
            query = "SELECT value, checksum FROM meta WHERE key = ?"
            text, stored = connection.execute(query, (key,)).fetchone() or ("", None)
            if checksum(text) != stored:
                raise self.damaged(f"the checksum of {key!r} is wrong")
            return json.loads(text)

    def put(self, key: str, value: Any) -> None:
        """Set a value of the table `meta`, within a `transaction`."""
        text = json.dumps(plain(value))
        assert self._writer is not None
        row = key, text, checksum(text)
        self._writer.connection().execute("REPLACE INTO meta VALUES (?, ?, ?)", row)

    def damaged(self, how: str) -> ConfigError:
        """Return the error to raise for contents that make no sense."""
        return ConfigError(
            f"The {self.format.noun} {self.path} is damaged ({how}). It was left as it is."
        )

    def close(self) -> None:
        """Close the file, and release the lock if this is its writer."""
        opened = self._writer or self._reader
        self._writer = self._reader = None
        if opened is not None:
            opened.close()

    def reopen(self) -> None:
        """Take the writer's lock again after `close`."""
        if self._writer is None:
            self.close()
            self._writer = Writer(self._real, self.path)

    def _current_reader(self) -> Reader:
        if self._reader is not None and self._follows and self._reader.is_outdated():
            self.close()
        self._reader = self._reader or Reader(self._real)
        return self._reader

    def _check(self) -> None:
        try:
            head = head_of(self.path, 1) if self.path.is_file() else b"?"
        except OSError as error:
            raise StorageError(f"Cannot read {self.path}: {error}.") from None
        # Check before SQLite opens it: SQLite would take a tiny file for an empty one, and would
        # change a foreign file by merging its write-ahead log into it.
        if head and not is_database(self.path, self.format.application_id):
            raise self._foreign()
        with self.reading() as connection:
            pages, application, version = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "application_id", "user_version")
            )
            if not pages:
                return
            if application != self.format.application_id:
                raise self._foreign()
            if version > self.format.version:
                raise ConfigError(
                    f"{self.path} has format version {version}, but this moeacore reads up to "
                    f"version {self.format.version}. Upgrade moeacore."
                )
            verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
            if verdict != "ok":
                raise self.damaged(verdict.splitlines()[-1])
            # Refuse views and triggers, or our queries would run SQL that came with the file.
            query = "SELECT 1 FROM sqlite_master WHERE type IN ('view', 'trigger')"
            if connection.execute(query).fetchone():
                raise self.damaged("it holds views or triggers")
        self.is_new = False

    def _create(self, connection: sqlite3.Connection) -> None:
        connection.execute(f"PRAGMA application_id = {self.format.application_id:d}")
        connection.execute(f"PRAGMA user_version = {self.format.version:d}")
        for statement in (_META, *self.format.tables):
            connection.execute(statement)

    def _unreadable(self, error: Exception) -> MoeaError:
        """Blame the file only on SQLite's word, since its owner may well delete a damaged one."""
        code = getattr(error, "sqlite_errorname", "")
        if code == "SQLITE_NOTADB":
            return self._foreign()
        if code.startswith("SQLITE_CORRUPT") or str(error).startswith(_SIGNS_OF_DAMAGE):
            return self.damaged(cause_of(error))
        if code:
            return StorageError(f"Cannot read {self.path}: {error}.")
        return ConfigError(
            f"Cannot read {self.path}: {cause_of(error)}. The fault may be moeacore's or a "
            "plugin's, so keep the file. It was left as it is."
        )

    def _foreign(self) -> ConfigError:
        return ConfigError(
            f"{self.path} is not a moeacore {self.format.noun}. It was left as it is."
        )
