"""Runs a task in child processes, so that a job can crash or be killed and harm nothing else."""

import contextlib
import math
import multiprocessing
import shutil
import signal
import socket
import sys
import threading
import time
from typing import Any

import cloudpickle
import psutil

import moeacore as mc
from moea_evaluators import launching
from moea_evaluators.chance import Reply
from moea_evaluators.child import has_ended, unsendable
from moea_evaluators.surroundings import Logged, Preferences, Surroundings
from moea_toolkit.processes import kill_sessions, spare_tries
from moeacore.evaluation import SECONDS_FOR_A_STOP_TO_SPREAD, Failure

DIED = "the worker process died"

_SECONDS_BETWEEN_LIFE_CHECKS = 2.0
_SECONDS_TO_EXIT = 5.0


class _Child:
    def __init__(self, launcher: launching.Launcher) -> None:
        self.line, theirs = multiprocessing.Pipe()
        with theirs:
            self.pid = launcher.start(theirs.fileno())
        self.is_ready = False
        self._process = None
        with contextlib.suppress(psutil.NoSuchProcess):
            self._process = psutil.Process(self.pid)

    def receive(self, timeout: float | None) -> Any:
        """The next answer. Raises TimeoutError, or EOFError if the process has ended."""
        deadline = time.monotonic() + (timeout or math.inf)
        while True:
            patience = min(deadline - time.monotonic(), _SECONDS_BETWEEN_LIFE_CHECKS)
            if self.line.poll(max(patience, 0)):
                data = self.line.recv_bytes()
                try:
                    message = cloudpickle.loads(data)
                except Exception as error:
                    return Reply(unsendable(error))
                if not isinstance(message, Logged):
                    return message
                message.deliver()
            elif self.has_ended and not self.line.poll():  # its own child holds the line open
                raise EOFError
            if patience <= 0:
                raise TimeoutError

    def wait_for_exit(self, deadline: float) -> None:
        while not self.has_ended and time.monotonic() < deadline:
            time.sleep(0.005)

    def hang_up(self) -> None:
        """A fork of this process holds a copy of the line, so closing is not enough."""
        if sys.platform != "win32":
            family, kind = socket.AF_UNIX, socket.SOCK_STREAM
            with contextlib.suppress(OSError), socket.fromfd(self.line.fileno(), family, kind) as s:
                s.shutdown(socket.SHUT_RDWR)
        self.line.close()

    @property
    def has_ended(self) -> bool:
        return self._process is None or has_ended(self._process)

    @property
    def has_hung_up(self) -> bool:
        try:
            return self.line.poll() and self.has_ended
        except OSError:  # as Windows reports it
            return True


class _DiedError(Exception):
    def __init__(
        self, code: int | None, *, was_ready: bool, first_call: float | None = None
    ) -> None:
        self.code, self.was_ready, self.first_call = code, was_ready, first_call


class Children:
    """Call it from several threads at once: each gets a process, which is kept for later jobs."""

    def __init__(
        self,
        payload: bytes,
        timeout: float | None,
        preferences: Preferences,
        environment: dict[str, str] | None = None,
    ) -> None:
        self._payload, self._timeout = payload, timeout
        self._surroundings = Surroundings.here(preferences)
        kind = launching.ForkingLauncher if launching.CAN_FORK else launching.Launcher
        self._launcher = kind(environment or {})
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._closed = threading.Event()

    def __call__(self, job: Any) -> Reply:
        data, stops = cloudpickle.dumps(job), 0
        while True:
            try:
                return self._try(data)
            except _DiedError as died:
                # No code means that the template was killed too, hardly by this design.
                if stops >= (1 if died.code is None else spare_tries(died.code)):
                    if not died.was_ready:
                        raise _not_loaded(_died(died.code)) from None
                    failure = Failure(_died(died.code))
                    return Reply(failure, has_crashed=True, first_call=died.first_call)
            stops += 1
            if self._closed.wait(SECONDS_FOR_A_STOP_TO_SPREAD):
                raise _ended()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            idle, self._idle = self._idle, []
            busy = {child.pid for child in self._busy}
        try:
            kill_sessions(busy)
            # The others exit as any program does, so that the model's libraries can tidy up.
            for child in idle:
                child.hang_up()
            deadline = time.monotonic() + _SECONDS_TO_EXIT
            for child in idle:
                child.wait_for_exit(deadline)
        finally:
            self._launcher.close()
            shutil.rmtree(self._surroundings.scratch, ignore_errors=True)

    def _try(self, data: bytes) -> Reply:
        child, loaded_at = self._take(), None
        try:
            if not child.is_ready:
                self._load(child)
                loaded_at = time.monotonic()
            child.line.send_bytes(data)
            # The clock starts here, so that starting a process does not count against a job.
            reply: Reply = child.receive(self._timeout)
        except TimeoutError:
            self._end(child)
            failure = Failure(f"timed out after {self._timeout:g} s")
            return Reply(failure, first_call=_seconds_since(loaded_at))
        except (EOFError, OSError):
            child.wait_for_exit(time.monotonic() + _SECONDS_TO_EXIT)  # for its own exit code
            code, seconds = self._end(child), _seconds_since(loaded_at)
            raise _DiedError(code, was_ready=child.is_ready, first_call=seconds) from None
        except BaseException:
            self._end(child)
            raise
        with self._lock:
            self._busy.remove(child)
            self._idle.append(child)
        return reply

    def _take(self) -> _Child:
        while True:
            with self._lock:
                if self._closed.is_set():
                    raise _ended()
                child = self._idle.pop() if self._idle else None
            child = child or self._start()
            with self._lock:
                self._busy.add(child)
            # That one has died while idle is not the next job's fault.
            if not self._closed.is_set() and not (child.is_ready and child.has_hung_up):
                return child
            self._end(child)

    def _start(self) -> _Child:
        try:
            return _Child(self._launcher)
        except launching.TemplateEndedError as error:
            raise _DiedError(error.args[0], was_ready=False) from None
        except OSError as error:
            raise mc.EvaluationError(
                f"Cannot start another worker process: {error.strerror}. Use fewer workers, or "
                "raise the limit (see `ulimit -a`)."
            ) from None

    def _load(self, child: _Child) -> None:
        child.line.send(self._surroundings)
        child.line.send_bytes(self._payload)
        if isinstance(answer := child.receive(None), Failure):
            raise _not_loaded(answer.reason)
        child.is_ready = True

    def _end(self, child: _Child) -> int | None:
        with self._lock:
            self._busy.discard(child)
        with child.line:
            return self._launcher.end(child.pid)


def _seconds_since(moment: float | None) -> float | None:
    return None if moment is None else time.monotonic() - moment


def _died(code: int | None) -> str:
    if code is None:
        return DIED
    names = {-number.value: number.name for number in signal.Signals}
    return f"{DIED} with {names.get(code, f'exit code {code}')}"


def _not_loaded(cause: str) -> mc.EvaluationError:
    return mc.EvaluationError(f"A worker process could not load the function: {cause}")


def _ended() -> mc.EvaluationError:
    return mc.EvaluationError("The run has ended.")
