"""Helpers for tests that start processes."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def hear_signals():
    """In a new process, undo what the tests may have inherited from whatever started them.

    `nohup` ignores SIGHUP, and a script's background job ignores SIGINT and SIGQUIT. Children
    inherit that, and moeacore leaves an ignored signal ignored.
    """
    numbers = [signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGTSTP]
    for number in numbers:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)


@contextlib.contextmanager
def moea_process(folder, *words, preexec_fn=lambda: None, **settings):
    """The command line in a process group of its own, as under a terminal."""

    def prepare():
        hear_signals()
        preexec_fn()

    process = subprocess.Popen(
        [sys.executable, "-m", "moeacore", *map(str, words)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=prepare,
        **settings,
    )
    with process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
