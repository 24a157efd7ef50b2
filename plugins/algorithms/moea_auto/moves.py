"""The moves of the portfolio. All children of a batch are made in one pass over whole arrays."""

import numpy as np

from moea_auto.bits import many_bits
from moeacore import breeding, geometry
from moeacore.parts import Array, Genome

NAMES = (
    "crossover",  # SBX and polynomial mutation; uniform crossover on bits and choices
    "one-gene DE",
    "near DE",  # every gene, by the difference of two neighbours
    "far DE",
    "copying",  # some genes of a mate
    "step",  # one gene, by a normal step of log-uniform size
    "repeated step",  # one gene, by the size of a step that lately worked on any gene
    "exchange",  # one bit on and another off
    "order crossover",
    "inversion",
    "insertion",
    "graft",  # the genes that a recent success changed; only while results overlap
    "clearing",  # some of many bits
    "setting",
    "swap",
    "displacement",
    "cycle crossover",
    "precedence crossover",
)
CROSSOVER, ONE_GENE_DE, NEAR_DE, FAR_DE, COPYING, STEP, REPEATED_STEP, EXCHANGE = range(8)
PERMUTATION_MOVES = (8, 9, 10, 14, 15, 16, 17)  # in the order of the portfolio's slots
GRAFT, CLEARING, SETTING = 11, 12, 13

_SBX_ETA, _MUTATION_ETA = 15.0, 20.0
_COPIED_SHARE = 0.3
_NEIGHBOUR_SHARE = 0.1
# Cutting off finds optima on a bound at once, but too much of it piles the population up there.
_CUT_OFF_SHARE = 0.15


