"""What a plugin needs to add a command to `moea`."""

from collections.abc import Callable
from typing import Any

from moeacore import hookspecs
from moeacore._base.helpers import helper
from moeacore._cli.shared import (
    console,
    plugin_files,
    plugin_option,
    print_json,
    quiet_stdout,
    text,
)
from moeacore._problem.problem import Problem
from moeacore._registry.registry import Registry
from moeacore._results.result import Result

__all__ = [
    "console",
    "plugin_files",
    "plugin_option",
    "print_json",
    "quiet_stdout",
    "read_result",
    "reading_options",
    "text",
]


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options columns, maximise, separator, decimal and encoding to a command."""
    return helper("reading_options")(command)


def read_result(
    path: str, registry: Registry, *, problem: Problem | None = None, **options: Any
) -> Result:
    """A run file or a table as a result. That of a table has the stop reason "table".

    `options` are those of `reading_options`, and `variables`, which names a table's variables.
    With `problem`, the table holds designs and outputs of that problem.
    """
    return registry.hook(hookspecs.moea_read_result)(path, options, problem, registry)
