"""Reads a run file as a `Result`, or evaluation by evaluation, without replaying it."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from moeacore._base.errors import ConfigError, warn
from moeacore._problem.outputs import Outputs
from moeacore._problem.problem import Problem, goals_of, space_of, with_front
from moeacore._problem.stored import Unknown
from moeacore._registry.registry import Registry, registry_or_default
from moeacore._results.records import Account, Conduct, Records
from moeacore._results.result import Result
from moeacore._results.tracker import Tracker
from moeacore._storage.run_file import RunFile


def load(path: str | os.PathLike[str], *, registry: Registry | None = None) -> Result:
    """The result in a run file, finished or not, even while its run goes on.

    Loading runs no code from the file, and needs neither its problem nor its plugins.
    """
    with opened_run(path, registry=registry) as (result, _):
        return result


def _result(file: RunFile, registry: Registry | None) -> Result:
    problem, state = file.problem, file.database.get("state")
    tracker = Tracker(problem, file.header["known"], keep_all=True)
    tracker.watch(np.array([state["nearest"]] if "nearest" in state else [], dtype=float))
    # Results that came after the state was saved may belong to the front too.
    chosen = np.array([*state["best"], *state.get("pending", ())], dtype=np.int64)
    for records in file.records():
        tracker.add(records.x, records.outputs)
        is_chosen = np.isin(records.ids, chosen) | (records.ids >= state["covers"])
        tracker.offer(records.take(np.flatnonzero(is_chosen)))
    if file.header["registered"]:
        problem = with_front(problem, functools.partial(_registered_front, problem, registry))
    account = Account(
        algorithm=file.header["algorithm"],
        seed=file.header["seed"],
        stop_reason=state["stop_reason"] if state["evaluations"] == tracker.evaluations else None,
        conduct=Conduct(**state.get("conduct", {})),
        seconds=state["seconds"],
        notes=state["notes"],
        history=file.history(),
        snapshots=file.snapshots(),
        rejected=state.get("rejected", 0),
        estimates=estimates_in(file, state.get("estimates")),
        file=str(file.database.path),
    )
    return Result(problem, tracker.kept(), tracker, account, registry)


def estimates_in(file: RunFile, stored: dict[str, Any] | None) -> Records | None:
    """The means that a noisy run has reported, if any, from their stored form."""
    if not stored:
        return None
    designs = Records.join(*(r for n in stored["ids"] for r in file.records(n, n + 1)))
    extras = {int(row): extra for row, extra in stored["extras"].items()}
    return Records(designs.ids, designs.x, Outputs(np.array(stored["values"]), extras))


class Evaluation(NamedTuple):
    """One stored evaluation. `failure` is its reason, and None if it succeeded."""

    id: int
    design: dict[str, Any]
    outputs: dict[str, Any]
    failure: str | None


def load_evaluations(
    path: str | os.PathLike[str], *, registry: Registry | None = None
) -> Iterator[Evaluation]:
    """Every evaluation in a run file, after any starting designs whose outputs were known."""
    file = _opened(path, registry)
    with file.database:
        yield from (evaluation for evaluation, _ in _evaluations(file))


@contextlib.contextmanager
def opened_run(
    path: str | os.PathLike[str], *, registry: Registry | None = None
) -> Iterator[tuple[Result, Callable[[], Iterator[tuple[Evaluation, bool]]]]]:
    """A run file as it is at one moment, even while its run goes on.

    It gives the result, and a function that streams each evaluation and whether it is feasible.
    """
    file = _opened(path, registry)
    with file.database, file.database.reading():
        yield _result(file, registry), functools.partial(_evaluations, file)


def evaluations_in(problem: Problem, records: Records) -> list[Evaluation]:
    """These rows as the user knows them, with variables and outputs by name."""
    goals, designs, outputs = goals_of(problem), space_of(problem).dicts(records.x), records.outputs
    ids, failures, evaluations = records.ids.tolist(), outputs.failures(goals), []
    for row, values in enumerate(outputs.values.tolist()):
        named = dict(zip(goals.names, values, strict=True)) | outputs.extras.get(row, {})
        evaluations.append(Evaluation(ids[row], designs[row], named, failures.get(row)))
    return evaluations


def _evaluations(file: RunFile) -> Iterator[tuple[Evaluation, bool]]:
    for records in file.records():
        is_feasible = goals_of(file.problem).violation(records.outputs.values) == 0
        yield from zip(evaluations_in(file.problem, records), is_feasible.tolist(), strict=True)


def _opened(path: str | os.PathLike[str], registry: Registry | None) -> RunFile:
    file = RunFile(path, write=False, registry=registry)
    for name, variable in file.problem.variables.items():
        if isinstance(variable, Unknown):
            warn(
                f"{os.fspath(path)}: {name!r} is shown as its raw cells, since no plugin here "
                f"reads the kind {variable.stored['type']!r} as it was stored."
            )
    return file


def _registered_front(stored: Problem, registry: Registry | None) -> Any:
    """The reference front of a test problem, if a plugin here still offers it."""
    try:
        # By name alone: a file must never make us import a module or a model.
        problem = registry_or_default(registry).part("problem", str(stored))
    except ConfigError:
        return None
    return problem.front() if problem.description() == stored.description() else None
