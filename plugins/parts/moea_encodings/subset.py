"""The kind of variable that picks some of a list of items, in no special order."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence, Set
from typing import Any, ClassVar

import attrs
import numpy as np

from moea_encodings.settings import is_count, is_listing
from moeacore import Binary, Choice, ConfigError, Permutation
from moeacore.parts import Array, OutsideError, Variable, brief, check_count, limits

_UNUSED = -1


@attrs.frozen(repr=False)
class Subset(Variable):
    """Some of a list of items, in its order; or, given n, of 0 to n - 1 as a sorted int array.

    `size` is how many, or a pair (least, most). Without it, any number will do.
    """

    items: int | Sequence[Any]
    size: Any = None
    type_name: ClassVar[str] = "subset"
    kind: ClassVar[str] = "choice"

    @property
    def width(self) -> int:
        """The cells are the items' places in rising order, and then -1."""
        return self._sizes[1]

    @property
    def is_list(self) -> bool | None:
        return self._sizes[0] == self.width or None

    @property
    def subset_of(self) -> Sequence[Any]:
        return range(self.items) if isinstance(self.items, int) else self.items

    def checked(self) -> Subset:
        if is_count(self.items):
            items: Any = check_count("the number of items", self.items, 1, limits.VARIABLES)
        else:
            items = Permutation(self.items).checked().items
            # Other objects may print alike and yet differ.
            pairs = zip(items, _as_stored(items), strict=True)
            texts = [repr(item) for item, stored in pairs if isinstance(stored, type(item))]
            if len(set(texts)) < len(texts):
                raise ConfigError(f"the item {max(texts, key=texts.count)} is there twice.")
        count = items if isinstance(items, int) else len(items)
        size = (0, count) if self.size is None else self.size
        if is_listing(size) and (len(size) != 2 or isinstance(size, range)):
            raise ConfigError(f"the size must be a number or (least, most), not {brief(size)}.")
        least, most = size if is_listing(size) else (size, size)
        most, least = check_count("the size", most), check_count("the least size", least, 0)
        if least > most:
            raise ConfigError(f"the least size, {least:,}, is above the greatest, {most:,}.")
        if most > count:
            raise ConfigError(f"the size is {most:,}, but there are only {count:,} items.")
        return attrs.evolve(self, items=items, size=most if least == most else (least, most))

    def bounds(self) -> tuple[int, int]:
        return _UNUSED, self._count - 1

    def count(self) -> float:
        total = 0
        for size in range(self._sizes[0], self.width + 1):
            if min(size, self._count - size) > 64 or total > 2**64:
                return math.inf
            total += math.comb(self._count, size)
        return total if total < 2**64 else math.inf

    def parts(self) -> Sequence[Variable]:
        """A bit for each item if the size is loose; else places to fill, and bits to use them."""
        if self._is_loose:
            return [Binary(self._count)]
        if self._is_dense:
            return [Subset(self._count, (self._count - self.width, self._count - self._sizes[0]))]
        spare = self.width - self._sizes[0]
        return [Choice(range(self._count))] * self.width + ([Binary(spare)] if spare else [])

    def decode(self, parts: Array) -> Array:
        count, (least, most) = self._count, self._sizes
        if self._is_dense:
            return self._others(parts, most)
        if self._is_loose:
            places = np.where(parts == 1, np.arange(count), count)
            sizes = (parts == 1).sum(axis=1).clip(least, most)
        else:
            places = parts[:, :most].astype(np.int64)
            places[:, least:][parts[:, most:] == 0] = count
            sizes = (places < count).sum(axis=1)
        places.sort(axis=1)
        places[:, 1:][places[:, 1:] == places[:, :-1]] = count
        places.sort(axis=1)
        for row in np.flatnonzero((places < count).sum(axis=1) != sizes).tolist():
            chosen = _resized(places[row][places[row] < count], sizes[row], count)
            places[row], places[row, : len(chosen)] = count, chosen
        return np.where(places < count, places, _UNUSED)[:, :most].astype(float)

    def encode(self, cells: Array) -> Array:
        if self._is_loose:
            return self._bits(cells)
        if self._is_dense:
            return self._others(cells, self._count - self._sizes[0])
        return np.hstack([np.maximum(cells, 0), cells[:, self._sizes[0] :] != _UNUSED])

    def column(self, cells: Array) -> Any:
        """With a fixed size, the rows list items by their places just as a permutation's do."""
        return Permutation(self.items).column(cells) if self.is_list else super().column(cells)

    def value(self, cells: list[float]) -> Any:
        places = [int(cell) for cell in cells if cell != _UNUSED]
        if isinstance(self.items, int):
            return np.array(places, dtype=np.int64)
        return [self.items[place] for place in places]

    def cells(self, value: Any) -> list[float]:
        if not is_listing(value) and not isinstance(value, Set):
            raise ConfigError(f"expected a list of items, not {brief(value)}.")
        one_item = Choice(self.subset_of)
        places = sorted(one_item.cells(item)[0] for item in value)
        least, most = self._sizes
        if len(set(places)) < len(places):
            raise ConfigError(f"{brief(value)} repeats an item.")
        if not least <= len(places) <= most:
            sizes = f"{least} to {most}" if least < most else most
            shown = brief(_as_stored([value])[0])
            raise OutsideError(f"{shown} has {len(places)} items, not {sizes}.")
        return [float(place) for place in places + [_UNUSED] * (most - len(places))]

    def described(self) -> dict[str, Any]:
        described, seen = super().described(), Counter[str]()
        for place, item in enumerate(described["items"] if is_listing(self.items) else []):
            seen[repr(item)] += 1
            if seen[repr(item)] > 1:  # objects that print alike
                described["items"][place] = f"{item} ({seen[repr(item)]})"
        return described

    @classmethod
    def examples(cls) -> Sequence[Variable]:
        return [
            cls(40, 3),
            cls(40, (0, 5)),
            cls(6, 5),
            cls(20, (17, 20)),
            cls(3, 3),
            cls(["a", "b", "c"], (1, 2)),
            cls(4),
        ]

    def middle(self) -> Any:
        return self.value(list(range((sum(self._sizes) + 1) // 2)))

    @property
    def _count(self) -> int:
        return self.items if isinstance(self.items, int) else len(self.items)

    @property
    def _sizes(self) -> tuple[int, int]:
        size = (0, self._count) if self.size is None else self.size
        return (size, size) if isinstance(size, int) else size

    @property
    def _is_loose(self) -> bool:
        return 2 * (self.width - self._sizes[0]) >= self._count

    @property
    def _is_dense(self) -> bool:
        """Whether it is easier to search for the items that are left out."""
        least, most = self._sizes
        return not self._is_loose and least < self._count < least + most

    def _bits(self, cells: Array) -> Array:
        bits = np.zeros((len(cells), self._count + 1))
        np.put_along_axis(bits, cells.astype(np.intp), 1, axis=1)
        return bits[:, :_UNUSED]

    def _others(self, cells: Array, width: int) -> Array:
        bits = self._bits(cells)
        places = bits.argsort(axis=1, kind="stable")[:, :width]
        return np.where(np.take_along_axis(bits, places, axis=1), _UNUSED, places).astype(float)


def _as_stored(values: Sequence[Any]) -> list[Any]:
    """The values in JSON's types, as a run file holds them."""
    return Choice(values).described()["options"]


def _resized(chosen: Array, size: int, count: int) -> Array:
    """With items added or dropped, from a place on that depends on the others, to favour none."""
    pool = chosen if len(chosen) > size else np.setdiff1d(np.arange(count), chosen, True)
    start = int(chosen.sum()) * 2_654_435_761 % 4_294_967_291
    changed = pool[(start + np.arange(abs(size - len(chosen)))) % len(pool)]
    return np.setxor1d(chosen, changed, True)
