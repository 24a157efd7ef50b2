"""Runs an outside program once for each design, each time in a new folder."""

import contextlib
import itertools
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moea_programs.collecting import STDERR, STDOUT, Collected, Collector
from moea_programs.logs import Log, as_written
from moea_programs.matching import Match, Search, Searchers, search
from moea_programs.placeholders import DECK_WIDTH, as_json, changed_lines, filled
from moea_programs.process import StoppedError, evaluation_seed, kill_all, run_process
from moea_programs.supplies import supply
from moea_toolkit.formats import duration
from moea_toolkit.shell import command_line
from moeacore.evaluation import Evidence, ManagedFunction

_MOST_ERROR_BYTES = 2000
_LAST_LINES = 8
_LONG_AGO = 10**9


@attrs.define(eq=False, slots=False)
class Program(ManagedFunction):
    command: tuple[str, ...]
    here: Path
    collector: Collector
    input: str | None
    templates: Mapping[str, str]
    copies: Mapping[str, Path]
    links: Mapping[str, Path]
    timeout: float | None
    folder: Path
    keep: str
    precheck: Callable[..., Any] | None = None
    evidence: Evidence | None = None
    _running: set[Any] = attrs.field(factory=set, init=False)
    _searchers: Searchers = attrs.field(factory=Searchers, init=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_running": set()}

    def __str__(self) -> str:
        return Path(self.command[0]).name

    def evaluate(
        self, design: Mapping[str, Any], number: int | None, timeout: float | None
    ) -> Mapping[str, Any]:
        stops = 0
        while True:
            with contextlib.suppress(StoppedError):
                return self._attempt(design, number, timeout or self.timeout, stops)
            stops += 1

    def _attempt(
        self, design: Mapping[str, Any], number: int | None, timeout: float | None, stops: int
    ) -> Mapping[str, Any]:
        folder = self._new_folder(number or 0)
        values = {"id": number or 0, "here": self.here, "python": sys.executable, **design}
        values.setdefault("seed", evaluation_seed())
        files = {name: filled(text, values, DECK_WIDTH) for name, text in self.templates.items()}
        if self.input:
            files[self.input] = as_json(design)
        command = [filled(word, values) for word in self.command]
        self._furnish(folder, files)
        collector = self._collector_for(design)
        given = {name: _stamp(folder / name) for name in self.collector.files}
        if self.evidence:
            self._note_inputs(self.evidence, folder, files, command)
        began = time.perf_counter()
        try:
            run_process(command, folder, str(number or 0), timeout, self._running, stops)
        except mc.DesignFailedError as failure:
            raise self._with_evidence(failure, folder, shows_printed=True) from None
        try:
            for name, stamp in given.items():
                if stamp and _stamp(folder / name) == stamp:  # it is the file that we put there
                    raise mc.DesignFailedError(f"the program wrote no {name}")
            collected = self._read(collector, folder, timeout, time.perf_counter() - began)
        except mc.DesignFailedError as failure:
            raise self._with_evidence(
                failure, folder, shows_printed=f"{STDOUT}, line" not in str(failure)
            ) from None
        if self.evidence:
            self.evidence.sources = collected.sources
        has_failed = not all(np.isfinite(collected.values[name]).all() for name in collector.goals)
        if self.keep == "none" or (self.keep == "failed" and not has_failed):
            shutil.rmtree(folder, ignore_errors=True)
        return collected.values

    def watched(self, evidence: Evidence) -> ManagedFunction:
        return attrs.evolve(self, evidence=evidence, keep="all", folder=self.folder / "checks")

    def cancel(self) -> None:
        kill_all(self._running)

    def _read(
        self, collector: Collector, folder: Path, timeout: float | None, seconds_run: float
    ) -> Collected:
        """Reads the outputs. The timeout starts anew, so that a slow program leaves time for it."""
        began = time.perf_counter()
        try:
            return collector.collect(folder, self._search_within(timeout) if timeout else search)
        finally:
            if self.evidence:
                self.evidence.shown["The time"] = (
                    f"The program ran for {duration(seconds_run)}, and reading its outputs took "
                    f"{duration(time.perf_counter() - began)}."
                )

    def _search_within(self, timeout: float) -> Search:
        """A search for which all the patterns of one evaluation share `timeout` seconds."""
        remaining = timeout

        def limited(pattern: re.Pattern[str], text: str, most: int | None) -> list[Match]:
            nonlocal remaining
            began = time.monotonic()
            # Starting the searching process must not use up a short timeout.
            seconds = max(remaining, min(timeout, 0.5))
            try:
                return self._searchers.search(pattern, text, most, seconds, self._running)
            except TimeoutError:
                raise mc.DesignFailedError(
                    f"reading the outputs timed out after {timeout:g} s\n"
                    f"The pattern '{as_written(pattern)}' is slow. Give it a section, and avoid "
                    "repeats that span lines or hold other repeats."
                ) from None
            finally:
                remaining -= time.monotonic() - began

        return limited

    def _collector_for(self, design: Mapping[str, Any]) -> Collector:
        """The program is not asked for what the precheck gives, unless [outputs] names it."""
        if self.precheck is None:
            return self.collector
        given = self.precheck(**design)
        return self.collector.without(
            given if hasattr(given, "keys") else self.collector.constraints
        )

    def _new_folder(self, number: int) -> Path:
        """A retry, a resumed run or another run never meets the files of an earlier attempt."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            folder = self.folder / (f"{number:06d}" + (f"-{attempt}" if attempt > 1 else ""))
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
        return folder

    def _furnish(self, folder: Path, files: Mapping[str, str]) -> None:
        for sources in (self.copies, self.links):
            for name, source in sources.items():
                supply(source, folder / name, links=sources is self.links)
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8", newline="")
        for name in self.collector.files:
            if (folder / name).is_file():
                os.utime(folder / name, (_LONG_AGO, _LONG_AGO))  # so that any rewriting shows

    def _note_inputs(
        self, evidence: Evidence, folder: Path, files: Mapping[str, str], command: list[str]
    ) -> None:
        evidence.folder = str(folder)
        for name, text in files.items():
            evidence.shown[f"The file {name}"] = changed_lines(self.templates.get(name, ""), text)
        evidence.shown["The command"] = command_line(command)

    def _with_evidence(
        self, failure: Exception, folder: Path, *, shows_printed: bool
    ) -> mc.DesignFailedError:
        heading, _, details = str(failure).partition("\n")
        errors = _last_lines(folder / STDERR)
        printed = _last_lines(folder / STDOUT)[-_LAST_LINES:] if shows_printed else []
        if last_words := errors or (printed if heading.startswith("exit code") else []):
            heading += f": {last_words[-1].strip()[:150]}"
        lines = [heading, details]
        for title, shown in (("Standard output ends:", printed), ("Standard error:", errors)):
            lines += [title, *(f"  {line}" for line in shown)] if shown else []
        if self.keep == "none":
            shutil.rmtree(folder, ignore_errors=True)
        else:
            lines.append(f"Its files are in {folder}")
        return mc.DesignFailedError("\n".join(filter(None, lines)))


def _stamp(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.is_file() else None


def _last_lines(path: Path) -> list[str]:
    try:
        log = Log.read(path, path.name, most=_MOST_ERROR_BYTES)
    except OSError:
        return []
    return [line for line in log.lines if line.strip()]
