"""The options and the function with which a command reads a run file or a table as a result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from moeacore._problem.problem import Problem
    from moeacore._registry.registry import Registry
    from moeacore._results.result import Result


def _listed(context: click.Context, option: click.Parameter, given: Sequence[str]) -> Any:
    return tuple(name.strip() for text in given for name in text.split(",") if name.strip())


_LIST: dict[str, Any] = {"multiple": True, "callback": _listed, "metavar": "A,B"}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options columns, maximise, separator, decimal and encoding."""
    for option in (
        click.option("--encoding", help="Of a text file that is not UTF-8 or UTF-16."),
        click.option("--decimal", metavar=".|,", help="The decimal mark, if it is in doubt."),
        click.option("--separator", help="A character, 'tab' or 'space', if it is in doubt."),
        click.option("--maximise", "--maximize", "maximise", help="Maximised objectives.", **_LIST),
        click.option("--columns", help="The objectives, by name or by number from 1.", **_LIST),
    ):
        command = option(command)
    return command


def read_result(
    path: str, registry: Registry, *, problem: Problem | None = None, **options: Any
) -> Result:
    """A run file or a table as a result. That of a table has the stop reason "table".

    `options` are those of `reading_options`, and `variables`, which names a table's variables.
    With `problem`, the table holds designs and outputs of that problem.
    """
    from moeacore import hookspecs

    return registry.hook(hookspecs.moea_read_result)(path, options, problem, registry)
