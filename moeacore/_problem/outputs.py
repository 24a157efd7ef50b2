"""Reads what the user's function returns, or the user tells, into a matrix of numbers.

Outputs are read by name wherever they carry names, and otherwise by position. The `read_` functions
first try the commonest forms quickly, and leave all others to `_Reader`.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from moeacore._base.arrays import Array, every
from moeacore._base.checks import is_sequence
from moeacore._base.errors import ConfigError, OutputError, brief, listed, suggest, warn
from moeacore._problem.goals import Goals
from moeacore._problem.labels import bare, by_name, cells_of, has_order, read_by_position, row_order
from moeacore._problem.values import (
    FLOATS,
    UNCHANGING,
    copied,
    floats,
    is_bool,
    is_missing,
    plain_matrix,
    plain_row,
)

SHUFFLED = (
    "The outputs' index is out of order, as after sorting. Their rows are paired with the designs "
    "as they stand, not by that index. If that is wrong, call sort_index() on them."
)
_SQUARE = (
    "A tuple of as many arrays as there are objectives is read as one array for each design. If "
    "they are one for each objective, give a dict by name; if not, give a list."
)
_ALL_NAN = "every output is NaN"
_PAIR_NAMES = (("objectives", "constraints"), ("f", "g"))


@attrs.define
class Outputs:
    """Holds the results of some designs, a row for each.

    `values` has the objectives and then the constraints, and a row that is not finite is a failure.
    By row, `extras` has any undeclared outputs and `reasons` the known causes of failures.
    """

    values: Array
    extras: dict[int, dict[str, Any]] = attrs.Factory(dict)
    reasons: dict[int, str] = attrs.Factory(dict)
    warnings: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """Warnings about how the values were read. They travel here, since a worker cannot warn."""

    @classmethod
    def failed(cls, goals: Goals, count: int, reason: str | None = None) -> Outputs:
        """Rows that are all NaN: failures, or blanks to be filled by `put`."""
        reasons = dict.fromkeys(range(count), reason) if reason else {}
        return cls(np.full((count, len(goals.names)), np.nan), reasons=reasons)

    @classmethod
    def joined(cls, parts: Sequence[Outputs]) -> Outputs:
        """The rows of one or more outputs, one after the other."""
        joined, start = cls(np.concatenate([part.values for part in parts])), 0
        for part in parts:
            if part.extras or part.reasons:
                joined.put(np.arange(start, start + len(part.values)), part)
            start += len(part.values)
        return joined

    def put(self, rows: Array, other: Outputs) -> None:
        """Overwrite these rows with those of `other`, in order."""
        self.values[rows.item() if len(rows) == 1 else rows] = other.values  # a number is quicker
        if other.extras:
            self.extras.update({int(rows[row]): extra for row, extra in other.extras.items()})
        if other.reasons:
            self.reasons.update({int(rows[row]): why for row, why in other.reasons.items()})
        if other.warnings:
            self.warnings = tuple(dict.fromkeys(self.warnings + other.warnings))

    def warn(self, already: set[str]) -> None:
        """Issue the warnings that are not among `already`, and add them to it."""
        for warning in self.warnings:
            if warning not in already:
                already.add(warning)
                warn(warning)

    def take(self, rows: Array) -> Outputs:
        """A copy of these rows, numbered anew from 0."""
        if not self.extras and not self.reasons:
            return Outputs(self.values[rows])
        places = list(enumerate(rows.tolist()))
        return Outputs(
            self.values[rows],
            {place: self.extras[row] for place, row in places if row in self.extras},
            {place: self.reasons[row] for place, row in places if row in self.reasons},
        )

    def given(self, goals: Goals) -> tuple[str, ...]:
        """The objectives and constraints that have a value in some row."""
        return tuple(itertools.compress(goals.names, np.isfinite(self.values).any(axis=0).flat))

    def complete(self, checked: Outputs, goals: Goals) -> None:
        """Take from a precheck the values that are missing here, and its objectives as exact."""
        is_filled, count = np.isnan(self.values), len(goals.objectives)
        is_filled[:, :count] = ~np.isinf(self.values[:, :count])
        is_filled[list(self.reasons), :count] = False  # or a failure might pass for a result
        is_filled &= np.isfinite(checked.values)
        self.values[is_filled] = checked.values[is_filled]
        for row, arrays in checked.extras.items():
            if is_filled[row].any():
                self.extras[row] = arrays | self.extras.get(row, {})

    def failures(self, goals: Goals) -> dict[int, str]:
        """The rows that failed, each with its reason."""
        if every(finite := np.isfinite(self.values)):
            return {}
        reasons = {}
        for row in np.flatnonzero(~finite.all(axis=1)).tolist():
            column = int(finite[row].argmin())
            value = "NaN" if np.isnan(self.values[row, column]) else self.values[row, column]
            reasons[row] = self.reasons.get(row, f"{goals.names[column]} is {value}")
        return reasons


def read_one(goals: Goals, returned: Any) -> Outputs:
    """Read what the user's function returned for one design."""
    kind = type(returned)
    if kind is dict:
        cells = list(map(returned.get, goals.names))
        is_plain = FLOATS.issuperset(map(type, cells))
        row = np.array([cells]) if is_plain else plain_row(cells, len(cells))
        if row is not None and len(returned) > len(goals.declared):
            return Outputs(row, {0: _undeclared(goals, returned)})
    elif not goals.constraints:
        row = plain_row(returned, len(goals.names))
    elif (kind is tuple or kind is list) and len(returned) == 2:
        f = plain_row(returned[0], len(goals.objectives))
        row = _joined(f, plain_row(returned[1], len(goals.constraints)))
    else:
        row = None
    return _Reader(goals, None).read(returned) if row is None else Outputs(row)


