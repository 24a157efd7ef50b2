"""What all our workers share: each piece of work is a future, and those that end join a queue."""

import contextlib
import queue
import time
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any

from moea_evaluators.chance import CopyCheck
from moeacore.evaluation import Workers

_SECONDS_PER_WAIT = 0.25


class FutureWorkers(Workers):
    def __init__(self, copied_generators: Iterable[str] = ()) -> None:
        self._under_way: dict[Future[Any], Any] = {}
        self._copies = CopyCheck(copied_generators)
        # Each future that has ended, with the seconds since it was submitted.
        self._done: queue.SimpleQueue[tuple[Future[Any], float]] = queue.SimpleQueue()
        self._breakdown: BaseException | None = None

    def wait(self) -> list[tuple[Any, Any]]:
        # Results are handed over before a breakdown is reported, so that they are not lost.
        ended = self._collect(0 if self._breakdown else _SECONDS_PER_WAIT)
        if self._breakdown and not ended:
            raise self._breakdown
        return ended

    def _track(self, future: Future[Any], work: Any) -> None:
        self._under_way[future], began = work, time.monotonic()
        future.add_done_callback(lambda done: self._done.put((done, time.monotonic() - began)))

    def _outcomes(self, future: Future[Any], work: Any, seconds: float) -> list[tuple[Any, Any]]:
        """The jobs that have ended with this future after `seconds`. An error ends the run."""
        raise NotImplementedError

    def _collect(self, patience: float) -> list[tuple[Any, Any]]:
        self._copies.warn_if_due()
        done = []
        with contextlib.suppress(queue.Empty):
            done.append(self._done.get(timeout=patience))
            while True:
                done.append(self._done.get_nowait())
        ended = []
        for future, seconds in done:
            try:
                ended += self._outcomes(future, self._under_way.pop(future), seconds)
            except (Exception, KeyboardInterrupt) as error:
                self._breakdown = self._breakdown or error
        return ended
