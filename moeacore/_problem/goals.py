"""Checks a problem's objectives and constraints, and judges outputs by them."""

import math
import re
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from moeacore._base import limits
from moeacore._base.arrays import Array, every
from moeacore._base.checks import check_count, check_name, check_number, is_number, is_sequence
from moeacore._base.errors import ConfigError, brief, warn

_SENSES = {
    spelling: sense
    for sense in ("min", "max")
    for spelling in (sense, f"{sense}imise", f"{sense}imize")
}
_RULE = re.compile(r"\s*(<=|>=|==)\s*(\S+)\s*")
_EXAMPLES = {"f": {"cost": "min"}, "g": {"mass": "<= 5"}}
Rule = tuple[str, float]


def signs_of(objectives: Mapping[str, str]) -> Array:
    """1 for each objective that is "min", and -1 for each that is "max"."""
    return np.array([-1.0 if sense == "max" else 1.0 for sense in objectives.values()])


class Goals:
    """Holds the objectives and constraints, and turns outputs into what algorithms compare.

    Its methods take `values`, a matrix with a row for each design. The columns are the objectives
    in the user's signs and then the constraints. A rule is one demand on a constraint, such as '<=
    5'.
    """

    def __init__(self, objectives: Any, constraints: Any, tolerance: Any, least: int = 1) -> None:
        """There must be at `least` so many objectives."""
        self.objectives = _objectives(objectives, least)
        self._rules = rules = _constraints(0 if constraints is None else constraints)
        self.constraints = {name: _written(own) for name, own in rules.items()}
        self.tolerance = check_number("tolerance", tolerance, 0)
        self._intervals = {name: _interval(own, self.tolerance) for name, own in rules.items()}
        for name, (low, high) in self._intervals.items():
            if low > high:
                demand = " and ".join(self.constraints[name])
                raise ConfigError(f"Constraint {name!r} can never be met: no value is {demand}.")
            if any(sign == "==" and 0 < abs(limit) <= tolerance for sign, limit in rules[name]):
                warn(f"Even 0 meets the constraint {name!r}. Give a tolerance below {tolerance:g}.")
        self.names = [*self.objectives, *self.constraints]
        self.declared = frozenset(self.names)
        self.numbered = frozenset(
            name
            for letter, names in (("f", self.objectives), ("g", rules))
            for n, name in enumerate(names, 1)
            if name == f"{letter}{n}"
        )
        """The names that stand for a place, because the user gave none."""
        self.signs = signs_of(self.objectives)
        self._maximises = "max" in self.objectives.values()
        flat = [rule for own in rules.values() for rule in own]
        self._limits = np.array([limit for _, limit in flat])
        self._directions = np.array([-1.0 if sign == ">=" else 1.0 for sign, _ in flat])
        self._equalities = np.array([sign == "==" for sign, _ in flat], dtype=bool)
        self._counts = np.array([len(own) for own in rules.values()], dtype=np.intp)
        self._has_several = len(flat) > len(rules)
        self.has_equalities = bool(self._equalities.any())
        self._without: dict[tuple[int, ...], Goals] = {}

    def places(self, names: Container[str]) -> tuple[int, ...]:
        """The columns of `values` with these names. An objective may also be a constraint."""
        return tuple(place for place, name in enumerate(self.names) if name in names)

    def without(self, places: tuple[int, ...]) -> "Goals":
        """The same goals less these columns, for outputs that a precheck has given already."""
        if places not in self._without:
            objectives, constraints = (
                {name: own[name] for place, name in enumerate(own, first) if place not in places}
                for own, first in ((self.objectives, 0), (self.constraints, len(self.signs)))
            )
            self._without[places] = Goals(objectives, constraints, self.tolerance, least=0)
        return self._without[places]

    def excess(self, values: Array) -> Array:
        """For each constraint, how far it is beyond its rules: up to 0 where they are met."""
        excess = self.rule_excess(values[:, len(self.signs) :])
        if self._has_several:
            return np.maximum.reduceat(excess, self._counts.cumsum() - self._counts, axis=1)
        return excess

    def rule_excess(self, g: Array) -> Array:
        """For each rule, how far the constraints' values `g` are beyond it."""
        excess = (g.repeat(self._counts, axis=1) if self._has_several else g) - self._limits
        excess *= self._directions
        return np.where(self._equalities, np.abs(excess) - self.tolerance, excess)

    def residuals(self, g: Array) -> Array:
        """For each rule with '==', its constraint's value in `g` less the value that it demands."""
        return (g.repeat(self._counts, axis=1) - self._limits)[:, self._equalities]

    def intervals(self) -> Array:
        """For each constraint, the least and the greatest value that meet it."""
        return np.array(list(self._intervals.values())).reshape(-1, 2)

    def exact_intervals(self) -> Array:
        """As `intervals`, but without the tolerance, so that an equality's ends are equal."""
        return np.array([_interval(own, 0.0) for own in self._rules.values()])

    def known_violation(self, values: Array) -> Array:
        """The violation by a precheck's values, where NaN is not given and infinity a failure."""
        total = np.nansum(np.clip(self.excess(values), 0.0, 1e300), axis=1)
        return np.where(np.isinf(values).any(axis=1), np.inf, total)

    def worst(self, name: str, elements: Array) -> Array:
        """For a constraint that is an array, each row's element that fares worst by its rules."""
        low, high = self._intervals[name]
        if not elements.shape[1]:  # nothing can break them
            ends = [end for end in (low, high) if math.isfinite(end)]
            return np.full(len(elements), sum(ends) / len(ends))
        with np.errstate(invalid="ignore"):
            excess = np.fmax(low - elements, elements - high)
        excess[~np.isfinite(elements)] = np.inf
        return elements[np.arange(len(elements)), excess.argmax(axis=1)]

    def minimised(self, values: Array) -> Array:
        """A copy of the objectives' columns, with the maximised ones negated."""
        f = values[:, : len(self.signs)]
        return f * self.signs if self._maximises else f.copy()

    def violation(self, values: Array) -> Array:
        """The summed excess over the limits; infinite for a failed evaluation."""
        if self.constraints:
            # Capped, so that a huge violation is never taken for a failure.
            total = np.clip(self.excess(values), 0.0, 1e300).sum(axis=1)
        else:
            total = np.zeros(len(values))
        finite = np.isfinite(values)
        if not every(finite):
            total[~finite.all(axis=1)] = np.inf
        return total

    def bool_warning(self, name: str) -> str | None:
        """A warning for a constraint that came as a bool, unless its rule asks for True."""
        low, high = _interval(self._rules[name], 0.0)
        true, false = (low <= value <= high for value in (1, 0))
        if true and not false:
            return None
        verdict = {True: "feasible", False: "infeasible"}
        return (
            f"The constraint {name!r} is a bool, and is read as a number: under the rule "
            f"{self.constraints[name]!r}, True (1) is {verdict[true]} and False (0) is "
            f"{verdict[false]}. Return the quantity itself, which also guides the search; or, if "
            "True means feasible, use the rule '>= 1'."
        )


