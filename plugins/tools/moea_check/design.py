"""Chooses the design that a check evaluates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import moeacore as mc
from moeacore.parts import brief, suggest

# A share that changes no printed result, and whose digits do not end.
_HAIR = np.pi * 1e-13


def completed(
    problem: mc.Problem, given: Mapping[str, Any], *, has_all_digits: bool
) -> dict[str, Any]:
    """A whole design. A given value that is unknown or would be inactive is refused.

    The others are at their middle. With `has_all_digits`, reals lie a hair above it, and so are as
    long in print as those of a run: a program that misreads long numbers then does so in the check.
    """
    variables = problem.variables
    for name in given.keys() - {*variables, *problem.objectives, *problem.constraints}:
        raise mc.ConfigError(f"There is no variable {name!r}. {suggest(name, variables)}")
    design = {}
    for name, variable in variables.items():
        if name in given:
            design[name] = given[name]
        elif has_all_digits and isinstance(variable, mc.Real) and variable.step is None:
            cells = np.broadcast(variable.middle(), variable.low, variable.high)
            values = [_lengthened(*map(float, cell)) for cell in cells]
            design[name] = values if variable.is_list else values[0]
        else:
            design[name] = variable.middle()
    design = problem.checked_design(design)
    for name in given.keys() & variables.keys():
        if design[name] is None and given[name] is not None and variables[name].when:
            raise mc.ConfigError(
                f"{name!r} is set, but it is active only when {brief(variables[name].when)}."
            )
    return design


def _lengthened(middle: float, low: float, high: float) -> float:
    """A number just above `middle` that takes 16 or 17 digits to write."""
    start = middle + _HAIR * min(abs(middle) or high - low, high - low)
    neighbours = np.minimum(start + abs(np.spacing(start)) * np.arange(16), high)
    return max(neighbours.tolist(), key=lambda value: len(repr(value)))
