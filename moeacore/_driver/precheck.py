"""The stage that calls a problem's repair and precheck before any design is evaluated."""

from __future__ import annotations

import hashlib

import numpy as np

from moeacore._base.arrays import Array
from moeacore._base.errors import ConfigError
from moeacore._driver.batch import Batch
from moeacore._driver.plan import Plan
from moeacore._driver.resampling import is_resampled
from moeacore._driver.stage import Stage, StageUnavailableError
from moeacore._engine.genome import Genome
from moeacore._problem.outputs import Outputs
from moeacore._problem.problem import Problem, checks_of, goals_of, repairs_of
from moeacore._problem.screening import NOT_STORED, not_stored
from moeacore._results.tracker import Tracker
from moeacore._storage.journal import Journal, Step

# The search has given up after this many rejections in a row that came no nearer by this share.
_PATIENCE, _LEAST_BATCHES, _PROGRESS = 4000, 20, 0.01


class Precheck(Stage):
    """Repairs proposed designs, and rejects those that break a constraint of the precheck.

    The journal keeps the answers, so a replay calls neither of the user's functions.
    """

    def __init__(self, plan: Plan, journal: Journal, tracker: Tracker, genome: Genome) -> None:
        self._problem, self._goals, self._genome = plan.problem, plan.goals, genome
        self._journal, self._tracker = journal, tracker
        self._least: Array | float = np.inf
        self._idle_rows = self._idle_batches = 0

    def propose(self, batch: Batch) -> Batch:
        rows, problem, is_new = batch.open_rows, self._problem, not is_resampled(batch)
        repairs = problem.repair is not None and is_new
        if not len(rows) or not (repairs or problem.precheck):
            return batch
        x, checked = self._answer(batch.x[rows], repairs)
        if (is_changed := (x != batch.x[rows]).any(axis=1)).any():
            batch.edit(rows[is_changed], x[is_changed], self._genome)
        if problem.precheck is not None:
            violation = self._goals.known_violation(checked.values)
            batch.note_precheck(rows, checked, rows[(violation > 0) & is_new])
            self._tracker.note_precheck(checked)
            if is_new:
                self._note_progress(checked.values, violation)
        return batch

    def stop_reason(self) -> str | None:
        is_stuck = self._idle_rows >= _PATIENCE and self._idle_batches >= _LEAST_BATCHES
        return "precheck" if is_stuck else None

    def _note_progress(self, values: Array, violation: Array) -> None:
        if not violation.all():
            self._least, self._idle_rows, self._idle_batches = np.inf, 0, 0
            return
        least = np.fmin.reduce(np.maximum(self._goals.excess(values), 0), axis=0, initial=np.inf)
        least = np.append(least, violation.min())
        if (is_nearer := least < self._least * (1 - _PROGRESS)).any():
            self._least = np.where(is_nearer, least, self._least)
            self._idle_rows = self._idle_batches = 0
        self._idle_rows += len(values)
        self._idle_batches += 1

    def _answer(self, x: Array, repairs: bool) -> tuple[Array, Outputs]:
        """The designs after any repair, and what the precheck gives for them."""
        problem, journal = self._problem, self._journal
        digest = hashlib.blake2b(x.tobytes(), digest_size=16).hexdigest() if journal.keeps else ""
        key = f"{'repair' if repairs else 'precheck'} {digest}"
        if (stored := journal.recall(key)) is not None:
            assert stored.designs is not None
            cells = stored.designs.reshape(len(x), -1)
            designs, values = np.hsplit(cells, [x.shape[1] if repairs else 0])
            arrays = {int(row): extra for row, extra in stored.facts["arrays"].items()}
            return designs if repairs else x, Outputs(values, arrays)
        if not_stored in (problem.precheck, problem.repair):
            raise StageUnavailableError(NOT_STORED)
        x = repairs_of(problem, x) if repairs else x
        checked = checks_of(problem, x)
        if journal.keeps:
            cells = np.hstack([x, checked.values]) if repairs else checked.values
            journal.keep(key, Step({"arrays": checked.extras}, cells))
        return x, checked


def complete_unasked(
    problem: Problem, prechecked: tuple[str, ...], x: Array, outputs: Outputs, rows: Array
) -> None:
    """Add the precheck's constraints to these rows, whose designs the user chose or changed.

    A problem that was read from a run file has no precheck to call, so the user must give them.
    """
    goals, told = goals_of(problem), outputs.take(rows)
    if problem.precheck is not not_stored:
        told.complete(checks_of(problem, x[rows]))
        outputs.put(rows, told)
        return
    has_succeeded = np.isfinite(told.values[:, : len(goals.objectives)]).all(axis=1)
    for name in prechecked:
        for row in rows[has_succeeded & np.isnan(told.values[:, goals.place(name)])]:
            raise ConfigError(
                f"Design {row + 1}, output {name!r}: give it too. The design is not one that was "
                "asked for, and a run file does not hold the precheck."
            )
