"""Describes discrete designs by features, such as "bit 7 is set" or "city 3 is next to city 8".

Each kind of feature comes with the moves that change only a few of them, so that the effect of
such a move is a short sum.
"""

from collections.abc import Callable

import numpy as np

from moeacore.parts import Array, Genome, Run

_MOST_PRECEDED = 150  # items; the features of each design grow with the square
_LONGEST_SLICE, _DISPLACED_SHARE = 3, 0.4

Lookup = Callable[[Array], Array]
"""Gives a table's entries for features whose last two axes are the design and the move."""
Moves = tuple[Array, Array, Array]
"""The summed entries of the features that moves add, and of those that they remove; the moves."""


class Features:
    """One kind of feature of some genes. A state holds those genes as whole numbers."""

    def __init__(self, columns: Array, size: int) -> None:
        self.columns, self.size = columns, size

    def read(self, genes: Array) -> Array:
        """The state of each row."""
        return genes[:, self.columns].astype(np.intp)

    def written(self, genes: Array, states: Array) -> Array:
        """`genes`, changed in place to hold these states."""
        genes[:, self.columns] = states
        return genes

    def of(self, states: Array) -> Array:
        """The numbers of each state's features."""
        raise NotImplementedError

    def draw(self, states: Array, count: int, look: Lookup, rng: np.random.Generator) -> Moves:
        """About `count` random moves for each state."""
        raise NotImplementedError

    def moved(self, states: Array, moves: Array) -> Array:
        """The states after one move each."""
        raise NotImplementedError


def _at(states: Array, places: Array) -> Array:
    return states.take(places + np.arange(0, states.size, states.shape[1])[:, None])


