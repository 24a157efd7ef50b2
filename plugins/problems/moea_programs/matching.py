"""Searches text with a user's regular expression, within a time limit.

A careless pattern can take hours, and Python can neither interrupt a search in a thread nor run
other threads meanwhile. So a search with a limit runs in another process, which is this file as a
script. It imports only the standard library, to start quickly.
"""

import contextlib
import faulthandler
import itertools
import json
import os
import re
import subprocess
import sys
import time
import weakref
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple


class Match(NamedTuple):
    """Where a match starts and ends, and where its value does. The value is -1 if there is none."""

    start: int
    end: int
    value_start: int
    value_end: int


Search = Callable[[re.Pattern[str], str, int | None], list[Match]]


def search(pattern: re.Pattern[str], text: str, most: int | None = None) -> list[Match]:
    """The first `most` matches, or all. The value is the group called so, or else the first."""
    group = pattern.groupindex.get("value", 1)
    return [
        Match(*match.span(), *(match.span(group) if pattern.groups else (-1, -1)))
        for match in itertools.islice(pattern.finditer(text), most)
    ]


class Searchers:
    """Keeps the searching processes for reuse: one for each evaluation that reads at a time."""

    def __init__(self) -> None:
        self._idle: dict[int, list[_Searcher]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Searchers, ()

    def search(
        self,
        pattern: re.Pattern[str],
        text: str,
        most: int | None,
        seconds: float,
        running: set[Any],
    ) -> list[Match]:
        """As `search`, but raises TimeoutError after `seconds`.

        Meanwhile `running` holds the process. Whoever cancels it removes it from there.
        """
        if getattr(sys, "frozen", False):  # sys.executable is the application, and no Python
            return search(pattern, text, most)
        deadline = time.monotonic() + seconds
        idle = self._idle.setdefault(os.getpid(), [])  # a fork must not use its parent's pipes
        for _ in range(2):  # again if something else has killed the process
            try:
                searcher = idle.pop()
            except IndexError:
                searcher = _Searcher()
            with searcher.listed_in(running):
                found = searcher.ask(pattern, text, most, deadline - time.monotonic())
                is_cancelled = searcher.process not in running
            if found is not None:
                idle.append(searcher)
                return found
            idle.clear()
            if is_cancelled or time.monotonic() >= deadline:
                raise TimeoutError
        raise OSError(f"{sys.executable} could not search the program's output")


class _Searcher:
    """One searching process, which ends when this object is no longer used."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._end = weakref.finalize(self, _end, self.process, os.getpid())

    @contextlib.contextmanager
    def listed_in(self, running: set[Any]) -> Iterator[None]:
        running.add(self.process)
        try:
            yield
        except BaseException:  # after an interrupt, it would search on
            self._end()
            raise
        finally:
            running.discard(self.process)

    def ask(
        self, pattern: re.Pattern[str], text: str, most: int | None, seconds: float
    ) -> list[Match] | None:
        """The matches, or None if the process ended without an answer."""
        assert self.process.stdin and self.process.stdout
        request = json.dumps([pattern.pattern, pattern.flags, text, most, seconds])
        try:
            self.process.stdin.write(request.encode() + b"\n")
            self.process.stdin.flush()
            return [Match(*match) for match in json.loads(self.process.stdout.readline())]
        except (OSError, ValueError):
            return None


def _end(process: subprocess.Popen[bytes], parent: int) -> None:
    if os.getpid() == parent:
        with contextlib.suppress(OSError), process:
            process.kill()


def _serve() -> None:
    """Answers each line of standard input with a line of standard output, both in JSON."""
    for line in sys.stdin.buffer:
        pattern, flags, text, most, seconds = json.loads(line)
        # Unlike a Python thread, this watchdog runs during a search. It ends the process a little
        # after the time is up, even if the parent has been killed.
        faulthandler.dump_traceback_later(min(max(seconds, 0) + 0.05, 1e6), exit=True)
        found = search(re.compile(pattern, flags), text, most)
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(found), flush=True)
        del line, text, found  # they may be large, and the next request far off


if __name__ == "__main__":
    _serve()
