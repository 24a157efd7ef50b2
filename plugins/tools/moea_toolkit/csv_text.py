"""Writes CSV in which a spreadsheet finds no formula, and reads such cells back."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from moeacore.tables import plain

_FORMULA_START = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
# Beyond what CSV demands: text that would be trimmed, or pass for a comment or a number.
_NEEDS_QUOTES = re.compile(
    r'[,"\r\n#]|^(\s|\ufeff|//)|\s$|^(\.?\d[\d_.]*(e[-+]?[\d_]+)?|inf|infinity|nan)$', re.IGNORECASE
)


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
