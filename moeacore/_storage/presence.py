"""This module finds out which process writes to a file, without opening or locking that file."""

from __future__ import annotations

import os
import socket
import time
from pathlib import Path
from typing import NamedTuple

from moeacore._base.files import head_of
from moeacore._storage.disk import beside

# A lease stands in for a lock where there are none, and its holder keeps renewing it. This is many
# times its length, since another machine's clock may be off.
_SECONDS_OF_A_STALE_LEASE = 300.0
_SECONDS_OF_SLACK = 5.0


class Presence(NamedTuple):
    """This names the process that holds a file's lock. One on another machine may have died."""

    host: str
    process: int
    is_local: bool
    since: float


def writer_of(path: str | os.PathLike[str]) -> Presence | None:
    """Return who is writing to a run or study file, or None if no living process is."""
    real = Path(path).resolve()
    try:
        found = _lease_holder(beside(real, "lease")) or _lock_holder(beside(real, "lock"))
    except (OSError, ValueError):  # the lock file has just been deleted, or is half written
        return None
    return found if found and (not found.is_local or _is_alive(found)) else None


def _lock_holder(lock: Path) -> Presence:
    host, _, process = head_of(lock, 512).decode().rpartition(" ")
    return Presence(host, int(process), host == socket.gethostname(), lock.stat().st_mtime)


def _lease_holder(lease: Path) -> Presence | None:
    import filelock

    if not lease.exists() or not (owner := filelock.SoftFileLease(lease).owner):
        return None
    renewed = lease.stat().st_mtime
    if time.time() - renewed > _SECONDS_OF_A_STALE_LEASE:
        return None
    return Presence(owner.hostname, owner.pid, owner.hostname == socket.gethostname(), renewed)


def _is_alive(writer: Presence) -> bool:
    import psutil

    try:
        process = psutil.Process(writer.process)
        # A process that began after the lock was taken is another one with a reused id.
        is_same = process.create_time() <= writer.since + _SECONDS_OF_SLACK
        return bool(is_same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True
