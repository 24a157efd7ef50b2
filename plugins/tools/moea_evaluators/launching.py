"""Starts and ends local worker processes, each in a session of its own.

Not by multiprocessing, which would run the user's script again in every worker, nor by a pool,
which breaks as a whole when one worker dies, and can neither name the job nor kill one that hangs.
"""

import contextlib
import os
import socket
import subprocess
import sys
import threading
from typing import Any

import moeacore as mc
from moea_evaluators.child import NUMBER
from moea_toolkit.processes import kill_sessions

# macOS's system libraries do not survive a fork, and Windows has none.
CAN_FORK = sys.platform == "linux"

_SECONDS_TO_END = 10
# The letter of each of the interpreter's flags, which is repeated as often as the flag counts.
_FLAGS = {
    "optimize": "O", "bytes_warning": "b", "dont_write_bytecode": "B", "no_user_site": "s",
    "no_site": "S", "ignore_environment": "E", "isolated": "I", "safe_path": "P",
}  # fmt: skip
_PROGRAM = (
    "import sys; role, handle, parent, *sys.path[:] = sys.argv[1:]; "
    "__import__('moea_evaluators.child').child.__dict__[role](int(handle), int(parent))"
)


class Launcher:
    """Starts a new interpreter for each worker."""

    def __init__(self, environment: dict[str, str]) -> None:
        _check_interpreter()
        self._environment, self._folder = os.environ | environment, os.getcwd()
        self._path = [os.fspath(entry) for entry in sys.path]
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def start(self, handle: int) -> int:
        """The id of a new worker that talks on `handle`."""
        process = self._python("fresh_worker", handle)
        self._processes[process.pid] = process
        return process.pid

    def end(self, pid: int) -> int | None:
        """Kill a worker and all that it started. The exit code, if it is known."""
        process = self._processes.pop(pid, None)
        if process is None:
            return None
        kill_sessions([pid], have_ended=process.poll() is not None)
        return process.wait()

    def close(self) -> None:
        for pid in list(self._processes):
            self.end(pid)

    def _python(self, role: str, handle: int) -> subprocess.Popen[bytes]:
        settings: dict[str, Any]
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            settings = {
                "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
                "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP,  # Ctrl-C is for the run
            }
        else:
            settings = {"pass_fds": [handle], "start_new_session": True}
        words = [role, str(handle), str(os.getpid()), *self._path]
        return subprocess.Popen(
            [sys.executable, *_interpreter_options(), "-c", _PROGRAM, *words],
            stdin=subprocess.DEVNULL,
            cwd=self._folder,
            env=self._environment,
            **settings,
        )


class ForkingLauncher(Launcher):
    """Forks workers from a template that has imported moeacore, and nothing of the user's."""

    def __init__(self, environment: dict[str, str]) -> None:
        super().__init__(environment)
        self._lock = threading.Lock()
        self._template: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._workers: set[int] = set()
        self._orphans: set[int] = set()
        self._is_closed = False

    def start(self, handle: int) -> int:
        with self._lock:
            if self._template is None and not self._is_closed:
                ours, theirs = socket.socketpair()
                ours.setblocking(True)  # whatever the user's default timeout
                theirs.setblocking(True)
                with theirs:
                    self._template = self._python("template", theirs.fileno()), ours
            pid = self._ask(0, [handle])
            if pid < 0:
                raise OSError(-pid, os.strerror(-pid))
            self._workers.add(pid)
            return pid

    def end(self, pid: int) -> int | None:
        with self._lock:
            if pid in self._workers:
                with contextlib.suppress(TemplateEndedError):
                    code = self._ask(pid, [])
                    self._workers.remove(pid)
                    return code
            if pid in self._orphans:
                self._orphans.remove(pid)
                kill_sessions([pid])
            return None

    def close(self) -> None:
        self._is_closed = True
        if (template := self._template) and not self._workers:
            template[0].kill()  # it may be starting still, and hold up whoever has the lock
        with self._lock:
            if self._dismiss() != 0:
                kill_sessions(self._workers)
            kill_sessions(self._orphans)
            self._workers, self._orphans = set(), set()

    def _ask(self, number: int, handles: list[int]) -> int:
        if self._template is not None:
            with contextlib.suppress(ConnectionError):
                socket.send_fds(self._template[1], [NUMBER.pack(number)], handles)
                if answer := self._template[1].recv(NUMBER.size):
                    return int(NUMBER.unpack(answer)[0])
        # Somebody has killed the template. Its workers work on, and the next start makes another.
        self._orphans |= self._workers
        self._workers = set()
        raise TemplateEndedError(self._dismiss())

    def _dismiss(self) -> int | None:
        if self._template is None:
            return None
        (process, control), self._template = self._template, None
        with control, contextlib.suppress(OSError):
            control.shutdown(socket.SHUT_RDWR)  # also for copies that a fork has made
        try:
            return process.wait(_SECONDS_TO_END)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()


class TemplateEndedError(Exception):
    """Its argument is the exit code."""


def _check_interpreter() -> None:
    """In a frozen app `sys.executable` is the app, which would start itself again and again."""
    # PyInstaller, cx_Freeze and py2exe set the first, and Nuitka the second.
    is_frozen = getattr(sys, "frozen", False) or "__compiled__" in globals()
    if is_frozen or not sys.executable:
        raise mc.ConfigError(
            "workers= and timeout= need a Python interpreter for their processes, and this "
            f"{'frozen app' if is_frozen else 'program'} has none to start. Leave them out, or "
            "give as executor= a ThreadPoolExecutor, or a ProcessPoolExecutor after calling "
            "multiprocessing.freeze_support()."
        )


def _interpreter_options() -> list[str]:
    """The options that start an interpreter like this one."""
    flags = [
        f"-{letter}" for name, letter in _FLAGS.items() for _ in range(getattr(sys.flags, name))
    ]
    # The mode is always named, since it may have come from a variable that has changed since.
    extras = sys._xoptions | {"utf8": sys.flags.utf8_mode}
    return [
        *flags,
        *(f"-W{option}" for option in sys.warnoptions),
        *(f"-X{name}" if value is True else f"-X{name}={value}" for name, value in extras.items()),
    ]
