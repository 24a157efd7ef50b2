"""Reads tables, text and TOML as people save them, and writes CSV that is safe to open."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from moeacore import hookspecs
from moeacore._base.files import check_export
from moeacore._base.text import read_text, read_toml
from moeacore._base.writing import OBJECTIVES_COLUMN, csv_text, unescaped, write_text
from moeacore._contracts.table import MARKS, Table
from moeacore._registry.registry import Registry, registry_or_default
from moeacore._results.given import result_of

__all__ = [
    "MARKS", "OBJECTIVES_COLUMN", "Table", "check_export", "csv_text", "read_table", "read_text",
    "read_toml", "result_of", "unescaped", "write_front", "write_text",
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