def read_batch(goals: Goals, returned: Any, rows: int) -> Outputs:
    """Read what a vectorized function returned for `rows` designs."""
    kind = type(returned)
    if not goals.constraints:
        values = plain_matrix(returned, rows, len(goals.names))
    elif (kind is tuple or kind is list) and len(returned) == 2:
        f = plain_matrix(returned[0], rows, len(goals.objectives))
        values = _joined(f, plain_matrix(returned[1], rows, len(goals.constraints)))
    else:
        values = None
    return _Reader(goals, rows).read(returned) if values is None else Outputs(values)


def read_told(goals: Goals, told: Any, rows: int) -> Outputs:
    """Read told outputs: as a vectorized function gives them, or a list with None for failures."""
    holds_objects = getattr(getattr(told, "dtype", None), "kind", "") == "O"
    if holds_objects and told.ndim == 1 and _named(told, goals.names) is None:
        told = told.tolist()  # what frame.apply(function, axis=1) gives
    is_list = is_sequence(told) and not isinstance(told, np.ndarray)
    if not is_list or _is_batch_pair(goals, told) or _named(told, goals.names) is not None:
        outputs = read_batch(goals, told, rows)
        if outputs.extras:  # they may hold the designs, by which the rows are then matched
            outputs.warnings = tuple(warning for warning in outputs.warnings if warning != SHUFFLED)
        return outputs
    if len(told) != rows:
        raise OutputError(f"{rows} designs await outputs, but {len(told)} outputs were given.")
    outputs = Outputs.failed(goals, rows)
    if _may_be_columns(goals, told):
        outputs.warnings = (_SQUARE,)
    for row, returned in enumerate(told):
        if type(returned) is not dict and type(returned) is not tuple and is_missing(returned):
            outputs.reasons[row] = "reported as failed"
            continue
        try:
            outputs.put(np.array([row]), read_one(goals, returned))
        except OutputError as error:
            raise OutputError(f"Output {row + 1}: {error}") from None
    return outputs


def read_without(goals: Goals, cheap: tuple[str, ...], read: Callable[[Goals], Outputs]) -> Outputs:
    """Call `read` for outputs that may lack those which a precheck has given.

    Those are named in `cheap`, and are NaN where they are left out. The outputs are read as whole,
    failing that as without the cheap constraints, and then as without the cheap objectives too.
    """
    places = goals.places(cheap)
    constraints = tuple(place for place in places if place >= len(goals.objectives))
    for left_out in dict.fromkeys([(), constraints, places]):
        try:
            rest = read(goals.without(left_out) if left_out else goals)
            break
        except OutputError:
            if left_out == places:
                raise
    if not left_out:
        # Where the precheck gives every output, nothing else would show that these have failed.
        blank = np.isnan(rest.values).all(axis=1) & (len(places) == len(goals.names))
        rest.reasons = dict.fromkeys(np.flatnonzero(blank).tolist(), _ALL_NAN) | rest.reasons
        return rest
    outputs = attrs.evolve(rest, values=Outputs.failed(goals, len(rest.values)).values)
    outputs.values[:, [p for p in range(len(goals.names)) if p not in left_out]] = rest.values
    for row, extra in rest.extras.items():
        if own := {name: extra.pop(name) for name in cheap if name in extra}:
            own = {name: value for name, value in own.items() if not is_missing(value)}
            given = read_precheck(goals, own, None)
            outputs.values[row, list(left_out)] = given.values[0, list(left_out)]
            extra |= given.extras.get(0, {})
    return outputs


