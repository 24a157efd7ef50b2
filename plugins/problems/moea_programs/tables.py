"""Outputs in a table with a header, or on a last line of bare numbers."""

import csv
import re
from collections.abc import Iterator, Sequence

import attrs

from moea_programs.logs import (
    COUNTER,
    NO_VALUE,
    NUMBER,
    STEP_WORDS,
    Log,
    Reading,
    folded,
    is_unit,
    name_pattern,
)

_SEPARATORS = ("\t", ";", "|", ",")
_LONGEST_LINE = 100_000
_BRACKETS = re.compile(r"(?<!\s)\s*+[\[(][^\[\]()]*[\])]")
_RULE = re.compile(r"[\s|+=:_─━│┼-]*")
_NUMERIC = re.compile(rf"{NUMBER}|[-+]?\d[\d.,]*(?:[eEdD][-+]?\d+)?")
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error
_NO_VALUE = re.compile(NO_VALUE)
_FIGURE = re.compile(r"[-+.\d*]")
_LOG_WORD = re.compile(
    rf"(?i)\b(?:{STEP_WORDS}|res|resid\w*|err|error|norm|dt|cpu|elapsed|cfl|tol|nodes?|elem\w*|id)\b"
)
_SENTENCE = re.compile(
    r"(?i)\b(?:done|finished|completed?|converged|ok|success\w*|results?|final|solved|the|is|are)\b"
)
_LIKE_A_SENTENCE = re.compile(
    r"""(?x) (?i:\b(?:\w{3,}ing|\w{3,}[^e]ed|version|v\d[\d.]*|info|ready|runs?|starts?|ends?|exit
      |by|to|for|from|with|of|on|and)\b) | [.:!…]\s*$ | ^[A-Z][a-z]{2,}(?:\ [a-z]{3,})+$"""
)


@attrs.frozen
class Table:
    """The index of the header's line, its labels, and the cells of each row by its line."""

    header: int
    labels: list[str]
    rows: dict[int, list[str]]
    separator: str
    fault: tuple[str, int] | None

    def columns(self, name: str) -> list[int]:
        """Where the name stands, as it is spelt or else without its case and unit."""
        exact = [place for place, label in enumerate(self.labels) if label == name]
        return exact or [n for n, label in enumerate(self.labels) if _key(label) == _key(name)]

    def readings(self, log: Log, name: str) -> list[Reading]:
        columns = self.columns(name)
        if len(columns) > 1:
            raise log.doubt(f"the output has several columns called {name}", [self.header])
        if self.fault:
            raise log.doubt(self.fault[0], [self.header, self.fault[1]])
        label = self.labels[columns[0]]
        unit = "".join(_BRACKETS.findall(label)).strip(" []()")
        return [
            Reading(_number(log, cells[columns[0]], self.separator), row, unit, f"column {label}")
            for row, cells in self.rows.items()
        ]

    def has_only_numbers(self, log: Log) -> bool:
        """Whether the first row is all numbers, and so no line of a log such as `12 iterations`."""
        first = next(iter(self.rows.values()))
        return all(_number(log, cell, self.separator) is not None for cell in first)

    def is_history(self, names: Sequence[str]) -> bool:
        """Whether the rows are states of one thing, so that the last is the result."""
        return _is_counted(self.labels) or {*map(_key, self.labels)} <= {*map(_key, names)}


def tables(log: Log, names: Sequence[str]) -> list[Table]:
    """The tables whose header has any of the names."""
    bare = [_BRACKETS.sub("", name) or name for name in names]
    mentions, keys = re.compile("|".join(map(name_pattern, bare))), set(map(_key, names))
    headers = [
        row
        for row, line in enumerate(log.lines)
        if len(line) < _LONGEST_LINE and mentions.search(line) and _is_header(line, keys)
    ]
    ends = [*headers[1:], len(log.lines)]
    found_tables = (_table(log, *span) for span in zip(headers, ends, strict=False))
    return [table for table in found_tables if table.rows]


def column_at(log: Log, place: int) -> list[Reading]:
    """The column of that number, counted from 1, of every line that is mostly numbers."""
    found = []
    for row, line in enumerate(log.lines):
        separator = _separator(line, log.decimal)
        cells = _cells(line, separator)
        if 2 * _count_numbers(cells) > len(cells) and not _COMMENT.match(line):
            value = _number(log, cells[place - 1], separator) if place <= len(cells) else None
            found.append(Reading(value, row, note=f"column {place}"))
    return found


