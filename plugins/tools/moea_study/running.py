"""Makes the runs that a study still lacks."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import attrs

import moeacore as mc
from moea_study.definition import read_definition
from moea_study.outline import Moment, Outcome, RunKey
from moea_study.result import Study
from moea_study.store import StudyFile
from moea_toolkit.wording import joined
from moeacore import cli
from moeacore.evaluation import Failure, UserFile, Workers, open_workers
from moeacore.parts import warn


@attrs.frozen(eq=False)
class _Task:
    problems: Mapping[str, mc.Problem]
    algorithms: Mapping[str, Any]
    settings: Mapping[str, Any]
    registry: mc.Registry | None = None

    def __call__(self, key: RunKey) -> Outcome:
        problem, algorithm = self.problems[key.problem], self.algorithms[key.algorithm]
        try:
            result = mc.optimize(
                problem, algorithm, seed=key.seed, registry=self.registry, **self.settings
            )
        except mc.MoeaError as error:
            return Outcome(error=str(error))
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        moments = [Moment(snapshot.evaluations, snapshot.f) for snapshot in result.snapshots]
        return Outcome(moments, result.seconds, result.failures)


def run_study(
    source: Any,
    registry: mc.Registry,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    executor: Any,
    progress: bool,
) -> Study:
    definition = read_definition(source, registry)
    outline, keys = definition.outline, definition.outline.run_keys()
    task = _Task(definition.problems, definition.algorithms, definition.settings)
    outcomes: dict[RunKey, Outcome] = {}
    made = 0
    with contextlib.ExitStack() as stack:
        pool = _workers_for(task, registry, workers, executor)
        stack.callback(pool.close)
        file = None if out is None else stack.enter_context(StudyFile(out, write=True))
        if file is not None:
            outcomes = {} if file.is_new else file.outcomes(set(keys))
            file.save_outline(outline)
        # A run that failed is tried again, since its cause may have been mended.
        jobs = deque(key for key in keys if key not in outcomes or outcomes[key].error)
        advance = stack.enter_context(_progress(len(keys), len(keys) - len(jobs), shown=progress))
        with contextlib.suppress(KeyboardInterrupt):
            for key, outcome in pool.map(jobs):
                outcomes[key] = (
                    Outcome(error=outcome.reason) if isinstance(outcome, Failure) else outcome
                )
                if file is not None:
                    file.save(key, outcomes[key])
                made += 1
                advance()
    return Study(outline, outcomes, registry, made)


def _workers_for(task: _Task, registry: mc.Registry, workers: int | None, executor: Any) -> Workers:
    """Workers whose runs have the plugins that were added to `registry`, or else a warning."""
    settings: dict[str, Any] = {"workers": workers, "executor": executor, "registry": registry}
    added = [plugin for plugin in registry.plugins if not plugin.package]
    if not added:  # every worker has the installed ones
        return open_workers(task, **settings)
    try:
        pool = open_workers(attrs.evolve(task, registry=registry), **settings)
    except mc.ConfigError:
        pool = open_workers(task, **settings)  # which raises too, unless the plugins were to blame
        warn(
            f"The study's runs go without the hooks of {joined([p.name for p in added])}, which "
            "cannot be sent to the workers. Put them in a file that is loaded by its path, or run "
            "in series."
        )
        return pool
    is_here = isinstance(executor, ThreadPoolExecutor) or (executor is None and (workers or 1) == 1)
    if not is_here and (copied := [plugin.name for plugin in added if _listens_in_memory(plugin)]):
        warn(
            f"Each worker has its own copy of {joined(copied)}, so what that hears of the study's "
            "runs does not reach this process. Let it write to a file, or run in series."
        )
    return pool


def _listens_in_memory(plugin: Any) -> bool:
    """Whether it is a listener that the caller holds, and not one that was loaded from a file."""
    functions = [
        impl.function for hook in plugin.listeners.values() for impl in hook.get_hookimpls()
    ]
    return any(not UserFile.of(getattr(function, "__globals__", {})) for function in functions)


def load_study(path: str | os.PathLike[str], registry: mc.Registry) -> Study:
    with StudyFile(path, write=False) as file, file.reading():
        outline = file.outline()
        return Study(outline, file.outcomes(set(outline.run_keys())), registry, 0)


@contextlib.contextmanager
def _progress(total: int, done: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    console = cli.console(stderr=True)
    if not shown or not (console.is_terminal or console.is_jupyter):
        yield lambda: None
        return
    from rich import progress

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "runs",
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)
