"""Workers on any `concurrent.futures` executor."""

import contextvars
import functools
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

import moeacore as mc
from moea_evaluators.arithmetic import Arithmetic
from moea_evaluators.chance import Reply
from moea_evaluators.child import unsendable
from moea_evaluators.children import Children
from moea_evaluators.futures import FutureWorkers
from moea_evaluators.packing import pack
from moea_evaluators.remote import Visit, evaluate_with_payload
from moea_evaluators.surroundings import Preferences

# For an executor that does not say how many workers it has; it queues what it cannot start.
_UNKNOWN_CAPACITY = 256


class ExecutorWorkers(FutureWorkers):
    def __init__(
        self,
        call: Callable[[Any], Reply],
        executor: Any,
        *,
        is_ours: bool,
        copied_generators: Iterable[str] = (),
    ) -> None:
        super().__init__(copied_generators)
        self.capacity = getattr(executor, "_max_workers", None) or _UNKNOWN_CAPACITY
        self._call, self._executor, self._is_ours = call, executor, is_ours

    def submit(self, job: Any) -> None:
        if self._breakdown is None:
            try:
                self._track(self._executor.submit(self._call, job), job)
            except RuntimeError as error:
                self._breakdown = _broken(error)

    def close(self) -> None:
        for future in self._under_way:
            future.cancel()
        if self._is_ours:
            self._executor.shutdown(wait=False, cancel_futures=True)
        if isinstance(self._call, Children):
            self._call.close()
        self._copies.warn_if_due()

    def _outcomes(self, future: Future[Any], job: Any, seconds: float) -> list[tuple[Any, Any]]:
        if future.cancelled():
            raise _broken("a job was cancelled")
        error = future.exception()
        if isinstance(error, BrokenExecutor):
            raise _broken(error)
        if isinstance(error, mc.MoeaError | KeyboardInterrupt):
            raise error
        reply: Reply = Reply(unsendable(error)) if error else future.result()
        if reply.first_call is not None:
            self.seconds_starting += max(seconds - reply.first_call, 0)
        return [(job, self._copies.outcome_of(reply))]


def on_executor(
    task: Callable[[Any], Any], executor: Any, timeout: float | None, *, is_ours: bool
) -> ExecutorWorkers:
    # By its name, since only Python 3.14 and later have it. It passes for a pool of threads.
    if any(kind.__name__ == "InterpreterPoolExecutor" for kind in type(executor).__mro__):
        raise mc.ConfigError(
            "An InterpreterPoolExecutor cannot evaluate, since NumPy cannot be loaded in its "
            "interpreters. Use workers=N, or a ProcessPoolExecutor."
        )
    if not isinstance(executor, ThreadPoolExecutor):
        payload, generators = pack(task, is_local=False)
        call = functools.partial(evaluate_with_payload, Visit.new(timeout), payload)
        return ExecutorWorkers(call, executor, is_ours=is_ours, copied_generators=generators)
    if timeout is None:
        return ExecutorWorkers(_as_in_this_thread(task), executor, is_ours=is_ours)
    # Only a process can really be ended.
    children = Children(pack(task, is_local=True).payload, timeout, Preferences.here(is_local=True))
    return ExecutorWorkers(children, executor, is_ours=is_ours)


def _as_in_this_thread(task: Callable[[Any], Any]) -> Callable[[Any], Reply]:
    """The task for other threads, which would start with default settings and an empty context."""
    context, arithmetic = contextvars.copy_context(), Arithmetic.here()

    def call(job: Any) -> Reply:
        with arithmetic.applied():
            return Reply(task(job))

    return lambda job: context.copy().run(call, job)


def _broken(error: object) -> mc.EvaluationError:
    return mc.EvaluationError(
        f"The executor can take no more work: {error}. With workers=N, dead workers are replaced."
    )
