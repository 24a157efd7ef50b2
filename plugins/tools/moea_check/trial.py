"""Evaluates one design, and keeps what went in and what came out."""

import copy
import math
import time
import traceback
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moea_check.design import completed
from moea_toolkit.formats import duration
from moea_toolkit.wording import rules_of
from moeacore.evaluation import Evidence, ManagedFunction
from moeacore.parts import brief, cause_of

_MOST_LINES = 60
_MOST_ROWS = 40
_TYPICAL_BUDGET = 1000
_REJECTED = "The design fails the precheck, so the function was not called. Try another."


@attrs.frozen
class Broken:
    """A rule that a constraint's value misses, and by how much in that constraint's own unit."""

    name: str
    value: float
    rule: str
    by: float

    def __str__(self) -> str:
        return f"{self.name} is {_shown(self.value)}, which misses {self.rule} by {self.by:.6g}."


@attrs.frozen(eq=False, repr=False)
class Trial:
    """One evaluation. `failure` is None if it succeeded. Printing it gives the whole account."""

    problem: mc.Problem
    design: dict[str, Any]
    outputs: dict[str, Any]
    failure: str | None
    violation: float
    seconds: float
    evidence: Evidence
    _broken: list[Broken] = attrs.Factory(list)

    @property
    def ok(self) -> bool:
        """Whether the evaluation succeeded, feasible or not."""
        return self.failure is None

    def summary(self) -> dict[str, Any]:
        """What `moea check --json` prints."""
        names = ("ok", "design", "outputs", "failure", "violation", "seconds")
        own = {name: getattr(self, name) for name in names}
        own["broken"] = [attrs.asdict(rule) for rule in self._broken]
        return {"problem": str(self.problem), **own, **attrs.asdict(self.evidence)}

    def sections(self) -> list[tuple[str, list[str]]]:
        """Headings with their lines. The last is the verdict."""
        design = _aligned([(name, _shown(value)) for name, value in self.design.items()])
        found = [(f"One design of {self.problem}", design)]
        found += [
            (title, _cut(text.splitlines(), _MOST_LINES))
            for title, text in self.evidence.shown.items()
        ]
        if self.outputs:
            found.append(("Outputs", self._output_lines()))
        folder = self.evidence.folder
        files = (
            [f"Its files are in {folder}"] if folder and folder not in (self.failure or "") else []
        )
        broken = _cut([f"  {rule}" for rule in self._broken], _MOST_ROWS)
        if self.failure is not None:
            lines = [*self.failure.splitlines(), *broken, *files]
            return [*found, (f"Failed after {duration(self.seconds)}", lines)]
        state = "feasible" if self.violation == 0 else "infeasible"
        lines = [f"The design is {state}.", *broken] if self.problem.constraints else []
        if self.seconds >= 0.01:
            total = duration(self.seconds * _TYPICAL_BUDGET)
            lines.append(
                f"At this pace, {_TYPICAL_BUDGET:,} evaluations take {total} on one worker."
            )
        return [*found, (f"Succeeded in {duration(self.seconds)}", [*lines, *files])]

    def __repr__(self) -> str:
        return "\n\n".join(
            "\n".join([title, *(f"  {line}" for line in lines)]) for title, lines in self.sections()
        )

    def _output_lines(self) -> list[str]:
        objectives, constraints = self.problem.objectives, self.problem.constraints
        rows = []
        for name, value in self.outputs.items():
            roles = [goals[name] for goals in (objectives, constraints) if name in goals]
            rows.append((name, _shown(value), ", ".join(map(rules_of, roles)) or "extra"))
        lines = []
        for name, line in zip(self.outputs, _aligned(rows, len(rows)), strict=True):
            source = self.evidence.sources.get(name, "")
            lines += [line, *(f"    {part}" for part in source.splitlines())]
        return _cut(lines, 3 * _MOST_ROWS)


def try_design(problem: mc.Problem, given: Mapping[str, Any]) -> Trial:
    """Evaluate the design that has the `given` values, and the middle of every other variable."""
    if problem.function is None:
        raise mc.ConfigError("This problem has no function to check.")
    is_program = isinstance(problem.function, ManagedFunction)
    trial = _tried(problem, completed(problem, given, has_all_digits=is_program))
    if is_program and trial.failure == _REJECTED:  # the exact middle may lie just on a limit
        return _tried(problem, completed(problem, given, has_all_digits=False))
    return trial


def _tried(problem: mc.Problem, design: dict[str, Any]) -> Trial:
    evidence, watched = Evidence(), copy.copy(problem)
    watched.function = _watched(problem.function, evidence)
    outputs: dict[str, Any] = {}
    broken: list[Broken] = []
    violation, began = math.inf, time.perf_counter()
    try:
        evaluated = watched.evaluate([design])
    except (Exception, SystemExit) as error:
        failure: str | None = _account(error)
    else:
        failure, violation = evaluated.failures.get(0), float(evaluated.violation[0])
        if violation > 0:
            broken = _broken(problem, evaluated.g[0].tolist())
        if evaluated.designs is not None:
            before, design = design, problem.checked_design(evaluated.designs[0])
            changed = [name for name in design if not np.array_equal(design[name], before[name])]
            if changed:
                lines = (f"{name}, which was {_shown(before[name])}" for name in changed)
                mover = "The repair" if problem.repair else "Solving the equalities"
                evidence.shown[f"{mover} changed"] = "\n".join(lines)
        values = [*evaluated.f[0].tolist(), *evaluated.g[0].tolist()]
        if failure is None and any(map(math.isnan, values)):
            failure = _REJECTED
        if evidence.sources or not all(map(math.isnan, values)):
            outputs = dict(zip([*problem.objectives, *problem.constraints], values, strict=True))
            outputs |= evaluated.extras.get(0, {})
    seconds = time.perf_counter() - began
    return Trial(problem, design, outputs, failure, violation, seconds, evidence, broken)


def _broken(problem: mc.Problem, values: list[float]) -> list[Broken]:
    """The rules that these values of the constraints break. A missing value breaks none."""
    tolerance = problem.description()["tolerance"]
    found = []
    for (name, rules), value in zip(problem.constraints.items(), values, strict=True):
        for rule in [rules] if isinstance(rules, str) else rules:
            sign, limit = rule.split()
            over = value - float(limit)
            by = {"<=": over, ">=": -over, "==": abs(over)}[sign]
            if (tolerance if sign == "==" else 0) < by < math.inf:
                found.append(Broken(name, value, rule, by))
    return found


def _watched(function: Any, evidence: Evidence) -> Any:
    if isinstance(function, ManagedFunction):
        return function.watched(evidence)

    def watch(*row: Any, **design: Any) -> Any:
        returned = function(*row, **design)
        evidence.shown["The function returned"] = brief(returned, 2000)
        return returned

    return watch


def _account(error: BaseException) -> str:
    if isinstance(error, mc.MoeaError | mc.DesignFailedError):
        return str(error) or "reported as failed"
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(
        ("moeacore.", "moea_")
    ):
        frames = frames.tb_next
    trace = "".join(traceback.format_exception(type(error), error, frames))
    return f"The function raised {cause_of(error)}\n{trace.rstrip()}"


def _shown(value: Any) -> str:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return f"{value:.10g}" if isinstance(value, float) else brief(value)


def _aligned(rows: list[Any], most: int = _MOST_ROWS) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return _cut(["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows], most)


def _cut(lines: list[str], most: int) -> list[str]:
    more = [f"... and {len(lines) - most:,} more lines"] if len(lines) > most else []
    return [line[:2000] for line in lines[:most]] + more
