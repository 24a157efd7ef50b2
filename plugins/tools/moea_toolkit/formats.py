"""Numbers, durations and the values of a design, written for people to read."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from moea_toolkit.wording import name_of

_MOST_DIGITS = 15
# The share of a total that is lost in summing it, and how nearly an equality is usually solved.
_SUMMING, _SOLVING = 1e-13, 1e-10


def number(
    value: float, digits: int = 3, *, within: float = 0.0, grouped_from: float = 1000
) -> str:
    """A number with `digits` significant digits, or as many more as show a difference of `within`.

    From `grouped_from` up, it has thousands marks. Between 1 and 1e9 it never has an exponent.
    """
    if within > 0 and value and math.isfinite(value):
        needed = math.ceil(math.log10(abs(value)) - math.log10(within)) + 1
        digits = max(digits, min(needed, _MOST_DIGITS))
    text = f"{value + 0.0:.{digits}g}"  # adding 0.0 turns -0.0 into 0.0
    is_huge = not math.isfinite(value) or (abs(value) >= 1e9 and "e+" in text)
    if is_huge or (abs(value) < grouped_from and "e+" not in text):
        return text
    decimals = max(0, digits - 1 - int(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def digits_for(
    values: Iterable[Any], least: int = 5, *, of_range: int = 3, hides_noise: bool = False
) -> int:
    """Significant digits with which numbers that lie close together can still be told apart.

    They are `least`, or enough to show `of_range` digits of the range. Only floats count.
    With `hides_noise`, they do not tell apart totals that were solved to be equal.
    """
    known = [float(one) for one in values if isinstance(one, float) and math.isfinite(one)]
    low, high = min(known, default=0.0), max(known, default=0.0)
    size, span = max(-low, high), high / 2 - low / 2
    noise = max(size * _SUMMING, min(size, 1) * _SOLVING) if hides_noise else 0
    if span <= max(size * 10.0**-_MOST_DIGITS, noise):  # they differ by rounding at most
        return least
    lost = math.floor(math.log10(size)) - math.floor(math.log10(span) + math.log10(2))
    return max(least, min(lost + of_range, _MOST_DIGITS))


def ends_shown(low: float, high: float, least: int = 5) -> tuple[str, str]:
    """The two ends of a range, with digits enough to tell them apart."""
    digits = digits_for([float(low), float(high)], least, of_range=2)
    return shown(low, digits), shown(high, digits)


def shown_beside(value: float, rules: str | Iterable[str]) -> str:
    """A constraint's value, with digits enough to tell it from the limits in its rules."""
    limits = [float(rule.split()[1]) for rule in ([rules] if isinstance(rules, str) else rules)]
    return shown(value, max(digits_for([value, limit], of_range=2) for limit in limits))


def percent(share: float) -> str:
    """A share in whole percent, which is never 0% or 100% unless it is exactly so."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def duration(seconds: float) -> str:
    """A time in the unit that suits it, from milliseconds to days."""
    if 0 < seconds < 0.01:
        return f"{number(seconds * 1000, 2)} ms"
    if seconds < 100:
        return f"{number(seconds, 2)} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    hours = seconds / 3600
    return f"{hours:.1f} h" if hours < 48 else f"{hours / 24:,.1f} days"


def shown(value: Any, digits: int = 5) -> str:
    """Any value as one cell of a table in a terminal or a figure, where room is short."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return " ".join(f"{shown(name)}={shown(item, 3)}" for name, item in value.items())
    if isinstance(value, list):
        if all(isinstance(item, bool) for item in value):
            return "".join(str(int(bit)) for bit in value)
        return " ".join(shown(item, 3) for item in value)
    if isinstance(value, float):
        return number(value, digits, grouped_from=10_000)
    return name_of(value)
