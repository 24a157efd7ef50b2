"""Console output and options that all commands share. Heavy imports wait until they are needed."""

from __future__ import annotations

import contextlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

    from moeacore._registry.registry import Registry

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup or emoji codes, so that users' text stays text."""
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if stderr:  # rich would exit, and a warning that nobody reads must not end a run
        made.on_broken_pipe = _drop_standard_error  # type: ignore[method-assign]
    return made


def _drop_standard_error() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def text(value: object, style: str = "") -> Text:
    """`value` for a console, with control characters shown and not obeyed."""
    from rich.text import Text

    return Text(_CONTROL.sub(lambda match: repr(match[0])[1:-1], str(value)), style)


def print_json(value: Any) -> None:
    """Print strict JSON, in which NaN and infinity are null."""
    from moeacore._base.plain import plain

    click.echo(json.dumps(plain(value, finite=True), allow_nan=False))


@contextlib.contextmanager
def quiet_stdout(*, when: bool = True) -> Iterator[None]:
    """Send all that a model prints to standard error, even from C code and child processes."""
    if not when:
        yield
        return
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        _flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_c_streams() -> None:
    import ctypes

    with contextlib.suppress(OSError, TypeError, AttributeError):  # no C library by that route
        ctypes.CDLL(None).fflush(None)


def current_registry(context: click.Context) -> Registry:
    """The one registry of this command line, which is made on first use."""
    if "moeacore.registry" not in context.meta:
        from moeacore._registry.registry import Registry

        with quiet_stdout():  # a plugin may print while it is imported
            context.meta["moeacore.registry"] = Registry()
    return context.meta["moeacore.registry"]


def plugin_files() -> list[str]:
    """The files named by --plugin so far."""
    return click.get_current_context().meta.setdefault("moeacore.plugin_files", [])


def plugin_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `--plugin FILE` to a command, which then gets the argument `registry`."""

    def load(context: click.Context, option: click.Parameter, files: tuple[str, ...]) -> Registry:
        with quiet_stdout():
            registry = current_registry(context)
            for file in files:
                if file not in plugin_files():
                    registry.load(file)
                    plugin_files().append(file)
        return registry

    return click.option(
        "--plugin",
        "registry",
        multiple=True,
        metavar="FILE",
        callback=load,
        is_eager=True,
        help="Load the hooks of a Python file. May be repeated.",
    )(command)
