"""A few designs side by side, one to a column."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rich.cells import cell_len
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from moea_toolkit.console import wrapped
from moea_toolkit.formats import digits_for, shown
from moea_toolkit.wording import counted
from moeacore import cli

_NARROWEST_COLUMN, _AMPLE_COLUMN = 12, 15
_LONG_WORD, _LONGEST_NAME = 20, 80


def columns_that_fit(width: int, labels: Sequence[str]) -> int:
    return max(1, (width - _label_width(width, labels)) // (_NARROWEST_COLUMN + 1))


def _label_width(width: int, labels: Sequence[str]) -> int:
    return min(max(cli.text(label).cell_len for label in labels), width // 3) + 1


def designs_table(
    designs: Mapping[str, Mapping[str, Any]],
    labels: Mapping[str, str],
    bold: Sequence[str],
    width: int,
    lines: int | None = None,
    *,
    ranges: Mapping[str, Iterable[Any]] | None = None,
) -> RenderableType:
    """`designs` by heading; a row for each name in `labels`, as far as `lines` allows.

    Lines that come of wrapping do not count, or long names would leave no room for variables.
    A number has digits enough to tell it from the others in its row, and in `ranges` by its name.
    """
    first = _label_width(width, list(labels.values()))
    # Long labels take the room that the values can spare.
    longest = max(cli.text(label).cell_len for label in labels.values())
    first = max(first, min(longest, width - len(designs) * _AMPLE_COLUMN))
    # And they give up some, if that keeps a word of a heading or an option in one piece.
    values = (design.get(name) for design in designs.values() for name in labels)
    texts = " ".join([*designs, *(value for value in values if isinstance(value, str))])
    word = max(_NARROWEST_COLUMN, *(n for n in map(cell_len, texts.split()) if n < _LONG_WORD), 0)
    first = min(first, max(width - len(designs) * (word + 1), width // 5))
    most = max((width - first) // len(designs) - 1, 4)
    gap = 1 + (most > word and max(map(cell_len, designs)) > most)
    most -= gap - 1
    headings = [wrapped(heading, most) for heading in designs]
    table = Table(box=None, padding=(0, 0, 0, gap), pad_edge=False, header_style="yellow")
    table.add_column(no_wrap=True)
    for heading in headings:
        narrowest = min(most, _NARROWEST_COLUMN)
        table.add_column(Text("\n".join(heading)), justify="right", min_width=narrowest)
    names = list(labels)
    if lines is not None and len(names) >= lines:
        names = names[: max(lines - 2, 1)]
    for name in names:
        own = [design.get(name, "") for design in designs.values()]
        digits = digits_for([*own, *(ranges or {}).get(name, ())], hides_noise=True)
        cells = [_cell(value, digits, most, lines is not None) for value in own]
        cells.insert(0, wrapped(labels[name], first))
        table.add_row(*(Text("\n".join(cell), "bold" if name in bold else "") for cell in cells))
    if len(names) == len(labels):
        return table
    rest = f"and {counted(len(labels) - len(names), 'more value')}; --csv or --json gives them all"
    return Group(table, cli.text(rest, "dim"))


def _cell(value: Any, digits: int, width: int, is_brief: bool) -> list[str]:
    """A name is always whole, while a long list or text may end in dots."""
    text = shown(value, digits)
    is_name = not isinstance(value, list | dict | np.ndarray) and len(text) <= _LONGEST_NAME
    if is_name or not is_brief or cell_len(text) <= width:
        return wrapped(text, width)
    return [wrapped(text[: 4 * width], width - 3)[0] + "..."]
