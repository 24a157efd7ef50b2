"""Finds a table's column names among the titles, units and comments above its rows."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from moea_tables.layout import SAMPLE_LINES, SEPARATORS, SPACES, Layout, trimmed
from moea_tables.rows import UNTRIED
from moeacore import ConfigError
from moeacore.parts import warn

_UNIT = (
    r"(?:[GMkhcdmµμun]?(?:m|g|s|N|Pa|J|W|Wh|Ah|VA|V|A|Hz|[lL]|mol|Ω|[oO]hms?|B|bar|Nm|t|T|F|H|eV)"
    r"|[kM]?(?:EUR|USD|GBP|CHF|JPY|CNY|[$€£¥])|°[CF]?|K|%|dBA?|psi|ksi|rpm|rad|ppm|mph|mpg|hp|CO2e?"
    r"|(?i:kg|kn|[kmg]pa|[km]wh?|eur|usd|deg[CF]?|min|sec|hr?|yr|in|ft|lbf?s?|pcs|percent|"
    r"(?:euro|dollar|hour|minute|second|day|year|tonne|ton|met(?:re|er)|lit(?:re|er)|unit)s?))"
    r"(?:\^?-?[1-4]|[²³])?"
)
_UNITS = re.compile(rf"(?:1/)?{_UNIT}(?:[ /*·.-]{_UNIT})*|[\[(].*[\])]|:?[-=–]+:?")
_MISSING = re.compile(r"#?n/?a|null|none|error|fail(ed)?|#.*[!?]", re.IGNORECASE)
_NO_RESULT = re.compile(rf"{_MISSING.pattern}|{UNTRIED.pattern}|skip(ped)?", re.IGNORECASE)
_PROSE = re.compile(
    r"pareto|fronts?|results?|data|sets?|points|solutions|designs|objectives|values|reference"
    r"|the|of|by|for|from|with|my|comment|.*[:=].*|.*\.",
    re.IGNORECASE,
)


def separators_that_show(expected: Sequence[str], lines: Sequence[str]) -> list[str]:
    """Those that split one of the lines into the `expected` names; failing that, all."""
    wanted = {name.casefold() for name in expected}
    showing = [
        separator
        for separator in SEPARATORS
        if wanted and any(wanted <= _folded(_row(line, Layout(separator))) for line in lines)
    ]
    return showing or list(SEPARATORS)


def find_header(
    path: str, lines: list[str], content: list[int], layout: Layout, expected: Sequence[str]
) -> tuple[list[str] | None, int]:
    """The column names, if there are any, and how many lines of content precede the data."""
    rows = [_row(lines[place], layout) for place in content[:SAMPLE_LINES]]
    kinds = _kinds(rows, layout)
    wanted = {name.casefold() for name in expected}
    if (place := _expected_header(rows, kinds, wanted)) is not None:
        below = _after_units(rows, kinds, place + 1)
        return _with_row_names(rows[place], rows[below:]), below
    later = [kind for kind in kinds[len(kinds) // 2 :] if any(kind)] or [k for k in kinds if any(k)]
    widths = Counter(len(kind) for kind in kinds if any(kind))
    usual = max(later, key=lambda kind: (widths[len(kind)], sum(kind)), default=[])
    if not any(usual):
        return None, len(content)
    first, width = _first_data(rows, kinds, usual, layout), len(usual)
    has_header = any(len(row) == width for row in rows[:first])
    if rows[first] == ["", *map(str, range(width - 1))] and not has_header:  # pandas, no names
        return ["", *(f"f{n}" for n in range(1, width))], first + 1
    rest = (lines[p] for p in content[first + 1 :])
    if not has_header and _may_be_pandas_header(rows[first], rest, layout):
        if width > 2:
            return None, first + 1
        # Many fronts do start at (0, 1).
        warn(f"{path}, line {content[first] + 1}: 0,1 is read as a point, and not as a header.")
    if not first:
        return _commented_names(lines[: content[0]], layout, width, wanted), 0
    place, first, is_doubtful = _line_of_names(lines, content, rows, kinds, first, width)
    if is_doubtful and layout.separator != SPACES and all(rows[place - 1]):
        warn(
            f"{path}, line {content[place] + 1}: the names are taken from this line, and the "
            "one above is read as a title. If these are units, put them in brackets."
        )
    names = _with_row_names(rows[place], rows[first:]) if width > 2 else rows[place]
    if layout.separator == SPACES:
        names = names if len(names) == width else _with_units_joined(names)
        return (names if len(names) == width and not any(kinds[place]) else None), first
    _check_enough_names(names, width, f"{path}, line {content[first] + 1}")
    return (names if len(names) >= width else None), first


def _kinds(rows: list[list[str]], layout: Layout) -> list[list[bool]]:
    """Which cells are numbers. In a row that has none, a word such as PENDING stands for one."""
    kinds = [[layout.number(cell) is not None for cell in row] for row in rows]
    header = next((place for place, row in enumerate(rows) if row[1:]), 0)
    for place in range(header + 1, len(rows)):
        if not any(kinds[place]):
            kinds[place] = [bool(UNTRIED.fullmatch(cell)) for cell in rows[place]]
    return kinds


def _after_units(rows: list[list[str]], kinds: list[list[bool]], row: int) -> int:
    """The first row from `row` on that is not a line of units above numbers."""
    while any(map(any, kinds[row:])) and not any(kinds[row]) and _are_units(rows[row]):
        # Options such as A and L look like units, but stand above other words.
        worded = _columns_of_words(rows[row + 1 :], kinds[row + 1 :])
        if all(c in worded for c, cell in enumerate(rows[row]) if _UNITS.fullmatch(cell)):
            break
        row += 1
    return row


def _columns_of_words(rows: list[list[str]], kinds: list[list[bool]]) -> set[int]:
    """The columns that hold text, and not just numbers or remarks in their place."""
    return {
        column
        for row, kind in zip(rows, kinds, strict=True)
        for column, cell in enumerate(row)
        if cell and any(kind) and not kind[column] and not _NO_RESULT.fullmatch(cell)
    }


def _check_enough_names(names: list[str], width: int, where: str) -> None:
    if 1 < len(names) < width:
        raise ConfigError(
            f"{where}: there are {width} values, but the header above has {len(names)} names. "
            "If the commas are decimal commas, put the numbers in quotes or separate them with "
            "semicolons."
        )


def _line_of_names(
    lines: list[str],
    content: list[int],
    rows: list[list[str]],
    kinds: list[list[bool]],
    first: int,
    width: int,
) -> tuple[int, int, bool]:
    """Which row above `first` has the names, where the data really starts, and any doubt.

    The last is true if the row just above the chosen one could have the names as well.
    """

    def may_name(place: int) -> bool:
        """Whether this line could be the header, with the next one as something else."""
        if place < 0 or len(rows[place]) != width or not all(rows[place][1:]) or any(kinds[place]):
            return False
        is_sentence = ", " in lines[content[place]] and ", " not in lines[content[place + 1]]
        gaps = [b - a for a, b in itertools.pairwise(content[place : place + 3])]
        is_set_off = gaps[0] > gaps[-1] and not lines[content[place] + 1].startswith("#")
        is_bracketed = any(cell.startswith(("[", "(")) for cell in rows[place + 1])
        return width > 1 and (is_bracketed or not (is_sentence or is_set_off))

    # Rows whose values are missing are rows all the same, to be refused by line.
    while may_name(first - 2) and _is_damaged(rows[first - 1], kinds[first - 1], width):
        first -= 1
    place = first - 1
    while place and _is_second_line(rows[place], width) and any(map(may_name, range(place))):
        place -= 1
    place = place if may_name(place) else first - 1
    # A line that fills just the columns of words is a design that has no results yet.
    worded = _columns_of_words(rows[first:], kinds[first:])
    while first > place + 1 and {c for c, cell in enumerate(rows[first - 1]) if cell} == worded:
        first -= 1
    is_doubtful = may_name(place - 1) and content[place] - content[place - 1] == 1
    return place, first, is_doubtful


def _row(line: str, layout: Layout) -> list[str]:
    return [layout.text(cell) for cell in trimmed(layout.uncommented_cells(line))]


def _folded(cells: Sequence[str]) -> set[str]:
    return {cell.casefold() for cell in cells}


def _expected_header(
    rows: list[list[str]], kinds: list[list[bool]], wanted: set[str]
) -> int | None:
    """The first row with all the wanted names, or else the first row of words with several."""
    shared = [len(wanted & _folded(row)) for row in rows] if wanted else []
    if len(wanted) in shared:
        return shared.index(len(wanted))
    words = itertools.takewhile(lambda place: not any(kinds[place]), range(len(shared)))
    return next((place for place in words if shared[place] > 1), None)


def _first_data(
    rows: list[list[str]], kinds: list[list[bool]], usual: list[bool], layout: Layout
) -> int:
    def is_data(row: list[str], kind: list[bool]) -> bool:
        # A title may hold a number or two. A damaged first row must not pass for a title.
        in_place = sum(a and b for a, b in zip(kind, usual, strict=False))
        words = sum(bool(cell) and not number for cell, number in zip(row, kind, strict=True))
        has_reals = any(
            number and re.search("[.,]", cell) for cell, number in zip(row, kind, strict=True)
        )
        if has_reals and sum(kind) >= sum(usual):
            return True
        return any(kind) and (not words or (len(row) == len(usual) and 2 * in_place >= sum(usual)))

    def is_title(place: int) -> bool:
        """A line such as "Run 7" where the data has no text in its first column."""
        is_heading = not kinds[place][0] and usual[0] and re.match(r"[^\W\d]{3}", rows[place][0])
        if sum(kinds[place]) >= sum(usual):
            return False
        is_above_header = place + 1 < len(rows) and not any(kinds[place + 1])
        return bool(is_heading and (is_above_header or layout.separator == SPACES))

    return next((p for p, row in enumerate(rows) if is_data(row, kinds[p]) and not is_title(p)), 0)


def _may_be_pandas_header(row: list[str], below: Iterator[str], layout: Layout) -> bool:
    """pandas numbers nameless columns from 0, and writes every real with a point or exponent."""
    if len(row) < 2 or row != list(map(str, range(len(row)))) or layout.separator != ",":
        return False
    cells = (cell for line in below for cell in layout.cells(line))
    return all("." in cell or "e" in cell for cell in itertools.chain([next(cells, "")], cells))


def _commented_names(
    above: list[str], layout: Layout, width: int, wanted: set[str]
) -> list[str] | None:
    """NumPy and gnuplot put the header in a comment, whose separator need not be the rows'."""
    found = []
    comments = [line for line in above if line.strip("# ") and not line.startswith("//")]
    for comment in reversed(comments[-2:]):
        names = _names_in(comment, layout, width, wanted)
        if names is None:
            break
        found.append(names)
    return found[-1 if _are_units(found[0]) else 0] if found else None