def last_line(log: Log, names: Sequence[str]) -> dict[str, Reading] | None:
    """A last line with one number for each name, unless it shows itself to be something else."""
    row = len(log.lines) - 1
    words = _bare_words(log, row) if row >= 0 else []
    if len(words) != len(names):
        return None
    line = log.lines[row].strip()
    if (
        log.decimal == "."
        and re.search(r"\d,\d", line)
        and re.search(r"[\d;]\s+[-+\d]|\d;[-+\d]", line)
    ):
        raise log.failure(
            "the last line may have decimal commas", [row], 'If so, set decimal = ",".'
        )
    _check_not_a_log_row(log, row, words, names)
    return {
        name: Reading(log.number(word), row, note=f"number {place} of the last line")
        for place, (name, word) in enumerate(zip(names, words, strict=True), 1)
    }


def _lines_above(log: Log, row: int) -> tuple[list[tuple[int, list[str]]], int | None]:
    """The lines of bare numbers above `row`, nearest first, and the nearest line of text."""
    earlier: list[tuple[int, list[str]]] = []
    top = None
    for above in range(row - 1, -1, -1):
        if cells := _bare_words(log, above):
            earlier.append((above, cells))
        elif top is None and not _RULE.fullmatch(log.lines[above]):
            top = above
        if top is not None and (len(earlier) >= 2 or top - above > 20):
            break
    return earlier, top


def _check_not_a_log_row(log: Log, row: int, words: list[str], names: Sequence[str]) -> None:
    """Refuse a last line of numbers that continues some other table, such as one of residuals."""
    earlier, top = _lines_above(log, row)
    what = "the last line of numbers is a row of some other table"
    if _counts_on(words, [cells for _, cells in earlier[:2]]):
        raise log.doubt(
            what, [row, *(above for above, _ in earlier[:2]), *([] if top is None else [top])]
        )
    if top is None:
        return
    block = [cells for above, cells in earlier if above > top]
    if block and block[0][0].isdecimal() and not words[0].isdecimal():
        return  # the counted rows have ended, and this line stands apart
    if not block or len(block[0]) == len(words) or _separator(log.lines[row]) != " ":
        if top > 0 and _is_units(log.lines[top]):
            top -= 1
        if _heads_other_columns(log.lines[top], names, is_long=bool(block)):
            raise log.doubt(what, [top, row])


def _counts_on(words: list[str], earlier: list[list[str]]) -> bool:
    """Whether the first number continues a count of iterations."""
    firsts = [cells[0] for cells in (words, *earlier) if len(cells) >= len(words) > 1]
    if len(firsts) < 2 or not all(first.isdecimal() for first in firsts[:2]):
        return False
    step = int(firsts[0]) - int(firsts[1])
    is_even = len(firsts) > 2 and firsts[2].isdecimal() and int(firsts[1]) - int(firsts[2]) == step
    return step == 1 or (step > 1 and is_even)


def _heads_other_columns(line: str, names: Sequence[str], *, is_long: bool) -> bool:
    separator = _separator(line)
    labels = _labels(line, separator)
    if re.search(r"[={]", _BRACKETS.sub("", line)) or _count_numbers(labels):
        return False
    if len(labels) == len(names) and all(map(_resembles, labels, names)):
        return False
    places = [re.search(rf"(?<![^\W_]){name_pattern(name)}(?![^\W_])", line) for name in names]
    starts = [place.start() for place in places if place]
    if starts != sorted(starts) and len(names) in (len(starts), len(labels)):
        return True
    if _SENTENCE.search(line) and separator == " ":
        return False
    if len(labels) != len(names):
        is_ours = separator != " " and 0 < len(starts) < len(labels) and not _is_sentence(line)
        return is_ours or len(_LOG_WORD.findall(line)) > 1
    if _LOG_WORD.search(line):
        return True
    is_unnamed = all(re.fullmatch(r"[fg]\d+", name) for name in names)
    return not is_unnamed and (is_long or not _is_sentence(line)) and not _SENTENCE.search(line)


def _resembles(label: str, name: str) -> bool:
    """As `mass_kg`, `total_mass` and `m` do `mass`."""
    label, name = _key(label).lower(), _key(name).lower()
    return bool(label) and (name.startswith(label) or f"_{name}_" in f"_{label}_")