def read_precheck(goals: Goals, returned: Any, rows: int | None) -> Outputs:
    """Read what a precheck returned: some outputs by name, or all the constraints by position."""
    places: Sequence[int] = range(len(goals.objectives), len(goals.names))
    if (named := _named(returned, goals.names)) is not None:
        for name in set(named) - goals.declared:
            fault = f"There is no constraint {name!r}, and no such objective"
            fault += "" if places else "; constraints= has none"
            raise OutputError(f"{fault}. {suggest(name, goals.names)}")
        places = goals.places(named)
    elif not places:
        raise OutputError(f"Give objectives in a dict by name, not as {brief(returned)}.")
    reader, outputs = _Reader(goals, rows), Outputs.failed(goals, rows or 1)
    if places:
        values = reader._block("constraints", returned, [goals.names[place] for place in places])
        values[np.isnan(values)] = np.inf  # here NaN means "not given", and infinity "failed"
        outputs.values[:, list(places)] = values
    return Outputs(outputs.values, reader._extras, warnings=tuple(reader._warnings))


def _joined(f: Array | None, g: Array | None) -> Array | None:
    return None if f is None or g is None else np.concatenate((f, g), axis=1)


def _is_batch_pair(goals: Goals, told: Sequence[Any]) -> bool:
    """Whether this is (objectives, constraints) of a batch, and not the outputs of two designs."""
    if not goals.constraints or not isinstance(told, tuple) or len(told) != 2:
        return False
    first = told[0]
    if isinstance(first, np.ndarray) or getattr(first, "shape", ())[1:]:
        return True
    return isinstance(first, list) and all(is_sequence(row) for row in first)


def _may_be_columns(goals: Goals, told: Sequence[Any]) -> bool:
    """Whether a square tuple of arrays could as well hold one array for each objective."""
    if type(told) is not tuple or goals.constraints or not 1 < len(told) == len(goals.names):
        return False
    return all(hasattr(item, "shape") and _named(item, goals.names) is None for item in told)


def _named(given: Any, names: Sequence[str]) -> Mapping[Any, Any] | None:
    try:
        return by_name(given, names)
    except ConfigError as error:
        raise OutputError(str(error)) from None


