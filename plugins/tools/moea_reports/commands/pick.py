"""`moea pick`."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import click
import numpy as np

import moeacore as mc
from moea_reports.candidates import best_of_run, best_within, candidates_of
from moea_reports.designs import columns_that_fit, designs_table
from moea_reports.fronts import Front, Reading, read_front
from moea_reports.limits import split_rule
from moea_reports.picking import is_a_knee
from moea_reports.pooling import pooled
from moea_reports.terminal import axis_labels
from moea_toolkit.columns import STANDARD_ERROR, by_column
from moea_toolkit.formats import shown
from moea_toolkit.options import assume_option, reading_options, variables_option
from moea_toolkit.variables import spread_out
from moea_toolkit.wording import counted
from moeacore import cli, hookspecs, tables
from moeacore.parts import Array


class _Choice(NamedTuple):
    """The designs that `moea_pick` is given."""

    f: Array
    rows: Callable[[Sequence[int]], list[dict[str, Any]]]
    indices: Sequence[int | None]
    """Each one's row in the table or on the run's front; None for a design off that front."""
    headings: Sequence[str]
    among: int
    """How many designs were looked at."""


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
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
    help="Such as 'material==steel': pick from the best within it, of all evaluations. "
    "May be repeated.",
)
@click.option("-k", "--count", type=int, help="How many designs to give.")
@assume_option
@variables_option
@reading_options
@click.option("--csv", metavar="FILE", help="Write the chosen designs as CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print them as one JSON object.")
@cli.plugin_option
def pick(
    files: Sequence[str],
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
    """Choose a design, or a few, from a run file or a table, or from several pooled.

    --json gives "f", "rows" and "indices". An index counts the rows of the table or of the run's
    front from 0, and is null for a design that is not on that front.
    """
    with pooled(files, options.pop("assume"), registry) as file:
        front = read_front(file, Reading(**options), registry, only_usable=True)
        choice, limits = _choice(front, rules, registry)
    file = " + ".join(files)
    picked = np.arange(len(choice.f))[
        registry.hook(hookspecs.moea_pick)(
            choice.f,
            front.objectives,
            method,
            weights=_numbers("--weights", weights),
            goal=_numbers("--goal", goal),
            limits=limits,
            count=count,
            registry=registry,
        )
    ].tolist()
    rows, indices = choice.rows(picked), [choice.indices[row] for row in picked]
    objectives = front.objectives
    if front.result:
        objectives = by_column(front.result.problem, objectives, rows[0])
    if csv is not None:
        tables.write_front(csv, list(rows[0]), rows, objectives, registry=registry)
    if as_json:
        cli.print_json({"f": choice.f[picked], "rows": rows, "indices": indices})
        return
    rule = "weights" if weights else "goal" if goal else method or ("spread" if count else "knee")
    with contextlib.suppress(mc.ConfigError):  # a plugin may have limits of its own kind
        if rule == "knee" and not is_a_knee(choice.f, front.objectives, limits, picked[0]):
            rule = "compromise (no clear knee)" if len(objectives) > 1 else "its value"
    console = cli.console()
    within = f", within {', '.join(rules)}" if rules else ""
    console.print(
        cli.text(f"{file}: {len(rows)} of {counted(choice.among, 'design')}, by {rule}{within}")
    )
    rows = [spread_out(row, front.result.problem.variables if front.result else {}) for row in rows]
    labels = dict(zip(objectives, axis_labels(objectives), strict=True))
    labels |= {name: shown(name) for name in rows[0] if name not in labels}
    for name in [name for name in labels if name.endswith(STANDARD_ERROR)]:
        if all(row[name] is None for row in rows):  # none of them was measured twice
            del labels[name]
    designs = list(zip((choice.headings[row] for row in picked), rows, strict=True))
    step = columns_that_fit(console.width, list(labels.values()))
    for start in range(0, len(designs), step):
        console.print(
            designs_table(
                dict(designs[start : start + step]),
                labels,
                list(objectives),
                console.width,
                ranges=dict(zip(objectives, choice.f.T, strict=True)),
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


def _choice(
    front: Front, rules: Sequence[str], registry: mc.Registry
) -> tuple[_Choice, Mapping[str, Any]]:
    """What is left to choose from under these rules, and those of them that are on objectives."""
    inside = np.arange(len(front.f))
    names = [*front.objectives, *(front.rows([0])[0] if rules and len(inside) else ())]
    limits: dict[str, list[str]] = {}
    for name, rule in (split_rule(text, names) for text in rules):
        limits.setdefault(name, []).append(rule)
    own: Mapping[str, Any] = {}
    if limits and len(inside):
        if front.result:
            return _choice_in_run(front, front.result, limits, registry)
        rows = front.rows(inside.tolist())
        inside, own = best_within(front.f, rows, front.objectives, limits, None, registry)
    indices = (inside if front.origins is None else front.origins[inside]).tolist()
    headings = [f"row {index + 1}" for index in indices]

    def rows_at(picked: Sequence[int]) -> list[dict[str, Any]]:
        return front.rows(inside[list(picked)].tolist())

    return _Choice(front.f[inside], rows_at, indices, headings, len(front.f)), own


def _choice_in_run(
    front: Front, result: mc.Result, limits: Mapping[str, Any], registry: mc.Registry
) -> tuple[_Choice, Mapping[str, Any]]:
    found = candidates_of(result, limits, front.label, registry)
    kept, own = best_of_run(found, front.objectives, limits, result.problem, registry)
    choice = _Choice(
        np.array([each.f for each in kept]),
        lambda picked: [kept[row].row for row in picked],
        [each.place for each in kept],
        [f"id {each.order}" if each.place is None else f"row {each.place + 1}" for each in kept],
        len(found),
    )
    return choice, own
