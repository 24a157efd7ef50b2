"""This module finds out which process writes to a file, without opening or locking that file."""

import contextlib
import os
import socket
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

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


def signature_in(lock: Path) -> str:
    """Return the host and process id that a lock file was signed with, or "" if it has none.

    On Windows the lock covers the first byte, which nobody else can then read. So a signature
    starts with a space. Earlier releases wrote none, and there lose the host's first letter.
    """
    with contextlib.suppress(FileNotFoundError), open(lock, "rb", buffering=0) as file:
        with contextlib.suppress(PermissionError):
            return file.read(512).decode(errors="replace").strip()
        file.seek(1)
        text, host = file.read(512).decode(errors="replace"), socket.gethostname()
        return host[0] + text if text.rpartition(" ")[0] == host[1:] else text
    return ""


def is_this_machine(lease_host: str) -> bool:
    """Return whether the host that a lease names is the one that a lease taken here would name.

    filelock escapes a host's name, and in a container adds the namespace of its process ids.
    """
    import filelock

    with (
        contextlib.suppress(OSError),
        tempfile.TemporaryDirectory(prefix="moea-") as folder,
        filelock.SoftFileLease(Path(folder, "lease")) as ours,
    ):
        return ours.owner is not None and lease_host == ours.owner.hostname
    return lease_host == socket.gethostname()


def _lock_holder(lock: Path) -> Presence:
    host, _, process = signature_in(lock).rpartition(" ")
    return Presence(host, int(process), host == socket.gethostname(), lock.stat().st_mtime)


def _lease_holder(lease: Path) -> Presence | None:
    import filelock

    if not lease.exists() or not (owner := filelock.SoftFileLease(lease).owner):
        return None
    renewed = lease.stat().st_mtime
    if time.time() - renewed > _SECONDS_OF_A_STALE_LEASE:
        return None
    return Presence(owner.hostname, owner.pid, is_this_machine(owner.hostname), renewed)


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
