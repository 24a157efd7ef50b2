"""The `moea` group: finds commands, and turns errors into one message and an exit code."""

import sys
import warnings
from typing import Any

import click

from moeacore._base.errors import (
    ConfigError,
    EvaluationError,
    MoeaError,
    MoeaWarning,
    PartError,
    cause_of,
    suggest,
)
from moeacore._base.user_code import user_trace
from moeacore._cli.shared import console, current_registry, plugin_option, text
from moeacore._driver.signals import Interruption
from moeacore._version import __version__

_FIRST_COMMANDS = ("run", "list", "describe")


class _Commands(click.Group):
    """A click group that looks its commands up in the registry, and reports errors plainly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = current_registry(ctx).names("command")
        return [name for name in dict.fromkeys([*_FIRST_COMMANDS, *names]) if name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        try:
            registry = current_registry(ctx)
            # A plugin's command must not be hidden by a bundled one that came later, nor hide run.
            entries = registry.entries("command", cmd_name)
            entries.sort(key=lambda entry: entry.plugin.package != "moeacore")
            if len(entries) == 2 and entries[0].plugin.package == "moeacore":
                entry = entries[entries[0].name not in _FIRST_COMMANDS]
            else:
                entry = registry.entry("command", cmd_name)
            return entry.factory()
        except Exception as error:
            return _unavailable(cmd_name, error, self.list_commands(ctx))

    def main(self, *arguments: Any, **settings: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            with Interruption(exits=False), warnings.catch_warnings():
                _show_warnings_plainly()
                return super().main(*arguments, **settings)
        except MoeaError as error:
            _show_error(error)
            sys.exit(2 if isinstance(error, ConfigError) else 1)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(130)


def _unavailable(name: str, error: Exception, known: list[str]) -> click.Command:
    """Stands for a wrong or broken command, so that `--help` can still list the others."""

    def fail(arguments: tuple[str, ...]) -> None:
        if name not in known:
            raise ConfigError(f"Unknown command {name!r}. {suggest(name, known)}")
        raise ConfigError(f"The command {name!r} is unavailable: {cause_of(error)}")

    return click.Command(
        name,
        callback=fail,
        params=[click.Argument(["arguments"], nargs=-1)],
        context_settings={"ignore_unknown_options": True},
        add_help_option=False,
        help="(unavailable)",
    )


def _show_error(error: MoeaError) -> None:
    errors = console(stderr=True)
    if isinstance(error, EvaluationError) and error.trace:
        errors.print(text(error.trace), soft_wrap=True)
    elif isinstance(error, PartError) and error.__cause__:
        errors.print(text(user_trace(error.__cause__)), soft_wrap=True)
    errors.print(text("Error: ", "bold red") + text(error), soft_wrap=True)


def _show_warnings_plainly() -> None:
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *details: Any, **more: Any) -> None:
        if issubclass(category, MoeaWarning):
            console(stderr=True).print(text("Warning: ", "yellow") + text(message), soft_wrap=True)
        else:
            usual(message, category, *details, **more)

    warnings.showwarning = show
    warnings.simplefilter("default", MoeaWarning)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="moeacore")
@plugin_option
def main(registry: object) -> None:
    """Multi-objective optimisation. Try: moea run zdt1"""
