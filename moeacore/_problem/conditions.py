"""Handles variables that are active only when others have certain values, as `when=` says."""

import graphlib
import math
from collections import Counter
from collections.abc import Mapping, Set
from typing import Any

import attrs
import numpy as np

from moeacore._base.arrays import Array
from moeacore._base.checks import is_sequence
from moeacore._base.errors import ConfigError, brief, suggest
from moeacore._base.plain import plain
from moeacore._problem.items import index_of
from moeacore._problem.variable import Variable
from moeacore._problem.variables import Choice

_MOST_CASES = 10_000


class Conditions:
    """Checks the conditions of a problem's variables, and tells where they hold.

    `rules` gives, for each conditional variable, the cells that it allows each other variable to
    have. A variable comes after all those on which it depends.
    """

    def __init__(self, variables: Mapping[str, Variable], columns: Mapping[str, slice]) -> None:
        self._variables, self._columns = variables, columns
        rules = {n: _rule(n, variables) for n, v in variables.items() if v.when is not None}
        try:
            order = list(graphlib.TopologicalSorter(rules).static_order())
        except graphlib.CycleError as error:
            circle = " needs ".join(map(repr, reversed(error.args[1])))
            raise ConfigError(f"The conditions go in a circle: {circle}.") from None
        self.rules = {name: rules[name] for name in order if name in rules}
        self.fillers = {name: variables[name].cells(variables[name].middle()) for name in rules}
        """The cells of an inactive variable, so that designs which differ only there are one."""

    def checked(self, name: str) -> Variable:
        """The variable with its condition in one spelling: a list of values for each name."""
        when = {
            other: [self._variables[other].value([cell]) for cell in cells]
            for other, cells in self.rules[name].items()
        }
        return attrs.evolve(self._variables[name], when=when or None)

    def active(self, x: Array) -> dict[str, Array]:
        """For each variable with a condition, the rows in which it holds."""
        active: dict[str, Array] = {}
        for name, rule in self.rules.items():
            active[name] = np.ones(len(x), dtype=bool)
            for other, cells in rule.items():
                active[name] &= (x[:, self._columns[other]] == cells).any(axis=1)
                active[name] &= active.get(other, True)
        return active

    def holds(self, name: str, cells: Mapping[str, list[float]]) -> bool:
        """Whether a variable is active in one design, given the cells of the active others."""
        return all(n in cells and cells[n][0] in allowed for n, allowed in self.rules[name].items())

    def blank(self, x: Array) -> None:
        """Overwrite the cells of inactive variables with their fillers, in place."""
        for name, rows in self.active(x).items():
            x[~rows, self._columns[name]] = self.fillers[name]

    def count(self) -> float:
        """Count the different designs, or give infinity where that would take too long.

        The variables are decided one at a time. `cases` maps each set of undecided variables that
        are switched off so far to the number of partial designs that lead to it.
        """
        needs: dict[str, dict[str, list[float]]] = {name: {} for name in self._variables}
        for name, rule in self.rules.items():
            for other, cells in rule.items():
                needs[other][name] = cells
        cases: dict[frozenset[str], float] = {frozenset(): 1.0}
        waiting, done = [name for name in needs if not self.rules.get(name)], set()
        while waiting:  # depth first, so that few variables are undecided at a time
            done.add(name := waiting.pop())
            waiting += [other for other in needs[name] if self.rules[other].keys() <= done]
            named = {cell for cells in needs[name].values() for cell in cells}
            ways: dict[frozenset[str], Any] = Counter(
                frozenset(other for other, cells in needs[name].items() if cell not in cells)
                for cell in named
            )
            ways[everything := frozenset(needs[name])] += self._variables[name].count() - len(named)
            before, cases = cases, {}
            for off, designs in before.items():
                for more, values in ({everything: 1} if name in off else ways).items():
                    if values:
                        key = (off | more) - {name}
                        cases[key] = cases.get(key, 0.0) + designs * values
            if len(cases) > _MOST_CASES:
                return math.inf
        return sum(cases.values())


def _rule(name: str, variables: Mapping[str, Variable]) -> dict[str, list[float]]:
    """The cells that one variable's `when` allows each of the variables that it names."""
    when = variables[name].when
    if not isinstance(when, Mapping):
        raise ConfigError(
            f"Variable {name!r}: when must be a dict such as {{'kind': 'finned'}}, "
            f"not {brief(when)}."
        )
    rule = {}
    for other, given in when.items():
        where = f"Variable {name!r}: its condition on {other!r}"
        if other not in variables:
            raise ConfigError(f"{where} names no variable. {suggest(other, variables)}")
        try:
            rule[other] = _cells(variables[other], given)
        except ConfigError as error:
            raise ConfigError(f"{where} cannot be used: {error}") from None
    return rule


def _cells(variable: Variable, given: Any) -> list[float]:
    """The cells of the value, or of the list of values, that a condition asks of `variable`."""
    if variable.is_list is not False or variable.kind == "real":
        raise ConfigError("it needs a single Choice, Integer or Binary, or a Real with a step.")
    is_option = isinstance(variable, Choice) and variable.holds(given)
    is_several = is_sequence(given) or isinstance(given, Set)
    values = list(given) if is_several and not is_option else [given]
    if not values:
        raise ConfigError("the list of values is empty.")
    low, high = variable.bounds()
    cells = sorted({float(variable.cells(value)[0]) for value in values})
    for cell in cells:
        if not low <= cell <= high:
            raise ConfigError(f"{cell:g} is not within [{low:g}, {high:g}].")
    if isinstance(variable, Choice):
        stored = plain(variable.options)
        for cell in cells:
            if index_of(stored, stored[int(cell)]) != cell:
                raise ConfigError(f"several of its options are called {stored[int(cell)]!r}.")
    return cells
