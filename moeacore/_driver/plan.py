"""Checks the arguments that fix a run, before its first evaluation."""

from __future__ import annotations

import os
import secrets
from collections.abc import Sequence
from typing import Any

import attrs

from moeacore._base.checks import check_count, check_flag, is_sequence
from moeacore._base.errors import ConfigError, brief
from moeacore._base.plain import plain
from moeacore._driver.starting import Start, read_start
from moeacore._driver.stopping import Limits
from moeacore._engine.algorithm import Algorithm
from moeacore._problem.goals import Goals
from moeacore._problem.problem import Problem, goals_of, space_of
from moeacore._problem.space import Space
from moeacore._registry.registry import Registry

DEFAULT_ALGORITHM = "auto"


@attrs.frozen(eq=False)
class Plan:
    """The checked arguments of a run: what is solved, by which algorithm, and for how long."""

    problem: Problem
    space: Space
    goals: Goals
    algorithm: Algorithm
    seed: int
    limits: Limits
    start: Start
    cache: bool
    keep_all: bool
    registry: Registry
    planned: Sequence[tuple[int, int | None]]
    """Budgets for the algorithm to plan by, each with the evaluations from which it holds."""
    settings: dict[str, Any] | None
    """What `Conduct.settings` is to say; None if the caller evaluates by hand."""
    is_scaled: bool = True
    """Whether the algorithm sees the constraints scaled to one size."""

    @property
    def by_hand(self) -> bool:
        """Whether the caller does the evaluating, by ask and tell."""
        return self.settings is None

    def budget(self, evaluations: int) -> int | None:
        """What the algorithm is to plan for, after this many evaluations."""
        for start, budget in self.planned[::-1]:
            if start <= evaluations:
                return budget
        return self.limits.evaluations


def make_plan(
    registry: Registry,
    problem: Problem,
    algorithm: Any,
    *,
    limits: Limits,
    seed: Any,
    initial: Any,
    cache: Any,
    keep_all: Any,
    drop_outside: Any = False,
    planned: Any = None,
    settings: dict[str, Any] | None = None,
) -> Plan:
    """The plan for these arguments of `optimize`. `settings` are its others, for the record."""
    drop_outside = check_flag("drop_outside", drop_outside)
    algorithm = registry.algorithm(DEFAULT_ALGORITHM if algorithm is None else algorithm)
    seed = secrets.randbits(32) if seed is None else check_count("seed", seed, 0, 2**128)
    cache = cache is not None and check_flag("cache", cache)
    keep_all = keep_all is not None and check_flag("keep_all", keep_all)
    start = initial
    if not isinstance(start, Start):
        start = read_start(problem, initial, registry, drop_outside=drop_outside)
    if settings is not None:
        settings = settings | attrs.asdict(limits) | {"seconds": None, "cache": cache}
        settings |= {"keep_all": keep_all, "drop_outside": drop_outside}
        is_file = isinstance(initial, str | os.PathLike)
        settings["initial"] = os.fspath(initial) if is_file else len(start)
        settings = {name: plain(value) for name, value in settings.items() if value}
    return Plan(
        problem,
        space_of(problem),
        goals_of(problem),
        algorithm,
        seed,
        limits,
        start,
        cache,
        keep_all,
        registry,
        _planned(planned),
        settings,
    )


def _planned(given: Any) -> list[tuple[int, int | None]]:
    pairs = [] if given is None else given if is_sequence(given) else [(0, given)]
    if not all(is_sequence(pair) and len(pair) == 2 for pair in pairs):
        raise ConfigError(f"planned must be a budget or (from, budget) pairs, not {brief(given)}.")
    checked = [
        (check_count("planned", start, 0), None if to is None else check_count("planned", to))
        for start, to in pairs
    ]
    return sorted(checked, key=lambda pair: pair[0])
