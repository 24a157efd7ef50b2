"""`Table`, the form in which a file reader hands over the rows and columns that it has read."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from moeacore._base.arrays import Array
from moeacore._base.checks import is_number
from moeacore._base.errors import ConfigError, brief, suggest

OBJECTIVES_COLUMN = "objectives"
"""The last column of our CSV files, which names the objectives with their directions."""
MARKS = ("feasible", "front", "failure")
"""The columns before the last, in a file of every evaluation. Its first column is "id"."""
_TRUTHS = {"true": 1.0, "1": 1.0, "yes": 1.0, "false": 0.0, "0": 0.0, "no": 0.0, "": 0.0}


@attrs.frozen(eq=False)
class Table:
    """The rows and columns of a file of fronts or designs.

    `numbers` is NaN wherever a cell is not a number; such a cell is then in `texts`.
    `names` is None without a header. Each row has its `line` in the file and its `set`, which
    rises at blank lines.
    """

    path: str
    names: list[str] | None
    numbers: Array
    texts: dict[int, dict[int, str]]
    lines: Array
    sets: Array
    spelling: Callable[[int, int], str] | None = None
    """How the number at a line and column was written."""
    objectives: Mapping[str, str] = attrs.Factory(dict)
    """The columns that are objectives, with "min" or "max", where the file's format tells."""
    with_failures: Table | None = None
    """Where the format marks rows as failed, and those are left out: the table that has them."""

    @classmethod
    def of(
        cls, path: str | os.PathLike[str], names: Sequence[str], rows: Sequence[Sequence[Any]]
    ) -> Table:
        """One set of rows, whose cells are numbers, text or None."""
        numbers = np.full((len(rows), len(names)), np.nan)
        texts: dict[int, dict[int, str]] = {}
        for row, cells in enumerate(rows):
            if len(cells) != len(names):
                raise ConfigError(f"{path}, row {row + 1}: {len(names)} values were expected.")
            for column, cell in enumerate(cells):
                if is_number(cell):
                    numbers[row, column] = cell
                else:
                    texts.setdefault(column, {})[row] = "" if cell is None else str(cell)
        lines = np.arange(1, len(rows) + 1)
        return cls(os.fspath(path), list(names), numbers, texts, lines, np.zeros_like(lines))

    def __fspath__(self) -> str:
        """A table in memory passes for a file, so that `moea_read_designs` can be given either."""
        return self.path

    @property
    def labels(self) -> list[str]:
        """The columns' names; f1, f2, ... without a header."""
        return self.names or [f"f{n}" for n in range(1, self.numbers.shape[1] + 1)]

    @property
    def declaration(self) -> tuple[int | None, str]:
        """The column in which a front's CSV names its objectives, and what it says."""
        for column, label in reversed(list(enumerate(self.labels))):
            if label.lower().rstrip("_") == OBJECTIVES_COLUMN:
                for text in self.texts.get(column, {}).values():  # rows may have been added
                    if re.match(r"m(in|ax)\s", text):
                        return column, text
        return None, ""

    @property
    def marks(self) -> dict[str, int]:
        """In a file of every evaluation, the columns that are not the problem's, by their use."""
        end, _ = self.declaration
        labels = [label.lower().rstrip("_") for label in self.labels]
        if end is None or tuple(labels[max(0, end - len(MARKS)) : end]) != MARKS:
            return {}
        marks = dict(zip(MARKS, range(end - len(MARKS), end), strict=True))
        return marks | {"id": 0} if labels[0] == "id" else marks

    def take(self, rows: Array) -> Table:
        """The same table with only these rows."""
        texts = {
            column: {new: cells[old] for new, old in enumerate(rows.tolist()) if old in cells}
            for column, cells in self.texts.items()
        }
        numbers, lines, sets = self.numbers[rows], self.lines[rows], self.sets[rows]
        return attrs.evolve(self, numbers=numbers, texts=texts, lines=lines, sets=sets)

    def truths(self, column: int) -> Array | None:
        """A column of true and false as 1 and 0; None if it holds anything else."""
        cells = [_TRUTHS.get(self.text(row, column).lower()) for row in range(len(self.lines))]
        return None if None in cells else np.array(cells)

    def column(self, given: str | int) -> int:
        """The index of a column, from its name or its number counted from 1."""
        labels, wanted = self.labels, str(given)
        wanted = wanted if wanted in labels else wanted.strip()
        for fold in (str, str.casefold):
            found = [index for index, name in enumerate(labels) if fold(name) == fold(wanted)]
            if len(found) > 1:
                raise ConfigError(f"{self.path} has {len(found)} columns called {wanted!r}.")
            if found:
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(labels):
            return int(wanted) - 1
        raise ConfigError(f"{self.path} has no column {wanted!r}. {suggest(wanted, labels)}")

    def cell(self, row: int, column: int) -> float | str:
        """A cell's number, or its text if it is not one."""
        text = self.texts.get(column, {}).get(row)
        return float(self.numbers[row, column]) if text is None else text

    def text(self, row: int, column: int) -> str:
        """The cell as it was written, so 007 and not 7.0."""
        if isinstance(cell := self.cell(row, column), str):
            return cell
        if self.spelling:
            return self.spelling(self.lines[row], column)
        return str(cell).removesuffix(".0")

    def value(self, row: int, column: int) -> int | float | str:
        """Like `cell`, but whole numbers keep every digit, and a code such as 007 stays text."""
        cell, text = self.cell(row, column), self.text(row, column)
        if isinstance(cell, str) or not re.fullmatch(r"-?[0-9]{1,300}", text):
            return cell
        return text if re.match("0.", text) else int(text)

    def finite(self, columns: Sequence[int]) -> Array:
        """These columns, each of whose cells must be a finite number."""
        numbers = self.numbers[:, columns]
        for row, place in np.argwhere(~np.isfinite(numbers))[:1]:
            cell = self.cell(row, columns[place])
            raise ConfigError(
                f"{self.path}, line {self.lines[row]}: {self.labels[columns[place]]} is "
                f"{brief(cell) if cell != '' else 'empty'}, which is not a finite number."
            )
        return numbers
