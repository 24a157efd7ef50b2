"""The stage that remembers every design, so that none is evaluated twice."""

from typing import Any

import numpy as np

from moeacore._driver.batch import Batch
from moeacore._driver.resampling import is_resampled
from moeacore._driver.stage import Context, Stage
from moeacore._problem.outputs import Outputs
from moeacore._results.records import Records, keys_of

# This many offspring in a row that are all known mean that no new ones will come.
_MOST_REPEATS = 20_000


class Cache(Stage):
    """Answers designs that were evaluated before, and skips those that are in flight already."""

    def __init__(self, run: Context) -> None:
        self._run, self._design_count = run, run.plan.space.count()
        self._known: dict[bytes, tuple[int, bytes, dict[str, Any] | None]] = {}
        self._proposed: dict[bytes, tuple[Batch, int]] = {}
        self._evaluations = self._repeats = 0
        self.observe(run.plan.start.known)

    def propose(self, batch: Batch) -> Batch:
        if is_resampled(batch):
            return batch
        rows, firsts = batch.open_rows(), dict[bytes, int]()
        for row, key in zip(rows.tolist(), keys_of(batch.x[rows]), strict=True):
            if key in self._known:
                number, values, extra = self._known[key]
                outputs = Outputs(np.frombuffer(values)[None].copy(), {0: extra} if extra else {})
                batch.answer(np.array([row]), np.array([number]), outputs)
            elif firsts.setdefault(key, row) != row:
                batch.duplicates[row] = firsts[key]
                batch.skip(row)
        batch.skip_beyond_allowance()  # a design that is in flight still uses up its place
        for key, row in firsts.items():
            earlier, place = self._proposed.get(key, (None, 0))
            if earlier is not None and earlier.is_open(place):
                batch.skip(row)
            else:
                self._proposed[key] = batch, row
        return batch

    def release(self, batches: list[Batch]) -> list[Batch]:
        if batches:
            rows = sum(len(batch.x) - len(batch.rejected) for batch in batches)
            has_new = self._run.tracker.evaluations > self._evaluations
            self._repeats = 0 if has_new else self._repeats + rows
            self._evaluations = self._run.tracker.evaluations
        return batches

    def observe(self, records: Records) -> None:
        outputs, ids = records.outputs, records.ids.tolist()
        for row, key in enumerate(keys_of(records.x)):
            self._known[key] = ids[row], outputs.values[row].tobytes(), outputs.extras.get(row)
            self._proposed.pop(key, None)

    def stop_reason(self) -> str | None:
        if len(self._known) >= self._design_count:
            return "exhausted"
        # A result that is still pending may yet lead to new designs.
        is_stuck = self._repeats >= _MOST_REPEATS and not self._run.trials.pending
        return "repeats" if is_stuck else None
