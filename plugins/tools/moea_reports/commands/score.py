"""`moea score`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import click
from rich.table import Table

import moeacore as mc
from moea_reports.fronts import Reading, read_front, read_reference
from moea_reports.terminal import axis_labels
from moea_toolkit.formats import shown
from moea_toolkit.options import reading_options, variables_option
from moea_toolkit.wording import counted
from moeacore import cli
from moeacore.parts import signs_of

_MOST_SETS_SHOWN = 200


@click.command()
@click.argument("file")
@click.option(
    "-m", "--metric", "specs", metavar="SPEC", multiple=True, required=True, help="May be repeated."
)
@click.option("--reference", metavar="FILE", help="A reference front, or a problem that has one.")
@variables_option
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print each metric's name and value.")
@cli.plugin_option
def score(
    file: str,
    specs: Sequence[str],
    reference: str | None,
    as_json: bool,
    registry: mc.Registry,
    **options: Any,
) -> None:
    """Score the front in a run file or a table. Several sets are scored together and apart.

    The reference front's objectives are matched by name, or by position if no name agrees. --json
    gives each metric's value, and "sets" if the file holds several fronts.
    """
    metrics = [registry.part("metric", spec) for spec in specs]
    names = [str(metric).partition("(")[0] for metric in metrics]
    uses = Counter(names)
    names = [
        str(metric) if uses[name] > 1 else name for name, metric in zip(names, metrics, strict=True)
    ]
    reading = Reading(**options)
    front = read_front(file, reading, registry)
    known = read_reference(reference, front, reading, registry)

    def scores(f: Any) -> dict[str, float]:
        settings: dict[str, Any] = {"reference": known, "maximise": signs_of(front.objectives) < 0}
        return {
            name: mc.score(f, metric, **settings)
            for name, metric in zip(names, metrics, strict=True)
        }

    with cli.quiet_stdout(when=as_json):
        whole, sets = scores(front.f), front.split()
        apart = [scores(f) for f in sets] if len(sets) > 1 else []
    if as_json:
        cli.print_json(whole | ({"sets": apart} if apart else {}))
        return
    console = cli.console()
    console.print(
        cli.text(
            f"{file}: {counted(len(front.f), 'row')} of {', '.join(axis_labels(front.objectives))}"
        )
    )
    if not apart:
        table = Table.grid(padding=(0, 2))
        for name, value in whole.items():
            table.add_row(cli.text(name, "bold"), shown(value, 7))
    else:
        table = Table("set", box=None, pad_edge=False)
        for name in whole:
            table.add_column(cli.text(name), justify="right")
        for label, values in [
            *enumerate(apart[:_MOST_SETS_SHOWN], 1),
            (f"all {len(apart)}", whole),
        ]:
            table.add_row(str(label), *(shown(value, 7) for value in values.values()))
    console.print(table)
