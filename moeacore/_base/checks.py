"""Checks the values that users give, and raises a ConfigError that names a wrong one."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from moeacore._base import limits
from moeacore._base.errors import ConfigError, brief, suggest


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def check_count(name: str, value: Any, minimum: int = 1, maximum: float = math.inf) -> int:
    """`value` as an int. A whole float such as 1e4 passes."""
    whole = is_number(value) and (isinstance(value, Integral) or float(value).is_integer())
    if not whole:
        raise ConfigError(f"{name} must be a whole number, not {brief(value)}.")
    if value < minimum:
        raise ConfigError(f"{name} must be at least {minimum:,}, not {brief(int(value))}.")
    if value > maximum:
        raise ConfigError(f"{name} is {brief(int(value))}, over the limit of {maximum:,}.")
    return int(value)


def check_number(
    name: str,
    value: Any,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    *,
    positive: bool = False,
) -> float:
    """`value` as a finite float within the range."""
    if not is_number(value) or not abs(value) <= 1.7976931348623157e308:
        raise ConfigError(f"{name} must be a finite number, not {brief(value)}.")
    if positive and value <= 0:
        raise ConfigError(f"{name} must be above 0, not {value}.")
    if not minimum <= value <= maximum:
        allowed = f"from {minimum} to {maximum}" if maximum < math.inf else f"at least {minimum}"
        raise ConfigError(f"{name} must be {allowed}, not {value}.")
    return float(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ConfigError(f"{name} must be True or False, not {brief(value)}.")
    return bool(value)


def check_option(name: str, value: Any, options: Sequence[str]) -> str:
    """`value` in lower case, or a ConfigError that suggests the nearest of `options`."""
    if not isinstance(value, str) or value.lower() not in options:
        raise ConfigError(f"{name} cannot be {brief(value)}. {suggest(value, options)}")
    return value.lower()


def check_timeout(value: Any) -> float | None:
    """Seconds, or None for no limit."""
    if value is None:
        return None
    return check_number("timeout", value, maximum=limits.TIMEOUT, positive=True)


def check_keys(table: Mapping[str, Any], keys: Sequence[str], required: Sequence[str] = ()) -> None:
    """Refuse a table that lacks a `required` key, or has one that is not among `keys`."""
    for key in table:
        if key not in keys:
            raise ConfigError(f"There is no key {key!r}. {suggest(key, keys)}")
    for key in required:
        if key not in table:
            raise ConfigError(f"The key {key!r} is missing.")


def is_sequence(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def check_name(what: str, name: Any) -> None:
    if not isinstance(name, str) or not name:
        raise ConfigError(f"{what}'s name must be text, not {brief(name)}.")
