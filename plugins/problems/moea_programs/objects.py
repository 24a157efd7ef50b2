"""Outputs in JSON, which a log may surround."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from moea_programs.logs import COUNTER, NOT_A_RESULT, Log, Reading, folded

_MOST_TRIES = 10_000
_START = re.compile(r"""^[ \t]*(\{(?=\s*["}])|\[(?=\s*[\[{"\d.-]))""", re.MULTILINE)
_STEP = re.compile(r"""\[\s*(-?\d+|\*|"[^"]*"|'[^']*')\s*\]|\.?([^.\[\]]+)""")


@attrs.frozen
class Document:
    """A JSON value, and the indices of its first and last lines."""

    value: Any
    row: int
    last_row: int

    def reading(self, log: Log, value: Any, key: str, note: str = "") -> Reading:
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        number = log.number(value) if isinstance(value, str) else value
        rows = [n for n in range(self.row, self.last_row + 1) if f'"{key}"' in log.lines[n]]
        row = rows[0] if len(rows) == 1 else self.row
        return Reading(number if isinstance(number, int | float) else None, row, note=note)


def documents(log: Log) -> list[Document]:
    """The objects and lists that start a line."""
    text, decoder = log.text, json.JSONDecoder()
    found, end, row, counted = [], 0, 0, 0
    for start in [match.start(1) for match in _START.finditer(text)][-_MOST_TRIES:]:
        if start >= end:  # not inside the one before
            # The error of a failed try counts the lines before it, which is slow in a long log.
            line = text[start : start + 200].partition("\n")[0]
            if re.match(r"\[[^\]\[{]*\]\s*\S|\[\s*\d+[-:/]\d", line):
                continue
            with contextlib.suppress(ValueError, RecursionError):
                value, end = decoder.raw_decode(text, start)
                row, counted = row + text.count("\n", counted, start), start
                found.append(Document(value, row, row + text.count("\n", start, end)))
    return found


def holder(log: Log, document: Document, names: Sequence[str]) -> dict[str, Any] | None:
    """The object that has the outputs: the document, or the only one inside it that has all."""
    top = _respelt(document.value, names)
    if any(name in top for name in names):
        return top
    inner = [_respelt(value, names) for value in _objects(document.value)]
    whole = [found for found in inner if all(name in found for name in names)]
    is_history = isinstance(document.value, list) and all(
        any(COUNTER.fullmatch(key) for key in found) for found in whole
    )
    if len(whole) > 1 and not is_history:
        raise log.doubt("the output's JSON holds several sets of outputs", [document.row])
    return whole[-1] if whole else None


def parse_path(path: str) -> list[str | int | None] | None:
    """The steps of a path such as `modes[0].hz`, with None for `[*]`; None if it is no path."""
    path = path.removeprefix("$")
    matches = list(_STEP.finditer(path))
    if not matches or "".join(match[0] for match in matches) != path:
        return None
    words = [(match[1], match[2]) for match in matches]
    return [
        key or (None if index == "*" else index[1:-1] if index[0] in "\"'" else int(index))
        for index, key in words
    ]


def values_at(value: Any, steps: Sequence[str | int | None]) -> list[Any]:
    """All that a path leads to. Where one branch of several lacks the value, it gives None."""
    if not steps:
        return value if isinstance(value, list) else [value]
    step, rest = steps[0], steps[1:]
    if step is None and isinstance(value, list | dict):
        branches = [
            values_at(item, rest) for item in (value.values() if isinstance(value, dict) else value)
        ]
        return [leaf for branch in branches for leaf in branch or [None]] if any(branches) else []
    if isinstance(value, list) and re.fullmatch(r"-?\d+", str(step)):
        index = int(str(step))
        return values_at(value[index], rest) if -len(value) <= index < len(value) else []
    return values_at(value[step], rest) if isinstance(value, dict) and step in value else []


def _respelt(value: Any, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(value, dict):
        return {}
    found = dict(value)
    for name in names:
        keys = [key for key in value if key not in names and folded(key) == folded(name)]
        if name not in value and len(keys) == 1 and keys[0] in found:
            found[name] = found.pop(keys[0])
    return found


def _objects(value: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = [
            item for key, item in value.items() if not NOT_A_RESULT.search(key.replace("_", " "))
        ]
    if isinstance(value, list) and depth < 20:
        for item in value:
            yield from _objects(item, depth + 1)
