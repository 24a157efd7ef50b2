"""Follows a run through its file, which it only ever copies."""

import contextlib
import os
import time
from pathlib import Path

import moeacore as mc
from moea_reports.displays import displayed
from moea_reports.status import LONG_WAIT, Status
from moea_toolkit.console import say
from moea_toolkit.formats import duration
from moeacore import storage

_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_FOR_THE_FILE = 15.0
_SHARE_OF_TIME = 0.05
# A writer lets go of a file for a moment now and then, and signs for it a little after opening it.
_LOOKS_WITHOUT_WRITER = 3


def await_file(path: str) -> None:
    """A run that was started a moment ago has no file yet."""
    deadline = time.monotonic() + _SECONDS_FOR_THE_FILE
    if not _has_content(path) and Path(path).parent.is_dir():
        say(
            f"Waiting up to {duration(_SECONDS_FOR_THE_FILE)} for a run to begin {path}.",
            stderr=True,
        )
        while not _has_content(path) and (time.monotonic() < deadline or storage.writer_of(path)):
            time.sleep(_SECONDS_BETWEEN_LOOKS)


def watch(path: str, registry: mc.Registry) -> mc.Result:
    """Shows the run until nothing more will come, and returns it as it then is."""
    watcher = Watcher(path, registry)
    if not watcher.is_over():
        say(
            f"Watching {path} until its run ends. Ctrl-C stops the watching, not the run.",
            stderr=True,
        )
        with displayed(watcher.status):
            absent = 0
            while absent < _LOOKS_WITHOUT_WRITER:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                watcher.look()
                absent = absent + 1 if watcher.is_over() else 0
    watcher.look(at_once=True)
    return watcher.result


def tell_of_death(path: str, result: mc.Result) -> None:
    if result.stop_reason == "unfinished":
        say(
            f"The run has died: nothing writes to {path}. The same moea run command resumes it.",
            stderr=True,
        )


class Watcher:
    def __init__(self, path: str, registry: mc.Registry) -> None:
        self._path, self._registry = path, registry
        self._stamp: list[tuple[int, int]] | None = None
        self._next_reading = 0.0
        self.look(at_once=True)

    def look(self, *, at_once: bool = False) -> None:
        """Reading a large file takes long, so it is then done less often."""
        self._writer = storage.writer_of(self._path)
        stamp, began = _stamp(self._path), time.monotonic()
        if stamp == self._stamp or not (at_once or began >= self._next_reading or not self._writer):
            return
        self.result = mc.load(self._path, registry=self._registry)
        self._stamp = stamp
        self._next_reading = began + (time.monotonic() - began) / _SHARE_OF_TIME

    def is_over(self) -> bool:
        is_current = self._stamp == _stamp(self._path)
        return self._writer is None and is_current and not self._is_by_hand()

    def status(self) -> Status:
        result, writer = self.result, self._writer
        conduct, history = result.conduct, result.history
        changed = max((at / 1e9 for at, _ in _stamp(self._path)), default=time.time())
        read = max((at / 1e9 for at, _ in self._stamp or ()), default=changed)
        since = writer.since if writer and writer.is_local else 0
        quiet, unread = (max(time.time() - max(at, since), 0) for at in (changed, read))
        left = None
        if conduct.limit and result.evaluations and writer:
            left = result.seconds / result.evaluations * max(conduct.limit - result.evaluations, 0)
        return Status(
            problem=result.problem,
            algorithm=result.algorithm,
            seed=result.seed,
            evaluations=result.evaluations,
            limit=conduct.limit,
            fraction=min(result.evaluations / conduct.limit, 1) if conduct.limit else None,
            seconds=result.seconds + (unread if writer else 0),
            seconds_left=left,
            f=result.f,
            snapshots=result.snapshots[:-1],
            feasible_share=history[-1].feasible_share if history else None,
            unmet=result.unmet,
            failure_reasons=result.failure_reasons,
            workers=conduct.workers,
            busy=conduct.busy,
            waiting=self._waiting(quiet),
        )

    def _is_by_hand(self) -> bool:
        """Ask and tell holds its file only during a call, and times no evaluations."""
        conduct = self.result.conduct
        is_told = not conduct.is_repeatable and conduct.evaluating is None
        return is_told and self.result.stop_reason == "unfinished"

    def _waiting(self, quiet: float) -> str:
        if (writer := self._writer) is None:
            return (
                f"Waiting for results to be told ({duration(quiet)} so far)." * self._is_by_hand()
            )
        if quiet < LONG_WAIT:
            return ""
        words = (
            f"Waiting for the next result ({duration(quiet)} so far) from process {writer.process}"
        )
        if writer.is_local:
            return f"{words}."
        return f"{words} on {writer.host}. Whether that is alive cannot be seen from here."


def _stamp(path: str) -> list[tuple[int, int]]:
    """When the file and its log were changed, and their sizes."""
    stamp, real = [], os.path.realpath(path)
    for name in (real, f"{real}-wal"):
        with contextlib.suppress(OSError):
            status = os.stat(name)
            stamp.append((status.st_mtime_ns, status.st_size))
    return stamp


def _has_content(path: str) -> bool:
    """A file is still being made while its journal is there and its writer lives."""
    is_begun = os.path.exists(f"{os.path.realpath(path)}-journal") and storage.writer_of(path)
    return any(size for _, size in _stamp(path)) and not is_begun
