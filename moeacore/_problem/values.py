"""Turns the user's values into copies of our own, in which whatever is missing is NaN."""

import copy
import functools
import operator
from typing import Any

import numpy as np

from moeacore._base.arrays import Array

FLOATS = frozenset({float, np.float64})
_PLAIN_NUMBERS = FLOATS | {int, np.float32, np.int64, np.int32}
UNCHANGING = _PLAIN_NUMBERS | {str, bool, type(None)}
_ROWS = frozenset({tuple, list})
_MISSING_TYPES = frozenset({"NoneType", "NAType", "NaTType", "MaskedConstant"})


def is_missing(value: Any) -> bool:
    """Whether this is None, NaN, or another library's mark for no value."""
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return type(value).__name__ in _MISSING_TYPES or getattr(value, "is_valid", None) is False


def plain_row(given: Any, count: int) -> Array | None:
    """Quickly make a matrix of one row, or give None unless these are `count` bare numbers."""
    kind = type(given)
    if kind is np.ndarray:
        is_plain = given.shape == (count,) and given.dtype.kind in "fiu"
        return given.astype(float)[None] if is_plain else None
    cells = given if kind is tuple or kind is list else (given,)
    if len(cells) != count:
        return None
    if not _PLAIN_NUMBERS.issuperset(map(type, cells)):
        for cell in cells:  # numpy.where gives a number as an array
            is_array = type(cell) is np.ndarray and cell.dtype.kind != "b"
            if not is_array and type(cell) not in _PLAIN_NUMBERS:
                return None
    try:
        row = np.array([cells])
    except ValueError:
        return None
    return row.astype(float, copy=False) if row.ndim == 2 and row.dtype.kind in "fiu" else None


def plain_matrix(given: Any, rows: int, columns: int) -> Array | None:
    """Quickly make a new matrix, or give None unless these are bare numbers of that shape."""
    if type(given) is list and len(given) == rows:
        given = _stacked(given, columns)
    if type(given) is not np.ndarray or given.dtype.kind not in "fiu":
        return None
    if given.shape == (rows, columns):
        return given.astype(float, order="C")
    return given.astype(float)[:, None] if columns == 1 and given.shape == (rows,) else None


def _stacked(rows: list[Any], columns: int) -> Array | None:
    types = set(map(type, rows))
    try:
        if types <= _ROWS and set(map(len, rows)) == {columns}:
            cells: list[Any] = functools.reduce(operator.iadd, rows, [])
            is_plain = set(map(type, cells)) <= _PLAIN_NUMBERS
            return np.fromiter(cells, float, len(cells)).reshape(-1, columns) if is_plain else None
        return np.array(rows) if types == {np.ndarray} or types <= _PLAIN_NUMBERS else None
    except (ValueError, OverflowError):
        return None


def floats(given: Any) -> Array:
    """A new array of floats. What is not numbers raises TypeError, ValueError or OverflowError."""
    if type(given) is np.ndarray and given.dtype.kind in "fiub":
        return given.astype(float, order="C")
    if isinstance(given, list | tuple):
        return _from_items(given)
    if is_missing(given):
        return np.array(np.nan)
    array = np.asarray(given)
    if array.dtype.kind == "c":
        # Python gives a complex root of a negative float where NumPy gives NaN.
        numbers = np.where(array.imag == 0, array.real, np.nan)
    elif array.dtype.kind == "O":
        numbers = np.array([_cell(cell) for cell in array.flat]).reshape(array.shape)
    elif array.dtype.kind in "fiub":
        numbers = array.astype(float, order="C")
    else:
        raise TypeError
    if isinstance(mask := getattr(given, "mask", None), np.ndarray | np.bool_):
        numbers[np.broadcast_to(mask, numbers.shape)] = np.nan
    return numbers


def _from_items(items: list[Any] | tuple[Any, ...]) -> Array:
    if _PLAIN_NUMBERS.issuperset(map(type, items)):
        return np.array(items, dtype=float)
    parts = [floats(item) for item in items]
    if len({part.shape for part in parts}) > 1:  # such as an array of one number beside a float
        parts = [part.reshape(()) if part.size == 1 else part for part in parts]
    return np.array(parts)


def _cell(cell: Any) -> float:
    if is_missing(cell):
        return np.nan
    if isinstance(cell, complex | np.ndarray):
        return float(floats(cell).item())
    return float(cell)


def is_bool(value: Any) -> bool:
    """Whether this is a bool, or an array or a column of them."""
    if isinstance(value, list | tuple):
        return bool(value) and is_bool(value[0])
    return type(value) is bool or "bool" in str(getattr(value, "dtype", "")).lower()


def copied(value: Any) -> Any:
    """A copy where one can be made, since the user's function may reuse what it returns."""
    kind = type(value)
    if kind in UNCHANGING:
        return value
    if kind is np.ndarray and value.dtype.kind != "O":
        return value.copy()
    if is_missing(value):
        return None
    try:
        if kind is dict:
            return {key: copied(item) for key, item in value.items()}
        if kind in _ROWS:
            return kind(map(copied, value))
        return copy.deepcopy(value)
    except Exception:
        return value
