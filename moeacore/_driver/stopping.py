"""The reasons for which a run stops, but for those that its algorithm and stages give."""

import math

import numpy as np

from moeacore import pareto
from moeacore._base.arrays import Array
from moeacore._driver.clock import Clock
from moeacore._driver.plan import Limits, Plan
from moeacore._engine.population import Population
from moeacore._problem.precheck_and_repair import error_on
from moeacore._results.tracker import Tracker
from moeacore.geometry import row_blocks

STAGNATION_STEP = 0.005
# A first batch of one says too little, so a method that starts with one design gets more tries.
_MOST_LONE_FAILURES = 20


class Stopping:
    """Holds a run's progress against its limits."""

    def __init__(self, plan: Plan, stored: int, tracker: Tracker, clock: Clock) -> None:
        """`stored` is the number of evaluations that a replay will go through first."""
        self._plan, self._stored, self._tracker, self._clock = plan, stored, tracker, clock
        self._limits = limits = plan.limits
        # A long replay must not use up all the time that `optimize` has.
        self._least_evaluations = stored if plan.by_hand and stored else stored + 1
        self._budget, self._stagnation = limits.evaluations or math.inf, Stagnation()
        self.generations_reason: str | None = None
        """The reason to stop that the generations so far give."""

    @property
    def remaining(self) -> float:
        """How many more evaluations the budget allows."""
        return self._budget - self._tracker.evaluations

    @property
    def is_out_of_time(self) -> bool:
        """Whether the limit on time has passed, and the run has at least got under way."""
        if self._limits.seconds is None or self._clock.seconds < self._limits.seconds:
            return False
        tracker = self._tracker
        is_rejected_so_far = not self._stored and bool(tracker.history)
        return tracker.evaluations >= self._least_evaluations or is_rejected_so_far

    def expected_end(self, spent: int) -> float | None:
        """After how many evaluations the run is likely to stop, as `NoisePolicy.plan` takes it."""
        if self._limits == Limits() and not self._plan.algorithm.stops_itself:
            return None
        limits, evaluations = self._limits, self._tracker.evaluations
        end, made = self._budget, evaluations - self._stored
        if limits.seconds and made > 0:
            left = made * (limits.seconds / max(self._clock.seconds, 1e-9) - 1)
            end = min(end, max(evaluations + left, spent + 1))
        return end

    def after_step(self, other: str | None) -> str | None:
        """The reason to stop at once, given any `other` from the algorithm or a stage."""
        if self.remaining <= 0:
            return "evaluations"
        return other or ("seconds" if self.is_out_of_time else None)

    def end_generation(self, best: Population) -> None:
        """Add a generation, whose survivors are `best`, to the run's history."""
        self._tracker.end_generation(best)
        limits = self._limits
        is_idle = limits.stagnation and self._stagnation.idle_after(best) >= limits.stagnation
        is_last = limits.generations and len(self._tracker.history) >= limits.generations
        self.generations_reason = "generations" if is_last else "stagnation" if is_idle else None

    def check_for_success(self, *, is_generation: bool) -> None:
        """Raise if every evaluation has failed, and those were a generation or many."""
        tracker, failures = self._tracker, self._tracker.failures
        if tracker.first_failure is None or failures < tracker.evaluations + tracker.trusted:
            return
        if is_generation or failures >= _MOST_LONE_FAILURES or not self.remaining:
            reason, x = tracker.first_failure
            all_failed = f"All {failures} evaluations of the first generation failed."
            raise error_on(self._plan.space, x[None], f"{all_failed} The first cause: {reason}")


class Stagnation:
    """Counts the generations in a row in which the front has not moved by a real step.

    It has moved if one of its points beats all the points that were progress before.
    """

    def __init__(self) -> None:
        self._idle = 0
        self._violation = np.inf
        self._progress: Array | None = None

    def idle_after(self, best: Population) -> int:
        front = best.front()
        least = front.violation.min(initial=np.inf)
        if least > 0:
            moved = least < self._violation * (1 - STAGNATION_STEP)
            self._violation = least if moved else self._violation
        else:
            moved = self._moved(front.f)
        self._idle = 0 if moved else self._idle + 1
        return self._idle

    def _moved(self, f: Array) -> bool:
        if self._progress is None:
            self._progress = f
            return True
        span = np.ptp(f, axis=0)
        reach = f + STAGNATION_STEP * np.where(span > 0, span, 1e-3 * np.abs(f[0]))
        covered = np.concatenate([
            (self._progress <= reach[rows, None]).all(axis=2).any(axis=1)
            for rows in row_blocks(len(f), self._progress.size)
        ])  # fmt: skip
        if covered.all():
            return False
        both = np.vstack([self._progress, f[~covered]])
        self._progress = both[pareto.nondominated(both)]
        return True
