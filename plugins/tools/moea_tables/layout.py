"""Works out from a sample of lines how a table is written: its separator and decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import attrs

from moea_toolkit.csv_text import unescaped

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
SAMPLE_LINES = 200
INDEX_NAMES = re.compile(r"(unnamed: \d+|index|id|#|no\.?|row)?", re.IGNORECASE)
_MINUS = str.maketrans({"\u2212": "-", "\u2013": "-"})
# Thousands that are set off by a space or an apostrophe, or by the mark that is not the decimal.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' \u00a0\u202f\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' \u00a0\u202f\u2019]\d{3})+(,\d*)?"),
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


@attrs.frozen
class Layout:
    separator: str
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        if '"' not in line:
            return line.split() if self.separator == SPACES else line.split(self.separator)
        if self.separator == SPACES:
            return [m[2] or m[1].replace('""', '"') for m in _SPACED_CELL.finditer(line)]
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [line]

    def uncommented_cells(self, line: str, width: int = 0) -> list[str]:
        """Without a comment at the end, unless the row would then fall short of `width`."""
        if "#" in line and '"' not in line:
            cells = self.cells(re.sub(r"\s+#\s.*", "", line))
            if len(cells) >= width or self.separator == SPACES:
                return cells
        return self.cells(line)

    def text(self, cell: str) -> str:
        return unescaped(cell.strip())

    def number(self, cell: str) -> float | None:
        text = cell.strip().translate(_MINUS)
        if _GROUPED[self.decimal].fullmatch(text):
            text = re.sub(rf"[^-+\d{self.decimal}]", "", text)
        elif "_" in text or (self.decimal == "," and "." in text):
            return None
        try:
            return float(re.sub(r"(?<=[\d.])[dD](?=[-+]\d)", "e", text.replace(self.decimal, ".")))
        except ValueError:
            return None


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def detect(lines: Sequence[str], separators: Sequence[str], decimal: str | None) -> Layout:
    """The layout under which the most lines split into equally many cells, with most numbers."""
    layouts = [
        Layout(between, mark) for between in separators for mark in ([decimal] if decimal else ".,")
    ]
    return max(layouts, key=lambda layout: _fit(layout, lines))


def _fit(layout: Layout, lines: Sequence[str]) -> tuple[float, ...]:
    rows = [[cell for cell in layout.cells(line) if cell.strip()] for line in lines]
    numbers = [sum(layout.number(cell) is not None for cell in row) for row in rows]
    used = [(len(row), count) for row, count in zip(rows, numbers, strict=True) if count]
    if not used:
        return 0, 0, 0, Counter(len(row) for row in rows if len(row) > 1).total()
    width, agreeing = Counter(size for size, _ in used).most_common(1)[0]
    share = sum(count for _, count in used) / sum(size for size, _ in used)
    # A cell that still holds a tab or semicolon means a split at the wrong mark.
    is_clean = any('"' in line for line in lines) or not any(
        re.search(r"\d[\t;]|\d +[-+]?\d", cell) and layout.number(cell) is None
        for row, count in zip(rows, numbers, strict=True)
        for cell in row
        if count
    )
    return len(used) * share * (1 if is_clean else 0.6), width > 1, agreeing, 0


def doubtful_cell(layout: Layout, lines: Iterable[str]) -> tuple[int, str] | None:
    """A line's place and a cell such as 1,234, if nothing shows what its mark means."""
    doubtful = None
    for place, line in enumerate(lines):
        if "." not in line and "," not in line:
            continue
        for cell in map(str.strip, layout.cells(line)):
            if re.search("[.,]", cell) and layout.number(cell) is not None:
                if not _EITHER_WAY.fullmatch(cell):
                    return None
                # A point is a decimal point, except where semicolons suggest otherwise.
                if "," in cell or layout.separator == ";":
                    doubtful = doubtful or (place, cell)
    return doubtful
