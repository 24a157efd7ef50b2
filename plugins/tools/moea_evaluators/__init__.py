"""Places where evaluations run side by side: local processes, any executor, or a Dask cluster."""

import sys
from collections.abc import Callable
from typing import Any, Self

import attrs

import moeacore as mc
from moeacore.evaluation import Evaluator, Workers
from moeacore.parts import Factories, count, limits, setting


@attrs.frozen
class Processes(Evaluator):
    """Local worker processes. They accept lambdas, and one that dies or hangs is replaced.

    The function runs in a worker's main thread. A worker inherits the interpreter's flags, the
    locale, the start method of multiprocessing, and the limits on recursion and on an integer's
    digits. When a run ends normally, its workers get five seconds to exit by themselves.
    """

    workers: int = count(1, "number of processes", maximum=limits.WORKERS)

    def open(self, task: Callable[[Any], Any], timeout: float | None) -> Workers:
        from moea_evaluators.processes import on_processes

        return on_processes(task, self.workers, timeout)


@attrs.frozen
class Threads(Evaluator):
    """Threads of this process, for functions that only wait for something else.

    This also drives any `concurrent.futures` executor. One that is not a pool of threads cannot
    address its workers, so it is sent the model with every job. Each process builds it only once.
    """

    workers: int = count(1, "number of threads", maximum=limits.WORKERS)
    executor: Any = attrs.field(default=None, init=False, eq=False)

    def open(self, task: Callable[[Any], Any], timeout: float | None) -> Workers:
        from concurrent.futures import ThreadPoolExecutor

        from moea_evaluators.executors import on_executor

        if self.executor is not None:
            return on_executor(task, self.executor, timeout, is_ours=False)
        return on_executor(task, ThreadPoolExecutor(self.workers), timeout, is_ours=True)

    @classmethod
    def adopt(cls, executor: object) -> Self | None:
        """Any `concurrent.futures` executor is driven just as our own threads are."""
        if not callable(getattr(executor, "submit", None)) or _is_dask_client(executor):
            return None
        return _holding(cls(), executor)


@attrs.frozen
class Dask(Evaluator):
    """The workers of a Dask cluster, which may come and go during the run.

    The function runs, and logs, in a worker's own threads. It moves to a subprocess of the worker
    if there is a timeout, if it needs the main thread or multiprocessing, and after a crash, so
    that one design takes down at most one worker. A cluster that was made in Python gives up a
    worker that is not back within `distributed.deploy.lost-worker-timeout`.
    """

    address: str | None = setting(
        None, "of the scheduler", lambda _, text: str(text), positional=True
    )
    executor: Any = attrs.field(default=None, init=False, eq=False)

    def open(self, task: Callable[[Any], Any], timeout: float | None) -> Workers:
        if self.executor is None and self.address is None:
            raise mc.ConfigError("dask needs the address of a scheduler, or pass a Client.")
        try:
            from moea_evaluators.cluster import DaskWorkers
        except ImportError:
            raise mc.ConfigError(
                "Dask is not installed: install moeacore's 'dask' extra."
            ) from None
        return DaskWorkers(task, self.executor or self.address, timeout)

    @classmethod
    def adopt(cls, executor: object) -> Self | None:
        return _holding(cls(), executor) if _is_dask_client(executor) else None


def _holding(evaluator: Any, executor: object) -> Any:
    object.__setattr__(evaluator, "executor", executor)
    return evaluator


def _is_dask_client(executor: object) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


@mc.hookimpl
def moea_evaluators() -> Factories:
    return {"processes": Processes, "threads": Threads, "dask": Dask}
