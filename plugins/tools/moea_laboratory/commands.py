"""The two commands."""

import os
from collections.abc import Sequence
from typing import Any

import click

import moeacore as mc
from moea_laboratory.sheet import Row, named, read_sheet, write_sheet
from moea_laboratory.telling import News, news_in
from moea_toolkit.console import say
from moea_toolkit.files import is_same_file
from moea_toolkit.wording import counted
from moeacore import cli, storage, tables
from moeacore.parts import listed


@click.command()
@click.argument("problem")
@click.option("--out", metavar="RUN", required=True, help="The run file; made if it is new.")
@click.option("--count", type=int, help="How many new designs.  [default: those that are out]")
@click.option("--csv", metavar="FILE", required=True, help="The sheet to write.")
@click.option("-a", "--algorithm", metavar="SPEC", help="For a new run.  [default: auto]")
@click.option("--evaluations", type=int, help="The budget, which the run file remembers.")
@click.option("--seed", type=int, help="For a new run; drawn if left out.")
@click.option("--initial", metavar="FILE", help="Start from the designs of a CSV or run file.")
@cli.plugin_option
def ask(
    problem: str, out: str, count: int | None, csv: str, registry: mc.Registry, **settings: Any
) -> None:
    """Write designs to a sheet, to be evaluated by hand.

    Fill in their outputs and give the sheet to moea tell. A TOML problem needs no command.
    """
    tables.check_export(csv)
    if is_same_file(csv, out) or not csv.lower().endswith((".csv", ".txt")):
        raise mc.ConfigError(f"--csv must name a .csv file beside the run file, unlike {csv}.")
    is_stored = storage.is_database(out)
    if is_stored and settings["evaluations"] is None:
        settings["evaluations"] = mc.load(out, registry=registry).conduct.limit
    optimizer = mc.Optimizer(problem, out=out, registry=registry, **settings)
    if os.path.isfile(csv) and os.path.getsize(csv):
        _check_nothing_is_lost(csv, out, optimizer, registry)
    before = len(optimizer.pending_ids)
    designs = optimizer.ask(count)
    ids = optimizer.pending_ids
    if not len(designs) and optimizer.done:
        raise mc.ConfigError(f"The run has stopped (reason: {optimizer.result().stop_reason}).")
    if not len(designs):
        raise mc.ConfigError(
            f"There is no new design to give, with {before:,} still out. Tell those first, or "
            "raise --evaluations. Without --count, the sheet lists them again."
        )
    write_sheet(csv, optimizer, ids[-len(designs) :], designs)
    others = f", beside {before:,} still out" if count and before else ""
    say(f"Wrote {counted(len(designs), 'design')} to {csv}{others}.")
    say(f"Fill in the outputs, then: moea tell {out} {csv}", "dim")


@click.command()
@click.argument("run")
@click.argument("file")
@cli.plugin_option
def tell(run: str, file: str, registry: mc.Registry) -> None:
    """Take in a sheet from moea ask, however far it is filled in.

    Change a design if it was made otherwise, and add your own with an empty id. Write failed for
    an experiment that gave no result, and skip for one that will not be made.
    """
    before = mc.load(run, registry=registry)
    limit = before.conduct.limit
    optimizer = mc.Optimizer(before.problem, out=run, evaluations=limit, registry=registry)
    news = _news(file, run, optimizer, registry)
    if told := news.told:
        try:
            designs = [row.design for row in told]
            optimizer.tell([row.outputs for row in told], designs, ids=[row.id for row in told])
        except mc.ConfigError as error:
            raise mc.ConfigError(_located(str(error), told)) from None
    if news.given_up:
        optimizer.give_up(ids=news.given_up)
    own, failed = sum(row.id is None for row in told), sum(row.outputs is None for row in told)
    counts = {"of your own": own, "failed": failed}
    details = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number)
    say(f"Took in {counted(len(told), 'design')}" + (f" ({details})." if details else "."), "bold")
    for rows, what in (
        (news.changed, "Recorded as made, not as asked"),
        (news.incomplete, "Left out until all outputs are filled in"),
    ):
        if rows:
            places = (row.where.rpartition(", ")[2] for row in rows)
            say(f"{what}: {listed(places)}.", "yellow")
    for number, what in ((news.repeated, "Told before"), (len(news.given_up), "Given up")):
        if number:
            say(f"{what}: {counted(number, 'design')}.")
    result = optimizer.result()
    say(
        f"{run} holds {result.evaluations:,} evaluated and {len(optimizer.pending_ids):,} still "
        f"out; {counted(len(result.f), 'design')} on the front."
    )


def _news(file: str, run: str, optimizer: mc.Optimizer, registry: mc.Registry) -> News:
    problem = optimizer.problem
    pending = dict(zip(optimizer.pending_ids, named(problem, optimizer.pending), strict=True))
    stored = mc.load_evaluations(run, registry=registry)
    return news_in(read_sheet(file, optimizer, registry), problem, pending, stored)


def _check_nothing_is_lost(
    csv: str, out: str, optimizer: mc.Optimizer, registry: mc.Registry
) -> None:
    try:
        news = _news(csv, out, optimizer, registry)
    except mc.ConfigError as error:
        raise mc.ConfigError(f"{csv} is left as it is; choose another name. {error}") from None
    if news.told or news.incomplete or news.given_up:
        raise mc.ConfigError(
            f"{csv} holds results that {out} does not. Tell them first, or choose another name."
        )


def _located(message: str, rows: Sequence[Row]) -> str:
    """The message with "Design 3" turned into that row's place in the file."""
    for number, row in enumerate(rows, 1):
        if message.startswith(f"Design {number},"):
            return row.where + message.removeprefix(f"Design {number}")
    return message
