"""Confines an output to a part of a file, by the keys `section`, `occurrence` and `until`."""

import itertools
from collections.abc import Mapping
from typing import Any

import attrs

import moeacore as mc
from moea_programs.logs import Log, compiled

SECTION_KEYS = ("section", "occurrence", "until")


@attrs.frozen
class Section:
    """The lines from one that matches `heading`, up to but without one that matches `until`.

    Without a heading it starts at the top. Without `until` it ends at the next such heading, or
    with the file. `occurrence` says which of several headings counts: 1 is the first, -1 the last.
    """

    heading: str | None
    occurrence: int | None
    until: str | None

    def of(self, log: Log) -> Log:
        """The section's lines. It is a failure if they are not found, or not beyond doubt."""
        if log.is_cut and (self.occurrence or 0) >= 0:
            raise log.too_large("That allows only a section counted from there: occurrence = -1.")
        start, end = self._span(log) if self.heading else (0, len(log.lines))
        if self.until:
            first = start + bool(self.heading)  # the heading does not end its own section
            rest = log.part(first, len(log.lines))
            if not (rows := rest.rows_matching(compiled(self.until), most=1)):
                raise log.failure(
                    "the output lacks the end of a section",
                    [start, *log.last_rows(3)],
                    f"No later line fits until = '{self.until}'. Without until, a section ends "
                    "at the next such heading, or with the file.",
                )
            end = first + rows[0]
        return log.part(start, end)

    def _span(self, log: Log) -> tuple[int, int]:
        rows = log.rows_matching(compiled(self.heading))
        if len(rows) < abs(self.occurrence or 1):
            raise log.failure(
                "the output lacks a section",
                rows or log.last_rows(4),
                f"In {log.name}, section = '{self.heading}' fits {len(rows)} of the lines.",
            )
        if self.occurrence is None and len(rows) > 1:
            raise log.failure(
                "the output has several sections with that heading",
                rows,
                "Say which one counts: occurrence = 1 is the first, and -1 the last.",
            )
        spans = list(itertools.pairwise([*rows, len(log.lines)]))
        place = self.occurrence or 1
        return spans[place - 1 if place > 0 else place]


def section_from(given: Mapping[str, Any]) -> Section | None:
    """The section that a line of `[outputs]` asks for, if any."""
    heading, occurrence, until = (given.get(key) for key in SECTION_KEYS)
    for pattern in (heading, until):
        if pattern is not None:
            compiled(pattern)
    if occurrence is not None:
        if heading is None:
            raise mc.ConfigError(
                "occurrence counts the headings of a section, so give section too."
            )
        if type(occurrence) is not int or occurrence == 0:
            raise mc.ConfigError(
                f"occurrence counts from 1, or from -1 at the end, unlike {occurrence!r}."
            )
    return Section(heading, occurrence, until) if heading or until else None
