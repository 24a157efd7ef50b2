"""What the files of other optimisers say about their columns."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from moeacore import ConfigError
from moeacore.parts import warn
from moeacore.tables import Table

_OPTUNA_VALUE = re.compile(r"value|values?_.+")
_OPTUNA_STATE = re.compile(r".*(COMPLETE|FAIL|PRUNED|RUNNING|WAITING)", re.IGNORECASE)
_SUMMIT_ROLES = re.compile(r"\W*TYPE(\W+(META)?DATA)+\W*")


def is_optuna(table: Table) -> bool:
    """Whether this is what Optuna's `trials_dataframe` gives."""
    names = table.names or []
    is_trials = {"number", "state"} <= set(names) or any(n.startswith("params_") for n in names)
    if is_trials and "state" in names:  # the user's own variable may have that name
        states = table.texts.get(names.index("state"), {}).values()
        is_trials = any(map(_OPTUNA_STATE.fullmatch, states))
    return is_trials and any(map(_OPTUNA_VALUE.fullmatch, names))


def summit_roles(lines: Sequence[str]) -> int | None:
    """The place of the line "TYPE,DATA,DATA" that Summit writes below the names."""
    return next((p for p, line in enumerate(lines[:20]) if _SUMMIT_ROLES.fullmatch(line)), None)


def finished_trials(table: Table) -> Table:
    names = table.labels
    values = [column for column, name in enumerate(names) if _OPTUNA_VALUE.fullmatch(name)]
    rows = range(len(table.lines))
    # A pruned trial may hold the last value that it reported, so the state decides.
    is_done = [
        str(table.cell(row, names.index("state"))).upper().endswith("COMPLETE")
        if "state" in names
        else any(table.cell(row, column) != "" for column in values)
        for row in rows
    ]
    kept = np.flatnonzero(is_done)
    if not len(kept):
        raise ConfigError(f"{table.path} holds no trial that is complete.")
    if skipped := len(rows) - len(kept):
        warn(
            f"{table.path}: {skipped} of {len(rows)} trials did not finish and are skipped, the "
            f"first on line {table.lines[is_done.index(False)]}."
        )
    if any(name.partition(":")[0] == "system_attrs_constraints" for name in names):
        warn(f"{table.path}: the trials' constraints are not read, so some may be infeasible.")
    objectives = {names[column]: "min" for column in values}
    table = attrs.evolve(table, objectives=objectives)
    states = [table.text(row, names.index("state")) for row in rows] if "state" in names else []
    failed = [row for row, state in enumerate(states) if state.upper().endswith("FAIL")]
    whole = table.take(np.union1d(kept, failed).astype(int)) if failed else None
    return attrs.evolve(table.take(kept), with_failures=whole)


def with_moea_framework_names(table: Table, comments: Sequence[str]) -> Table:
    """A result file's comments count its variables, objectives and constraints."""
    matches = (re.fullmatch(r"# *(?:NumberOf)?([\w.]+) *= *(\S+)\s*", line) for line in comments)
    facts = {match[1]: match[2] for match in matches if match}
    counts = [facts.get(what, "0") for what in ("Variables", "Objectives", "Constraints")]
    if table.names or not all(map(str.isdecimal, counts)) or not int(counts[1]):
        return table
    (x, f, g), width = map(int, counts), table.numbers.shape[1]
    sizes = next((s for s in ((x, f, g), (x, f, 0), (0, f, 0)) if sum(s) == width), None)
    if sizes is None:
        warn(f"{table.path} has {width} columns, but speaks of {x} variables and {f} objectives.")
        return table
    names = [f"{c}{n + 1}" for c, size in zip("xfg", sizes, strict=True) for n in range(size)]
    objectives = {
        f"f{n}": "max" if "Maximize" in facts.get(f"Objective.{n}.Definition", "") else "min"
        for n in range(1, f + 1)
    }
    return attrs.evolve(table, names=names, objectives=objectives)
