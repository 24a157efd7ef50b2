"""Gets designs evaluated: makes jobs of them, retries, and decides which failures stop the run."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from moeacore._base import limits
from moeacore._base.arrays import every
from moeacore._base.checks import check_count, check_option, check_timeout
from moeacore._base.errors import ConfigError, EvaluationError, OutputError, brief
from moeacore._driver import state
from moeacore._driver.driver import Driver
from moeacore._driver.pending import Block
from moeacore._driver.signals import Hold
from moeacore._driver.task import Job, Raised, Task
from moeacore._engine.evaluator import Evaluator, Failure, InProcess, ManagedFunction, Workers
from moeacore._problem.outputs import Outputs
from moeacore._problem.precheck_and_repair import error_on
from moeacore._problem.problem import Problem, function_alone, space_of
from moeacore._registry.registry import Registry, index_of, registry_or_default
from moeacore._results.records import Records

_QUEUED_SHARE = 1 / 8
_SECONDS_BETWEEN_STATES = 0.5


def open_workers(
    task: Callable[[Any], Any],
    *,
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    registry: Registry | None = None,
    threads: bool = False,
) -> Workers:
    """Workers for `task`: those of `executor`, or `workers` local ones, or this process alone.

    Local workers are processes, or with `threads`, threads.
    """
    registry = registry_or_default(registry)
    count = 1 if workers is None else check_count("workers", workers, 1, limits.WORKERS)
    if executor is None:
        if count == 1 and timeout is None:
            return InProcess(task)
        evaluator = registry.part("evaluator", "threads" if threads else "processes", workers=count)
    elif count > 1:
        raise ConfigError("Give workers or an executor, not both: an executor has its own workers.")
    elif isinstance(executor, str | Evaluator):
        evaluator = registry.part("evaluator", executor)
    elif (evaluator := index_of(registry).adopt("evaluator", executor)) is None:
        raise ConfigError(
            "executor must be a concurrent.futures executor or a Dask Client, "
            f"not {brief(executor)}."
        )
    opened: Workers = evaluator.open(task, timeout)
    return opened


class Dispatcher:
    """The loop of `optimize`: asks a driver for designs, runs them on workers, and tells it."""

    def __init__(
        self,
        problem: Problem,
        registry: Registry,
        *,
        workers: Any,
        executor: Any,
        on_error: Any,
        retries: Any,
        timeout: Any,
    ) -> None:
        self._problem = problem
        self._retries = check_count("retries", retries, 0, 1000)
        if on_error is None:
            on_error = "skip" if self._retries else "raise"
        self._skips = check_option("on_error", on_error, ("raise", "skip")) == "skip"
        timeout = check_timeout(timeout)
        is_managed = isinstance(problem.function, ManagedFunction)
        self._may_raise: set[int] = set()
        self._jobs: deque[Job] = deque()
        self._fatal: EvaluationError | None = None
        self._saved_at = -math.inf
        self._task = Task(function_alone(problem), timeout)
        self._workers = open_workers(
            self._task,
            workers=workers,
            executor=executor,
            timeout=None if is_managed else timeout,
            registry=registry,
            threads=is_managed,
        )
        self._is_here = isinstance(self._workers, InProcess)

    @property
    def can_overlap(self) -> bool:
        """A plugin's workers may offer `map` alone."""
        return type(self._workers).submit is not Workers.submit

    def run(self, driver: Driver) -> None:
        """Evaluate until the run is over."""
        while driver.stop_reason is None:
            if not (self._is_here and driver.allows_direct_steps and self._step_directly(driver)):
                self._evaluate(driver, asynchronous=driver.plan.is_asynchronous)
            if driver.tracker.failures and (batch := driver.whole_batch) is not None:
                is_generation = len(batch.x) > 1 and not len(batch.rejected)
                driver.stopping.check_for_success(is_generation=is_generation)
            driver.advance(waits=False)
            self._save_if_due(driver)

    def close(self) -> None:
        try:
            self._task.cancel()
        finally:
            self._workers.close()

    def _evaluate(self, driver: Driver, *, asynchronous: bool) -> None:
        """Ask for designs and tell their results. A signal waits until finished work is stored."""
        if driver.trials.pending or asynchronous:  # an earlier process may have left some
            blocks = driver.trials.pending_blocks(driver.stopping.remaining)
        else:
            blocks = driver.ask()
        self._queue(driver, blocks, singly=asynchronous)
        outcomes = self._as_workers_are_free if asynchronous else self._of_one_batch
        with Hold() as hold:
            self._handle_all(driver, outcomes(driver, hold), hold)

    def _step_directly(self, driver: Driver) -> bool:
        """Take the driver's shortcut for as long as each batch succeeds in one call.

        Return False if the next batch is queued and still has to be evaluated.
        """
        search, stopping, seed = driver.search, driver.stopping, driver.plan.seed
        most = math.inf if self._problem.vectorized else 1
        if driver.trials.queued > most:
            return False
        driver.unqueue()
        while driver.stop_reason is None:
            x, first = search.designs(), driver.next_id
            fits = len(x) <= most and len(x) <= stopping.remaining
            if not (fits and search.is_plain) or stopping.is_out_of_time:
                driver.propose()
                return False
            job = Job(x, np.arange(first, first + len(x)), seed)
            with Hold() as hold:
                with driver.clock:
                    outcome: Any = self._task(job)
                is_success = isinstance(outcome, Outputs) and every(np.isfinite(outcome.values))
                if not is_success or hold.spoils(is_failure=False):
                    self._finish_batch(driver, outcome, hold)
                    break
                driver.tell_directly(Records(job.ids, x, outcome))
            driver.step_directly()
        return True

    def _finish_batch(self, driver: Driver, outcome: Any, hold: Hold) -> None:
        """Go on in the usual way with a batch whose one call has had this outcome."""
        driver.propose()
        self._queue(driver, driver.ask(), singly=False)
        self._handle(driver, self._jobs.pop(), outcome, hold)
        self._handle_all(driver, self._of_one_batch(driver, hold), hold)

    def _handle_all(self, driver: Driver, ended: Iterator[tuple[Job, Any]], hold: Hold) -> None:
        for job, outcome in ended:
            self._handle(driver, job, outcome, hold)
        if self._fatal is not None:
            raise self._fatal

    def _of_one_batch(self, driver: Driver, hold: Hold) -> Iterator[tuple[Job, Any]]:
        """The outcomes of the queued jobs, as many as time allows."""
        jobs = self._jobs
        outcomes = self._workers.map(jobs, functools.partial(self._should_stop, driver, hold))
        with driver.clock:
            if self._is_here and not driver.journal.keeps:  # there is nothing to note meanwhile
                yield from outcomes
                return
            self._note_load(driver, left := len(jobs))
            for ended in outcomes:
                left -= len(jobs) + 1
                yield ended
                left += len(jobs)  # a failed job may have been queued again
                self._note_load(driver, left)
                if left and driver.journal.keeps:  # a batch may take hours
                    self._save_if_due(driver)

    def _as_workers_are_free(self, driver: Driver, hold: Hold) -> Iterator[tuple[Job, Any]]:
        """The outcomes of a whole run in which each free worker gets a new design at once."""
        workers, tracker, under_way = self._workers, driver.tracker, 0
        first_ids: list[int] = []
        while True:
            if not self._should_stop(driver, hold):
                under_way = self._start_jobs(driver, under_way)
            self._note_load(driver, under_way)
            if not under_way:
                return
            first_ids = first_ids or driver.trials.pending_ids()
            with driver.clock:
                ended = workers.wait()
            under_way -= len(ended)
            self._note_load(driver, under_way)
            yield from ended
            # Failures may come back long before the first success does.
            is_all_bad = tracker.failures == tracker.evaluations
            if is_all_bad and not any(map(driver.trials.is_pending, first_ids)):
                driver.stopping.check_for_success(is_generation=False)

    def _start_jobs(self, driver: Driver, under_way: int) -> int:
        """Give each worker a job, and where they have a queue, a few more to hide the way there."""
        workers, jobs, slots = self._workers, self._jobs, self._workers.slots
        capacity = max(workers.capacity, 1)
        places = min(capacity, max(slots + math.ceil(slots * _QUEUED_SHARE), 1))
        if (free := places - under_way - len(jobs)) > 0:
            self._queue(driver, driver.ask(free), singly=True)
        with driver.clock:
            while jobs and under_way < min(capacity, driver.stopping.remaining):
                workers.submit(jobs.popleft())
                under_way += 1
        self._save_if_due(driver)
        return under_way

    def _queue(self, driver: Driver, blocks: list[Block], *, singly: bool) -> None:
        """Make jobs of pending designs: one for each, or for each worker if vectorized."""
        if not blocks:
            return
        for block in blocks:
            if (marks := block.batch.offspring.columns.get("may_raise")) is not None:
                self._may_raise.update(block.ids[marks[block.rows] == 1].tolist())
        x, ids = blocks[0].x, blocks[0].ids
        if len(blocks) > 1:
            x, ids = driver.trials.designs(blocks), np.concatenate([block.ids for block in blocks])
        job = Job(x, ids, driver.plan.seed, 0, driver.tracker.prechecked)
        is_one_call = self._problem.vectorized and not singly
        self._jobs += _split(job, max(self._workers.capacity, 1) if is_one_call else len(ids))

    def _should_stop(self, driver: Driver, hold: Hold) -> bool:
        """The jobs under way still finish, since they are being paid for."""
        return hold.should_stop() or self._fatal is not None or driver.stopping.is_out_of_time

    def _handle(self, driver: Driver, job: Job, outcome: Any, hold: Hold) -> None:
        """Tell the driver the outcome, unless it failed and may be tried again."""
        is_failure = isinstance(outcome, Failure)
        if hold.spoils(is_failure=is_failure):
            return
        if not is_failure:
            driver.tell(Records(job.ids, job.x, outcome))
        elif isinstance(outcome, Raised) and not self._is_skipped(job, outcome):
            if outcome.is_bad_output or not self._retry(job):
                self._fatal = self._fatal or self._error(job, outcome)
        elif len(job.ids) > 1:
            if isinstance(outcome, Raised) and outcome.is_bad_output:
                self._fatal = self._fatal or self._error(job, outcome)
            # Halving finds the designs that are to blame, whatever the number of workers.
            self._jobs.extendleft(_split(job, 2)[::-1])
        elif not self._retry(job):
            trace = f"\n{outcome.trace}" if isinstance(outcome, Raised) and outcome.trace else ""
            failed = Outputs.failed(driver.plan.goals, 1, outcome.reason + trace)
            driver.tell(Records(job.ids, job.x, failed))

    def _retry(self, job: Job) -> bool:
        """Queue the job again. False if it has had all its tries."""
        if job.attempt < self._retries:
            self._jobs.appendleft(attrs.evolve(job, attempt=job.attempt + 1))
        return job.attempt < self._retries

    def _is_skipped(self, job: Job, raised: Raised) -> bool:
        is_marked = not self._may_raise.isdisjoint(job.ids.tolist())
        return self._skips or (is_marked and not raised.is_bad_output)

    def _note_load(self, driver: Driver, jobs: int) -> None:
        if not self._is_here:
            driver.clock.note_load(jobs, self._workers.slots, self._workers.seconds_starting)

    def _save_if_due(self, driver: Driver) -> None:
        has_news = driver.journal.keeps and driver.has_news
        if has_news and driver.clock.seconds - self._saved_at > _SECONDS_BETWEEN_STATES:
            state.save(driver, final=False)
            self._saved_at = driver.clock.seconds

    def _error(self, job: Job, raised: Raised) -> EvaluationError:
        if raised.is_bad_output:
            return OutputError(f"The function's outputs do not fit the problem. {raised.reason}")
        message = f"The function raised {raised.reason}"
        error = error_on(space_of(self._problem), job.x, message, raised.trace)
        error.__cause__ = raised.error
        if raised.error is None:
            error.add_note(raised.trace)
        return error


def _split(job: Job, count: int) -> list[Job]:
    """`count` jobs of about one size that have not been tried, or a job for each design."""
    if count == 1:
        return [job]
    if count < len(job.ids):
        pieces = zip(np.array_split(job.x, count), np.array_split(job.ids, count), strict=True)
    else:
        pieces = zip(job.x[:, None], job.ids[:, None], strict=True)
    return [Job(x, ids, job.seed, 0, job.prechecked) for x, ids in pieces]
