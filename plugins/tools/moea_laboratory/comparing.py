"""Compares what a sheet says with what the run holds, on the scale of each quantity."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

import moeacore as mc
from moeacore.parts import Variable

# As parts of a value: a spreadsheet holds 15 digits, but may save as few as the 6 that it shows.
_HELD, _SHOWN = 2e-14, 5e-6
# As parts of a range: what is nothing, the most that saving may lose, and what is still near.
_NOTHING, _MOST_LOST, _NEAR = 1e-8, 1e-3, 0.05
# How often a value of a sheet's own run is far from the one asked for: if it has digits that a
# person would type, and if it has more.
_CHANGED, _CHANGED_BY_MACHINE, _DIGITS_TYPED = 0.2, 0.05, 8
_LEAST_ODDS = 0.03

Design = Mapping[str, Any]


def is_same_design(problem: mc.Problem, told: Design, held: Design) -> bool:
    """Whether `told` is the design `held`, but for the digits that a spreadsheet loses."""
    for name, variable in problem.variables.items():
        for one, other in _pairs(told[name], held[name]):
            if one == other:
                continue
            if variable.kind != "real" or not _are_floats(one, other):
                return False
            width = _width(variable, other)
            if abs(one - other) > _NOTHING * width and not _is_saved_form(one, other, width):
                return False
    return True


def is_same_output(told: Any, held: Any, spread: float) -> bool:
    """The same for an output, whose values in the run lie `spread` apart, or 0 if not known."""
    return all(
        one == other or (_are_floats(one, other) and _is_saved_form(one, other, spread or math.inf))
        for one, other in _pairs(told, held)
    )


def are_unrelated(problem: mc.Problem, designs: Sequence[tuple[Design, Design]]) -> bool:
    """Whether these pairs of a told and an asked design agree only as much as chance has it.

    People round values and change a few. Each value multiplies the odds of that against the odds
    of an unrelated design, so it takes several changed values and hardly any that agree.
    """
    log_odds = 0.0
    for told, asked in designs:
        for name, variable in problem.variables.items():
            if told[name] is not None and asked[name] is not None:
                odds = [_odds(variable, *pair) for pair in _pairs(told[name], asked[name])]
                # A list that was changed is one change, however many of its elements differ.
                log_odds += max(sum(map(math.log, odds)), math.log(min(odds, default=1.0)))
    return log_odds < math.log(_LEAST_ODDS)


def _odds(variable: Variable, told: Any, asked: Any) -> float:
    """How much likelier `told` is on a sheet of this run than on one of another."""
    is_real = variable.kind == "real" and _are_floats(told, asked)
    if told == asked or not (variable.is_numeric and isinstance(told, int | float)):
        distance = 0.0 if told == asked else 1.0
    else:
        distance = abs(told - asked) / (_width(variable, asked) or math.inf)
    if distance > _NEAR:
        is_typed = not is_real or len(_digits(told).digits) <= _DIGITS_TYPED
        return _CHANGED if is_typed else _CHANGED_BY_MACHINE
    if is_real and any(np.any(np.equal(end, asked)) for end in variable.bounds()):
        return 1.0  # the best designs of any run often lie on a bound
    chance = max(2 * distance, 0.01, variable.count() ** (-1 / variable.width))
    return _CHANGED + (1 - _CHANGED) / chance


def _is_saved_form(told: float, held: float, width: float) -> bool:
    """Whether `told` is `held` rounded, and so finely that no person would have chosen to."""
    lost = abs(told - held) - _HELD * abs(held)
    is_fine = lost <= min(_SHOWN * abs(held), _MOST_LOST * width)
    return is_fine and lost <= 10.0 ** int(_digits(told).exponent) / 2


def _width(variable: Variable, value: float) -> float:
    """The size of a variable's range, as it is searched around this value."""
    low, high = (np.ravel(end).astype(float) for end in variable.bounds())
    widths = abs(value) * np.log(high / low) if getattr(variable, "log", False) else high - low
    return float(min(widths[widths > 0], default=0.0))


def _pairs(one: Any, other: Any) -> Iterator[tuple[Any, Any]]:
    """The corresponding elements of two values. Those of different shapes are one unequal pair."""
    one, other = (v.tolist() if isinstance(v, np.ndarray) else v for v in (one, other))
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        one, other = [one[key] for key in other], list(other.values())
    if isinstance(one, list | tuple) and isinstance(other, list | tuple) and len(one) == len(other):
        for pair in zip(one, other, strict=True):
            yield from _pairs(*pair)
    else:
        yield one, other


def _are_floats(*values: Any) -> bool:
    return all(isinstance(value, float) and math.isfinite(value) for value in values)


def _digits(value: float) -> Any:
    return Decimal(repr(float(value))).normalize().as_tuple()
