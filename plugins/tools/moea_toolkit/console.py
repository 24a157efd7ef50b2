"""Prints messages, keeps them back, and fits users' text into a terminal's cells."""

import contextlib
import re
import warnings
from collections.abc import Iterator

from rich.cells import cell_len, chop_cells

import moeacore as mc
from moeacore import cli


def say(line: object, style: str = "", *, stderr: bool = False) -> None:
    """Print a line as plain text. It is not broken, so a path or a command in it can be copied."""
    cli.console(stderr=stderr).print(cli.text(line, style), soft_wrap=True)


@contextlib.contextmanager
def without_warnings() -> Iterator[None]:
    """Hide moeacore's own warnings, where the user is told the same thing in another way."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.MoeaWarning)
        yield


def wrapped(name: str, width: int) -> list[str]:
    """Lines of at most `width` cells, broken after a space or an underscore if there is one."""
    lines, width = [""], max(width, 2)
    for word in re.findall(r"[^ _]*[ _]?", cli.text(name).plain.expandtabs(1)):
        for piece in chop_cells(word, width) if cell_len(word.rstrip()) > width else [word]:
            if lines[-1] and cell_len((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece if lines[-1] else piece.lstrip()
    return [line.rstrip() for line in lines if line.strip()] or [""]
