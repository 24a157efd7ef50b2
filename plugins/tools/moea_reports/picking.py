"""From a front to one design, or a few. All rules work on objectives scaled to their range."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import moeacore as mc
from moea_reports.goals import nearest_first, warn_if_off_front
from moea_reports.limits import within
from moea_reports.penalties import penalised
from moea_reports.rules import by_loss, scaled
from moea_toolkit.knees import is_knee
from moeacore import pareto
from moeacore.parts import Array, check_count, check_number, check_option, signs_of, suggest, warn


def pick(
    f: Array,
    objectives: Mapping[str, str],
    method: str | None = None,
    *,
    weights: Any = None,
    goal: Any = None,
    limits: Mapping[str, Any] | None = None,
    count: int | None = None,
    registry: mc.Registry | None = None,
) -> Array:
    """Row indices, the best first. `f` is in the user's signs."""
    if sum(rule is not None for rule in (method, weights, goal)) > 1:
        raise mc.ConfigError("Choose by a method, by weights or by a goal, and not by two of them.")
    registry = registry or mc.Registry()
    method = method or ("knee" if count is None else "spread")
    if not isinstance(method, str) or not registry.entries("picking_rule", method):
        check_option("method", method, registry.names("picking_rule"))
    count = 1 if count is None else check_count("count", count)
    if not len(f):
        raise mc.ConfigError("There is no feasible design to pick from.")
    signs = signs_of(objectives)
    inside = _within(f, objectives, limits or {})
    rows = inside[pareto.nondominated(f[inside] * signs)]
    # In one order, whatever that of a file's rows and the signs of the objectives.
    rows = rows[np.lexsort((f[rows] * signs).T[::-1])]
    matters = np.ones(len(signs), dtype=bool)
    if weights is not None:
        weights = np.nan_to_num(_per_objective("weights", weights, objectives))
        matters = weights != 0
    elif goal is not None:
        goal = _per_objective("goal", goal, objectives) * signs
        matters = goal < (f[rows] * signs).max(axis=0)
    is_penalised, what = penalised(f[rows] * matters, objectives)
    if what:
        warn(f"Left until last, so as not to set the scale: {what}.")
    rows, last = rows[~is_penalised], rows[is_penalised]
    minimised = f[rows] * signs
    unit = scaled(minimised)
    if weights is not None:
        order = by_loss(unit, _weighted(unit, weights))
    elif goal is not None:
        order = nearest_first(minimised, goal)
        warn_if_off_front(goal, minimised[order], f[inside] * signs, objectives)
    else:
        order = _by_rule(registry, method, unit, min(count, len(unit)))
    return np.concatenate([rows[order[:count]], last[: max(0, count - len(rows))]])


def is_a_knee(f: Array, objectives: Mapping[str, str], limits: Mapping[str, Any], row: int) -> bool:
    """Whether a row is a knee of the front that is left within the limits."""
    minimised = f * signs_of(objectives)
    inside = _within(f, objectives, limits)
    front = inside[pareto.nondominated(minimised[inside])].tolist()
    return row in front and is_knee(minimised[front], front.index(row))


def _by_rule(registry: mc.Registry, method: str, unit: Array, count: int) -> Array:
    rows = np.asarray(registry.entry("picking_rule", method).factory(unit, count))
    is_valid = rows.ndim == 1 and rows.dtype.kind in "iu" and 0 < len(rows) <= count
    if not is_valid or rows.min() < 0 or rows.max() >= len(unit):
        raise mc.PartError(f"The picking rule {method} must give up to {count} row indices.")
    return rows


def _weighted(unit: Array, weights: Array) -> Array:
    """The largest weighted shortfall. Unlike a sum, it can reach the concave parts of a front."""
    if (weights < 0).any() or not weights.any():
        raise mc.ConfigError("weights must not be negative, and one must be above 0.")
    return (unit * scaled(weights, np.array([0, weights.max()]))).max(axis=1)


def _per_objective(what: str, given: Any, objectives: Mapping[str, str]) -> Array:
    """One number per objective; NaN for those that a dict leaves out."""
    if hasattr(given, "keys") and any(isinstance(key, str) for key in given.keys()):  # noqa: SIM118
        given = dict(given)  # such as a pandas Series
    if not isinstance(given, Mapping):
        if np.ndim(given) != 1 or len(given) != len(objectives):
            raise mc.ConfigError(f"{what} needs a number for each of: {', '.join(objectives)}.")
        given = dict(zip(objectives, given, strict=True))
    if not given:
        raise mc.ConfigError(f"{what} needs a number for at least one objective.")
    values = np.full(len(objectives), np.nan)
    for name, value in given.items():
        values[_place(name, objectives)] = check_number(f"{what} for {name}", value)
    return values


def _place(name: str, objectives: Mapping[str, str]) -> int:
    if name not in objectives:
        raise mc.ConfigError(f"There is no objective {name!r}. {suggest(name, objectives)}")
    return list(objectives).index(name)


def _within(f: Array, objectives: Mapping[str, str], limits: Mapping[str, Any]) -> Array:
    if isinstance(limits, Mapping) and not limits:
        return np.arange(len(f))
    return within([dict(zip(objectives, row, strict=True)) for row in f.tolist()], limits, None)
