"""`moea pick`."""

import re
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

import moeacore as mc
from moea_reports.designs import columns_that_fit, designs_table
from moea_reports.fronts import Front, Reading, read_front, reading_options
from moea_reports.limits import split_rule
from moea_reports.terminal import axis_labels
from moea_toolkit.columns import by_column
from moea_toolkit.formats import shown
from moea_toolkit.wording import counted
from moeacore import cli, hookspecs, tables
from moeacore.parts import Array


@click.command()
@click.argument("file")
@click.option(
    "--method", metavar="knee|compromise|spread", help="[default: knee; with --count, spread]"
)
@click.option("--weights", metavar="3,1", help="How much each objective matters; or cost=3,mass=1.")
@click.option("--goal", metavar="5,20", help="Values to come nearest to; or cost=5,mass=20.")
@click.option(
    "--limit",
    "rules",
    metavar="'cost<=5'",
    multiple=True,
    help="On any column, such as 'material==steel'. May be repeated.",
)
@click.option("-k", "--count", type=int, help="How many designs to give.")
@reading_options
@click.option("--csv", metavar="FILE", help="Write the chosen designs as CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print them as one JSON object.")
@cli.plugin_option
def pick(
    file: str,
    method: str | None,
    weights: str | None,
    goal: str | None,
    rules: Sequence[str],
    count: int | None,
    csv: str | None,
    as_json: bool,
    registry: mc.Registry,
    **options: Any,
) -> None:
    """Choose a design, or a few, from a run file or a table."""
    front = read_front(file, Reading(**options), registry, only_usable=True)
    inside, limits = _narrowed(front, rules, registry)
    picked = inside[
        registry.hook(hookspecs.moea_pick)(
            front.f[inside],
            front.objectives,
            method,
            weights=_numbers("--weights", weights),
            goal=_numbers("--goal", goal),
            limits=limits,
            count=count,
            registry=registry,
        )
    ].tolist()
    rows = front.rows(picked)
    indices = picked if front.origins is None else front.origins[picked].tolist()
    objectives = front.objectives
    if front.result:
        objectives = by_column(front.result.problem, objectives, rows[0])
    if csv is not None:
        tables.write_front(csv, list(rows[0]), rows, objectives, registry=registry)
    if as_json:
        cli.print_json({"f": front.f[picked], "rows": rows, "indices": indices})
        return
    rule = "weights" if weights else "goal" if goal else method or ("spread" if count else "knee")
    console = cli.console()
    within = f", within {', '.join(rules)}" if rules else ""
    console.print(
        cli.text(f"{file}: {len(rows)} of {counted(len(front.f), 'design')}, by {rule}{within}")
    )
    labels = dict(zip(objectives, axis_labels(objectives), strict=True))
    labels |= {name: shown(name) for name in rows[0] if name not in labels}
    designs = [(f"row {index + 1}", row) for index, row in zip(indices, rows, strict=True)]
    step = columns_that_fit(console.width, list(labels.values()))
    for start in range(0, len(designs), step):
        console.print(
            designs_table(
                dict(designs[start : start + step]), labels, list(objectives), console.width
            )
        )


def _numbers(option: str, text: str | None) -> Any:
    if text is None:
        return None
    items = [item.rpartition("=") for item in text.strip("[]() ").split(",")]
    if any(re.fullmatch(r"0\d\d", item[2]) and not item[0] for item in items[1:]):
        raise mc.ConfigError(f"{option} takes numbers without thousands marks, unlike {text!r}.")
    names = [name.strip() for name, _, _ in items if name]
    if len(set(names)) < len(names):
        raise mc.ConfigError(f"{option} names an objective twice in {text!r}.")
    try:
        if all(name for name, _, _ in items):
            return {name.strip(): float(value) for name, _, value in items}
        return [float(name + sign + value) for name, sign, value in items]
    except ValueError:
        raise mc.ConfigError(f"{option} must be like 3,1 or cost=3,mass=1, not {text!r}.") from None


def _narrowed(
    front: Front, rules: Sequence[str], registry: mc.Registry
) -> tuple[Array, dict[str, list[str]]]:
    """The rows that meet the rules on other columns, and the rules on the objectives."""
    inside = np.arange(len(front.f))
    names = [*front.objectives, *(front.rows([0])[0] if rules and len(inside) else ())]
    limits: dict[str, list[str]] = {}
    others: dict[str, list[str]] = {}
    for name, rule in (split_rule(text, names) for text in rules):
        (limits if name in front.objectives else others).setdefault(name, []).append(rule)
    if others and len(inside):
        problem = front.result.problem if front.result else None
        rows = front.rows(inside.tolist())
        inside = registry.hook(hookspecs.moea_within_limits)(rows, others, problem)
    return inside, limits
