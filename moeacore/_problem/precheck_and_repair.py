"""Calls a problem's `repair` and `precheck`, and reads what they give."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from moeacore._base.arrays import Array
from moeacore._base.errors import (
    ConfigError,
    DesignFailedError,
    EvaluationError,
    OutputError,
    cause_of,
    suggest,
)
from moeacore._base.user_code import user_trace
from moeacore._problem.goals import Goals
from moeacore._problem.outputs import Outputs, read_precheck
from moeacore._problem.space import Space


def not_stored(*row: Any, **design: Any) -> Any:
    """Stands for the precheck or repair of a problem that was read from a run file."""
    raise ConfigError(NOT_STORED)


NOT_STORED = (
    "A run file does not hold the problem's precheck or repair, which new designs need. "
    "Give the problem itself."
)


def called_on(function: Callable[..., Any], space: Space, x: Array, vectorized: bool) -> Any:
    """Call a function of the user's once: on a whole batch if vectorized, or else on one row."""
    if vectorized:
        return function(**space.columns(x)) if space.named else function(x.copy())
    return function(**space.dicts(x)[0]) if space.named else function(x[0].copy())


def repaired(repair: Callable[..., Any], space: Space, x: Array, vectorized: bool) -> Array:
    """The design matrix that `repair` makes of `x`, checked against the variables' ranges."""
    new = np.empty_like(x)
    for rows in _calls(len(x), vectorized):
        given = _guarded("repair", repair, space, x[rows], vectorized)
        try:
            new[rows] = _designs(space, x[rows], given, vectorized)
        except ConfigError as error:
            raise OutputError(f"The repair's answer does not fit the problem. {error}") from None
    return new


def prechecked(
    precheck: Callable[..., Any], space: Space, goals: Goals, x: Array, vectorized: bool
) -> Outputs:
    """What `precheck` gives for `x`: NaN where it gave no value, and infinity where it failed."""
    checked = Outputs.failed(goals, len(x))
    for rows in _calls(len(x), vectorized):
        try:
            given = _guarded("precheck", precheck, space, x[rows], vectorized)
            checked.put(rows, read_precheck(goals, given, len(rows) if vectorized else None))
        except OutputError as error:
            raise OutputError(f"The precheck's answer does not fit the problem. {error}") from None
        except DesignFailedError:
            if len(rows) == 1:
                checked.values[rows, len(goals.objectives) if goals.constraints else 0 :] = np.inf
            for row in rows[:, None] if len(rows) > 1 else ():  # to find those that are to blame
                checked.put(row, prechecked(precheck, space, goals, x[row], vectorized))
    return checked


def _calls(count: int, vectorized: bool) -> Array:
    """The row numbers for each call: all in one if vectorized, and otherwise one in each."""
    return np.arange(count)[None] if vectorized and count else np.arange(count)[:, None]


def _guarded(role: str, function: Any, space: Space, x: Array, vectorized: bool) -> Any:
    """Call a repair or a precheck, and name the design in the error if it raises."""
    if function is not_stored:
        not_stored()
    try:
        return called_on(function, space, x, vectorized)
    except Exception as cause:
        if isinstance(cause, DesignFailedError) and role == "precheck":
            raise
        message = f"The {role} raised {cause_of(cause)}"
        raise error_on(space, x, message, user_trace(cause)) from cause


def error_on(space: Space, x: Array, message: str, trace: str = "") -> EvaluationError:
    """The error that ends a run because of these designs, which it names."""
    is_batch = len(x) > 1
    where = f"It was given {len(x)} designs." if is_batch else f"The design: {space.text(x[0])}"
    error = EvaluationError(f"{message}\n{where}")
    error.design, error.trace = space.designs(x) if is_batch else space.designs(x)[0], trace
    return error


def _designs(space: Space, x: Array, given: Any, vectorized: bool) -> Array:
    """The rows for a repair's answer. A dict need only hold the variables that it changes."""
    if given is None:
        raise ConfigError("It is None. Is a return statement missing?")
    if isinstance(given, Mapping):
        for name in given.keys() - space.variables.keys():
            raise ConfigError(f"There is no variable {name!r}. {suggest(name, space.variables)}")
        given = {**(space.columns(x) if vectorized else space.dicts(x)[0]), **given}
    designs = space.listed(given) if vectorized else [given]
    if len(designs) != len(x):
        raise ConfigError(f"It holds {len(designs)} designs for {len(x)}.")
    if (inside := space.inside(designs)) is not None:
        return inside
    return np.array([space.row(design, "The design", bounded=True) for design in designs])
