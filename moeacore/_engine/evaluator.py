"""Defines the contract of evaluators: the places, such as processes, where evaluations run."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self

import attrs

from moeacore._engine.part import Part


@attrs.frozen(eq=False)
class Failure:
    """Stands for the result of a job that gave none. The first line of `reason` sums it up."""

    reason: str


class Workers:
    """Runs one task on many jobs. An evaluator opens one of these for each run."""

    capacity = 1
    """How many jobs may be under way at once."""
    seconds_starting = 0.0
    """How long jobs have waited, in sum, for workers to start and to load the task."""

    @property
    def slots(self) -> int:
        """How many jobs really run at once now; the rest of `capacity` waits in a queue."""
        return vars(self).get("slots", self.capacity)

    @slots.setter
    def slots(self, count: int) -> None:
        vars(self)["slots"] = count

    def submit(self, job: Any) -> None:
        """Start the task on `job`, without waiting for it."""
        raise NotImplementedError

    def wait(self) -> list[tuple[Any, Any]]:
        """(job, result or Failure) for all the jobs that have ended.

        It waits for one, but should return within about a second, if need be with none.
        """
        raise NotImplementedError

    def close(self) -> None:
        """End all work that is still under way."""

    def map(
        self, jobs: deque[Any], should_stop: Callable[[], bool] = lambda: False
    ) -> Iterator[tuple[Any, Any]]:
        """Results as they come. Jobs may be added to the queue meanwhile."""
        under_way = 0
        while True:
            while not should_stop() and jobs and under_way < self.capacity:
                self.submit(jobs.popleft())
                under_way += 1
            if not under_way:
                return
            ended = self.wait()
            under_way -= len(ended)
            yield from ended


class InProcess(Workers):
    """Runs the jobs in this process, one at a time."""

    def __init__(self, task: Callable[[Any], Any]) -> None:
        self._task = task
        self._jobs: deque[Any] = deque()

    def submit(self, job: Any) -> None:
        self._jobs.append(job)

    def wait(self) -> list[tuple[Any, Any]]:
        return list(self.map(self._jobs))

    def map(
        self, jobs: deque[Any], should_stop: Callable[[], bool] = lambda: False
    ) -> Iterator[tuple[Any, Any]]:
        while jobs and not should_stop():
            job = jobs.popleft()
            yield job, self._task(job)


@attrs.frozen
class Evaluator(Part):
    """A place where evaluations run side by side, such as processes or a cluster."""

    kind: ClassVar[str] = "evaluator"

    def open(self, task: Callable[[Any], Any], timeout: float | None) -> Workers:
        """Workers for `task`. A job that takes over `timeout` seconds is ended and fails."""
        raise NotImplementedError

    @classmethod
    def adopt(cls, executor: object) -> Self | None:
        """An evaluator around another library's executor, if it is one that this class knows."""
        return None


@attrs.define
class Evidence:
    """Collects what `moea check` shows: texts by title, where each output was read, the folder."""

    shown: dict[str, str] = attrs.Factory(dict)
    sources: dict[str, str] = attrs.Factory(dict)
    folder: str | None = None


class ManagedFunction:
    """An objective function that runs its work outside Python, and can end it by itself."""

    def evaluate(
        self, design: Mapping[str, Any], number: int | None, timeout: float | None
    ) -> Mapping[str, Any]:
        """The outputs of evaluation `number`. Raise DesignFailedError for a failure."""
        raise NotImplementedError

    def cancel(self) -> None:
        """End the evaluations that are under way. Called from another thread."""

    def watched(self, evidence: Evidence) -> ManagedFunction:
        """A copy that notes in `evidence` what it does."""
        return self

    def __call__(self, /, **design: Any) -> Mapping[str, Any]:
        """Evaluate outside a run, with no number and no timeout."""
        return self.evaluate(design, None, None)
