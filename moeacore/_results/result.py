"""`Result`: the best designs of a run, with ways to score, pick, plot and save them."""

from __future__ import annotations

import contextlib
import copy
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from moeacore import hookspecs
from moeacore._base.arrays import Array
from moeacore._base.checks import is_number
from moeacore._base.errors import ConfigError
from moeacore._base.plain import plain
from moeacore._problem.problem import Problem, goals_of, in_order, space_of
from moeacore._problem.variable import OutsideError
from moeacore._registry import api1
from moeacore._registry.registry import Registry, index_of, registry_or_default
from moeacore._results.means import added_names
from moeacore._results.pooling import pooled
from moeacore._results.records import Account, Records, Snapshot
from moeacore._results.sample import Sample
from moeacore._results.scoring import score
from moeacore._results.tracker import Tracker


class Result:
    """The feasible, non-dominated designs of a run, sorted by the first objective."""

    x: Any
    """The designs: a dict of columns for named variables, or else a 2-D array."""
    f: Array
    """The objectives in the user's signs, a row for each design."""
    ids: Array
    """The evaluation behind each row."""
    feasible: bool
    """Whether any design met all constraints. If none did, `f` has no rows."""
    violation: float
    """The least violation found: 0 if `feasible`, infinite if no evaluation succeeded."""

    def __init__(
        self,
        problem: Problem,
        candidates: Records,
        tracker: Tracker,
        account: Account,
        registry: Registry | None,
    ) -> None:
        self.problem = problem
        """The `Problem` that was solved."""
        self.algorithm = account.algorithm
        """The spec that, with `seed`, repeats the run."""
        self.seed = account.seed
        """The seed that was given or drawn."""
        self.evaluations = tracker.evaluations
        """How many evaluations were made, failures included."""
        self.generations = len(account.history)
        """How many generations ended, counting the first, random one."""
        self.conduct = account.conduct
        """How the run was carried out: its limit, workers and settings."""
        self.trusted = tracker.trusted
        """How many starting designs came with outputs, which were taken without evaluating."""
        self.failure_reasons = dict(tracker.reasons.most_common())
        """How often each reason for a failure came up, the commonest first."""
        self.failures = tracker.failures
        """How many evaluations failed."""
        self.stop_reason = account.stop_reason or "unfinished"
        """Why the run ended, such as "evaluations", "stagnation" or "interrupted"."""
        self.seconds = account.seconds
        """How long the run took."""
        self.history = list(account.history)
        """A small record for each generation."""
        self.notes = dict(account.notes)
        """What the algorithm has to say, such as the rates that it settled on."""
        self._registry = registry
        self._sampler = tracker.sampler.frozen()
        self._file = account.file and os.path.realpath(account.file)
        self.rejected = account.rejected
        """How many designs failed the precheck. They are not among the `evaluations`."""
        self._is_measured = is_chosen = account.estimates is not None
        self._hold((account.estimates or candidates).best(goals_of(problem), is_chosen=is_chosen))
        self.unmet = {} if self.feasible else tracker.unmet
        """With nothing feasible, the nearest value of each constraint that was never met."""
        self._earlier = [each for each in account.snapshots if each.evaluations < self.evaluations]
        self._last = Snapshot(self.evaluations, self.f)

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """The front at a few dozen evenly spaced moments, ending with the final one."""
        if not self.conduct.is_pooled or self.problem.noisy or self._is_measured:
            return [*self._earlier, self._last]
        f, counts = self._sampler.feasible(self.problem)
        found, size = (f, counts - self.trusted), len(self._last.f)
        return [*pooled(self._earlier, self.problem.signs, size, found), self._last]

    def _hold(self, best: Records) -> None:
        self._best = best
        violation = goals_of(self.problem).violation(best.outputs.values)
        self._front = best.take(np.flatnonzero(violation == 0))
        self.feasible = len(self._front) > 0
        self.violation = float(violation.min(initial=np.inf))
        self.f = self._front.outputs.values[:, : len(self.problem.signs)].copy()
        self.ids = self._front.ids.copy()
        space = space_of(self.problem)
        self.x = space.columns(self._front.x) if space.named else self._front.x.copy()

    def take(self, rows: Sequence[int] | Array) -> Result:
        """The same result with only these rows of the front, given as indices or a mask."""
        taken = copy.copy(self)
        taken._registry = self._registry
        taken._hold(self._front.take(np.arange(len(self.f))[rows]))
        return taken

    def sample(self, *, front: bool = False) -> Sample:
        """A few thousand evaluations, evenly from the whole run, with failed and infeasible ones.

        With `front`, the rows of the front in the same form; failing those, the least violating.
        """
        if not front:
            return self._sampler.sample(self.problem)
        values, columns = self._best.outputs.values, space_of(self.problem).columns(self._best.x)
        f, g = np.hsplit(values.copy(), [len(self.problem.signs)])
        violation = goals_of(self.problem).violation(values)
        return Sample(columns, f, g, violation, {}, np.ones(len(f)))

    @property
    def standard_errors(self) -> Array:
        """Those of `f`, where it holds means. NaN for a design that was not measured twice."""
        names = added_names(goals_of(self.problem))[: len(self.problem.signs)]
        return np.array([self._measured(name, np.nan) for name in names], dtype=float).T

    @property
    def measurements(self) -> Array:
        """How many measurements each row of `f` is the mean of; all 0 if nothing was averaged."""
        return np.array(self._measured(added_names(goals_of(self.problem))[-1], 0), dtype=int)

    def _measured(self, name: str, otherwise: float) -> list[Any]:
        extras = self._front.outputs.extras
        return [extras[row][name] if self._is_measured else otherwise for row in range(len(self.f))]

    @property
    def least_violating(self) -> Any:
        """With nothing feasible, the nearest design as the function takes it; otherwise None."""
        if self.feasible or not len(self._best):
            return None
        return space_of(self.problem).designs(self._best.x)[0]

    def rows(self, *, least_violating: bool = False) -> list[dict[str, Any]]:
        """One dict per design: its variables, objectives, constraints and extra outputs.

        With `least_violating`, a run that found nothing feasible gives its nearest design.
        """
        records = self._best if least_violating else self._front
        rows = space_of(self.problem).dicts(records.x)
        outputs = records.outputs
        columns = dict(zip(goals_of(self.problem).names, outputs.values.T.tolist(), strict=True))
        for name in {name: None for extra in outputs.extras.values() for name in extra}:
            numbers = enumerate(columns.get(name, [None] * len(rows)))  # an array takes their place
            columns[name] = [outputs.extras.get(row, {}).get(name, one) for row, one in numbers]
        for name, column in columns.items():
            cells = list(zip(rows, column, strict=True))
            is_variable = name in space_of(self.problem).variables
            if is_variable and all(np.array_equal(row[name], value) for row, value in cells):
                continue
            while rows and name in rows[0]:
                name += "_output"  # an output must not hide a column of the same name
            for row, value in cells:
                row[name] = value
        return rows

    def metric(self, spec: Any, *, reference: Any = None) -> float:
        """Score the front, against `reference` or else the problem's own reference front."""
        names, maximise = list(self.problem.objectives), self.problem.signs < 0
        reference = self.problem.front() if reference is None else in_order(reference, names)
        return score(self.f, spec, reference=reference, maximise=maximise, registry=self._registry)

    def pick(
        self,
        method: str | None = None,
        *,
        weights: Any = None,
        goal: Any = None,
        limits: Mapping[str, Any] | None = None,
        count: int | None = None,
    ) -> Any:
        """Choose a design, by default the knee: a dict as in `rows()`, or with `count` a list.

        Args:
            method: "knee", "compromise", "spread" or a plugin's; with `count` it is "spread".
            weights: How much each objective matters, as a list or by name.
            goal: Objective values to come nearest to, as a list or by name.
            limits: Rules on any of `rows()`'s names, such as
                {"cost": "<= 5", "material": "== steel", "fins": [">= 4", "!= 7"]}. The choice
                is then from the best within them of all evaluations, and may lie off the front.
                Without a run file, that leaves out those with over 2 kB of extra outputs.
            count: How many designs to give.
        """
        registry = registry_or_default(self._registry)
        f, rows = self.f, self.rows()
        if isinstance(limits, Mapping) and limits and rows:
            f, rows, limits = self._narrowed(limits, registry)
        picked = registry.hook(hookspecs.moea_pick)(
            f, self.problem.objectives, method, weights, goal, limits, count, registry
        )
        rows = [rows[row] for row in np.arange(len(f))[picked]]
        return rows[0] if count is None else rows

    def _narrowed(self, limits: Mapping[str, Any], registry: Registry) -> Any:
        """The objectives and rows to pick from, and the limits that `moea_pick` is to apply."""
        if registry.entries("service", "candidates_for_pick"):
            sample = copy.copy(self)
            sample._hold(records := self._sampler.records())
            is_whole = len(records) == self.evaluations + self.trusted
            find = registry.service("candidates_for_pick")
            return find(self, limits, sample, self._file, registry, is_whole=is_whole)
        own = {name: rules for name, rules in limits.items() if name in self.problem.objectives}
        others = {name: rules for name, rules in limits.items() if name not in own}
        if not others or api1.pick_reads_all_limits(index_of(registry).implements):
            return self.f, self.rows(), limits
        inside = registry.hook(hookspecs.moea_within_limits)(self.rows(), others, self.problem)
        return self.f[inside], self.take(inside).rows(), own

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str | None = None,
        compare: Result | Sequence[Result] = (),
        metric: Any = None,
        reference: Any = None,
        columns: Sequence[str] | None = None,
        color: str | None = None,
        scale: str | Mapping[str, str] | None = None,
    ) -> Any:
        """A matplotlib figure, saved to `path` (PNG, SVG or PDF) if one is given.

        Args:
            kind: "front", "parallel", "matrix", "convergence", "box" or "attainment". The
                default is the front, or parallel coordinates beyond three objectives.
            compare: Other results of the same problem. Those of one algorithm form a group.
            metric: What convergence and box plots show.
            reference: A reference front, in place of the problem's own.
            columns: What the axes show in place of the objectives: any names of `rows()`.
            color: The column that colours the designs.
            scale: "log" or "linear", for all columns or by name, as in {"cost": "log"}. By default
                it is log for variables with `log=True`, and for values spread over decades.
        """
        others = [compare] if isinstance(compare, Result) else list(compare)
        registry = registry_or_default(self._registry)
        plot = registry.hook(hookspecs.moea_plot)
        return plot([self, *others], path, kind, metric, reference, columns, color, registry, scale)

    def report(self, *, verbose: bool = False) -> None:
        """Print the report of `moea run`; with `verbose`, also what the algorithm settled on."""
        from rich.console import Console

        registry = registry_or_default(self._registry)
        console = Console(markup=False, emoji=False, highlight=False)
        registry.hook(hookspecs.moea_report)(self, console, None, None, verbose, registry)

    def explain(self) -> Any:
        """What the designs on the front share, and what drives the trade-off. Print it.

        Its `sections` hold the same sentences under their headings.
        """
        registry = registry_or_default(self._registry)
        return registry.hook(hookspecs.moea_explain)(self, registry)

    def predict(self, designs: Any) -> Any:
        """What a surrogate of the evaluations expects of these designs, as a list of dicts.

        A dict has `NAME`, the prediction, and `NAME_sd`, the standard deviation of a new
        measurement around it, for each output. The list's `trust` says how good they are.
        """
        names, registry = goals_of(self.problem).names, registry_or_default(self._registry)
        # Not `records()`, which leaves out every row with a large extra output.
        x, values, extras = self._sampler.columns() or np.zeros((3, 0, len(names)))
        good = np.isfinite(values).all(axis=1)
        outputs = dict(zip(names, values[good].T, strict=True))
        kept = [extra or {} for extra in extras[good]]
        for name in {key: None for extra in kept for key in extra if key not in outputs}:
            cells = (extra.get(name) for extra in kept)
            outputs[name] = np.array([cell if is_number(cell) else np.nan for cell in cells], float)

        def matrix_of(problem: Problem, given: Any) -> Array:
            space = space_of(problem)
            with contextlib.suppress(OutsideError):  # a number may lie between steps
                return space.matrix(given)
            rows = enumerate(space.listed(given), 1)
            return np.array([space.as_made(row, f"Design {n}", margin=np.inf) for n, row in rows])

        hook = registry.hook(hookspecs.moea_predict)
        return hook(self, designs, x[good], outputs, self._file, matrix_of, registry)

    def to_html(
        self,
        path: str | os.PathLike[str],
        *,
        compare: Result | Sequence[Result] = (),
        scale: str | Mapping[str, str] | None = None,
    ) -> None:
        """Write one interactive page that works offline, with any other results laid over it.

        `scale` chooses log or linear scales, as in `plot`.
        """
        others = [compare] if isinstance(compare, Result) else list(compare)
        registry = registry_or_default(self._registry)
        registry.hook(hookspecs.moea_write_page)([self, *others], path, registry, scale)

    def summary(self) -> dict[str, Any]:
        """The result in JSON's types, as `moea run --json` prints it. It holds no timings."""
        nearest = [] if self.feasible else self.rows(least_violating=True)
        names = ("algorithm", "seed", "evaluations", "generations", "failures", "failure_reasons")
        summary = {
            "problem": str(self.problem),
            **{name: getattr(self, name) for name in (*names, "stop_reason", "feasible", "notes")},
            "objectives": self.problem.objectives,
            "f": self.f,
            "rows": self.rows(),
            "least_violating": nearest[0] if nearest else None,
        }
        if self.problem.precheck is not None:
            summary["rejected"] = self.rejected
        if not self.feasible:
            summary["unmet"] = self.unmet
        return dict(plain(summary, finite=True))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `rows()`. Text that a spreadsheet would run as a formula gets an apostrophe."""
        rows = self.rows()
        write = registry_or_default(self._registry).hook(hookspecs.moea_write_front)
        names, variables = self._column_names(rows), self.problem.variables
        objectives = {
            f"{name}_output" if name in variables and f"{name}_output" in names else name: sense
            for name, sense in self.problem.objectives.items()
        }
        write(path, names, rows, objectives)

    def to_pandas(self) -> Any:
        """`rows()` as a data frame."""
        try:
            import pandas as pd
        except ImportError:
            raise ConfigError(
                "to_pandas needs pandas: install moeacore's 'pandas' extra."
            ) from None
        rows = self.rows()
        return pd.DataFrame(rows, columns=self._column_names(rows))

    def __repr__(self) -> str:
        return (
            f"<Result of {self.algorithm} on {self.problem}: {len(self.f)} designs after "
            f"{self.evaluations:,} evaluations, seed {self.seed}, stop reason {self.stop_reason}>"
        )

    def _repr_html_(self) -> str:
        return str(registry_or_default(self._registry).hook(hookspecs.moea_result_html)(self))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_registry": None}

    def _column_names(self, rows: list[dict[str, Any]]) -> list[str]:
        declared = [*self.problem.variables, *goals_of(self.problem).names]
        return list(rows[0] if rows else dict.fromkeys(declared))


def sampled_records(result: Result) -> Records:
    """The evaluations that a result holds in memory."""
    return result._sampler.records()


def file_of(result: Result) -> str:
    """The path of a result's run file, or an empty text."""
    return result._file
