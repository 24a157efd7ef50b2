"""Writes exported text files, and CSV whose cells a spreadsheet cannot take for formulas."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from moeacore._base.errors import ConfigError
from moeacore._base.files import check_export
from moeacore._base.plain import plain

OBJECTIVES_COLUMN = "objectives"
"""The last column of our CSV files, which names the objectives with their directions."""
_FORMULA_START = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
# Beyond what CSV demands: text that would be trimmed, or pass for a comment or a number.
_NEEDS_QUOTES = re.compile(
    r'[,"\r\n#]|^(\s|\ufeff|//)|\s$|^(\.?\d[\d_.]*(e[-+]?[\d_]+)?|inf|infinity|nan)$', re.IGNORECASE
)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write an export as UTF-8. It never replaces a run or study file."""
    check_export(path)
    try:
        with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.write(text)
    except OSError as error:
        raise ConfigError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None


def csv_text(names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """The columns `names` of `rows` as CSV, in which a spreadsheet finds no formula."""
    lines = [names, *([row.get(name) for name in names] for row in rows)]
    return "".join((",".join(map(_cell, line)) or '""') + "\r\n" for line in lines)


def unescaped(cell: str) -> str:
    """A cell's text without the apostrophe that `csv_text` puts before a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA_START.match(cell[1:]) else cell


def _cell(value: Any) -> str:
    value = plain(value)
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = "'" + value if _FORMULA_START.match(value) else value
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
