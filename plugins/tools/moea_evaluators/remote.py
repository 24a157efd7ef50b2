"""A task as the guest of a worker that is not ours: it is built once, and kept for later jobs."""

import socket
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import moeacore as mc
from moea_evaluators.arithmetic import Arithmetic
from moea_evaluators.chance import Reply, Watched
from moea_evaluators.children import Children
from moea_evaluators.packing import unpack
from moea_evaluators.surroundings import Preferences
from moea_evaluators.warning_filters import ThreadFilters
from moeacore.evaluation import Failure

# An executor cannot tell its workers that a run has ended, and nor can a run that is killed.
_SECONDS_TO_OUTSTAY = 60
# What a function meets in a cluster's worker, but not in a process of its own.
_NEEDS_A_PROCESS = (
    "daemonic processes are not allowed",
    "signal only works in main thread",
    "PicklingError",
)

_guests: dict[str, "Guest"] = {}
_lock = threading.Lock()


class Visit(NamedTuple):
    """What every job of one run tells its worker."""

    token: str
    timeout: float | None
    preferences: Preferences

    @classmethod
    def new(cls, timeout: float | None) -> "Visit":
        return cls(uuid.uuid4().hex, timeout, Preferences.here(is_local=False))


class _InThisProcess:
    """Runs the task in the worker's own threads, with the caller's settings during each job."""

    def __init__(self, payload: bytes, preferences: Preferences) -> None:
        self._watched = Watched(unpack(payload))
        self._arithmetic: Arithmetic = unpack(preferences.arithmetic)
        self._filters = ThreadFilters(preferences.warning_filters)

    def __call__(self, job: Any) -> Reply:
        with self._arithmetic.applied(), self._filters.applied():
            return self._watched(job)

    def close(self) -> None:
        if callable(cancel := getattr(self._watched.task, "cancel", None)):
            cancel()
        self._filters.remove()


class Guest:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._building = threading.Lock()
        self._here: _InThisProcess | None = None
        self._children: Children | None = None
        self._is_closed = False
        self._needs_children = visit.timeout is not None  # only a process can really be ended
        self._callers: set[int] = set()
        self._used_at = time.monotonic()

    @property
    def is_forgotten(self) -> bool:
        return not self._callers and time.monotonic() - self._used_at > _SECONDS_TO_OUTSTAY

    def evaluate(self, job: Any, fetch: Callable[[], bytes], *, apart: bool = False) -> Reply:
        """With `apart`, the job runs in a child process, whose crash leaves this worker alive."""
        self._callers.add(threading.get_ident())
        try:
            call = self.built(fetch, apart=apart)
            reply = call(job)
            failure = reply.outcome.reason if isinstance(reply.outcome, Failure) else ""
            if call is self._here and any(words in failure for words in _NEEDS_A_PROCESS):
                self._needs_children = True
                return self.built(fetch, apart=True)(job)
            return reply
        finally:
            self._used_at = time.monotonic()
            self._callers.discard(threading.get_ident())

    def built(self, fetch: Callable[[], bytes], *, apart: bool) -> Callable[[Any], Reply]:
        with self._building:
            call: Callable[[Any], Reply]
            if apart or self._needs_children:
                _, timeout, preferences = self._visit
                call = self._children = self._children or Children(fetch(), timeout, preferences)
            else:
                call = self._here = self._here or _loaded(fetch(), self._visit.preferences)
        if self._is_closed:
            self.close()
            raise mc.EvaluationError("The run has ended.")
        return call

    def close(self) -> None:
        self._is_closed = True
        if self._here is not None:
            self._here.close()
        if self._children is not None:
            self._children.close()


def guest_for(visit: Visit) -> Guest:
    with _lock:
        if visit.token in _guests:
            return _guests[visit.token]
        forgotten = [token for token, guest in _guests.items() if guest.is_forgotten]
        guest = _guests[visit.token] = Guest(visit)
    for token in forgotten:
        dismiss(token)
    return guest


def dismiss(token: str) -> None:
    with _lock:
        guest = _guests.pop(token, None)
    if guest is not None:
        guest.close()


def evaluate_with_payload(visit: Visit, payload: bytes, job: Any) -> Reply:
    return guest_for(visit).evaluate(job, lambda: payload)


def _loaded(payload: bytes, preferences: Preferences) -> _InThisProcess:
    try:
        return _InThisProcess(payload, preferences)
    except (Exception, SystemExit) as error:
        raise mc.EvaluationError(
            f"A worker on {socket.gethostname()} could not load the function: "
            f"{type(error).__name__}: {error}. Every worker needs whatever the model imports."
        ) from None
