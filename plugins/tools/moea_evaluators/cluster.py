"""Workers on a Dask cluster. Dask sees only bytes, so nothing of the model's can upset it."""

import contextlib
import itertools
import math
import pickle
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import attrs
import cloudpickle
import distributed

import moeacore as mc
from moea_evaluators.chance import Reply
from moea_evaluators.child import unsendable
from moea_evaluators.children import DIED
from moea_evaluators.futures import FutureWorkers
from moea_evaluators.packing import pack
from moea_evaluators.parcels import Parcel, in_loop, metadata_keys
from moea_evaluators.remote import Visit
from moeacore.evaluation import Failure

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_RELEASE = 10
_SECONDS_BETWEEN_COUNTS = 1.0
_SECONDS_TO_FIRST_NOTICE = 5.0
_MOST_SECONDS_BETWEEN_NOTICES = 3600.0
# A Dask task costs about 10 ms, so quick jobs travel in parcels of about this much work.
_SECONDS_PER_PARCEL = 0.2
_LARGEST_PARCEL = 12


def _entry_points() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Local functions travel by value, so the scheduler needs no moeacore to read them."""

    def evaluate(data: bytes) -> bytes:
        from moea_evaluators import parcels

        return parcels.evaluate(data)

    async def release(token: str) -> None:
        from moea_evaluators import parcels

        await parcels.release(token)

    return evaluate, release


_evaluate, _release = _entry_points()


@attrs.frozen
class _Sent:
    parcel: Parcel
    future: Any
    is_last_try: bool


class DaskWorkers(FutureWorkers):
    """Jobs run in the workers' own threads, until one has crashed; then in child processes."""

    def __init__(self, task: Callable[[Any], Any], client: Any, timeout: float | None) -> None:
        payload, generators = pack(task, is_local=False)
        super().__init__(generators)
        self._payload: bytes | None = payload
        self._visit = Visit.new(timeout)
        self._is_ours = isinstance(client, str)
        self._client = _connected(client) if self._is_ours else client
        self._unsent: list[Any] = []
        self._unfinished = 0
        self._numbers = itertools.count()
        self._free_places: list[int] = []
        self._is_checked = self._has_crashed = False
        self._seconds_per_job = _SECONDS_PER_PARCEL
        self._counted_at = -math.inf
        self._threads = 0
        self._empty_since: float | None = None
        self._next_notice = _SECONDS_TO_FIRST_NOTICE

    @property  # type: ignore[misc]
    def slots(self) -> int:
        """At least one, since an adaptive cluster starts its first worker only for a task."""
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._threads = sum(self._ask(self._client.nthreads).values())
            self._counted_at = time.monotonic()
        return max(self._threads, 1)

    @property
    def capacity(self) -> int:  # type: ignore[override]
        # A queue hides the round trip to the scheduler, and makes an adaptive cluster grow.
        return 2 * self.slots * self._parcel_size

    def submit(self, job: Any) -> None:
        if self._payload is not None:
            keys = metadata_keys(self._visit.token, "task")
            payload, self._payload = self._payload, None
            self._ask(self._client.set_metadata, keys, payload)
            self._send([])  # no job follows until a worker has shown that it can load the task
        self._unfinished += 1
        if self._is_checked and self._unfinished <= self.slots:
            self._send([job])
        else:
            self._unsent.append(job)

    def wait(self) -> list[tuple[Any, Any]]:
        self._send_the_rest()
        ended = super().wait()
        self._unfinished -= len(ended)
        if not ended:
            if self._client.status != "running":
                raise _lost(f"the client is {self._client.status}")
            self._notice_if_empty()
        return ended

    def close(self) -> None:
        if self._payload is None and self._client.status == "running":
            # A worker that does not answer must not keep the run from ending.
            with contextlib.suppress(Exception):
                in_loop(self._client, self._leave).result(_SECONDS_TO_RELEASE)
        for future in self._under_way:
            future.cancel()
        if self._is_ours:
            self._client.close()
        self._copies.warn_if_due()

    async def _leave(self) -> None:
        client, token = self._client, self._visit.token
        await client.cancel([sent.future for sent in self._under_way.values()])
        await client.set_metadata(metadata_keys(token), {})
        await client.run(_release, token, on_error="ignore")

    def _send_the_rest(self) -> None:
        if self._is_checked and self._unsent and not self._breakdown:
            # Parcels are never so large that a worker is left without one.
            size = min(self._parcel_size, math.ceil(self._unfinished / self.slots))
            jobs, self._unsent = self._unsent, []
            for start in range(0, len(jobs), size):
                self._send(jobs[start : start + size])

    def _send(self, jobs: list[Any], *, is_last_try: bool = False) -> None:
        number = next(self._numbers)
        place = self._free_places.pop() if self._free_places else number
        parcel = Parcel(self._visit, jobs, number, place, self._has_crashed or is_last_try)
        key = f"moeacore-{self._visit.token}-{number}"
        future = self._ask(self._client.submit, _evaluate, cloudpickle.dumps(parcel), key=key)
        # Fetched apart from the others: a result that dies with its worker is long in coming.
        self._track(in_loop(self._client, lambda: future), _Sent(parcel, future, is_last_try))

    def _outcomes(self, future: Future[Any], sent: _Sent, seconds: float) -> list[tuple[Any, Any]]:
        jobs = sent.parcel.jobs
        self._free_places.append(sent.parcel.place)
        try:
            answer = pickle.loads(future.result())
        except distributed.KilledWorker:
            return self._after_deaths(sent)
        except Exception as error:
            raise _lost(f"{type(error).__name__}: {error}") from None
        if isinstance(answer, str):
            raise mc.EvaluationError(answer)
        self._is_checked = True
        replies, per_job = [_unpacked(data) for data in answer[0]], answer[1]
        if not jobs:  # every job has waited for this first loading
            self.seconds_starting += seconds * min(self._unfinished, self.slots)
        elif (first_call := replies[0].first_call) is not None:
            self.seconds_starting += max(seconds - first_call - per_job * (len(jobs) - 1), 0)
        if jobs:
            # One slow job ends the parcels at once, and it takes many quick ones to start them.
            self._seconds_per_job = max(per_job, 0.7 * self._seconds_per_job, 1e-6)
        return [(job, self._outcome(reply)) for job, reply in zip(jobs, replies, strict=True)]

    def _outcome(self, reply: Reply) -> Any:
        if reply.has_crashed:
            self._has_crashed = True
            return Failure(f"{DIED}\n{reply.outcome.reason.removeprefix(DIED).strip()}".strip())
        return self._copies.outcome_of(reply)

    def _after_deaths(self, sent: _Sent) -> list[tuple[Any, Any]]:
        """Dask gives up on a task that was on a few dying workers, be it guilty or not."""
        jobs = sent.parcel.jobs
        if not sent.is_last_try:
            for alone in [[job] for job in jobs] or [[]]:
                self._send(alone, is_last_try=True)
            return []
        if not jobs:
            raise _lost("its workers die while loading the function")
        return [(jobs[0], Failure(DIED))]

    def _notice_if_empty(self) -> None:
        if self.slots and self._threads:
            self._empty_since, self._next_notice = None, _SECONDS_TO_FIRST_NOTICE
            return
        self._empty_since = self._empty_since or time.monotonic()
        seconds = time.monotonic() - self._empty_since
        if seconds >= self._next_notice:
            self._next_notice = seconds + min(3 * seconds, _MOST_SECONDS_BETWEEN_NOTICES)
            warnings.warn(
                f"The Dask cluster has had no workers for {seconds:.0f} s. The run waits for one "
                "to join; Ctrl-C stops it.",
                mc.MoeaWarning,
                stacklevel=2,
            )

    @property
    def _parcel_size(self) -> int:
        return min(max(int(_SECONDS_PER_PARCEL / self._seconds_per_job), 1), _LARGEST_PARCEL)

    def _ask(self, method: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
        try:
            return method(*arguments, **settings)
        except Exception as error:
            raise _lost(f"{type(error).__name__}: {error}") from None


def _unpacked(data: bytes) -> Reply:
    try:
        return pickle.loads(data)
    except Exception as error:
        return Reply(unsendable(error))


def _connected(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise mc.ConfigError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def _lost(cause: str) -> mc.EvaluationError:
    return mc.EvaluationError(
        f"The Dask cluster cannot evaluate: {cause}. Its workers need the same moeacore, and "
        "whatever the function imports."
    )
