"""A front's CSV exactly as we write it, in which nothing needs to be guessed."""

import re

import attrs

from moea_tables.layout import Layout
from moea_tables.lines import CONTINUED
from moea_toolkit.csv_text import unescaped
from moeacore.tables import MARKS, OBJECTIVES_COLUMN

_CELL = re.compile(r',("(?:[^"]++|"")*+"|[^,"]*+)')
_QUOTED = re.compile(r'"(?:[^"]++|"")*+"')
_REAL = re.compile(r"-?\d+(\.\d+|(\.\d+)?e[-+]\d+)")
_NEVER_BARE = re.compile(r"[#\r\n]|,\s|\s,|^\s|\s$|^//")


@attrs.frozen
class Verbatim(Layout):
    """Cells keep their quotes. In a file that names its objectives, quotes mark text."""

    quotes_mark_text: bool = False

    def cells(self, line: str) -> list[str]:
        return _CELL.findall(f",{line}") if '"' in line else line.split(",")

    def number(self, cell: str) -> float | None:
        if not self.quotes_mark_text:
            return super().number(self.text(cell))
        try:
            return float(cell)
        except ValueError:
            return None

    def text(self, cell: str) -> str:
        return unescaped(cell[1:-1].replace('""', '"') if cell.startswith('"') else cell)


def as_written(text: str) -> tuple[list[str], list[str], list[int], Layout] | None:
    """The names, lines, places of the rows and layout; None for any other file."""
    if not text.endswith("\r\n") or not ("f1" in text or OBJECTIVES_COLUMN in text):
        return None
    records = _records(text)
    if len(records) < 2:
        return None
    layout = Verbatim(",")
    header, first = (layout.cells(record) for record in records[:2])
    names = [layout.text(cell) for cell in header]
    is_declared = names[-1].rstrip("_") == OBJECTIVES_COLUMN
    if not all(names) or not (is_declared or "f1" in names):
        return None
    if is_declared and not layout.text(first[-1]).startswith(("min ", "max ")):
        return None
    objectives = slice(None) if is_declared else slice(names.index("f1"), names.index("f1") + 1)
    # A failed evaluation may have no real number at all.
    has_failures = is_declared and tuple(name.rstrip("_") for name in names[-4:-1]) == MARKS
    lines: list[str] = []
    rows = []
    for record in records:
        cells = layout.cells(record)
        if len(cells) != len(names) or ",".join(cells) != record:
            return None
        bare = _QUOTED.sub('""', record) if '"' in record else record
        is_simple = bare.isprintable() and " " not in bare and "#" not in bare and "/" not in bare
        if not is_simple and _NEVER_BARE.search(bare):
            return None
        if lines:
            if not has_failures and not any(map(_REAL.fullmatch, cells[objectives])):
                return None
            rows.append(len(lines))
        lines += [record] + [CONTINUED] * record.count("\n")
    return names, lines, rows, Verbatim(",", quotes_mark_text=is_declared)


def _records(text: str) -> list[str]:
    records, pieces, quotes = [], [], 0
    for piece in text.split("\r\n")[:-1]:
        pieces.append(piece)
        quotes += piece.count('"')
        if quotes % 2 == 0:
            records.append("\r\n".join(pieces))
            pieces = []
    return [] if pieces else records
