"""`moea show`."""

from typing import Any

import click

import moeacore as mc
from moea_reports import watching
from moea_toolkit.console import say
from moea_toolkit.options import reading_options, variables_option
from moea_toolkit.studies import is_study
from moeacore import cli, hookspecs, tables

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


@click.command()
@click.argument("run")
@click.option("--csv", metavar="FILE", help="Write the front as CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and no report.")
@click.option("--failures", is_flag=True, help="List the failed designs with their full reasons.")
@click.option("--watch", is_flag=True, help="Show the run live until it ends, and then report.")
@click.option("-v", "--verbose", is_flag=True, help="Also report what the algorithm settled on.")
@variables_option
@reading_options
@cli.plugin_option
def show(
    run: str,
    csv: str | None,
    as_json: bool,
    failures: bool,
    watch: bool,
    verbose: bool,
    registry: mc.Registry,
    **options: Any,
) -> None:
    """Report on a run or study file, even while its run goes on, or on a table.

    --watch waits up to 15 seconds for the file to appear. It also follows a campaign of ask and
    tell, but not a study.
    """
    if watch:
        watching.await_file(run)
    if is_study(run, registry):
        if watch:
            raise mc.ConfigError(f"--watch follows one run, and {run} is a study. Leave it out.")
        _show_study(run, csv, as_json, registry)
        return
    if watch and csv is not None:
        tables.check_export(csv)
    result = watching.watch(run, registry) if watch else _read(run, registry, options)
    if csv is not None:
        result.to_csv(csv)
    if failures:
        _list_failures(run, as_json, registry)
    elif as_json:
        cli.print_json(result.summary())
    else:
        registry.hook(hookspecs.moea_report)(result, cli.console(), None, run, verbose, registry)
    if watch:
        watching.tell_of_death(run, result)


def _read(run: str, registry: mc.Registry, options: dict[str, Any]) -> mc.Result:
    try:
        return cli.read_result(run, registry, **options)
    except mc.ConfigError:
        if not any(options.values()) and not run.lower().endswith(_TABLES):
            mc.load(run, registry=registry)  # it was meant for a run file: say why it is none
        raise


def _show_study(path: str, csv: str | None, as_json: bool, registry: mc.Registry) -> None:
    study = mc.load_study(path, registry=registry)
    if csv is not None:
        study.to_csv(csv)
    cli.print_json(study.to_dict()) if as_json else study.report()


def _list_failures(run: str, as_json: bool, registry: mc.Registry) -> None:
    failed = [row for row in mc.load_evaluations(run, registry=registry) if row.failure]
    if as_json:
        cli.print_json({"failures": [row._asdict() for row in failed]})
        return
    for row in failed:
        design = ", ".join(f"{name}={value}" for name, value in row.design.items())
        say(f"Evaluation {row.id}: {design}", "bold")
        say(row.failure)
