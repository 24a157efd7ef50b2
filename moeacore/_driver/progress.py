"""A live view of a run for callbacks, plugins and progress displays."""

from collections.abc import Callable
from typing import Any, NamedTuple

from moeacore._base.arrays import Array
from moeacore._base.errors import listed, warn
from moeacore._driver.driver import Driver
from moeacore._driver.state import result_of
from moeacore._registry.events import Events
from moeacore._results.records import Records, Snapshot
from moeacore._results.result import Result
from moeacore._storage.loading import evaluations_in

_NO_NUMBERS = "It gave NaN or raised DesignFailedError, which cannot guide the search."


class Glance(NamedTuple):
    """What a display shows beyond the counts. Fronts are in the user's signs."""

    f: Array
    """The front of the last generation, and of the results that have come since."""
    snapshots: list[Snapshot]
    failure_reasons: dict[str, int]
    unmet: dict[str, float]
    limit: int | None
    workers: int
    running: int
    busy: float | None


class Progress:
    """Where a run stands. Its counts are cheap to read; `f` and `result()` do some work."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self.problem = driver.plan.problem
        """The `Problem` that is being solved."""
        self.algorithm = str(driver.plan.algorithm)
        """The algorithm's spec."""
        self.seed = driver.plan.seed
        """The seed that was given or drawn."""

    @property
    def evaluations(self) -> int:
        """How many evaluations have ended, failures included."""
        return self._driver.tracker.evaluations

    @property
    def generations(self) -> int:
        """How many generations have ended."""
        return len(self._driver.tracker.history)

    @property
    def failures(self) -> int:
        """How many evaluations have failed."""
        return self._driver.tracker.failures

    @property
    def seconds(self) -> float:
        """The time since the run was started or resumed."""
        return self._driver.clock.seconds

    @property
    def front_size(self) -> int:
        """How many designs were on the front after the last generation."""
        history = self._driver.tracker.history
        return history[-1].front_size if history else 0

    @property
    def feasible_share(self) -> float:
        """The share of the last generation's survivors that are feasible."""
        history = self._driver.tracker.history
        return history[-1].feasible_share if history else 0.0

    @property
    def fraction(self) -> float | None:
        """How far the run is toward its nearest limit, or None if it has no measurable one."""
        limits = self._driver.plan.limits
        pairs = (
            (self.evaluations, limits.evaluations),
            (self.generations, limits.generations),
            (self.seconds, limits.seconds),
        )
        return max((min(1.0, done / limit) for done, limit in pairs if limit), default=None)

    @property
    def f(self) -> Array:
        """The objectives of the front so far, as in `Result.f`."""
        return self.result().f

    def result(self) -> Result:
        """The result, were the run to stop now."""
        return result_of(self._driver)

    def glance(self) -> Glance:
        """Cheap, and unlike `f` and `result()`, safe to call from another thread."""
        tracker, clock = self._driver.tracker, self._driver.clock
        snapshots, latest = list(tracker.snapshots), tracker.latest_snapshot()
        if snapshots and snapshots[-1].evaluations < latest.evaluations:
            snapshots.append(latest)
        return Glance(
            tracker.front_so_far(),
            snapshots,
            dict(tracker.reasons),
            tracker.unmet,
            self._driver.plan.limits.evaluations,
            clock.slots,
            clock.running,
            clock.busy(until_now=True),
        )


def warn_of_ending(driver: Driver, result: Result) -> None:
    """Say so where the rows alone would mislead."""
    if result.stop_reason == "precheck":
        rules, last = result.problem.constraints, driver.tracker.last_obstacles()
        cause = f"The nearest of the last ones breaks {listed(last)}." if last else _NO_NUMBERS
        if never := [f"{n} {rules[n]} (nearest: {v:.6g})" for n, v in result.unmet.items()]:
            cause = f"None ever met {listed(never)}."
        if any("==" in str(rules[name]) for name in last):
            cause += " No design was found that solves all its equalities within the ranges."
        warn(f"The run stopped after {result.rejected:,} designs failed the precheck. {cause}")
    if result.problem.noisy and len(result.f) and not result.measurements.any():
        warn(
            "The run ended before any design was measured again, so the values are single "
            "measurements that were chosen for being good, and are likely too good."
        )


class Announcer:
    """Tells listening plugins and the user's callback what happens in a run."""

    def __init__(
        self, driver: Driver, events: Events, callback: Callable[[Progress], Any] | None = None
    ) -> None:
        self.progress, self._events, self._callback = Progress(driver), events, callback
        hears_results = events.has_listeners("moea_evaluations_finished")
        hears_generations = callback is not None or events.has_listeners("moea_generation_ended")
        driver.listen(
            self._results_came if hears_results else None,
            self._generation_ended if hears_generations else None,
        )

    def started(self) -> None:
        self._events.emit("moea_run_started", progress=self.progress)

    def ended(self, result: Result) -> None:
        self._events.emit("moea_run_ended", result=result)

    def _results_came(self, records: Records) -> None:
        progress = self.progress
        evaluations = evaluations_in(progress.problem, records)
        self._events.emit("moea_evaluations_finished", progress=progress, evaluations=evaluations)

    def _generation_ended(self) -> bool:
        self._events.emit("moea_generation_ended", progress=self.progress)
        answer = self._callback(self.progress) if self._callback else None
        # Only a real yes stops the run: `lambda p: log.write(...)` returns a number by accident.
        return answer is True or (getattr(answer, "dtype", None) == "bool" and bool(answer))