def _is_header(line: str, keys: set[str]) -> bool:
    if "=" in line and "=" in _BRACKETS.sub("", line):
        return False
    separator = _separator(line)
    labels = _labels(line, separator)
    found = keys & set(map(_key, labels))
    if not found or _count_numbers(labels):
        return False
    is_evident = separator != " " or len(found) == len(labels) or (found == keys and len(keys) > 1)
    return is_evident or not _is_sentence(line)


def _table(log: Log, header: int, end: int) -> Table:
    separator = _separator(log.lines[header])
    labels = _labels(log.lines[header], separator)
    rows: dict[int, list[str]] = {}
    fault, is_broken = None, False
    for row, cells in _lines(log, header + 1, end, separator):
        numbers = _count_numbers(cells)
        if not rows and numbers and separator == " " and len(cells) != len(labels):
            labels = re.split(r"\s{2,}", log.lines[header].strip(" #%"))  # labels of several words
        if separator != " " and len(labels) - 1 <= len(cells) and not any(cells[len(labels) :]):
            cells = cells[: len(labels)]
        fits = len(cells) == len(labels)
        if not rows and not numbers and _is_units(log.lines[row]):
            continue
        is_delimited = separator != " " and len(cells) > 1 and not is_broken
        values = numbers + sum(1 for cell in cells if _NO_VALUE.fullmatch(cell))
        if fits and (2 * values >= len(cells) or is_delimited or (numbers and not rows)):
            if is_broken and not (_is_counted(labels) and _rises(log, rows, cells)):
                fault = fault or ("the output's table goes on after other text", row)
            rows[row] = cells
        elif not rows or (fits and not numbers and not _is_sentence(log.lines[row])):
            break  # it was no header, or another table begins
        elif numbers and not is_broken and (is_delimited or all(map(_FIGURE.match, cells))):
            fault = fault or ("a row of the output's table does not fit its header", row)
        else:
            is_broken = True
    return Table(header, labels, rows, separator, fault)


def _lines(log: Log, start: int, end: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    for row in range(start, end):
        line = log.lines[row]
        if not _RULE.fullmatch(line) and not _COMMENT.match(line):
            yield row, _cells(line, separator)


def _rises(log: Log, rows: dict[int, list[str]], cells: list[str]) -> bool:
    before, now = log.number(rows[next(reversed(rows))][0]), log.number(cells[0])
    return before is not None and now is not None and now > before


def _is_counted(labels: list[str]) -> bool:
    return bool(COUNTER.fullmatch(_key(labels[0]).replace("_", " ")))


def _is_sentence(line: str) -> bool:
    return bool(_SENTENCE.search(line) or _LIKE_A_SENTENCE.search(line))


def _is_units(line: str) -> bool:
    cells = re.findall(r"""[^\s,;|#"]+""", _BRACKETS.sub("", line))
    return all(is_unit(re.split(r"[/^*·\d]", cell)[0]) or cell in "-1" for cell in cells)


def _separator(line: str, decimal: str = ".") -> str:
    line = _BRACKETS.sub("", line).strip()
    return next((mark for mark in _SEPARATORS if mark in line and mark != decimal), " ")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " " or len(line) > _LONGEST_LINE:
        return line.split()
    if separator == "|":
        line = line.strip().strip("|")
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _labels(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*(?:[#%!]+|//)\s*", "", line).rstrip().removesuffix(":")
    if separator == " ":
        labels = re.findall(r"""(?:"[^"]*"|[^\s\[(]++)(?:\s*+[\[(][^\[\]()]*[\])])?""", line)
    else:
        labels = _cells(line.rstrip(separator), separator)
    return [label.strip("\"' ") for label in labels]


def _key(label: str) -> str:
    return folded(_BRACKETS.sub("", label).strip() or label)


def _count_numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMERIC.fullmatch(cell))


def _number(log: Log, cell: str, separator: str) -> float | None:
    return log.number(cell, may_have_comma=separator != " ")


def _bare_words(log: Log, row: int) -> list[str]:
    """The numbers of a line that holds nothing else."""
    marks = r"[\s,;]+" if log.decimal == "." else r"[\s;]+"
    words = re.split(marks, log.lines[row].strip(" \t,;[]()"))
    return words if all(log.number(word) is not None for word in words) else []
