"""Recognises SQLite files, and refuses paths that cannot or must not be written."""

import os
from pathlib import Path

from moeacore._base.errors import ConfigError

_HEADER_BYTES = 100


def is_database(path: str | os.PathLike[str], application_id: int | None = None) -> bool:
    """Whether this is an SQLite file, or one with this id. A pipe is not, and is left unread."""
    try:
        header = head_of(path) if os.path.isfile(path) else b""
    except OSError:
        return False
    if len(header) < _HEADER_BYTES or not header.startswith(b"SQLite format 3\0"):
        return False
    return application_id in (None, int.from_bytes(header[68:72], signed=True))


def head_of(path: str | os.PathLike[str], size: int = _HEADER_BYTES) -> bytes:
    """The first bytes of a file, and none if there is no such file."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(size)
    except FileNotFoundError:
        return b""


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, so that no work is done for nothing."""
    target = Path(path)
    if target.is_dir():
        raise ConfigError(f"Cannot write {target}: it is a folder.")
    if not target.parent.is_dir():
        raise ConfigError(f"Cannot write {target}: there is no folder {target.parent}.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ConfigError(f"Cannot write {target}: permission denied.")


def check_export(path: str | os.PathLike[str]) -> None:
    """Refuse a path for an export if it cannot be written, or holds a run or study file."""
    check_writable(path)
    if is_database(path):
        raise ConfigError(f"Cannot write {os.fspath(path)}: it is a run or study file.")