class Moves:
    """The moves on all genes but permutations and pinned ones."""

    def __init__(self, genome: Genome) -> None:
        self.columns = np.flatnonzero((genome.kinds != "permutation") & (genome.span > 0))
        self.usable: list[int] = []
        if len(self.columns):
            self.genome = genome.subset(self.columns)
            self._is_discrete = np.isin(self.genome.kinds, ("choice", "bit"))
            self._is_bit = self.genome.kinds == "bit"
            self._has_discrete = bool(self._is_discrete.any())
            self.usable += [CROSSOVER, NEAR_DE, FAR_DE, COPYING, STEP]
            self.usable += [] if self._is_discrete.all() else [ONE_GENE_DE, REPEATED_STEP]
            self.usable += [EXCHANGE] if self._is_bit.sum() > 1 else []
        self.many_bits = many_bits(genome)
        self.usable += [CLEARING, SETTING] if len(self.many_bits) else []
        if (genome.span[genome.kinds == "permutation"] > 0).any():
            self.usable += PERMUTATION_MOVES

    def children(
        self,
        x: Array,
        one: Array,
        other: Array,
        moves: Array,
        good_steps: Array,
        rng: np.random.Generator,
    ) -> Array:
        """A child for each row of `x`, whose mates are those rows of `one` and `other`."""
        genome, rows = self.genome, np.arange(len(x))
        scale, whole, place, size, cut = rng.random((5, len(x)))
        places = (place * genome.size).astype(np.intp)
        # A whole difference carries a gene from one local optimum exactly to the next.
        scale = np.where((moves == ONE_GENE_DE) & (whole < 0.5), 1.0, 0.3 + 0.6 * scale)
        chance = rng.random(x.shape)
        steps = (one - other) * (scale * ((moves == NEAR_DE) | (moves == FAR_DE)))[:, None]
        if self._has_discrete:  # where the mates differ, a discrete gene may take the first one's
            adopts = (steps != 0) & (chance < scale[:, None])
            steps = np.where(self._is_discrete, (one - x) * adopts, steps)
        children = x + steps
        is_copied = (chance < _COPIED_SHARE) & (moves == COPYING)[:, None]
        is_copied[rows, places] = moves == COPYING
        children[is_copied] = one[is_copied]
        jumps = self._jumps(moves, size, good_steps, rng) * genome.span[places]
        jumps += (moves == ONE_GENE_DE) * scale * (one[rows, places] - other[rows, places])
        self._shift(children, rows, places, jumps, rng)
        crossed = (moves == CROSSOVER).nonzero()[0]
        if len(crossed):
            children[crossed] = self._crossed(x[crossed], one[crossed], rng)
        if EXCHANGE in self.usable:
            self._exchange(children, (moves == EXCHANGE).nonzero()[0], rng)
        inside = np.minimum(np.maximum(children, genome.lower), genome.upper)
        goes_halfway = (inside != children) & ((cut > _CUT_OFF_SHARE) & (moves != STEP))[:, None]
        inside[goes_halfway] = (inside[goes_halfway] + x[goes_halfway]) * 0.5
        return inside if genome.kind_set == {"real"} else genome.repair(inside)

    def nudged(self, x: Array, rng: np.random.Generator) -> Array:
        """`x` with a step in one gene of each row."""
        children, places = x.copy(), rng.integers(0, self.genome.size, len(x))
        jumps = self._jumps(np.full(len(x), STEP), rng.random(len(x)), x[:0, 0], rng)
        self._shift(children, np.arange(len(x)), places, jumps * self.genome.span[places], rng)
        return self.genome.repair(children)

    def _jumps(
        self, moves: Array, size: Array, good_steps: Array, rng: np.random.Generator
    ) -> Array:
        """One-gene steps as shares of the range; 0 for the other moves."""
        normal, jitter = rng.standard_normal((2, len(moves)))
        jumps = normal * 0.01**size
        if len(good_steps):
            again = good_steps[(size * len(good_steps)).astype(np.intp)] * (1 + 0.02 * jitter)
            jumps = np.where(moves == REPEATED_STEP, np.copysign(again, normal), jumps)
        return jumps * ((moves == STEP) | (moves == REPEATED_STEP))

    def _shift(
        self, children: Array, rows: Array, places: Array, jumps: Array, rng: np.random.Generator
    ) -> None:
        genome, values = self.genome, children[rows, places]
        if genome.kind_set == {"real"}:
            children[rows, places] = values + jumps
            return
        # A whole gene moves by at least one, and a discrete one to any other value.
        jumps = np.where(genome.whole[places], np.copysign(np.ceil(np.abs(jumps)), jumps), jumps)
        options = genome.span[places] + 1
        another = (values + 1 + np.floor(rng.random(len(rows)) * (options - 1))) % options
        children[rows, places] = np.where(
            self._is_discrete[places] & (jumps != 0), another, values + jumps
        )

    def _crossed(self, x: Array, mates: Array, rng: np.random.Generator) -> Array:
        genome, pairs = self.genome, np.empty((2 * len(x), x.shape[1]))
        pairs[0::2], pairs[1::2] = x, mates
        children = breeding.simulated_binary(pairs, genome, rng, np.full(len(x), 0.5), _SBX_ETA)[
            ::2
        ]
        rate = min(genome.mutation_rate, 0.5)
        children = breeding.polynomial(children, genome, rng, rate, _MUTATION_ETA)
        if not self._has_discrete:
            return children
        mixed = np.where(rng.random(x.shape) < 0.5, x, mates)
        rows, places = np.nonzero((rng.random(x.shape) < rate) & self._is_discrete)
        self._shift(mixed, rows, places, np.ones(len(rows)), rng)
        return np.where(self._is_discrete, mixed, children)

    def _exchange(self, children: Array, rows: Array, rng: np.random.Generator) -> None:
        keys = rng.random((len(rows), children.shape[1])) * self._is_bit
        bits = children[rows]
        for old in (0, 1):
            candidates = keys * (bits == old)
            found = candidates.max(axis=1) > 0
            children[rows[found], candidates.argmax(axis=1)[found]] = 1 - old


def mates(
    parents: Array, pool: Array, is_local: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Two different rows of `pool` for each parent: neighbours in objective space, or any."""
    size = len(pool)
    reach = np.where(is_local, min(size - 1, max(4, int(size * _NEIGHBOUR_SHARE))) + 1, size)
    # Place 0 is the parent itself, which may be the second mate but not the first.
    first, second = rng.random((2, len(parents)))
    one = np.minimum(1 + (first * (reach - 1)).astype(np.intp), size - 1)
    other = (one + 1 + (second * (reach - 1)).astype(np.intp)) % reach
    points = geometry.normalise(np.concatenate([parents, pool]))
    chosen = np.empty((2, len(parents)), dtype=np.intp)
    for block in geometry.row_blocks(len(parents), size):
        order = geometry.squared_distances(
            points[: len(parents)][block], points[len(parents) :]
        ).argsort(axis=1, kind="stable")
        chosen[:, block] = order[np.arange(len(order)), [one[block], other[block]]]
    return chosen[0], chosen[1]