class _Reader:
    """Reads outputs of any form: those of `rows` designs, or of one alone if that is None.

    It gathers the extra outputs and the warnings on its way, so each reader is used once.
    """

    def __init__(self, goals: Goals, rows: int | None) -> None:
        self._goals, self._rows = goals, rows
        self._extras: dict[int, dict[str, Any]] = {}
        self._warnings: dict[str, None] = {}  # a set that keeps its order

    def read(self, returned: Any) -> Outputs:
        goals = self._goals
        if not goals.constraints:
            values = self._block("objectives", returned, goals.names)
        elif (pair := self._pair(returned)) is None:
            values = self._block("outputs", returned, goals.names)
        else:
            f = self._block("objectives", pair[0], list(goals.objectives))
            g = self._block("constraints", pair[1], list(goals.constraints))
            values = np.concatenate((f, g), axis=1)
        return Outputs(values, self._extras, warnings=tuple(self._warnings))

    def _pair(self, returned: Any) -> Sequence[Any] | None:
        """(objectives, constraints), or None if all the outputs go by name."""
        names = self._goals.names
        named = _named(returned, names)
        is_pair = isinstance(returned, tuple | list) and len(returned) == 2
        if named is not None and (not is_pair or any(name in named for name in names)):
            return None
        if not is_pair:
            raise OutputError(
                "A problem with constraints needs a pair (objectives, constraints) or a dict with "
                f"the keys {listed(names)}, not {brief(returned)}."
            )
        labels = tuple(str(label).lower() for label in named or ())
        return returned[::-1] if labels[::-1] in _PAIR_NAMES else returned

    def _block(self, what: str, given: Any, names: list[str]) -> Array:
        """Read the objectives, the constraints or all outputs into a column for each name."""
        named = _named(given, names)
        if named is None:
            return self._by_position(what, given, names)
        if self._rows is None and not isinstance(given, dict):
            named = _record(given, named, names)
        if what == "outputs" or not has_order(given) or not self._goals.declared.isdisjoint(named):
            return self._by_name(named, names)
        if not self._goals.numbered.issuperset(names):
            self._warnings.setdefault(read_by_position(named, names))
        return self._by_position(what, given, names)

    def _by_position(self, what: str, given: Any, names: list[str]) -> Array:
        """Read values whose order says which is which, or a list of records, one for a design."""
        if self._are_records(given, names):
            return self._by_record(what, given, names)
        if what == "constraints" and (arrays := self._arrays_by_position(given, names)):
            return self._by_name(arrays, names)
        if self._rows is None:
            values = _row(what, given, len(names))
        else:
            values = _matrix(what, given, self._rows, len(names))
            self._check_order(given)
        if what == "constraints":
            self._check_bools(given, names)
        return values

    def _by_name(self, named: Mapping[Any, Any], names: list[str]) -> Array:
        """Pick a column for each name, and keep whatever else there is as extra outputs."""
        if missing := [name for name in names if name not in named]:
            raise OutputError(
                f"The outputs lack {listed(map(repr, missing))}. "
                f"The keys given are: {listed(map(brief, named), 20) or 'none'}."
            )
        values = np.empty((1 if self._rows is None else self._rows, len(names)))
        for place, name in enumerate(names):
            column = named[name]
            is_floats = type(column) is np.ndarray and column.dtype.kind == "f"
            if type(column) not in FLOATS and self._is_array(name, column):
                values[:, place] = self._worst(name, column)
            elif self._rows is None:
                values[0, place] = _scalar(name, column)
            elif is_floats and column.shape == (self._rows,):
                values[:, place] = column
            else:
                values[:, place] = _matrix(f"values of {name!r}", column, self._rows, 1)[:, 0]
                self._check_order(column)
            if name in self._goals.constraints and not is_floats and is_bool(column):
                self._warn_of_bool(name)
        if not self._goals.declared.issuperset(named):
            self._keep_extras(named)
        return values

    def _is_array(self, name: str, given: Any) -> bool:
        """Whether this is a constraint with several elements, or none, for a design."""
        if name not in self._goals.constraints or name in self._goals.objectives:
            return False
        if type(given) is np.ndarray and given.dtype.kind != "O":
            if self._rows is None:
                return given.size != 1
            return given.ndim > 1 and len(given) == self._rows and given.size != self._rows
        cells = cells_of(given)
        if cells is None or self._rows is None:
            return cells is not None and _numbers(f"values of {name!r}", given).size != 1
        return len(cells) == self._rows and any(np.size(cell) != 1 for cell in cells)

    def _worst(self, name: str, given: Any) -> Array:
        """Reduce an array constraint to each design's worst element; keep it all as an extra."""
        cells = [given] if self._rows is None else cells_of(given)
        assert cells is not None
        arrays = [_numbers(f"values of {name!r}", np.nan if c is None else c) for c in cells]
        for row, array in enumerate(arrays):
            self._extras.setdefault(row, {})[name] = array.tolist()
        if len({array.size for array in arrays}) == 1:
            return self._goals.worst(name, np.array([array.ravel() for array in arrays]))
        return np.concatenate([self._goals.worst(name, a.reshape(1, a.size)) for a in arrays])

    def _arrays_by_position(self, given: Any, names: list[str]) -> dict[str, Any] | None:
        """Unnamed constraints by name, if some of them are arrays; otherwise None.

        Where only a count was declared, more values than that are a mistake, and no array.
        """
        if len(names) == 1 and names[0] not in self._goals.numbered:
            return {names[0]: given} if self._is_array(names[0], given) else None
        if self._rows is None and isinstance(given, list | tuple) and len(given) == len(names):
            named = dict(zip(names, given, strict=True))
            return named if any(self._is_array(*item) for item in named.items()) else None
        return None

    def _are_records(self, given: Any, names: list[str]) -> bool:
        """Whether this is a list with an entry for each design, some of which carry names."""
        if not isinstance(given, list | tuple) or len(given) != (self._rows or 1):
            return False
        samples = dict(zip(map(type, given), given, strict=True)).values()
        return any(_named(row, names) is not None for row in samples)

    def _by_record(self, what: str, given: Sequence[Any], names: list[str]) -> Array:
        """Read each design's record by itself. A missing one is a failure."""
        values = np.full((len(given), len(names)), np.nan)
        for row, record in enumerate(given):
            if not is_missing(record):
                reader = _Reader(self._goals, None)
                values[row] = reader._block(what, record, names)
                self._warnings |= reader._warnings
                if reader._extras:
                    self._extras.setdefault(row, {}).update(reader._extras[0])
        return values

    def _keep_extras(self, named: Mapping[Any, Any]) -> None:
        if self._rows is None:
            self._extras.setdefault(0, {}).update(_undeclared(self._goals, named))
            return
        columns = {
            str(name): _per_design(column, self._rows)
            for name, column in named.items()
            if name not in self._goals.declared
        }
        for row, cells in enumerate(zip(*columns.values(), strict=True)):
            self._extras.setdefault(row, {}).update(zip(columns, cells, strict=True))

    def _check_order(self, given: Any) -> None:
        """Warn of a table whose index shows that its rows were reordered."""
        order, rising = row_order(given), range(self._rows or 0)
        if order is not None and order != list(rising) and set(order) == set(rising):
            self._warnings.setdefault(SHUFFLED)

    def _check_bools(self, given: Any, names: list[str]) -> None:
        """Warn of constraints that were given by position as True or False."""
        row = given[0] if self._rows and isinstance(given, list | tuple) else given
        cells = row if isinstance(row, list | tuple) else [row] * len(names)
        for name, cell in zip(names, cells, strict=False):
            if is_bool(cell):
                self._warn_of_bool(name)

    def _warn_of_bool(self, name: str) -> None:
        if warning := self._goals.bool_warning(name):
            self._warnings.setdefault(warning)


