"""`moea explain`."""

from typing import Any

import click

import moeacore as mc
from moea_toolkit.options import reading_options, variables_option
from moeacore import cli, hookspecs


@click.command()
@click.argument("file")
@variables_option
@reading_options
@click.option(
    "--problem",
    "spec",
    metavar="PROBLEM",
    help="The problem behind a table, for its bounds and constraints.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@cli.plugin_option
def explain(
    file: str, spec: str | None, as_json: bool, registry: mc.Registry, **options: Any
) -> None:
    """Say what the best designs share and what drives the trade-off, for a run file or a table.

    No finding depends on units, except that a table's positive column that spans decades is taken
    to be on a log scale. If the outputs look like noise, nothing is claimed. With nothing feasible,
    it names the constraints that are in the way and the bounds that could help.
    """
    with cli.quiet_stdout(when=as_json):
        problem = None if spec is None else registry.problem(spec)
        result = cli.read_result(file, registry, problem=problem, **options)
        explanation = registry.hook(hookspecs.moea_explain)(result, registry)
    if as_json:
        cli.print_json(explanation.summary())
    else:
        cli.console().print(explanation)
