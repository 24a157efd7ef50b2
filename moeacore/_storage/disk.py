"""This module hides how locks and SQLite connections differ between systems and file systems."""

import errno
import functools
import sqlite3
import struct
import sys
from pathlib import Path, PurePath
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl

# These errors mean that a file system has no locks, as on NFS without its lock daemon, or on Lustre
# without the option `flock`. 524 is Linux's own ENOTSUPP.
NO_LOCKS = frozenset({errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, 524})
# SQLite locks these bytes, given as start and length, while it has a database open, and the index
# of that database's write-ahead log.
DATABASE_IN_USE = 0x4000_0002, 510
INDEX_IN_USE = 128, 1
# Linux has this number on every processor. A Python that was built against old headers lacks the
# name in `fcntl`, although the system that it runs on knows the command.
_F_OFD_SETLK = 37
# Any other kind is treated as a network file system, since those precautions are safe everywhere.
_LOCAL = {"apfs", "btrfs", "ext3", "ext4", "f2fs", "hfs", "ntfs", "overlay", "tmpfs", "xfs", "zfs"}


def beside(path: Path, suffix: str) -> Path:
    """Return the path of a companion file, such as `NAME-wal` or `NAME-lock`."""
    return path.with_name(f"{path.name}-{suffix}")


def is_local(path: Path) -> bool:
    """Return whether the file is known to be on a disk of this machine."""
    return _is_local_folder(path.parent)


@functools.lru_cache(maxsize=64)
def _is_local_folder(folder: Path) -> bool:
    import psutil

    try:
        kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    except OSError:
        return False
    return (
        next((kinds[at] for at in (folder, *folder.parents) if at in kinds), "").lower() in _LOCAL
    )


def has_locks(path: Path) -> bool:
    """Return whether the kind of lock that SQLite takes works on this file."""
    if sys.platform != "win32":
        with open(path, "rb") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
            except OSError as error:
                return error.errno not in NO_LOCKS
    return True


def hold(file: BinaryIO, start: int, length: int, *, exclusive: bool) -> bool:
    """Lock these bytes where the system can, and return False if another program has them.

    A process loses SQLite's own locks when it closes any handle of the file, as copying does.
    So on Linux this takes a lock that belongs to one handle, which SQLite respects too.
    """
    try:
        if sys.platform == "linux":
            kind = fcntl.F_WRLCK if exclusive else fcntl.F_RDLCK
            fcntl.fcntl(file, _F_OFD_SETLK, struct.pack("hhqqi4x", kind, 0, start, length, 0))
        elif sys.platform != "win32" and exclusive:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, start)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def uri_of(path: PurePath) -> str:
    """Return the file's URI. SQLite refuses a host, so that of a Windows share joins the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def connect(path: Path, *, alone: bool) -> sqlite3.Connection:
    """Open a connection. If `alone`, no other may exist, and it uses no locks or shared memory."""
    without_locks = "&vfs=unix-none" if alone and sys.platform != "win32" else ""
    connection = sqlite3.connect(
        f"{uri_of(path)}?mode=rw{without_locks}",
        uri=True,
        timeout=30,
        isolation_level=None,
        check_same_thread=False,
    )
    if alone:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    connection.execute("PRAGMA trusted_schema = OFF")
    connection.execute("PRAGMA checkpoint_fullfsync = ON")  # plain fsync is not durable on macOS
    return connection
