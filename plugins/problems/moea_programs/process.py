"""Starts an outside program, waits for it, and ends it."""

import errno
import os
import shutil
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import moeacore as mc
from moea_programs.windows import launch_of
from moea_toolkit.processes import kill_sessions, spare_tries
from moeacore.evaluation import SECONDS_FOR_A_STOP_TO_SPREAD

# A start needs several open files, so many at once would exceed the limit on those.
_starting = threading.Lock()


class StoppedError(Exception):
    """Somebody else told the program to stop, which says nothing about the design."""


def evaluation_seed() -> int:
    try:
        return mc.current_evaluation().seed
    except mc.ConfigError:  # the problem's function was called by hand
        return 1


def run_process(
    command: list[str],
    folder: Path,
    number: str,
    timeout: float | None,
    running: set[Any],
    stops: int,
) -> None:
    """Runs the command to its end. Meanwhile `running` holds its process, for `kill_all`.

    `stops` is how often this evaluation has met StoppedError so far.
    """
    given = {"MOEA_EVALUATION": number, "MOEA_SEED": str(evaluation_seed()), "PWD": str(folder)}
    started: list[subprocess.Popen[bytes]] = []
    try:
        # In a thread, or an interrupt could come between the start and our knowing of it.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(lambda: started.append(_start(command, folder, given))).result()
        running.update(started)
        code = started[0].wait(timeout)
        is_stopped = stops < spare_tries(code) and _is_still_wanted(started[0], running)
    except subprocess.TimeoutExpired:
        raise mc.DesignFailedError(f"timed out after {timeout:g} s") from None
    finally:
        for process in started:
            running.discard(process)
            kill_sessions([process.pid], have_ended=process.poll() is not None)
            process.wait()
    if is_stopped:
        shutil.rmtree(folder, ignore_errors=True)
        raise StoppedError
    if code:
        raise mc.DesignFailedError(f"exit code {code}" if code > 0 else f"killed by signal {-code}")


def kill_all(running: set[Any]) -> None:
    """Ends the programs and all that they started."""
    processes = list(running)
    running.difference_update(processes)
    kill_sessions({process.pid for process in processes if process.returncode is None})


def _start(command: list[str], folder: Path, given: dict[str, str]) -> subprocess.Popen[bytes]:
    arguments, more = launch_of(command, folder)
    # Files and not pipes: a child that outlives the program would keep a pipe open.
    with (
        _starting,
        open(folder / "stdout.txt", "wb") as out,
        open(folder / "stderr.txt", "wb") as errors,
    ):
        try:
            return subprocess.Popen(
                arguments,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                env=os.environ | given | more,
                start_new_session=True,
            )
        except OSError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE, errno.EAGAIN, errno.ENOMEM):
                raise  # the machine's limits are no fault of the design
            raise mc.DesignFailedError(f"cannot start {command[0]}: {error.strerror}") from None


def _is_still_wanted(process: subprocess.Popen[bytes], running: set[Any]) -> bool:
    deadline = time.monotonic() + SECONDS_FOR_A_STOP_TO_SPREAD
    while process in running and time.monotonic() < deadline:
        time.sleep(0.02)
    return process in running
