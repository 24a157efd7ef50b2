"""The life of a local worker process, and of the template that workers are forked from."""

import atexit
import contextlib
import gc
import multiprocessing.connection
import os
import signal
import socket
import struct
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np
import psutil

from moea_evaluators.chance import Reply, Watched
from moea_evaluators.packing import unpack
from moea_toolkit.processes import kill_sessions
from moeacore.evaluation import Failure

NUMBER = struct.Struct("q")
"""The template is sent 0 and a socket to start a worker, or a worker's id to end it. It answers
with the id, or minus the error's number; or with the exit code."""

_SECONDS_BETWEEN_PARENT_CHECKS = 0.5


def has_ended(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def unsendable(error: BaseException) -> Failure:
    return Failure(f"the worker could not return its result: {type(error).__name__}: {error}")


def fresh_worker(handle: int, parent: int) -> None:
    threading.Thread(target=_end_with, args=(psutil.Process(parent),), daemon=True).start()
    _work(handle)


def template(handle: int, parent: int) -> None:
    """Forks workers, and kills them when the run's end of the socket closes, even by `kill -9`."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    np.random.default_rng()  # imports numpy.random once for all
    _spare_the_modules_at_exit()
    gc.freeze()  # so that the workers go on sharing this memory
    workers: set[int] = set()
    with socket.socket(fileno=handle) as control:
        line = _fork_on_request(control, workers)
    if line is None:
        kill_sessions(workers)
        for pid in workers:
            os.waitpid(pid, 0)
        os._exit(0)
    os.setsid()
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    np.random.seed()  # noqa: NPY002
    _work(line)


def _spare_the_modules_at_exit() -> None:
    """To take the template's modules apart would be most of a worker's cost, and serves nothing.

    The model's own are finalised as usual, so that its files are flushed.
    """
    names = [name for name in sys.modules if name not in ("sys", "builtins", "__main__")]
    kept: list[Any] = [sys.modules[name] for name in names]
    kept.append(kept)  # a circle that is frozen is never freed

    @atexit.register
    def hide() -> None:
        for name in names:
            sys.modules.pop(name, None)


def _fork_on_request(control: socket.socket, workers: set[int]) -> int | None:
    """Returns in each new worker with its handle, and in the template when the run has ended."""
    with contextlib.suppress(ConnectionError):
        while (request := socket.recv_fds(control, NUMBER.size, 1))[0]:
            (pid,), handles = NUMBER.unpack(request[0]), request[1]
            if pid:
                kill_sessions([pid])
                workers.remove(pid)
                answer = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            elif (answer := _fork()) == 0:
                return handles[0]
            else:
                os.close(handles[0])
                workers.update([answer] if answer > 0 else [])
            control.sendall(NUMBER.pack(answer))
    return None


def _fork() -> int:
    try:
        with warnings.catch_warnings():
            # The only threads here are those of BLAS, which stops them for a fork.
            warnings.simplefilter("ignore", DeprecationWarning)
            return os.fork()
    except OSError as error:
        return -(error.errno or 1)


def _end_with(parent: psutil.Process) -> None:
    """After `kill -9` of the run, nobody else would end this worker and what it started."""
    while not has_ended(parent):
        time.sleep(_SECONDS_BETWEEN_PARENT_CHECKS)
    kill_sessions([os.getpid()])


def _work(handle: int) -> None:
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        line = multiprocessing.connection.PipeConnection(handle)
    else:
        os.set_inheritable(handle, False)
        line = multiprocessing.connection.Connection(handle)
        os.register_at_fork(after_in_child=line.close)
    try:
        _serve(line)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (EOFError, ConnectionError):
        pass  # the run has ended


def _serve(line: Any) -> None:
    lock = threading.RLock()

    def send(message: Any) -> None:
        data = cloudpickle.dumps(message)
        with lock:
            line.send_bytes(data)

    surroundings, payload = line.recv(), line.recv_bytes()
    surroundings.enter()
    surroundings.forward_logs(send)
    with contextlib.ExitStack() as stack:
        try:
            task = Watched(unpack(payload, surroundings.scratch))
            stack.enter_context(surroundings.completed())
        except Exception as error:
            send(Failure(f"{type(error).__name__}: {error}"))
            return
        del payload
        surroundings.forward_logs(send)  # in place of the handlers that loading has added again
        send(Reply(None))
        _answer_jobs(line, task, send)


def _answer_jobs(line: Any, task: Watched, send: Callable[[Any], None]) -> None:
    while True:
        job = line.recv()
        try:
            reply = task(job)
        except Exception as error:
            reply = Reply(unsendable(error))
        _flush()
        try:
            send(reply)
        except ConnectionError:
            raise
        except Exception as error:
            send(Reply(unsendable(error)))


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):
            stream.flush()
