"""Where a run stands, whether it is this process's own or read from its file."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs

import moeacore as mc
from moea_toolkit.formats import duration
from moea_toolkit.wording import counted
from moeacore.parts import Array

LONG_WAIT = 3.0


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Status:
    problem: mc.Problem
    algorithm: str
    seed: int
    evaluations: int
    limit: int | None
    fraction: float | None
    seconds: float
    seconds_left: float | None
    f: Array
    snapshots: Sequence[Any]
    feasible_share: float | None
    unmet: Mapping[str, float]
    failure_reasons: Mapping[str, int]
    workers: int
    busy: float | None
    running: int | None = None
    waiting: str = ""
    """What the run or its watcher is waiting for, if that takes long."""

    @cached_property
    def failures(self) -> int:
        return sum(self.failure_reasons.values())

    def pace(self) -> list[str]:
        count = counted(self.evaluations, "evaluation")
        cells = [f"{self.evaluations:,} of {self.limit:,} evaluations" if self.limit else count]
        cells.append(duration(self.seconds))
        return cells + ([f"{duration(self.seconds_left)} left"] if self.seconds_left else [])

    def line(self) -> str:
        """For a log, or a terminal with no room for more."""
        cells = [*self.pace(), f"front {len(self.f):,}"]
        if self.feasible_share is not None and self.problem.constraints:
            cells.append(f"{self.feasible_share:.0%} feasible")
        if self.failures:
            cells.append(f"{self.failures:,} failed")
        if self.busy is not None:
            cells.append(f"workers {self.busy:.0%} busy")
        return ", ".join(cells) + (f". {self.waiting}" if self.waiting else "")
