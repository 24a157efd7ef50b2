"""The `[outputs]` table, which says where each output is."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import attrs

import moeacore as mc
from moea_programs.logs import Log, Reading, compiled
from moea_programs.matching import Match
from moea_programs.objects import documents, parse_path, values_at
from moea_programs.sections import SECTION_KEYS, Section, section_from
from moea_programs.tables import column_at, tables
from moeacore.parts import check_count, check_keys, check_option

_WAYS = ("pattern", "column", "json")
_TAKES = ("first", "last", "min", "max", "absmax", "mean", "sum")
_PICKS: dict[str, Callable[[float], float]] = {
    "min": lambda v: -v,
    "max": lambda v: v,
    "absmax": abs,
}
# What may stand between a label and its number: a unit in brackets, leading dots and a sign.
_GAP = r"[ \t]*(?:[\[(][^\])\n]*[\])])?(?:[ \t:=,;|]|\.(?!\d))*"
_BEGUN = re.compile(r"(?:\d\.?|\d[eEdD][-+]?|(?<![-\w])-|(?<![.\w])\.)$")
_UNFINISHED = re.compile(r"\.?\d|[eEdD][-+]?\d| +[eEdD][-+]\d|\.?#|-(?!\S)")


@attrs.frozen
class Rule:
    """Says where one output is. With no `way`, it is looked for in the ordinary forms."""

    file: str | None = None
    way: str | None = None
    where: Any = None
    take: str | None = None
    section: Section | None = None
    scale: float = 1

    def read(self, log: Log, name: str) -> Reading:
        """The value before scaling, from a log that is already confined to the section."""
        found = getattr(self, f"_by_{self.way}")(log)
        if not found:
            near = [row for row, line in enumerate(log.lines) if name.lower() in line.lower()]
            place = f"its section of {log.name}" if self.section else log.name
            raise log.failure(
                f"the output gives no {name}",
                [*near[-4:], *log.last_rows(4)],
                f"Nothing in {place} fits {self.way} = '{self.where}'.",
            )
        if log.is_cut and self.take != "last" and not self.section:
            raise log.too_large(f'That allows only take = "last" for {name}.')
        return self._taken(log, name, found)

    def _taken(self, log: Log, name: str, found: Sequence[Reading]) -> Reading:
        used = {"first": found[:1], "last": found[-1:]}.get(self.take or "", found)
        values = [reading.value for reading in used if reading.value is not None]
        if len(values) < len(used):
            rows = [reading.row for reading in used if reading.value is None]
            raise log.failure(f"the output gives a {name} that is not a number", rows)
        if broken := [used[n] for n, value in enumerate(values) if not math.isfinite(value)]:
            return broken[0]
        if self.take is None and len(set(values)) > 1:
            raise log.failure(
                f"the output gives several {name}",
                [reading.row for reading in found],
                f'Say which one counts, as in take = "last". There are: {", ".join(_TAKES)}.',
            )
        chosen, value = used[-1], values[-1]
        if self.take in _PICKS:
            value = max(values, key=_PICKS[self.take])
            chosen = used[values.index(value)]
            value = abs(value) if self.take == "absmax" else value
        elif self.take in ("mean", "sum"):
            value = sum(values) / (len(values) if self.take == "mean" else 1)
        count = f"{self.take} of {len(found):,}" if self.take and len(found) > 1 else ""
        return attrs.evolve(chosen, value=value, note=", ".join(filter(None, [chosen.note, count])))

    def _by_pattern(self, log: Log) -> list[Reading]:
        pattern, text = compiled(self.where, log.number_pattern), log.text
        values, starts = [], []
        for match in log.search(pattern, text, None):
            span = _group(match) if pattern.groups else _following(text, match, log)
            if span is not None:
                is_part = _is_part(text, match, *span)
                values.append(None if is_part else log.number(text[slice(*span)]))
                starts.append(span[0])
        return list(map(Reading, values, log.rows_at(starts))) if log.lines else []

    def _by_column(self, log: Log) -> list[Reading]:
        if isinstance(self.where, int):
            found = column_at(log, self.where)
            if self.section and not self.section.until:
                _check_one_table(log, found)
            return found
        return [
            cell for table in tables(log, [self.where]) for cell in table.readings(log, self.where)
        ]

    def _by_json(self, log: Log) -> list[Reading]:
        steps = parse_path(self.where) or []
        found = []
        for document in documents(log):
            row = document.reading(log, None, str(steps[-1])).row
            single = attrs.evolve(document, row=row, last_row=row - 1)
            found += [
                single.reading(log, value, "", self.where)
                for value in values_at(document.value, steps)
            ]
        return found


def _check_one_table(log: Log, cells: list[Reading]) -> None:
    """Refuses a section that runs on into another table, whose column would pass for its own."""
    for upper, lower in itertools.pairwise(cell.row for cell in cells):
        if words := [row for row in range(upper + 1, lower) if re.search(r"\w", log.lines[row])]:
            raise log.failure(
                "the output's section holds several tables",
                [0, words[0]],
                "Say where it ends: until = 'words of the first line that is no part of it'.",
            )


def _group(match: Match) -> tuple[int, int]:
    has_value = match.value_start >= 0
    return (match.value_start, match.value_end) if has_value else (match.start, match.start)


def _following(text: str, match: Match, log: Log) -> tuple[int, int] | None:
    """The number after a label. A label alone may be a heading, but after = a number is due."""
    after = re.compile(rf"({_GAP})({log.number_pattern}|\S*)").match(text, match.end)
    assert after is not None
    is_due = after[2] and re.search("[=:]", text[match.start : match.end].rstrip()[-1:] + after[1])
    return after.span(2) if is_due or re.fullmatch(log.number_pattern, after[2]) else None


def _is_part(text: str, match: Match, start: int, end: int) -> bool:
    """Whether these are only some of a number's characters, as after a greedy `.*`."""
    before, after = text[max(0, start - 3) : start], text[end : end + 8]
    if text[start : start + 1] not in "+- " and _BEGUN.search(before):
        return True
    is_open = end >= match.end and "," not in text[match.start : start]
    return bool(_UNFINISHED.match(after) or (is_open and re.match(r",\d", after)))


def rule_from(given: Any) -> Rule:
    """From a pattern, or a table with at most one of the ways."""
    if not isinstance(given, dict):
        given = {"pattern": given}
    check_keys(given, ("file", *_WAYS, "take", *SECTION_KEYS, "scale"))
    ways = [way for way in _WAYS if way in given]
    if len(ways) > 1 or (not ways and ("take" in given or not given)):
        raise mc.ConfigError("give one of pattern, column and json.")
    way = ways[0] if ways else None
    where = given.get(way)
    if way == "pattern":
        pattern = compiled(where)
        if pattern.groups > 1 and "value" not in pattern.groupindex:
            raise mc.ConfigError("the pattern has several groups. Put {number} where the value is.")
    elif way == "column" and not (isinstance(where, str) and where):
        where = check_count("a column's number", where)
    elif way == "json" and not (isinstance(where, str) and parse_path(where)):
        raise mc.ConfigError(f'json must be a path such as "modes[0].hz", not {where!r}.')
    take = check_option("take", given["take"], _TAKES) if "take" in given else None
    scale = given.get("scale", 1)
    if type(scale) not in (int, float) or not 0 < abs(scale) < math.inf:
        raise mc.ConfigError(f"scale must be a number other than 0, not {scale!r}.")
    return Rule(given.get("file"), way, where, take, section_from(given), scale)
