"""Checks the options of a choice and the items of a permutation, and finds values among them."""

from collections.abc import Callable, Iterable, Sequence, Set
from typing import Any

import numpy as np

from moeacore._base import limits
from moeacore._base.arrays import Array
from moeacore._base.checks import check_count, is_number, is_sequence
from moeacore._base.errors import ConfigError, brief, listed
from moeacore._base.plain import plain
from moeacore._problem.variable import OutsideError


def checked_items(what: str, items: Any) -> tuple[Any, ...]:
    """The items as a tuple, if they are a list or the like, and neither empty nor too many."""
    # A set's order changes from process to process, and the run would change with it.
    is_unordered = isinstance(items, Set) and not hasattr(items, "mapping")
    if is_unordered or isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise ConfigError(f"the {what} must be a list, not {brief(items)}.")
    if isinstance(items, Sequence):
        check_count(f"the number of {what}", len(items), 1, limits.VARIABLES)
    found = tuple(items.tolist() if isinstance(items, np.ndarray) else items)
    check_count(f"the number of {what}", len(found), 1, limits.VARIABLES)
    return found


def item_array(items: Sequence[Any]) -> Array:
    """The items as an array of numbers or of text where they allow it, and else of objects."""
    are_alike = len(set(map(type, items))) == 1 and isinstance(items[0], str | int | float)
    if are_alike or all(is_number(item) for item in items):
        return np.array(items)
    return np.fromiter(items, dtype=object, count=len(items))


def index_of(items: Sequence[Any], value: Any) -> int:
    """Where `value` is among `items`. Files hold values as text, so text may match too."""
    wanted = plain(value)
    if isinstance(items, range) and is_number(wanted) and wanted in items:
        return int(wanted)
    tests: tuple[Callable[[Any], bool], ...] = (
        lambda item: item is value,
        lambda item: plain(item) == wanted,
        lambda item: (
            str(plain(item)).casefold() == str(wanted).casefold()
            or (isinstance(item, str) and _as_number(item) == wanted is not None)
        ),
    )
    for matches in tests:
        if found := [index for index, item in enumerate(items) if matches(item)]:
            equal = [index for index in found if are_equal(items[index], value)]
            if not equal and not all(are_equal(items[n], items[found[0]]) for n in found):
                options = listed(brief(items[index]) for index in found)
                raise ConfigError(f"{brief(wanted)} could be any of {options}.")
            return (equal or found)[0]
    raise OutsideError(f"{brief(wanted)} is not one of {listed(map(brief, items))}.")


def are_equal(one: Any, other: Any) -> bool:
    """Compare any two objects, arrays included, without ever raising."""
    try:
        is_array = isinstance(one, np.ndarray) or isinstance(other, np.ndarray)
        return one is other or (np.array_equal(one, other) if is_array else bool(one == other))
    except (TypeError, ValueError):
        return False


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def of_length(value: Any, length: int) -> list[Any]:
    """The value as a list, which must have this many items."""
    if not is_sequence(value) or len(value) != length:
        raise ConfigError(f"expected a list of {length} items, not {brief(value)}.")
    return list(value)
