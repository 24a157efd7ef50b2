"""Kills child processes with their descendants, and tells a stopped process from a crashed one.

`moeacore.evaluation` offers these to plugins that run evaluations in other processes.
"""

import contextlib
import os
import sys
from collections.abc import Collection

_SIGHUP, _SIGINT, _SIGKILL, _SIGTERM = 1, 2, 9, 15
_WINDOWS_CTRL_C = 0xC000013A


def spare_tries(exit_code: int | None) -> int:
    """How often to retry a job whose process ended with this code, before blaming its design.

    A process that was stopped from outside earns retries. One that crashed earns none.
    """
    code = exit_code or 0
    number = -code if code < 0 else code - 128  # as a shell reports its child's signal
    if number in (_SIGHUP, _SIGINT, _SIGTERM) or code == _WINDOWS_CTRL_C:
        return 3
    return int(number == _SIGKILL)  # only once, as the design may have used up the memory


def kill_sessions(leaders: Collection[int], *, have_ended: bool = False) -> None:
    """Kill processes that were started with `start_new_session`, and all that they started.

    Their process groups would not do: GNU `timeout` and MPI launchers make groups of their own.
    """
    import psutil

    killed: set[int] = set()
    roots = set() if have_ended else set(leaders)
    # Again until nothing is new, since a process may start another just before it dies.
    while leaders and (found := (roots | _members(leaders)) - killed):
        found = _with_descendants(found)
        killed |= found
        for pid in sorted(found, key=lambda pid: pid == os.getpid()):
            with contextlib.suppress(psutil.Error):
                psutil.Process(pid).kill()


def _members(sessions: Collection[int]) -> set[int]:
    import psutil

    members = set()
    if sys.platform != "win32":
        for pid in psutil.pids():
            with contextlib.suppress(OSError):
                if pid and os.getsid(pid) in sessions:
                    members.add(pid)
    return members


def _with_descendants(pids: set[int]) -> set[int]:
    import psutil

    found = set(pids)
    if sys.platform == "win32":  # where a parent's id may be another's by now, as psutil knows
        for pid in pids:
            with contextlib.suppress(psutil.Error):
                found.update(child.pid for child in psutil.Process(pid).children(recursive=True))
        return found
    parents = {}
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error):
            parents[pid] = psutil.Process(pid).ppid()
    while children := {pid for pid, parent in parents.items() if parent in found} - found:
        found |= children
    return found
