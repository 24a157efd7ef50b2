"""A front as CSV, which says what its objectives are."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from moea_tables.layout import INDEX_NAMES, Layout
from moea_toolkit.columns import declaration, unused
from moea_toolkit.csv_text import csv_text
from moea_toolkit.files import write_text
from moeacore.tables import MARKS, OBJECTIVES_COLUMN

_LIKE_AN_OBJECTIVE = re.compile(rf"(f|obj|objective)[ _]?\d+|{OBJECTIVES_COLUMN}_*", re.IGNORECASE)


def write_front(
    path: str | os.PathLike[str],
    names: Sequence[str],
    rows: Sequence[Mapping[str, Any]],
    objectives: Mapping[str, str],
) -> None:
    """Unless the file is plain without it, a last column says what the objectives are."""
    if tuple(name.lower().rstrip("_") for name in names[-len(MARKS) :]) == MARKS:
        names = [*names[:-2], names[-1], names[-2]]  # or it would pass for an export of a run
    if not _is_plain(names, rows, objectives):
        column = unused(OBJECTIVES_COLUMN, names)
        senses = declaration(objectives)
        names, rows = [*names, column], [{**row, column: senses} for row in rows]
    write_text(path, csv_text(names, rows))


def _is_plain(
    names: Sequence[str], rows: Sequence[Mapping[str, Any]], objectives: Mapping[str, str]
) -> bool:
    """Whether the objectives are f1, f2, ... and minimised, and nothing could be misread."""
    usual = [f"f{n}" for n in range(1, len(objectives) + 1)]
    texts = {value for row in rows for value in row.values() if isinstance(value, str)}
    return (
        list(objectives.items()) == [(name, "min") for name in usual]
        and list(filter(_LIKE_AN_OBJECTIVE.fullmatch, names)) == usual
        and (len(usual) > 1 or "x1" in names)
        and not INDEX_NAMES.fullmatch(names[0])
        and all(Layout(",").number(text) is None for text in texts)
    )
