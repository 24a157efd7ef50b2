"""Collects the sections that plugins add to the report, the explanation and the page."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

import moeacore as mc
from moeacore.parts import cause_of, warn


def added_sections(result: mc.Result, registry: mc.Registry) -> dict[str, list[str]]:
    """The lines under each heading, which two plugins may share.

    A section without lines is left out. So is one that raises, with a warning.
    """
    sections: dict[str, list[str]] = {}
    for heading in dict.fromkeys(registry.names("section")):
        for entry in registry.entries("section", heading):
            if entry.name != heading:  # the registry also finds other spellings of a name
                continue
            try:
                lines = _lines(entry.factory(result))
            except (Exception, SystemExit) as error:
                warn(f"The section {heading!r} is left out, as it raised {cause_of(error)}")
                continue
            if lines:
                sections.setdefault(heading, []).extend(lines)
    return sections


def _lines(given: Any) -> list[str]:
    """Whatever a section returned, as lines that are neither blank nor hold a line break."""
    texts = (_text(item) for item in _items(given) if item is not None)
    return [line for text in texts for line in text.splitlines() if line.strip()]


def _items(given: Any) -> Iterable[Any]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, Mapping):
        return [f"{_text(key)}: {_text(value)}" for key, value in given.items()]
    if isinstance(given, Set) and not isinstance(given, type({}.keys())):
        return sorted(given, key=str)  # a set's own order differs between processes
    if hasattr(given, "columns"):  # iterating over a data frame gives only its column names
        return [given]
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return given if is_several else [given]


def _text(item: Any) -> str:
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)
