"""`moea predict`."""

import contextlib
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import click

import moeacore as mc
from moea_toolkit.columns import unused
from moea_toolkit.console import say
from moea_toolkit.formats import number, shown
from moea_toolkit.options import reading_options, variables_option
from moea_toolkit.parsing import assigned_texts
from moeacore import cli, hookspecs, tables
from moeacore.parts import suggest

_MOST_SHOWN = 20


@click.command()
@click.argument("file")
@click.option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="For each variable.")
@click.option("--designs", "table", metavar="FILE", help="A table of designs, in place of --set.")
@variables_option
@reading_options
@click.option("--problem", "spec", metavar="PROBLEM", help="The problem behind a table.")
@click.option("--csv", metavar="FILE", help="Write the predictions as CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@cli.plugin_option
def predict(
    file: str,
    settings: Sequence[str],
    table: str | None,
    spec: str | None,
    csv: str | None,
    as_json: bool,
    registry: mc.Registry,
    **options: Any,
) -> None:
    """Predict the outputs of untried designs, from the evaluations in a run file or a table.

    Partial results in a run file count for the outputs that they have. The columns of --csv are
    named predicted_NAME, so that they cannot be taken for measurements.
    """
    if bool(settings) == bool(table):
        raise mc.ConfigError("Give either --set NAME=VALUE for each variable, or --designs FILE.")
    if csv is not None:
        tables.check_export(csv)
    with cli.quiet_stdout(when=as_json):
        problem = None if spec is None else registry.problem(spec)
        result = cli.read_result(file, registry, problem=problem, **options)
        variables = result.problem.variables
        # Without the real outputs, the reader keeps the rows whose results are still pending.
        shape = mc.Problem(
            None, variables=variables, objectives={unused("no output", variables): "min"}
        )
        source = table or _table_of(settings, result)
        rows = registry.hook(hookspecs.moea_read_designs)(source, shape, registry).values()
        designs = [{name: row[name] for name in variables} for row in rows]
        predictions = result.predict(designs)
    trust = getattr(predictions, "trust", {})
    beyond = getattr(predictions, "extrapolations", [None] * len(designs))
    if csv is not None:
        _write(csv, designs, predictions, beyond)
    if as_json:
        notes = {"trust": trust, "explained": getattr(predictions, "explained", {})}
        cli.print_json(
            {"designs": designs, "predictions": predictions, "extrapolations": beyond, **notes}
        )
    else:
        for line in _lines(file, designs, predictions, beyond, trust):
            say(textwrap.fill(line, max(cli.console().width, 20), subsequent_indent="    "))


def _table_of(settings: Sequence[str], result: mc.Result) -> tables.Table:
    """The uses of `--set` as a table of one row, so that values are read as they are in a file."""
    problem, texts = result.problem, assigned_texts(settings, "--set")
    for name in texts:
        if name not in problem.variables:
            hint = suggest(name, problem.variables)
            if result.stop_reason == "table":
                hint += " --columns names a table's outputs, and --variables its variables."
            raise mc.ConfigError(f"{problem} has no variable {name!r}. {hint}")
    for name, variable in problem.variables.items():
        if name not in texts and not variable.when:
            raise mc.ConfigError(f"{name} has no value. Give --set for each variable.")
        texts.setdefault(name, "")
    spellings = list(texts.values())
    cells: list[Any] = list(spellings)
    for column, text in enumerate(spellings):
        with contextlib.suppress(ValueError):
            cells[column] = float(text)
    table = tables.Table.of("--set", list(texts), [cells])
    return attrs.evolve(table, spelling=lambda line, column: spellings[column])


def _write(path: str, designs: Sequence[Any], predictions: Any, beyond: Sequence[Any]) -> None:
    """No column has an output's own name, so no reader takes a prediction for a measurement."""
    rows = [
        design
        | {unused(f"predicted_{name}", design): value for name, value in row.items()}
        | {unused("extrapolation", design): how}
        for design, row, how in zip(designs, predictions, beyond, strict=True)
    ]
    tables.write_text(path, tables.csv_text(list(rows[0]), rows))


def _lines(
    file: str, designs: Any, predictions: Any, beyond: Sequence[Any], trust: Mapping[str, str]
) -> list[str]:
    lines = [f"Predicted from {file}, not measured. About 95% should fall within the ranges."]
    for design, row, how in zip(designs[:_MOST_SHOWN], predictions, beyond, strict=False):
        values = (f"{name}={shown(value)}" for name, value in design.items() if value is not None)
        lines += ["", ", ".join(values)]
        for name in (name for name in row if f"{name}_sd" in row):
            mean, sd = row[name], row[f"{name}_sd"]
            low, middle, high = (number(mean + n * sd, within=sd) for n in (-2, 0, 2))
            words = f"about {middle} (sd {number(sd, 2)}, {low} to {high})"
            lines.append(f"  {name}: {words if sd >= 0 else 'not predicted'}")
        lines += [f"  An extrapolation: {how}."] if how else []
    if len(designs) > _MOST_SHOWN:
        lines += ["", f"The first {_MOST_SHOWN} of {len(designs):,} are shown. --csv has them all."]
    if trust:
        lines += ["", "How far to trust them, for designs like those evaluated"]
    return lines + [f"  {name}: {words}" for name, words in trust.items()]