def _record(given: Any, named: Mapping[Any, Any], names: list[str]) -> dict[Any, Any]:
    """The fields of one design's outputs, freed of the wrapping that a table's row gives them."""
    fields = {name: bare(value) for name, value in named.items()}
    # A row of a table may hold its numbers as text, which is read only from an object array.
    texts = [name for name in names if isinstance(fields.get(name), str) and has_order(given)]
    return fields | {name: np.array(fields[name], object) for name in texts}


def _numbers(what: str, given: Any) -> Array:
    if given is None:
        raise OutputError(f"The {what} are None. Is a return statement missing?")
    try:
        return floats(given)
    except (TypeError, ValueError, OverflowError):
        raise OutputError(
            f"The {what} must be a regular array of numbers, not {brief(given)}."
        ) from None


def _scalar(name: str, given: Any) -> float:
    if isinstance(given, float):
        return given
    if given is None:
        return np.nan
    numbers = _numbers(f"values of {name!r}", given)
    if numbers.size != 1:
        raise OutputError(f"Output {name!r} must be one number, but has shape {numbers.shape}.")
    return float(numbers.item())


def _row(what: str, given: Any, count: int) -> Array:
    numbers = _numbers(what, given)
    if numbers.size != count or max(numbers.shape, default=1) != count:
        raise OutputError(
            f"The {what} have shape {numbers.shape}, but the problem declares {count}, "
            f"so shape ({count},) was expected."
        )
    return numbers.reshape(1, count)


def _matrix(what: str, given: Any, rows: int, columns: int) -> Array:
    numbers = _numbers(what, given)
    if columns == 1 and numbers.shape == (rows,):
        return numbers[:, None]
    # A square batch would let a tuple of columns pass for rows, and silently swap the values.
    as_columns = isinstance(given, tuple) and columns > 1 and numbers.shape == (columns, rows)
    if numbers.shape != (rows, columns) or as_columns:
        turned = numbers.shape == (columns, rows)
        raise OutputError(
            f"The {what} have shape {numbers.shape}{' as a tuple' if as_columns else ''}, but "
            f"{rows} designs need shape {(rows, columns)}."
            + (" Return one row per design, for example with numpy.column_stack." if turned else "")
        )
    return numbers


def _undeclared(goals: Goals, returned: Mapping[Any, Any]) -> dict[str, Any]:
    """Copies of the outputs that are neither objectives nor constraints."""
    return {
        str(key): value if type(value) in UNCHANGING else copied(value)
        for key, value in returned.items()
        if key not in goals.declared
    }


def _per_design(column: Any, rows: int) -> Sequence[Any]:
    """An extra output of a batch, as a value for each design."""
    cells = cells_of(column)
    if cells is None or len(cells) != rows:
        return [copied(column.item() if isinstance(column, np.generic) else column)] * rows
    if isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind != "O":
        return cells.tolist()
    return [cell.item() if isinstance(cell, np.generic) else copied(cell) for cell in cells]
