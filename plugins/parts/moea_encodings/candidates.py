"""The kind of variable that picks one row of a table, such as a part from a catalogue."""

from __future__ import annotations

import contextlib
import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from moea_encodings.columns import Columns, checked_columns
from moea_encodings.descriptors import (
    Descriptor,
    Grid,
    counts_rows,
    naming_columns,
    number_in,
    told_apart,
    usual_descriptors,
)
from moea_encodings.settings import is_listing
from moeacore import ConfigError
from moeacore.parts import Array, OutsideError, Variable, brief, suggest
from moeacore.tables import plain


@attrs.frozen(repr=False)
class Candidates(Variable):
    """One row of a table, as a dict. Its columns tell the search which rows are alike.

    `table` is a list of dicts, a dict of columns, a data frame, or the path of a CSV file or a
    workbook. `descriptors` names the columns that guide the search; by default, all but names, ids
    and row counters. The one cell is the row's index.

    A column of numbers is searched on a log scale if that spreads them much more evenly. One that
    mixes numbers with text, such as PENDING, is left out of the default, with a warning. The
    function always gets the whole row.
    """

    table: Any = attrs.field(hash=False)
    descriptors: Sequence[str] | None = attrs.field(default=None, kw_only=True, hash=False)
    type_name: ClassVar[str] = "candidates"
    kind: ClassVar[str] = "choice"
    width: ClassVar[int] = 1
    is_list: ClassVar[bool] = False

    def checked(self) -> Candidates:
        table = self.table if isinstance(self.table, Columns) else checked_columns(self.table)
        names = usual_descriptors(table) if self.descriptors is None else self.descriptors
        if not is_listing(names := names.tolist() if hasattr(names, "tolist") else names):
            raise ConfigError(f"descriptors must be a list of columns, not {brief(names)}.")
        for name in names:
            if not isinstance(name, str) or name not in table:
                raise ConfigError(f"the table has no column {name!r}. {suggest(str(name), table)}")
        checked = attrs.evolve(self, table=table, descriptors=tuple(dict.fromkeys(names)))
        return self if table is self.table and checked == self else checked  # with its caches

    def count(self) -> float:
        return self.table.length

    def bounds(self) -> tuple[int, int]:
        return 0, self.table.length - 1

    @property
    def row_coordinates(self) -> Array:
        return self._layout[0]

    def parts(self) -> Sequence[Variable]:
        return self._layout[1].parts

    def decode(self, parts: Array) -> Array:
        return self._layout[1].rows(parts)[:, None].astype(float)

    def encode(self, cells: Array) -> Array:
        return self._layout[1].genes(cells[:, 0].astype(np.intp)).astype(float)

    def middle(self) -> Any:
        return self.value([0])

    def value(self, cells: list[float]) -> dict[str, Any]:
        return {name: column[int(cells[0])] for name, column in self.table.items()}

    def column(self, cells: Array) -> dict[str, Array]:
        """A dict of arrays, in which a missing number is NaN."""
        return {name: array[cells[:, 0].astype(np.intp)] for name, array in self._arrays.items()}

    def cells(self, value: Any) -> list[float]:
        """Find a row by its contents: all of them, enough to tell it from the rest, or its name."""
        given = self._as_dict(value)
        known = {name: given[name] for name in self.table if name in given}
        # Where a name says which row is meant, a column that the table has lost does not matter.
        if not known or (len(known) < len(given) and known.keys().isdisjoint(self._names)):
            name = next((str(name) for name in given if name not in known), "")
            raise OutsideError(f"the table has no column {name!r}. {suggest(name, self.table)}")
        found = self._rows_with(known)
        if not found and len(known) > 1:  # a counter changes when rows are added or moved
            found = self._rows_with({n: c for n, c in known.items() if n not in self._counters})
        if len(found) > 1:
            raise ConfigError(f"{brief(known, 200)} could be any of {len(found):,} rows.")
        if not found:
            raise OutsideError(f"{brief(known, 200)} is not in the table.{self._change_in(known)}")
        return [float(found[0])]

    def described(self) -> dict[str, Any]:
        """A run file holds the whole table. Its cells are in JSON's types already."""
        without = Variable.described(attrs.evolve(self, table=None))
        return without | {"table": dict(self.table)}

    @classmethod
    def examples(cls) -> Sequence[Variable]:
        parts = [
            {"name": f"P{n}", "mass": n * 7 % 11 / 4, "metal": "ABC"[n % 3], "bore": n % 4 or None}
            for n in range(23)
        ]
        return [cls(parts), cls(parts, descriptors=[]), cls({"size": [2.5]})]

    def __repr__(self) -> str:
        table = repr(self.table) if isinstance(self.table, Columns) else brief(self.table, 100)
        when = f", when={self.when!r}" if self.when else ""
        return f"Candidates({table}, descriptors={brief(self.descriptors, 200)}{when})"

    def _as_dict(self, value: Any) -> dict[str, Any]:
        if isinstance(value, str) and value.startswith("{"):  # as a sheet holds it
            with contextlib.suppress(ValueError, RecursionError):
                value = json.loads(value)
        if is_listing(value) and len(value) == len(self.table):  # a row of a data frame
            value = dict(zip(self.table, value, strict=True))
        if isinstance(value, str | int | float) and (self._names or len(self.table) == 1):
            value = {(self._names or list(self.table))[0]: value}
        if not isinstance(value, Mapping):
            raise ConfigError(f"expected a row of the table as a dict, not {brief(value)}.")
        cells = plain(value, finite=True)
        return {name: str(c) if isinstance(c, list | dict) else c for name, c in cells.items()}

    def _rows_with(self, cells: Mapping[str, Any]) -> list[int]:
        """The rows with just these cells; if none, those with cells that are spelt otherwise."""
        for spell in (_as_it_is, _loosely):
            if (key := (spell, *cells)) not in self._indexes:
                index = self._indexes[key] = {}
                columns = (map(spell, self.table[name]) for name in cells)
                for place, row in enumerate(zip(*columns, strict=True)):
                    index.setdefault(row, []).append(place)
            if found := self._indexes[key].get(tuple(map(spell, cells.values()))):
                return found
        return []

    def _change_in(self, given: Mapping[str, Any]) -> str:
        """How the table's row of the same name differs, if there is one."""
        name = {name: given[name] for name in self._names[:1] if name in given}
        for place in self._rows_with(name):
            row = self.value([place])
            other = {n: row[n] for n in given if _loosely(row[n]) != _loosely(given[n])}
            return f" The row of that name has {brief(other, 200)}."
        return ""

    @functools.cached_property
    def _layout(self) -> tuple[Array, Grid]:
        """Without descriptors, each row is a category of its own, as in a `Choice`."""
        rows = self.table.length
        descriptors = [Descriptor.of(self.table[name]) for name in self.descriptors or ()]
        blocks = descriptors or [Descriptor.of_categories(range(rows))]
        return told_apart(np.hstack([each.coordinates for each in blocks])), Grid(blocks, rows)

    @functools.cached_property
    def _arrays(self) -> dict[str, Array]:
        arrays = {}
        for name, cells in self.table.items():
            types = set(map(type, cells))
            other = float if types <= {int, float, type(None)} else object
            arrays[name] = np.array(cells, None if types in ({int}, {bool}) else other)
        return arrays

    @functools.cached_property
    def _names(self) -> list[str]:
        return naming_columns(self.table)

    @functools.cached_property
    def _counters(self) -> list[str]:
        counters = (name for name in self._names if counts_rows(self.table[name]))
        return [name for name in counters if name not in (self.descriptors or ())]

    @functools.cached_property
    def _indexes(self) -> dict[tuple[Any, ...], dict[tuple[Any, ...], list[int]]]:
        return {}


def _as_it_is(cell: Any) -> Any:
    return cell


def _loosely(cell: Any) -> str:
    """The same text for 7, 7.0 and "7", and for numbers that two readers round differently."""
    if (number := number_in(cell)) is None:
        return str(cell).strip()
    if isinstance(cell, int) or (isinstance(cell, str) and cell.isdecimal()):
        return str(int(cell))  # a long id has more digits than a double
    return str(int(number)) if number.is_integer() else f"{number:.12g}"
