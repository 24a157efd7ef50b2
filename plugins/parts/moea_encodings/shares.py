"""The kind of variable whose numbers have a fixed sum, such as the parts of a mixture."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, ClassVar

import attrs
import numpy as np

from moea_encodings.settings import is_count, is_listing
from moeacore import ConfigError, Real
from moeacore.parts import (
    Array,
    OutsideError,
    Variable,
    brief,
    check_count,
    check_keys,
    check_number,
    limits,
    warn,
)

# What a sum may be off by, as parts of the total: arithmetic, and a table's rounding.
_EXACT, _UNREMARKABLE, _ROUNDED = 1e-13, 1e-3, 0.0101


@attrs.frozen(repr=False)
class Shares(Variable):
    """Numbers that sum to `total`: an array of n, or, given a list of names, a dict.

    `low` and `high` are a number, a list, or a dict by name. They default to 0 and no limit.
    """

    names: int | Sequence[str]
    total: float = 1
    low: Any = attrs.field(default=None, kw_only=True, metadata={"optional": True})
    high: Any = attrs.field(default=None, kw_only=True, metadata={"optional": True})
    type_name: ClassVar[str] = "shares"
    settles: ClassVar[bool] = True
    kind: ClassVar[str] = "real"
    is_list: ClassVar[bool] = True
    is_numeric: ClassVar[bool] = True

    @property
    def cell_names(self) -> Sequence[str] | None:
        return None if isinstance(self.names, int) else self.names

    @property
    def fixed_sum(self) -> float:
        return self.total

    @property
    def width(self) -> int:
        return self.names if isinstance(self.names, int) else len(self.names)

    def checked(self) -> Shares:
        names = _checked_names(self.names)
        total = check_number("the total", self.total, -1e150, 1e150)
        shares = attrs.evolve(self, names=names, total=total)
        low = shares._bound("the lower bound", self.low, 0.0)
        least = np.broadcast_to(low or 0.0, shares.width)
        high = shares._bound("the upper bound", self.high, least + max(total - least.sum(), 0))
        most = np.broadcast_to(math.inf if high is None else high, shares.width)
        for place in np.flatnonzero(least > most):
            raise ConfigError(
                f"the lower bound {least[place]:g} is above the upper bound {most[place]:g}."
            )
        slack = _EXACT * max(abs(total), np.abs(least).sum())
        if (lows := math.fsum(least)) > total + slack:
            raise ConfigError(f"the lower bounds sum to {lows:g}, over the total of {total:g}.")
        if (highs := math.fsum(most)) < total - slack:
            raise ConfigError(f"the upper bounds sum to {highs:g}, under the total of {total:g}.")
        return attrs.evolve(shares, low=low, high=high)

    def bounds(self) -> tuple[Array, Array]:
        return self._bounds

    def count(self) -> float:
        low, high = self._bounds
        return math.inf if np.count_nonzero(high - low > _EXACT * self._scale) > 1 else 1

    def parts(self) -> Sequence[Variable]:
        low, high = self._bounds
        return [Real(*ends) for ends in zip(low.tolist(), high.tolist(), strict=True)]

    def decode(self, parts: Array) -> Array:
        """Too much is taken evenly from all, and too little made up in proportion.

        Both ways shares reach their lower bound exactly, as the best mixtures mostly do.
        """
        low, high = self._bounds
        room, spare = high - low, max(self.total - low.sum(), 0.0)
        if self.count() == 1:
            return np.tile(low + room * min(spare / (room.sum() or 1), 1), (len(parts), 1))
        above = parts - low
        falling = -np.sort(-above, axis=1)
        cut = ((falling.cumsum(axis=1) - spare) / np.arange(1, self.width + 1)).max(axis=1)
        above = np.maximum(above - np.maximum(cut, 0)[:, None], 0)
        above = np.minimum(_scaled(above, spare), room)
        lack = spare - above.sum(axis=1, keepdims=True)
        above += _scaled(room - above, np.where(lack > _EXACT * self._scale, lack, 0))
        is_right = np.abs(parts.sum(axis=1) - self.total) <= _EXACT * self._scale
        return np.where(is_right[:, None], parts, np.minimum(low + above, high))

    def column(self, cells: Array) -> Any:
        if isinstance(self.names, int):
            return cells.copy()
        return dict(zip(self.names, cells.T.copy(), strict=True))

    def value(self, cells: list[float]) -> Any:
        if isinstance(self.names, int):
            return np.array(cells)
        return dict(zip(self.names, cells, strict=True))

    def cells(self, value: Any) -> list[float]:
        if isinstance(value, Mapping) and not isinstance(self.names, int):
            check_keys(value, self.names, self.names)
            value = [value[name] for name in self.names]
        if not is_listing(value) or len(value) != self.width:
            raise ConfigError(f"expected a list of {self.width} items, not {brief(value)}.")
        cells = np.array([check_number("a share", each) for each in value])
        low, high = self._bounds
        inside = cells.clip(low, high)
        # Shares that are large but vary little are judged by how much they can vary.
        scale = min(self._scale, 100 * float(np.max(high - low)) or math.inf)
        noise = 1e-9 * scale + _EXACT * self._scale
        cells = np.where(np.abs(inside - cells) <= noise, inside, cells)
        gap = self.total - math.fsum(cells)
        if abs(gap) > 10 * _EXACT * self._scale:
            fault = f"the shares sum to {math.fsum(cells):.14g}, not {self.total:.14g}."
            room = high - cells if gap > 0 else cells - low
            place = int(np.argmax(np.where(room >= abs(gap), cells, -np.inf)))
            if abs(gap) > _ROUNDED * scale or room[place] < abs(gap):
                raise OutsideError(fault)
            if abs(gap) > _UNREMARKABLE * scale:
                warn(f"In a design, {fault} The largest one makes up the difference.")
            mended = float(f"{cells[place] + gap:.14g}")
            cells[place] = min(max(mended, low[place]), high[place])
        return list(cells.tolist())

    @classmethod
    def examples(cls) -> Sequence[Variable]:
        return [cls(1), cls(30), cls(["a", "b", "c"], 100, low=[5, -20, 0], high={"a": 40})]

    def middle(self) -> Any:
        low, high = self._bounds
        even = low + _scaled((high - low)[None], self.total - low.sum())
        return self.value(self.decode(even.clip(low, high))[0].tolist())

    @functools.cached_property
    def _bounds(self) -> tuple[Array, Array]:
        """Narrowed to what the other shares leave possible."""
        low = np.broadcast_to(self.low or 0.0, self.width)
        high = low + max(self.total - math.fsum(low), 0.0)
        high = high if self.high is None else np.minimum(high, self.high)
        forced = self.total - (math.fsum(high) - high)
        is_forced = forced > low + 1e-9 * (high - low)
        return np.where(is_forced, np.minimum(forced, high), low), high

    @functools.cached_property
    def _scale(self) -> float:
        return max(abs(self.total), float(np.abs(self._bounds).max()))

    def _bound(self, what: str, given: Any, usual: Any) -> Any:
        """A checked bound: None, a number or a tuple. Names that a dict omits get the `usual`."""
        if isinstance(given, Mapping) and not isinstance(self.names, int):
            check_keys(given, self.names)
            others = np.broadcast_to(usual, self.width).tolist()
            given = [given.get(*pair) for pair in zip(self.names, others, strict=True)]
        if not is_listing(given):
            return None if given is None else check_number(what, given, -1e150, 1e150)
        if len(given) != self.width:
            raise ConfigError(f"{what} has {len(given):,} numbers, but {self.width:,} are needed.")
        return tuple(check_number(what, each, -1e150, 1e150) for each in given)


def _checked_names(given: Any) -> int | tuple[str, ...]:
    if is_count(given):
        return check_count("the number of shares", given, 1, limits.VARIABLES)
    # A set's order changes from process to process, but the keys of a dict keep theirs.
    is_unordered = isinstance(given, Set) and not hasattr(given, "mapping")
    if is_unordered or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise ConfigError(f"the names must be a list, not {brief(given)}.")
    if not isinstance(given, Sequence):
        given = given.tolist() if isinstance(given, np.ndarray) else list(given)
    check_count("the number of names", len(given), 1, limits.VARIABLES)
    for name in given:
        if not isinstance(name, str) or not name:
            raise ConfigError(f"a share's name must be text, not {brief(name)}.")
    if len(set(given)) < len(given):
        raise ConfigError(f"the name {max(given, key=given.count)!r} is there twice.")
    return tuple(given)


def _scaled(rows: Array, total: Array | float) -> Array:
    sums = rows.sum(axis=1, keepdims=True)
    return rows / np.where(sums > 0, sums, 1) * total
