"""Reads text and TOML files in whichever common encoding they were saved."""

import codecs
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from moeacore import ConfigError
from moeacore.parts import check_keys, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """UTF-8, UTF-16 or UTF-32 as the file shows itself to be; otherwise Windows-1252."""
    name = os.fspath(path)
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise ConfigError(f"Cannot read {name}: {error.strerror}.") from None
    known = encoding or _evident_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise ConfigError(f"There is no encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if known:
            raise ConfigError(f"{name}, line {line}: this is not {known} text.") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                f"{name}, line {line}: this is not UTF-8, so the file is read as Windows-1252. "
                "If names look wrong, save it as UTF-8."
            )
    if "\0" in text:
        raise ConfigError(f"{name} is not a text file. Save a workbook as CSV or .xlsx first.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each digit and Latin letter.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 5:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) * 5 else None


def read_toml(
    path: str | os.PathLike[str], keys: Sequence[str], *, required: Sequence[str] = ()
) -> dict[str, Any]:
    """A TOML file that has all the `required` keys, and none but `keys`."""
    name = os.fspath(path)
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Use straight quotes." if set(text) & set("“”‘’") else ""
        raise ConfigError(f"{name} is not valid TOML: {error}.{hint}") from None
    try:
        check_keys(table, keys, required)
    except ConfigError as error:
        hint = " It must stand above any [table] heading." if table.keys() <= set(keys) else ""
        raise ConfigError(f"{name}: {error}{hint}") from None
    return table
