"""Gathers the outputs from an evaluation's folder, and sees whether the program succeeded."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import Any

import attrs

import moeacore as mc
from moea_programs.answers import arrays_in, find_outputs
from moea_programs.logs import Log, Reading, is_unit
from moea_programs.matching import Search, search
from moea_programs.rules import Rule
from moea_programs.sections import Section
from moeacore.parts import warn

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_ALARM = re.compile(
    r"""(?ix) (?<!not\ )(?<!no\ )\b(?:diverged|divergence\ detected)\b
      (?!["']?\s*[=:]\s*(?:false|no|f|0)\b)
    | \b(?:not|n't|failed\ to|fails\ to|unable\ to)\ converged?\b | n't\ converge\b
    | \b(?:no\ convergence|convergence\ (?:fail\w+|not\ \w+)|fatal\ error|segmentation\ fault)\b
    | \b(?:converged|success)["']?\s*[=:]\s*(?:false|no|f|0)\b
    | \bstatus["']?\s*[=:]\s*["']?(?:fail\w*|error)\b
    | \b(?:run|job|analysis|simulation|solution|solver)\ (?:aborted|failed)\b
    | ^\W*(?:fatal|(?-i:ERROR))\b[\]:*!\s]+(?!norm|estimate)[a-z]{2,}\ [a-z]"""
)
_MAY_ALARM = re.compile("verge|fatal|fault|success|status|abort|fail|error")
_GRAVE = re.compile(r"(?i)diverge|fatal|fault|abort|^(?:converged|success|status)")
_RECOVERY = re.compile(
    r"(?i)\b(?:converged|successful\w*|normal termination|retry\w*|restart\w*)\b"
)
_CARRIES_ON = re.compile(r"(?i)\b(?:retry|cut|reduc|halv|restart|switch|continu|ignor)\w*")


@attrs.frozen
class Collected:
    """All the outputs, and for each that was looked for, where it was found or why not."""

    values: dict[str, Any]
    sources: dict[str, str]


@attrs.define(eq=False)
class Collector:
    goals: tuple[str, ...]
    rules: Mapping[str, Rule]
    file: str
    decimal: str
    success: re.Pattern[str] | None
    failure: re.Pattern[str] | None
    constraints: tuple[str, ...] = ()
    _with_objectives: Collector | None = None
    _units: dict[str, str] = attrs.field(factory=dict)

    @property
    def files(self) -> list[str]:
        """Those that hold outputs."""
        names = [*self.goals, *self.rules]
        return list(dict.fromkeys(self._file_of(name) for name in names))

    def without(self, names: Container[str]) -> Collector:
        """A collector that does not need these outputs, unless they have a rule of their own."""
        needed = tuple(name for name in self.goals if name not in names or name in self.rules)
        more = tuple(name for name in self.goals if name in needed or name not in self.constraints)
        fuller = attrs.evolve(self, goals=more) if more != needed else None
        return attrs.evolve(self, goals=needed, with_objectives=fuller)

    def collect(self, folder: Path, search: Search = search) -> Collected:
        """Reads the outputs, using `search` for the user's patterns."""
        try:
            return self._collect(folder, search)
        except mc.DesignFailedError:
            if self._with_objectives is not None:  # bare numbers may include those not needed
                with contextlib.suppress(mc.DesignFailedError):
                    return self._with_objectives.collect(folder, search)
            raise

    def _collect(self, folder: Path, search: Search) -> Collected:
        @functools.cache
        def log_at(file: str, section: Section | None) -> Log:
            if section:
                return section.of(log_at(file, None))
            if not (folder / file).is_file():
                raise mc.DesignFailedError(f"the program wrote no {file}")
            return attrs.evolve(Log.read(folder / file, file, self.decimal), search=search)

        def log_of(name: str) -> Log:
            return log_at(self._file_of(name), self._rule_of(name).section)

        files = [f for f in dict.fromkeys([*self.files, STDOUT, STDERR]) if (folder / f).is_file()]
        logs = [log_at(file, None) for file in files]
        self._check_patterns(logs)
        values, readings = self._goals(log_of)
        sources = {}
        for name in self.rules:
            if name not in self.goals:
                try:
                    readings[name] = self._extra(log_of(name), name)
                except mc.DesignFailedError as error:  # no reason to lose the evaluation
                    values[name], sources[name] = None, str(error)
        for name, reading in readings.items():
            values[name] = self._scaled(name, reading.value)
            sources[name] = self._source(name, reading, log_of(name))
        if self.success is None and self.failure is None:
            rows = {name: log_of(name).above + reading.row for name, reading in readings.items()}
            self._check_last_words(logs, rows)
        self._check_units(readings)
        return Collected(values, sources)

    def _rule_of(self, name: str) -> Rule:
        return self.rules.get(name, Rule())

    def _file_of(self, name: str) -> str:
        return self._rule_of(name).file or self.file

    def _scaled(self, name: str, value: Any) -> Any:
        scale = self._rule_of(name).scale
        if isinstance(value, list):
            return [item * scale for item in value]
        return value if scale == 1 else value * scale

    def _source(self, name: str, reading: Reading, log: Log) -> str:
        """The line that a value came from, and how it was taken from there."""
        scale = self._rule_of(name).scale
        notes = ", ".join(filter(None, [reading.note, f"times {scale:.15g}" if scale != 1 else ""]))
        return log.place(reading.row) + (f"  ({notes})" if notes else "")

    def _goals(self, log_of: Callable[[str], Log]) -> tuple[dict[str, Any], dict[str, Reading]]:
        extras: dict[str, Any] = {}
        readings: dict[str, Reading] = {}
        unruled: dict[Log, list[str]] = {}
        for name in self.goals:
            if self._rule_of(name).way:
                readings[name] = self.rules[name].read(log_of(name), name)
            else:
                unruled.setdefault(log_of(name), []).append(name)
        for log, names in unruled.items():
            is_whole = len(names) == len(self.goals) or all(map(self._has_own_place, names))
            try:
                found, more = find_outputs(log, names, by_position=is_whole)
            except mc.DesignFailedError:
                if not (arrays := arrays_in(log, names, self.constraints)):
                    raise
                numbers = [name for name in names if name not in arrays]
                found, more = find_outputs(log, numbers, by_position=False) if numbers else ({}, {})
                more |= {name: self._scaled(name, items) for name, items in arrays.items()}
            readings |= found
            # Another place may mention an array's name, and must not replace it.
            extras |= {k: v for k, v in more.items() if k in names or k not in self.goals}
        return extras, readings

    def _has_own_place(self, name: str) -> bool:
        return bool(self._rule_of(name).file or self._rule_of(name).section)

    def _extra(self, log: Log, name: str) -> Reading:
        rule = self.rules[name]
        return (
            rule.read(log, name)
            if rule.way
            else find_outputs(log, [name], by_position=False)[0][name]
        )

    def _check_patterns(self, logs: list[Log]) -> None:
        for log in logs:
            if self.failure and (rows := log.rows_matching(self.failure, most=1)):
                raise log.failure("the output matches the failure pattern", rows)
        if self.success and not any(log.rows_matching(self.success, most=1) for log in logs):
            printed = next(log for log in logs if log.name == STDOUT)
            raise printed.failure("the output lacks the success pattern", printed.last_rows())

    def _check_last_words(self, logs: list[Log], rows: Mapping[str, int]) -> None:
        """Looks for signs of failure. `rows` says where in its file each output was read."""
        for log in logs:
            own = [name for name in self.goals if name in rows and self._file_of(name) == log.name]
            _check_alarms(log, [rows[name] for name in own], self.goals)

    def _check_units(self, readings: Mapping[str, Reading]) -> None:
        for name, reading in readings.items():
            if is_unit(reading.unit) and self._units.setdefault(name, reading.unit) != reading.unit:
                warn(
                    f"The program gave {name} in {self._units[name]}, and now in {reading.unit}. "
                    "Units are not converted, so these values cannot be compared."
                )


def _check_alarms(log: Log, output_rows: list[int], goals: tuple[str, ...]) -> None:
    """Many solvers exit with 0 after giving up. Their last word on convergence tells."""
    for row in range(len(log.lines) - 1, max(-1, len(log.lines) - 2000), -1):
        line = log.lines[row][:2000]
        alarm = _ALARM.search(line) if _MAY_ALARM.search(line.lower()) else None
        if (
            alarm
            and not _CARRIES_ON.search(line)
            and not any(re.search(rf"\b{re.escape(name)}\b", alarm[0]) for name in goals)
        ):
            advice = "If this is harmless, give a `success` or `failure` pattern in the TOML file."
            is_grave = _GRAVE.search(alarm[0]) and "warn" not in line.lower()
            is_last = output_rows and row >= max(output_rows)
            if is_grave or is_last:
                raise log.failure("the program reports that it failed", [row], advice)
            warn(
                f"The program says {alarm[0].strip()!r} in {log.name}, yet its outputs were "
                f"read. {advice}"
            )
            return
        if not alarm and _RECOVERY.search(line):
            return
