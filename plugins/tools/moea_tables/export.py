"""`moea export`: every evaluation of a run, a few thousand at a time."""

import contextlib
import itertools
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import click
import numpy as np

import moeacore as mc
from moea_tables.means import mean_columns
from moea_tables.rows import no_result
from moea_toolkit.columns import declaration, output_columns, unused
from moea_toolkit.csv_text import csv_text
from moea_toolkit.files import write_bytes
from moeacore import cli, storage, tables

_ROWS_AT_A_TIME = 2000
_Evaluations = Callable[[], Iterator[tuple[Any, bool]]]


@click.command()
@click.argument("run")
@click.option("--csv", "--out", "path", metavar="FILE", help="[default: standard output]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, in place of CSV.")
@cli.plugin_option
def export(run: str, path: str | None, as_json: bool, registry: mc.Registry) -> None:
    """Write every evaluation of a run file as CSV, with the failed and infeasible ones.

    If the problem already uses the name of a column that is added, the added one gets a trailing
    underscore. An output with a variable's name becomes NAME_output. --json gives "objectives",
    "evaluations" and, if the run has replicates, "means".
    """
    if path is not None and as_json:
        raise mc.ConfigError("Give --csv or --json, not both. --json goes to standard output.")
    if path is not None:
        tables.check_export(path)
    with storage.opened_run(run, registry=registry) as (result, evaluations):
        if path is None:
            # Here, or a reader that stops early, as head does, would pass for a fault of the file.
            with contextlib.suppress(BrokenPipeError):
                if as_json:
                    _print_json(result, evaluations)
                else:
                    sys.stdout.buffer.writelines(_encoded(_csv(result, evaluations)))
                    sys.stdout.buffer.flush()
        else:
            write_bytes(path, _encoded(_csv(result, evaluations)))
            count, front = result.evaluations + result.trusted, len(result.f)
            amended = Counter(filter(None, (no_result(one.failure) for one, _ in evaluations())))
            others = "".join(f"; also {number:,} {why}" for why, number in amended.items())
            counts = f"{count:,} evaluated, {result.failures:,} failed, {front:,} on the front"
            cli.console().print(cli.text(f"{path}: {counts}{others}."))


def _encoded(pieces: Iterator[str]) -> Iterator[bytes]:
    return (piece.encode("utf-8", "backslashreplace") for piece in pieces)


def _print_json(result: mc.Result, evaluations: _Evaluations) -> None:
    front = set(result.ids.tolist())
    click.echo('{"objectives": ', nl=False)
    cli.print_json(result.problem.objectives)
    if result.problem.noisy or result.measurements.any():
        click.echo(', "means": ', nl=False)
        cli.print_json(result.summary()["rows"])
    click.echo(', "evaluations": [')
    for place, (one, is_feasible) in enumerate(evaluations()):
        click.echo("," * bool(place), nl=False)
        cli.print_json(one._asdict() | {"feasible": is_feasible, "front": one.id in front})
    click.echo("]}")


def _csv(result: mc.Result, evaluations: _Evaluations) -> Iterator[str]:
    """The columns of a front's CSV, between an id and three marks."""
    problem, front = result.problem, set(result.ids.tolist())
    outputs = _columns_of_outputs(problem, evaluations)
    added, means = mean_columns(result, outputs)
    own = [*problem.variables, *outputs.values(), *added]
    first, *marks, last = (unused(n, own) for n in ("id", *tables.MARKS, tables.OBJECTIVES_COLUMN))
    senses = declaration({outputs[name]: sense for name, sense in problem.objectives.items()})
    names = [first, *own, *marks, last]
    rows = (
        {first: one.id, **one.design, last: senses}
        | {outputs[name]: _cell(value) for name, value in one.outputs.items() if name in outputs}
        | means.get(one.id, {})
        | dict(zip(marks, (is_feasible, one.id in front, one.failure), strict=True))
        for one, is_feasible in evaluations()
    )
    yield (header := csv_text(names, []))
    while some := list(itertools.islice(rows, _ROWS_AT_A_TIME)):
        yield csv_text(names, some)[len(header) :]


def _columns_of_outputs(problem: mc.Problem, evaluations: _Evaluations) -> dict[str, str]:
    """By the output's name. An extra one may first appear in the last row."""
    variables = problem.variables
    found = dict.fromkeys([*problem.objectives, *problem.constraints])
    for one, _ in evaluations():
        for name, value in one.outputs.items():
            if name not in variables or not np.array_equal(one.design[name], value):
                found[name] = None
    return output_columns(problem, found)


def _cell(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
