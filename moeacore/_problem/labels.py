"""Finds the names that a value carries, such as a record's fields or a table's columns.

The types of pandas, polars, xarray and others are recognised by their attributes, so that none of
those libraries is imported.
"""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from numbers import Number
from typing import Any, cast

import attrs
import numpy as np

from moeacore._base.checks import is_sequence
from moeacore._base.errors import ConfigError, listed

_NAMELESS = frozenset({float, int, bool, str, np.float64, type(None)})
_Pairs = list[tuple[Any, Any]]


def by_name(value: Any, wanted: Collection[str]) -> Mapping[Any, Any] | None:
    """A record's fields or a table's columns, or None if `value` carries no names.

    `wanted` are the names that the caller looks for. They decide which axis of a table holds the
    names, and how a label in another case is spelt. All other names are returned too.
    """
    if isinstance(value, Mapping):
        # An xarray Dataset leaves its coordinates out when it is iterated.
        is_dataset = hasattr(value, "variables") and hasattr(value, "coords")
        return {key: value[key] for key in cast(Any, value).variables} if is_dataset else value
    pairs = None if type(value) in _NAMELESS else _pairs(value, wanted)
    if not pairs or not any(isinstance(label, str) for label, _ in pairs):
        return None
    found, labels = dict(pairs), [label for label, _ in pairs]
    if len(found) < len(pairs) and (twice := [name for name in wanted if labels.count(name) > 1]):
        raise ConfigError(f"The name {twice[0]!r} is given more than once.")
    return found if all(name in found for name in wanted) else _respelt(pairs, wanted)


def _respelt(pairs: _Pairs, wanted: Collection[str]) -> dict[Any, Any]:
    """Give a missing name to the one label that differs from it only in case or outer spaces."""
    folded = [str(label).strip().casefold() for label, _ in pairs]
    absent = {*wanted} - {label for label, _ in pairs}
    names = {name.casefold(): name for name in wanted if name in absent}
    names = {fold: name for fold, name in names.items() if folded.count(fold) == 1}
    return {
        label if label in wanted else names.get(fold, label): item
        for fold, (label, item) in zip(folded, pairs, strict=True)
    }


def has_order(value: Any) -> bool:
    """Whether a value with names is also a plain row or matrix, as a namedtuple is."""
    if isinstance(value, Mapping) or getattr(getattr(value, "dtype", None), "names", None):
        return False
    return isinstance(value, Sequence) or hasattr(value, "__array__")


def read_by_position(labels: Collection[Any], names: Collection[str]) -> str:
    """The warning for values whose names are ignored, since none of them is the problem's."""
    return (
        f"The names {listed(map(repr, labels))} are not the problem's, so they are read in order "
        f"as {listed(map(repr, names))}. Use the problem's names, or none."
    )


def cells_of(column: Any) -> Sequence[Any] | None:
    """The items of a list, an array, a series or the like; None for anything else."""
    if is_sequence(column):
        return column
    if not hasattr(column, "__array__") or not np.ndim(column):
        return None
    for method in ("to_list", "to_pylist"):
        if hasattr(column, method):
            return getattr(column, method)()
    return list(np.asarray(column))


def bare(value: Any) -> Any:
    """Unwrap another library's series or array of a single item; leave all else as it is."""
    if isinstance(value, np.ndarray | np.generic) or not hasattr(value, "__array__"):
        return value
    is_single = getattr(value, "shape", None) in ((), (1,))
    return np.asarray(value).item() if is_single and not hasattr(value, "units") else value


def row_order(table: Any) -> list[Any] | None:
    """The labels of the rows of a data frame or a series."""
    return table.index.tolist() if hasattr(table, "iloc") else None


def _pairs(value: Any, wanted: Collection[str]) -> _Pairs | None:
    """(label, item) for each field or column, by whichever library's way `value` names them."""
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.names:
        return None
    if hasattr(value, "iloc"):
        return _pandas_pairs(value, wanted)
    if hasattr(getattr(value, "dtype", None), "to_schema"):  # a polars Series of structs
        value = value.struct.unnest()
    if (keys := _keys(value)) is not None:
        return [(key, value[key]) for key in keys]
    if hasattr(value, "coords") and hasattr(value, "dims"):
        return _xarray_pairs(value, wanted)
    if isinstance(value, Sequence) and hasattr(value, "_fields"):
        return list(zip(value._fields, value, strict=True))
    if isinstance(value, list | tuple):
        # Columns such as [frame["gain"], frame["cost"]] each know their own name.
        names = [getattr(item, "name", None) for item in value[: len(wanted) + 100]]
        is_named = len(names) == len(value) and all(isinstance(name, str) for name in names)
        return list(zip(names, value, strict=True)) if is_named and set(names) & {*wanted} else None
    return _attributes(value, wanted)


def _keys(value: Any) -> Sequence[Any] | None:
    """The names by which a structured array, a table or a dict-like object is indexed."""
    if fields := getattr(getattr(value, "dtype", None), "names", None):
        return fields
    if not hasattr(value, "__getitem__") or (hasattr(value, "coords") and hasattr(value, "dims")):
        return None
    for attribute in ("column_names", "colnames", "columns"):
        if hasattr(value, attribute):
            return list(getattr(value, attribute))
    return list(value.keys()) if hasattr(value, "keys") else None


def _pandas_pairs(value: Any, wanted: Collection[str]) -> _Pairs:
    """The items of a series, or the columns of a frame: its rows, if those have the names."""
    if value.ndim == 2:
        if {*wanted} <= {*value.index[:1000]} and not {*wanted} & {*value.columns}:
            value = value.T
        elif any(name is not None and name not in value.columns for name in value.index.names):
            index = value.index
            levels = [name for name in index.names if name and name not in value.columns]
            return [*value.items(), *((name, index.get_level_values(name)) for name in levels)]
    # Of a label with several levels, as agg gives, the level that is wanted counts.
    return [
        (next((level for level in label if level in wanted), label), item)
        if isinstance(label, tuple)
        else (label, item)
        for label, item in value.items()
    ]


def _xarray_pairs(value: Any, wanted: Collection[str]) -> _Pairs | None:
    """The slices of a DataArray along the dimension with the wanted labels, or else the last."""
    found = None
    for dimension in value.dims:
        labels = np.asarray(value.coords[dimension]).tolist() if dimension in value.coords else []
        if {*labels} & {*wanted} or (labels and dimension == value.dims[-1] and not found):
            found = [(label, value.isel({dimension: n})) for n, label in enumerate(labels)]
    return found


def _attributes(value: Any, wanted: Collection[str]) -> _Pairs | None:
    """The fields of a dataclass, an attrs class, or an object with some of the wanted names."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    elif attrs.has(type(value)):
        names = [field.name for field in attrs.fields(type(value))]
    elif isinstance(value, Number) or has_order(value):
        return None
    elif any(hasattr(value, name) for name in wanted):
        names = [name for name in getattr(value, "__dict__", ()) if not name.startswith("_")]
    else:
        return None
    names += [name for name in wanted if name not in names and hasattr(value, name)]
    return [(name, getattr(value, name)) for name in names if hasattr(value, name)]