def _names_in(comment: str, layout: Layout, width: int, wanted: set[str]) -> list[str] | None:
    bare = re.sub(r"^[#\s]*((columns?|fields):)?", "", comment, flags=re.IGNORECASE)
    for text, separator in itertools.product((comment, bare), (layout.separator, *SEPARATORS)):
        names = _row(text, Layout(separator))
        names = _with_units_joined(names) if separator == SPACES and names[width:] else names
        if len(names) != width:
            continue
        if wanted and wanted <= _folded(names):
            return names
        if text is comment or width == 1 or all(layout.number(n) is not None for n in names):
            continue
        if separator == layout.separator != SPACES or _are_units(names):
            return names
        # Any other comment may have as many words as there are columns.
        is_prose = any(_PROSE.fullmatch(name) or layout.number(name) is not None for name in names)
        is_prose |= any(re.search(r" [^\[(]|[,;]", name) for name in names)
        is_numbered = all(re.fullmatch(r"[xfg]\d+", name) for name in names)
        if is_numbered or (wanted & _folded(names) if wanted else not is_prose):
            return names
    return None


def _with_units_joined(words: list[str]) -> list[str]:
    """Where spaces separate, "cost [EUR]" is still one name."""
    names: list[str] = []
    for word in words:
        if names and re.fullmatch(r"[\[(].*[\])]", word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _with_row_names(names: list[str], rows: list[list[str]]) -> list[str]:
    """R leaves out the heading of its row names."""
    is_counted = all(row[:1] == [str(n)] for n, row in enumerate(rows, 1))
    is_wider = rows and all(len(row) == len(names) + 1 for row in rows)
    return ["", *names] if is_counted and is_wider else names


def _are_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    units = [cell for cell in cells if _UNITS.fullmatch(cell) and cell != "N/A"]
    return 2 * len(units) >= len(cells) > 0


def _is_second_line(row: list[str], width: int) -> bool:
    """Below the names there may be units, a rule, or a line that leaves some columns blank."""
    is_partial = len(row) < width or any(not cell or cell[0] in "[(" for cell in row[1:])
    return is_partial or _are_units(row)


def _is_damaged(row: list[str], kind: list[bool], width: int) -> bool:
    missing = sum(bool(_MISSING.fullmatch(cell)) for cell in row)
    return (
        len(row) == width and not _are_units(row) and (missing > 1 or bool(missing and any(kind)))
    )
