"""Writes exports whole or not at all, and CSV in which a spreadsheet finds no formula."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from moeacore._base.errors import ConfigError
from moeacore._base.files import check_export
from moeacore._base.plain import plain

OBJECTIVES_COLUMN = "objectives"
"""The last column of our CSV files, which names the objectives with their directions."""
_DESCRIPTOR = re.compile(r"/dev/(std|fd/)|/proc/")
_FORMULA_START = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
# Beyond what CSV demands: text that would be trimmed, or pass for a comment or a number.
_NEEDS_QUOTES = re.compile(
    r'[,"\r\n#]|^(\s|\ufeff|//)|\s$|^(\.?\d[\d_.]*(e[-+]?[\d_]+)?|inf|infinity|nan)$', re.IGNORECASE
)


def write_text(path: str | os.PathLike[str], text: str | Iterable[bytes]) -> None:
    """Write an export: text as UTF-8, or else pieces of bytes as they are.

    An existing file stays as it was unless all is written, and a run or study file is refused.
    """
    check_export(path)
    pieces = [text.encode("utf-8", "backslashreplace")] if isinstance(text, str) else text
    target = Path(os.path.realpath(path))  # a link stays, and the file behind it is replaced
    is_stream = _DESCRIPTOR.match(os.path.abspath(path)) or Path(path).exists() != target.is_file()
    try:
        if is_stream or not os.access(target.parent, os.W_OK):  # nothing can take its place
            with open(path, "wb") as file:
                file.writelines(pieces)
        else:
            _replace(target, pieces)
    except OSError as error:
        raise ConfigError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    """Write a draft beside `target`, with its permissions and owner, and then rename the draft."""
    draft = target.with_name(f".moea-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError, AttributeError):  # the file may be new; Windows has no chown
                shutil.copymode(target, draft)
                os.chown(draft, target.stat().st_uid, target.stat().st_gid)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())  # some file systems report a full disk only here
        try:
            os.replace(draft, target)
        except OSError:  # a file that is mounted, or another user's in /tmp, cannot be renamed over
            shutil.copyfile(draft, target)
    finally:
        draft.unlink(missing_ok=True)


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
