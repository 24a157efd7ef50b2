"""This module keeps a second writer out of a run or study file, on network file systems too."""

from __future__ import annotations

import contextlib
import os
import socket
from pathlib import Path
from typing import TYPE_CHECKING

from moeacore._base.errors import ConfigError, StorageError, warn
from moeacore._storage.disk import NO_LOCKS, beside, is_local
from moeacore._storage.presence import is_this_machine, signature_in

if TYPE_CHECKING:
    import filelock

# A reader holds the lock for a moment while it merges the write-ahead log of a killed run.
_SECONDS_TO_WAIT = 2.0
_SECONDS_OF_LEASE = 30.0
_SECONDS_OF_GRACE = 3.0


def in_use(path: Path, by: str = "another run is writing to it") -> ConfigError:
    """Return the error for a file that somebody else has locked."""
    return ConfigError(f"{path} is in use: {by}. Wait for that to end, or choose another file.")


class WriterLock:
    """This lock gives one process the right to write to the file `NAME`, until it is released.

    It is the system's lock on `NAME-lock`. On a file system without locks it is a lease instead:
    the file `NAME-lease`, which expires unless its holder keeps renewing it.

    The holder signs `NAME-lock` with its host and process id. Some file systems grant a lock once
    on each machine, and there a changed signature shows that another machine has taken over.
    With `only_if_free`, it does not wait, and does not take a lock that another machine has signed.
    """

    def __init__(self, guarded: Path, *, only_if_free: bool = False) -> None:
        import filelock

        real = guarded.resolve()
        self._guarded, self._only_if_free = guarded, only_if_free
        self._path, self._lease_path = beside(real, "lock"), beside(real, "lease")
        self._host, self._process = socket.gethostname(), os.getpid()
        # The space takes the byte that Windows locks, so that others can read the rest.
        self._signature = f" {self._host} {self._process}".encode()
        self._descriptor: int | None = None
        self._lease_inode: int | None = None
        self._held = contextlib.ExitStack()
        try:
            with contextlib.ExitStack() as held:
                if not self._lock(held) or self._lease_path.exists():
                    self._lease(held)
                self._held = held.pop_all()
        except filelock.Timeout:
            raise in_use(guarded) from None
        except OSError as error:
            raise StorageError(f"Cannot lock {guarded} through {self._path}: {error}.") from None

    def is_held(self) -> bool:
        """Return whether this process still holds it: not after a fork, nor after a takeover."""
        if os.getpid() != self._process:
            return False
        try:
            if self._lease_inode is not None:
                return self._lease_path.stat().st_ino == self._lease_inode
            assert self._descriptor is not None
            os.lseek(self._descriptor, 0, os.SEEK_SET)
            return os.read(self._descriptor, 512) == self._signature
        except OSError:
            return False

    def release(self) -> None:
        is_held = self.is_held()
        # Delete it before unlocking, or another process could lock a file that then vanishes.
        if is_held and os.name != "nt":
            self._delete()
        with contextlib.suppress(OSError):
            self._held.close()
        if is_held and os.name == "nt":  # Windows cannot delete a file that is open
            self._delete()

    def _lock(self, held: contextlib.ExitStack) -> bool:
        """Take the system's lock, and return False if the file system has no locks."""
        import filelock

        if self._only_if_free and signature_in(self._path).rpartition(" ")[0] not in (
            "",
            self._host,
        ):
            raise in_use(self._guarded)
        lock = filelock.FileLock(
            self._path,
            timeout=0 if self._only_if_free else _SECONDS_TO_WAIT,
            thread_local=False,
            fallback_to_soft=False,
            on_acquired=self._sign,
        )
        try:
            held.enter_context(lock)
        except OSError as error:
            if error.errno not in NO_LOCKS:
                raise
            if signature_in(self._path):  # signed on a machine where locks do work
                if self._only_if_free:
                    raise in_use(self._guarded) from None
                os.truncate(self._path, 0)
            return False
        return True

    def _sign(self, descriptor: int) -> None:
        self._descriptor = descriptor
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, self._signature)
        os.ftruncate(descriptor, len(self._signature))
        if not is_local(self._path):
            os.fsync(descriptor)

    def _lease(self, held: contextlib.ExitStack) -> None:
        """Take the lease. If its holder was a process of this machine and has died, it is free."""
        import filelock

        lease = filelock.SoftFileLease(
            self._lease_path, lease_duration=_SECONDS_OF_LEASE, thread_local=False
        )
        try:
            # Allow a second attempt, since the first may only remove a dead holder's lease.
            lease.acquire(timeout=0.2 if self._only_if_free else _SECONDS_TO_WAIT)
        except filelock.Timeout:
            self._wait_for_expiry(lease)
        held.callback(lease.release)
        self._lease_inode = self._lease_path.stat().st_ino

    def _wait_for_expiry(self, lease: filelock.SoftFileLease) -> None:
        """Wait for another machine's lease to expire, which it does if that run has died."""
        host = owner.hostname if (owner := lease.owner) else "an unknown machine"
        if self._only_if_free or is_this_machine(host):
            raise in_use(self._guarded) from None
        warn(
            f"{self._guarded} was last written from {host}, and its file system has no locks. "
            f"Waiting {_SECONDS_OF_LEASE:g} s to see whether that run is still alive."
        )
        lease.acquire(timeout=_SECONDS_OF_LEASE + _SECONDS_OF_GRACE)

    def _delete(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()
