"""Counts the processor cores that this process may really use."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil


def usable_cores(root: Path = Path("/")) -> int:
    """The machine's cores, or fewer where the affinity or a container's CPU quota allows fewer.

    `root` is the folder that holds Linux's `proc` and `sys`.
    """
    counts = [os.cpu_count() or 1, *filter(None, map(_quota, _control_groups(root)))]
    with contextlib.suppress(AttributeError, OSError, psutil.Error):  # macOS has no affinity
        counts.append(len(psutil.Process().cpu_affinity()))
    return max(1, min(counts))


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's control groups and of their parents, whose quotas hold too.

    A container may see its own group at the top, under another name than `proc` gives it.
    """
    top = root / "sys/fs/cgroup"
    yield from (top, top / "cpu")
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        # Version 2 names no controllers. Version 1 has a folder for each set of them.
        if not controllers or "cpu" in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            yield from (top / controllers / each for each in (group, *group.parents))


def _quota(group: Path) -> int | None:
    """How many cores' time a control group allows, rounded up; None if it sets no limit."""
    words = _text(group / "cpu.max").split() or [
        _text(group / name) for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    ]
    try:
        quota, period = map(int, words)
    except ValueError:  # version 2 writes "max" for no limit, and version 1 writes -1
        return None
    return math.ceil(quota / period) if quota > 0 and period > 0 else None


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError:
        return ""
