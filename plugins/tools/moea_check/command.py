"""`moea check`."""

import json
import sys
from typing import Any

import click

import moeacore as mc
from moea_toolkit.console import say
from moeacore.cli import console, plugin_option, print_json, quiet_stdout, text


@click.command()
@click.argument("problem")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="A variable's value. May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and no report.")
@plugin_option
def check(problem: str, settings: tuple[str, ...], as_json: bool, registry: mc.Registry) -> None:
    """Evaluate one design of PROBLEM, and show what went in and what was read.

    Run it first on a new model. Variables that are not set are at the middle of their range, or
    at their first option. The exit code is 1 if the evaluation fails.
    """
    with quiet_stdout(when=as_json):
        found = registry.problem(problem)
        design = dict(_setting(word, found) for word in settings)
        if sys.stderr.isatty():
            console(stderr=True).print(text(f"Evaluating {found} once ...", "dim"))
        trial = mc.check(found, design, registry=registry)
    if as_json:
        print_json(trial.summary())
    else:
        sections = trial.sections()
        for number, (title, lines) in enumerate(sections, 1):
            colour = "" if number < len(sections) else " green" if trial.ok else " red"
            say(("\n" if number > 1 else "") + title, "bold" + colour)
            for line in lines:
                say(f"  {line}")
    if not trial.ok:
        sys.exit(1)


def _setting(word: str, problem: mc.Problem) -> tuple[str, Any]:
    name, sign, value = (part.strip() for part in word.partition("="))
    if not sign:
        raise mc.ConfigError(f"--set takes NAME=VALUE, not {word!r}.")
    variable = problem.variables.get(name)
    if isinstance(variable, mc.Choice) and any(
        isinstance(o, str) and o == value for o in variable.options
    ):
        return name, value
    is_list = variable is not None and (variable.is_list or variable.subset_of is not None)
    if is_list and not value.startswith(("[", "{")):
        return name, [_value(item.strip()) for item in value.split(",") if value]
    return name, _value(value)


def _value(word: str) -> Any:
    for read in (json.loads, float):
        try:
            return read(word)
        except (ValueError, RecursionError):
            continue
    return word
