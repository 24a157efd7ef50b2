"""One call of the user's function, packed so that it can run here or in a worker."""

import functools
import math
import time
from typing import Any

import attrs

from moeacore._base.arrays import Array
from moeacore._base.current import Evaluation
from moeacore._base.errors import DesignFailedError, OutputError, cause_of
from moeacore._base.user_code import user_trace
from moeacore._engine.evaluator import Failure, ManagedFunction
from moeacore._problem.outputs import Outputs
from moeacore._problem.problem import Problem, call

# The function's own child process may be told to stop before the run is. So a slow call that
# fails is reported a little late, by when the run knows that the design is not to blame.
_SECONDS_OF_A_SLOW_CALL = 0.1
_SHARE_TO_LINGER = 0.25
_MOST_SECONDS_TO_LINGER = 0.5
_SECONDS_TO_CANCEL = 5.0


@attrs.define(eq=False)
class Job:
    """The designs for one call of the function, their ids, the run's seed, and the retries."""

    x: Array
    ids: Array
    seed: int
    attempt: int = 0
    prechecked: tuple[str, ...] = ()
    """The outputs that the function may leave out, since the precheck gives them."""


@attrs.frozen(eq=False)
class Raised(Failure):
    """A failure from an exception, which stops the run unless errors are skipped."""

    trace: str = ""
    is_bad_output: bool = False
    error: BaseException | None = None

    def __reduce__(self) -> Any:
        # Many exceptions cannot be pickled, so only their text leaves a worker.
        return Raised, (self.reason, self.trace, self.is_bad_output)


@attrs.define(eq=False)
class Task:
    """What a worker runs on each job: it gives the outputs or a failure, and never raises."""

    problem: Problem
    timeout: float | None
    _under_way: set[Job] = attrs.field(factory=set, init=False)
    _is_cancelled: bool = attrs.field(default=False, init=False)

    def __reduce__(self) -> Any:
        return Task, (self.problem, self.timeout)

    def __call__(self, job: Job) -> Outputs | Failure:
        began = time.monotonic()
        with Evaluation(job.ids, job.seed, self.problem.vectorized):
            outcome = self._outcome(job)
            if isinstance(outcome, Failure) and not self._is_cancelled:
                self._linger(time.monotonic() - began)
        return outcome

    def cancel(self) -> None:
        """End the outside programs under way, and start no more. Called from another thread."""
        self._is_cancelled = True
        deadline = time.monotonic() + _SECONDS_TO_CANCEL
        # More than once, since a thread may be just about to start its program.
        while isinstance(self.problem.function, ManagedFunction):
            self.problem.function.cancel()
            if not self._under_way or time.monotonic() > deadline:
                return
            time.sleep(0.01)

    def _outcome(self, job: Job) -> Outputs | Failure:
        function = self.problem.function
        assert function is not None
        if isinstance(function, ManagedFunction):
            function = functools.partial(self._managed, function, job)
        try:
            return call(self.problem, function, job.x, job.prechecked)
        except DesignFailedError as error:
            return Failure(str(error) or "reported as failed")
        except OutputError as error:
            return Raised(str(error), is_bad_output=True)
        except (Exception, SystemExit) as error:
            return Raised(cause_of(error), user_trace(error), error=error)

    def _managed(self, function: ManagedFunction, job: Job, /, **design: Any) -> Any:
        try:
            self._under_way.add(job)
            if self._is_cancelled:
                raise DesignFailedError("the run has ended")
            return function.evaluate(design, int(job.ids[0]), self.timeout)
        finally:
            self._under_way.discard(job)

    def _linger(self, seconds: float) -> None:
        spare = ((self.timeout or math.inf) - seconds) / 2
        if seconds > _SECONDS_OF_A_SLOW_CALL and spare > 0:
            time.sleep(min(seconds * _SHARE_TO_LINGER, _MOST_SECONDS_TO_LINGER, spare))
