"""Reads tables, text and TOML as people save them, and writes CSV that is safe to open."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from moeacore import hookspecs
from moeacore._base.files import check_export
from moeacore._base.helpers import helper
from moeacore._base.plain import plain
from moeacore._contracts.table import MARKS, OBJECTIVES_COLUMN, Table
from moeacore._registry.registry import Registry, registry_or_default
from moeacore._results.given import result_of

__all__ = [
    "MARKS", "OBJECTIVES_COLUMN", "Table", "check_export", "csv_text", "plain", "read_table",
    "read_text", "read_toml", "result_of", "unescaped", "write_front", "write_text",
]  # fmt: skip


def read_table(
    path: str | os.PathLike[str],
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    expected: Sequence[str] = (),
    registry: Registry | None = None,
) -> Table:
    """Read a table, and detect its separator, decimal mark and encoding unless they are given.

    `expected` are likely column names, by which the header is recognised.
    """
    read = registry_or_default(registry).hook(hookspecs.moea_read_table)
    return read(path, separator, decimal, encoding, expected)


def write_front(
    path: str | os.PathLike[str],
    names: Sequence[str],
    rows: Sequence[Mapping[str, Any]],
    objectives: Mapping[str, str],
    *,
    registry: Registry | None = None,
) -> None:
    """Write designs so that reading them back also tells which columns are the objectives."""
    registry_or_default(registry).hook(hookspecs.moea_write_front)(path, names, rows, objectives)


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """Read a file as the UTF-8, UTF-16 or UTF-32 that it shows itself to be, or as Windows-1252."""
    return helper("read_text")(path, encoding)


def read_toml(
    path: str | os.PathLike[str], keys: Sequence[str], *, required: Sequence[str] = ()
) -> dict[str, Any]:
    """Read a TOML file that must have all the `required` keys, and none but `keys`."""
    return helper("read_toml")(path, keys, required=required)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write an export as UTF-8, whole or not at all. It never replaces a run or study file."""
    helper("write_text")(path, text)


def csv_text(names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """The columns `names` of `rows` as CSV, in which a spreadsheet finds no formula."""
    return helper("csv_text")(names, rows)


def unescaped(cell: str) -> str:
    """A cell's text without the apostrophe that `csv_text` puts before a formula."""
    return helper("unescaped")(cell)