def _two_places(states: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    size = states.shape[1]
    one, gap = (rng.random((2, len(states), count)) * [[[size]], [[size - 1]]]).astype(np.intp)
    return one, (one + gap + 1) % size


class Values(Features):
    """A bit or a choice has a value. A move changes one gene, or two."""

    def __init__(self, columns: Array, genome: Genome) -> None:
        self._options = genome.span[columns].astype(np.intp) + 1
        self._starts = self._options.cumsum() - self._options
        super().__init__(columns, int(self._options.sum()))

    def of(self, states: Array) -> Array:
        return states + self._starts

    def draw(self, states: Array, count: int, look: Lookup, rng: np.random.Generator) -> Moves:
        places = np.stack(_two_places(states, count, rng))
        old, options = _at(states, places), self._options[places]
        new = (old + 1 + (rng.random(old.shape) * (options - 1)).astype(np.intp)) % options
        # Half of the moves change one gene. In most others, two genes trade values if they differ.
        trades = (old[0] != old[1]) & (options[0] == options[1]) & (np.arange(count) % 8 > 0)
        new = np.where(trades, old[::-1], new)
        new[1, :, count // 2 :] = old[1, :, count // 2 :]
        added, removed = (look(self._starts[places] + values) for values in (new, old))
        added[1, :, count // 2 :] = removed[1, :, count // 2 :] = 0
        return added.sum(axis=0), removed.sum(axis=0), np.vstack([places, new])

    def moved(self, states: Array, moves: Array) -> Array:
        states = states.copy()
        states[np.arange(len(states)), moves[:2]] = moves[2:]
        return states


class Members(Values):
    """An item is in a subset, in whichever of its places. A move replaces, adds or drops one.

    The last places may each have a bit that says whether it is used. An unused one holds the
    number of items.
    """

    def __init__(self, columns: Array, bits: Array, genome: Genome) -> None:
        self._bits, self._least = bits, len(columns) - len(bits)
        self._unused = int(genome.upper[columns[0]]) + 1
        Features.__init__(self, columns, self._unused + 1)

    def read(self, genes: Array) -> Array:
        states = super().read(genes)
        states[:, self._least :][genes[:, self._bits] == 0] = self._unused
        return states

    def written(self, genes: Array, states: Array) -> Array:
        genes[:, self._bits] = states[:, self._least :] != self._unused
        return super().written(genes, states % self._unused)

    def of(self, states: Array) -> Array:
        return states

    def draw(self, states: Array, count: int, look: Lookup, rng: np.random.Generator) -> Moves:
        places = rng.integers(0, states.shape[1], (len(states), count))
        old, new = _at(states, places), rng.integers(0, self._unused, places.shape)
        is_member = np.zeros((len(states), self.size), dtype=bool)
        np.put_along_axis(is_member, states, True, axis=1)
        new = np.where(_at(is_member, new), np.where(places < self._least, old, self._unused), new)
        return look(new), look(old), np.stack([places, places, new, new])


class Positions(Features):
    """An item of an order has a place, as in an assignment. A move swaps two items."""

    def __init__(self, columns: Array) -> None:
        self._length = len(columns)
        super().__init__(columns, (self._length + 1) ** 2)

    def of(self, states: Array) -> Array:
        return states * self._length + np.arange(self._length)

    def draw(self, states: Array, count: int, look: Lookup, rng: np.random.Generator) -> Moves:
        places = np.stack(_two_places(states, count, rng))
        items = _at(states, places) * self._length
        return look(items + places[::-1]).sum(axis=0), look(items + places).sum(axis=0), places

    def moved(self, states: Array, moves: Array) -> Array:
        states, rows = states.copy(), np.arange(len(states))
        states[rows, moves] = states[rows, moves[::-1]]
        return states


class Precedences(Positions):
    """An item comes before another, as in a schedule. A move takes one item to another place."""

    def of(self, states: Array) -> Array:
        places, (a, b) = states.argsort(axis=1), np.triu_indices(self._length, 1)
        return np.where(places[:, a] < places[:, b], a * self._length + b, b * self._length + a)

    def draw(self, states: Array, count: int, look: Lookup, rng: np.random.Generator) -> Moves:
        size = self._length
        shape = len(states), max(count // size, 1), size
        start = rng.integers(0, size, shape[:2]).repeat(size, axis=1)
        end = np.broadcast_to(np.arange(size), shape).reshape(start.shape)
        item, passed = _at(states, start), _at(states, end)
        pairs = np.stack([passed * size + item, item * size + passed])
        entries = look(np.where(end > start, pairs, pairs[::-1])).reshape(2, *shape, -1)
        # The item passes all others from its place to the new one, on either side.
        side = np.sign(end - start).reshape(*shape, 1)
        later = (entries * (side > 0)).cumsum(axis=3)
        earlier = np.flip(np.flip(entries * (side < 0), 3).cumsum(axis=3), 3)
        added, removed = (later + earlier).reshape(2, *start.shape, -1)
        return added, removed, np.stack([start, end])

    def moved(self, states: Array, moves: Array) -> Array:
        (start, end), places = moves[:, :, None], np.arange(self._length)
        keys = np.where(places == start, end + 0.5 * np.sign(end - start), places)
        return _at(states, keys.argsort(axis=1))


class Successions(Positions):
    """An item directly follows another, as with set-up times. A move displaces a short slice."""

    _is_round = False

    def of(self, states: Array) -> Array:
        return self._link(*self._beside(states, np.arange(self._is_round, self._length + 1)))

    def draw(self, states: Array, count: int, look: Lookup, rng: np.random.Generator) -> Moves:
        one, other = _two_places(states, count, rng)
        low, high = np.minimum(one, other), np.maximum(one, other) + 1
        length = np.minimum(1 + np.arange(count) % _LONGEST_SLICE, high - low - 1)
        cuts = np.stack([low, np.where(one < other, low + length, high - length), high])
        before, after = self._beside(states, cuts)
        added, removed = (look(self._link(before, ends)) for ends in (after[[1, 2, 0]], after))
        if self._is_round:  # then that only starts the trip elsewhere
            added = np.where((high - low == self._length)[..., None], removed, added)
        return added.sum(axis=0), removed.sum(axis=0), cuts

    def moved(self, states: Array, moves: Array) -> Array:
        """Two cuts reverse the slice between them, and three trade the two slices."""
        (low, *middle, high), places = moves[:, :, None], np.arange(self._length)
        offsets = (places + middle[0] - 2 * low) % (high - low) if middle else high - 1 - places
        return _at(states, np.where((places >= low) & (places < high), low + offsets, places))

    def _beside(self, states: Array, cuts: Array) -> tuple[Array, Array]:
        """The items before and after each cut. The ends of an open path count as one more item."""
        path = np.hstack([states[:, -1:], states, states[:, :1]])
        if not self._is_round:
            path[:, [0, -1]] = self._length
        return _at(path, cuts), _at(path, cuts + 1)

    def _link(self, one: Array, other: Array) -> Array:
        return one * (self._length + 1) + other


class Edges(Successions):
    """Two items are neighbours on a round trip. A move reverses a slice, or displaces one."""

    _is_round = True

    def draw(self, states: Array, count: int, look: Lookup, rng: np.random.Generator) -> Moves:
        if rng.random() < _DISPLACED_SHARE:
            return super().draw(states, count, look, rng)
        # The first item stays, as reversing a slice gives the same trip as reversing the rest.
        one, other = _two_places(states[:, 1:], count, rng)
        cuts = np.stack([np.minimum(one, other) + 1, np.maximum(one, other) + 2])
        ends = np.stack(self._beside(states, cuts))
        added, removed = look(self._link(ends[:, 0], ends[:, 1])), look(self._link(*ends))
        return added.sum(axis=0), removed.sum(axis=0), cuts

    def _link(self, one: Array, other: Array) -> Array:
        return super()._link(np.minimum(one, other), np.maximum(one, other))


def features_of(run: Run) -> list[Features]:
    """Every kind of feature that this run's genes have."""
    genome, found = run.genome, list[Features]()
    is_choice, is_bit = (genome.kinds == "choice") & (genome.span > 0), genome.kinds == "bit"
    is_plain = is_choice | is_bit
    for owner, variable in enumerate(run.log.variables.values() if run.log else ()):
        is_own = genome.owners == owner
        if variable.subset_of is not None and len(places := np.flatnonzero(is_own & is_choice)):
            found.append(Members(places, np.flatnonzero(is_own & is_bit), genome))
            is_plain &= ~is_own
    if is_plain.sum() > 1:
        found.append(Values(np.flatnonzero(is_plain), genome))
    for kind, columns, _ in genome.blocks:
        if kind == "permutation" and len(columns) > 3:
            found += [view(columns) for view in (Edges, Successions, Positions)]
            found += [Precedences(columns)] if len(columns) <= _MOST_PRECEDED else []
    return found
