"""An Excel workbook's sheet as lines of text, one for each row."""

import contextlib
import os
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import attrs

from moeacore import ConfigError
from moeacore.parts import warn


@attrs.frozen
class _Uncomputed:
    """Stands for a formula whose value no spreadsheet program has stored yet."""

    coordinate: str


def is_workbook(path: str) -> bool:
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def workbook_lines(path: str, decimal: str, expected: Sequence[str]) -> list[str]:
    """The first sheet with the `expected` names, or else with numbers, with tabs between cells."""
    sheets = _sheets(path)
    wanted = {name.casefold() for name in expected}
    titles = [
        title
        for title, rows in sheets.items()
        if wanted and any(wanted <= {str(cell).strip().casefold() for cell in row} for row in rows)
    ] or [
        title
        for title, rows in sheets.items()
        if any(isinstance(cell, int | float) for row in rows for cell in row)
    ]
    if not (wanted and titles):  # a sheet of formulas has numbers too, once they are computed
        titles += [title for title in sheets if title not in titles and _uncomputed(sheets[title])]
    title = titles[0] if titles else next((title for title, rows in sheets.items() if rows), "")
    rows = sheets.get(title, [])
    if formula := _uncomputed(rows):
        raise ConfigError(
            f"{path}, sheet {title!r}: the formula in {formula.coordinate} has no "
            "stored value. Open the workbook in a spreadsheet program and save it."
        )
    if titles[1:]:
        warn(
            f"{path}: the sheet {title!r} is read, and not {', '.join(map(repr, titles[1:]))}. "
            "To read another, make it the first."
        )
    used = sorted({place for row in rows for place, cell in enumerate(row) if cell is not None})
    return [
        "\t".join(_text(row[place] if place < len(row) else None, decimal) for place in used)
        for row in rows
    ]


def _uncomputed(rows: list[list[Any]]) -> _Uncomputed | None:
    return next((cell for row in rows for cell in row if isinstance(cell, _Uncomputed)), None)


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, int | float):
        return repr(cell).replace(".", decimal)
    return "" if cell is None else '"{}"'.format(str(cell).replace('"', '""'))


def _sheets(path: str) -> dict[str, list[list[Any]]]:
    try:
        import openpyxl
    except ImportError:
        raise ConfigError(
            f"{path} is a workbook: install moeacore's 'excel' extra, or save it as CSV."
        ) from None
    try:
        with contextlib.ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and the like
            # From an open file, as openpyxl would judge a path by its ending.
            file = stack.enter_context(open(path, "rb"))
            values, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=only)
                for only in (True, False)
            )
            return {
                sheet.title: _rows(sheet, formulas[sheet.title])
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except Exception as error:  # openpyxl has no error of its own for a damaged part
        raise ConfigError(f"{path} is a damaged workbook: {error}") from None


def _rows(values: Any, formulas: Any) -> list[list[Any]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state too small a size, which would cut off rows
    return [
        [_value(cell, source) for cell, source in zip(row, sources, strict=True)]
        for row, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    ]


def _value(cell: Any, source: Any) -> Any:
    is_uncomputed = source.data_type == "f" and cell.value is None and cell.data_type == "n"
    return _Uncomputed(source.coordinate) if is_uncomputed else cell.value
