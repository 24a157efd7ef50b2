"""`moea ask` writes pending designs to a sheet, and `moea tell` takes the sheet in again."""

import os
from collections.abc import Sequence
from typing import Any

import click

import moeacore as mc
from moea_laboratory.receipts import read_receipts, write_receipts
from moea_laboratory.sheet import Row, named, read_sheet, write_sheet
from moea_laboratory.telling import Campaign, News
from moea_laboratory.turns import turn_at
from moea_toolkit.console import say
from moea_toolkit.files import is_same_file
from moea_toolkit.wording import counted
from moeacore import cli, tables
from moeacore.parts import listed, warn


@click.command()
@click.argument("problem")
@click.option("--out", metavar="RUN", required=True, help="The run file; made if it is new.")
@click.option("--count", type=int, help="How many new designs.  [default: the pending ones]")
@click.option("--csv", metavar="FILE", required=True, help="The sheet to write.")
@click.option("-a", "--algorithm", metavar="SPEC", help="For a new run.  [default: auto]")
@click.option("--evaluations", type=int, help="The budget, which the run file remembers.")
@click.option("--seed", type=int, help="For a new run; drawn if left out.")
@click.option("--initial", metavar="FILE", help="Start from the designs of a CSV or run file.")
@click.option("--drop-outside", is_flag=True, help="Leave out starting designs beyond the bounds.")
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
    with turn_at(out):
        optimizer = mc.Optimizer(problem, out=out, registry=registry, **settings)
        if os.path.isfile(csv) and os.path.getsize(csv):
            _check_nothing_is_lost(csv, out, optimizer, registry)
        before = len(optimizer.pending_ids)
        designs = optimizer.ask(count)
        if not len(designs) and optimizer.done:
            raise mc.ConfigError(f"The run has stopped (reason: {optimizer.result().stop_reason}).")
        if not len(designs):
            raise mc.ConfigError(
                f"There is no new design to give, with {before:,} still pending. Tell those first, "
                "or raise --evaluations. Without --count, the sheet lists them again."
            )
        write_sheet(csv, optimizer, optimizer.pending_ids[-len(designs) :], designs)
    others = f", beside {before:,} still pending" if count and before else ""
    say(f"Wrote {counted(len(designs), 'design')} to {csv}{others}.")
    say(f"Fill in the outputs, then: moea tell {out} {csv}", "dim")


@click.command()
@click.argument("run")
@click.argument("file")
@click.option("--as-made", is_flag=True, help="Take designs that are far from those asked for.")
@cli.plugin_option
def tell(run: str, file: str, as_made: bool, registry: mc.Registry) -> None:
    """Take in a sheet from moea ask, however far it is filled in.

    Change a design if it was made otherwise, and add your own with an empty id. Write failed for
    an experiment that gave no result, and skip for one that will not be made.
    """
    with turn_at(run):
        problem = mc.load(run, registry=registry).problem
        optimizer = mc.Optimizer(problem, out=run, registry=registry)
        campaign, rows = _campaign(run, optimizer, registry), read_sheet(file, optimizer, registry)
        if not as_made and campaign.is_foreign(rows):
            raise mc.ConfigError(
                f"{file} seems to be a sheet of another run: its designs are not those that {run} "
                "has under these ids. Tell it to its own run, or empty its ids to add the rows "
                "here as your own. If you changed the designs yourself, give --as-made."
            )
        news = campaign.news_in(file, rows)
        _record(news, optimizer)
        if news.told:
            now = [one.id for one in mc.load_evaluations(run, registry=registry)]
            try:
                write_receipts(run, campaign.receipts_after(file, rows, news, now))
            except mc.MoeaError as error:  # the results are stored, so this is no refusal
                warn(f"The results are stored, but not which sheet they came from. {error}")
        _report(news)
        result, pending = optimizer.result(), len(optimizer.pending_ids)
    say(
        f"{run} holds {result.evaluations:,} evaluated and {pending:,} still pending; "
        f"{counted(len(result.f), 'design')} on the front."
    )


def _campaign(run: str, optimizer: mc.Optimizer, registry: mc.Registry) -> Campaign:
    problem = optimizer.problem
    pending = dict(zip(optimizer.pending_ids, named(problem, optimizer.pending), strict=True))
    stored = mc.load_evaluations(run, registry=registry)
    return Campaign(problem, pending, stored, read_receipts(run))


def _record(news: News, optimizer: mc.Optimizer) -> None:
    """Tell the results before giving anything up, since only they can be refused."""
    if told := news.told:
        try:
            designs = [row.design for row in told]
            optimizer.tell([row.outputs for row in told], designs, ids=[row.id for row in told])
        except mc.ConfigError as error:
            raise mc.ConfigError(_located(str(error), told)) from None
    if given_up := sorted(set(news.given_up).intersection(optimizer.pending_ids)):
        optimizer.give_up(ids=given_up)


def _report(news: News) -> None:
    told = news.told
    own, failed = sum(row.id is None for row in told), sum(row.outputs is None for row in told)
    counts = {"of your own": own, "failed": failed}
    details = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number)
    say(f"Took in {counted(len(told), 'design')}" + (f" ({details})." if details else "."), "bold")
    for rows, what in (
        (news.changed, "Recorded as made, not as asked"),
        (news.equal, "Equal to an earlier result, and kept as another measurement"),
        (news.incomplete, "Left out until all outputs are filled in"),
    ):
        if rows:
            places = (row.where.rpartition(", ")[2] for row in rows)
            say(f"{what}: {listed(places)}.", "yellow")
    for ids, what in ((news.repeated, "Told before"), (news.given_up, "Given up")):
        if ids:
            say(f"{what}: {counted(len(ids), 'design')}.")


def _check_nothing_is_lost(
    csv: str, out: str, optimizer: mc.Optimizer, registry: mc.Registry
) -> None:
    """Refuse to write over a sheet that holds anything that the run file does not."""
    try:
        campaign = _campaign(out, optimizer, registry)
        news = campaign.news_in(csv, read_sheet(csv, optimizer, registry))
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
