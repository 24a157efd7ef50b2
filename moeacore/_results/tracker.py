"""Keeps what the result needs while a run goes on. Only the history grows with the run."""

from collections import Counter, deque
from collections.abc import Iterable, Mapping

import numpy as np

from moeacore import pareto
from moeacore._base.arrays import Array
from moeacore._engine.population import Population, in_front, is_one_front
from moeacore._problem.outputs import Outputs
from moeacore._problem.problem import Problem, goals_of, space_of
from moeacore._results.means import Replicates
from moeacore._results.records import SNAPSHOT_ROWS, Generation, Records, Snapshot
from moeacore._results.sample import Sampler

_MOST_SNAPSHOTS = 48
_MOST_FRESH = 1000
_MOST_REASONS = 50
_OTHER_REASONS = "other reasons"


class Tracker:
    """Counts a run's evaluations, and keeps its history and the designs that its result needs."""

    def __init__(
        self, problem: Problem, starting: int, *, keep_all: bool, withdrawn: Iterable[int] = ()
    ) -> None:
        self._goals = goals_of(problem)
        self._space, self._keep_all = space_of(problem), keep_all
        self.trusted = starting - sum(number < starting for number in withdrawn)
        """How many starting designs came with outputs. They are added first, and do not count."""
        self.starting = starting
        """The ids below this one are those of starting designs."""
        self.evaluations, self.failures = -self.trusted, 0
        self.first_failure: tuple[str, Array] | None = None
        """Its reason and its design."""
        self.sampler, self.replicates = Sampler(problem), Replicates(self._goals)
        self.prechecked: tuple[str, ...] = ()
        """The outputs that the precheck has given, and that the function may leave out."""
        self._last_checked = np.zeros((0, len(self._goals.names)))
        self._warned: set[str] = set()
        self.reasons: Counter[str] = Counter()
        self.history: list[Generation] = []
        self.snapshots: list[Snapshot] = []
        self._snapshot_stride = 1
        self.latest: tuple[int, Array] = 0, np.zeros((0, len(self._goals.signs)))
        """The evaluations at the end of the last generation, and its front, minimised."""
        self.fresh: deque[Array] = deque(maxlen=_MOST_FRESH)
        """The outputs that have come since."""
        self._kept = Records.none(space_of(problem).width, self._goals)
        self._unsorted: list[Records] = []
        self._unsorted_rows = 0
        self._least_violation = np.inf
        self.nearest: Array = np.full(len(self._goals.names), np.nan)
        """While nothing is feasible, the value of each constraint that came nearest its rules."""
        self._is_watching = bool(self._goals.constraints)

    @property
    def unmet(self) -> dict[str, float]:
        """The nearest value of each constraint that was never met."""
        goals = self._goals
        values, excess = self.nearest[len(goals.signs) :], goals.excess(self.nearest[None])[0]
        cells = zip(goals.constraints, values.tolist(), excess, strict=True)
        return {name: value for name, value, beyond in cells if beyond > 0}

    def watch(self, values: Array) -> None:
        """Note how near these outputs, which may have gaps, come to each constraint."""
        if not self._is_watching or not len(values):
            return
        goals, both = self._goals, np.vstack([self.nearest, values])
        both[np.isinf(both)] = np.nan
        rows = np.nan_to_num(goals.excess(both), nan=np.inf).argmin(axis=0)
        columns = np.arange(len(goals.signs), len(goals.names))
        self.nearest[columns] = both[rows, columns]
        self._is_watching = not (goals.violation(values) == 0).any()

    def add(self, x: Array, outputs: Outputs) -> None:
        """Count the evaluations of these designs."""
        failures = outputs.failures(self._goals)
        for row, reason in failures.items():
            self.failures += 1
            self.first_failure = self.first_failure or (reason, x[row])
            heading = reason.partition("\n")[0][:200]
            is_known = heading in self.reasons or len(self.reasons) < _MOST_REASONS
            self.reasons[heading if is_known else _OTHER_REASONS] += 1
        self.count(x, outputs, failures)

    def count(self, x: Array, outputs: Outputs, failures: Mapping[int, str]) -> None:
        """`add`, once the `failures` among these rows have been noted."""
        self.evaluations += len(x)
        self.sampler.add(x, outputs, failures)
        if self._is_watching:
            self.watch(outputs.values)
        if outputs.warnings:
            outputs.warn(self._warned)

    def note_precheck(self, checked: Outputs) -> None:
        """Take in what the precheck gave for a batch."""
        checked.warn(self._warned)
        self.prechecked = tuple(dict.fromkeys((*self.prechecked, *checked.given(self._goals))))
        self._last_checked = checked.values
        self.watch(checked.values)

    def last_obstacles(self) -> list[str]:
        """The constraints that the nearest design of the last prechecked batch broke."""
        goals, values = self._goals, self._last_checked
        excess = goals.excess(values)[goals.known_violation(values).argmin()]
        return [name for name, by in zip(goals.constraints, excess, strict=True) if 0 < by < np.inf]

    def resume(
        self, history: list[Generation], snapshots: list[Snapshot], estimates: Records | None
    ) -> None:
        """Go on from the history of the evaluations that were added, as after a warm start."""
        self.history, self.replicates = list(history), Replicates(self._goals, estimates)
        self.snapshots = [each for each in snapshots if each.evaluations <= self.evaluations]

    @property
    def wants_records(self) -> bool:
        """An algorithm may drop its only feasible design, so the first one found is kept."""
        return self._keep_all or self._least_violation > 0

    def eligible(self, records: Records) -> Records:
        """These rows, less any starting designs that lie outside the bounds or between steps."""
        if not self.starting or records.ids.min(initial=self.starting) >= self.starting:
            return records
        is_eligible = (records.ids >= self.starting) | self._space.holds(records.x)
        return records.take(np.flatnonzero(is_eligible))

    def offer(self, records: Records) -> None:
        """Keep those of these rows that the result may need, whatever the algorithm does."""
        records = self.eligible(records)
        if not self._keep_all:
            self._kept = self._kept.join(records).best(self._goals)
            violation = self._goals.violation(self._kept.outputs.values)
            self._least_violation = violation.min(initial=np.inf)
            return
        self._unsorted.append(records)
        self._unsorted_rows += len(records)
        # Sorting only once the newcomers outnumber the front keeps the total cost near linear.
        if self._unsorted_rows > max(1000, len(self._kept)):
            self.kept()

    def kept(self) -> Records:
        if self._unsorted:
            self._kept = self._kept.join(*self._unsorted).best(self._goals)
            self._unsorted, self._unsorted_rows = [], 0
        return self._kept

    def candidates(self, answer: Records) -> Records:
        """The algorithm's `answer`, with what was kept if that is asked for or is better."""
        if self._keep_all or not (self._goals.violation(answer.outputs.values) == 0).any():
            return answer.join(self.kept())
        return answer

    def end_generation(self, best: Population) -> None:
        rows = len(best.f)
        feasible = rows - len(best.violation.nonzero()[0])
        if feasible and is_one_front(best):
            front = best.f.copy()
        else:
            front = best.f.take(in_front(best).nonzero()[0] if feasible else [], axis=0)
        generation, size, share = len(self.history) + 1, len(front), feasible / (rows or 1)
        self.history.append(Generation(generation, self.evaluations, self.failures, size, share))
        self.latest = self.evaluations, front
        self.fresh.clear()
        if (generation - 1) % self._snapshot_stride == 0:
            self._take_snapshot()

    def latest_snapshot(self) -> Snapshot:
        evaluations, f = self.latest
        if len(f) > SNAPSHOT_ROWS:
            rows = np.linspace(0, len(f) - 1, SNAPSHOT_ROWS).astype(int)
            f = f[f[:, 0].argsort(kind="stable")[rows]]
        return Snapshot(evaluations, f * self._goals.signs)

    def front_so_far(self) -> Array:
        """The last generation's front with what has come since, in the user's signs."""
        goals, fresh, f = self._goals, list(self.fresh), self.latest[1]
        if fresh:
            values = np.concatenate(fresh)
            f = np.vstack([f, goals.minimised(values[goals.violation(values) == 0])])
            f = f[pareto.nondominated(f)]
        return f * goals.signs

    def _take_snapshot(self) -> None:
        self.snapshots.append(self.latest_snapshot())
        if len(self.snapshots) > _MOST_SNAPSHOTS:
            self.snapshots = self.snapshots[::2]
            self._snapshot_stride *= 2