def _by_name(what: str, given: Any, letter: str, usual: str, least: int, most: int) -> Any:
    """Objectives or constraints as a dict, from a count, a list or a dict."""
    if is_number(given):
        given = [usual] * check_count(what, given, least, most)
    if is_sequence(given):
        given = {f"{letter}{n}": entry for n, entry in enumerate(given, 1)}
    if not isinstance(given, Mapping):
        form = f"a count or a dict such as {_EXAMPLES[letter]}"
        raise ConfigError(f"{what} must be {form}, not {brief(given)}.")
    check_count(f"The number of {what}", len(given), least, most)
    return given


def _objectives(given: Any, least: int) -> dict[str, str]:
    given = _by_name("objectives", given, "f", "min", least, limits.OBJECTIVES)
    for name, sense in given.items():
        check_name("An objective", name)
        if not isinstance(sense, str) or sense.lower() not in _SENSES:
            raise ConfigError(f"Objective {name!r} must be 'min' or 'max', not {brief(sense)}.")
    return {name: _SENSES[sense.lower()] for name, sense in given.items()}


def _constraints(given: Any) -> dict[str, list[Rule]]:
    given = _by_name("constraints", given, "g", "<= 0", 0, limits.CONSTRAINTS)
    return {
        name: [_rule(name, rule) for rule in (own if is_sequence(own) and len(own) else [own])]
        for name, own in given.items()
    }


def _written(rules: list[Rule]) -> Any:
    """Rules in the form that users write them: one text, or a list of several."""
    texts = [f"{sign} {limit:.15g}" for sign, limit in rules]
    return texts if texts[1:] else texts[0]


def _interval(rules: list[Rule], tolerance: float) -> tuple[float, float]:
    """The least and the greatest value that meet all these rules."""
    slack = {"<=": (math.inf, 0.0), ">=": (0.0, math.inf), "==": (tolerance, tolerance)}
    low = max(limit - slack[sign][0] for sign, limit in rules)
    return low, min(limit + slack[sign][1] for sign, limit in rules)


def _rule(name: Any, rule: Any) -> Rule:
    check_name("A constraint", name)
    match = _RULE.fullmatch(rule) if isinstance(rule, str) else None
    try:
        if match and math.isfinite(limit := float(match[2])):
            return match[1], limit
    except ValueError:
        pass
    raise ConfigError(
        f"Constraint {name!r} must be like '<= 5', '>= 5' or '== 5', not {brief(rule)}. "
        "Several rules go in a list: ['>= 4', '<= 12']."
    )
