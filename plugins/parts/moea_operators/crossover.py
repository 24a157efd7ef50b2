"""Crossovers. Rows 0 and 1 are mates, 2 and 3, and so on; an odd last row passes unchanged."""

import attrs
import numpy as np

from moeacore import breeding
from moeacore.parts import GENE_KINDS, Array, Genome, Run, Variation, count, flag, number


@attrs.frozen
class Crossover(Variation):
    rate: float = number(0.9, "chance that a pair is crossed", maximum=1)

    def crossed(self, parents: Array, run: Run) -> Array:
        """A mask of the pairs that cross."""
        return run.rng.random(len(parents) // 2) < self.rate


@attrs.frozen
class Sbx(Crossover):
    """Simulated binary crossover (Deb and Agrawal 1995). Integers are rounded."""

    genes = frozenset({"real", "integer"})

    eta: float = number(20, "distribution index; higher keeps children nearer their parents")
    gene_rate: float = number(0.5, "chance that a gene of a crossed pair takes part", maximum=1)
    bounded: bool = flag(True, "fit the spread to the bounds; if False, cut children off at them")
    exchange: bool = flag(True, "a value goes to either child; if False, to the nearer parent's")

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        chances = self.crossed(parents, run) * self.gene_rate
        return breeding.simulated_binary(
            parents,
            genome,
            run.rng,
            chances,
            self.eta,
            bounded=self.bounded,
            exchange=self.exchange,
        )


@attrs.frozen
class Uniform(Crossover):
    """Each gene comes from either parent with equal chance."""

    genes = GENE_KINDS - {"permutation"}

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        crossed = self.crossed(parents, run)
        swaps = run.rng.integers(0, 2, (len(crossed), genome.size), dtype=bool)
        return _swapped(parents, swaps & crossed[:, None])


@attrs.frozen
class NPoint(Crossover):
    """Cuts both parents at the same random places and swaps every other piece."""

    genes = GENE_KINDS - {"permutation"}

    points: int = count(1, "number of cuts; at most one between any two genes")

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        crossed = self.crossed(parents, run)
        cuts = np.zeros((len(crossed), genome.size), dtype=bool)
        if points := min(self.points, genome.size - 1):
            keys = run.rng.random((len(crossed), genome.size - 1))
            np.put_along_axis(cuts, keys.argpartition(points - 1, axis=1)[:, :points] + 1, True, 1)
        return _swapped(parents, np.logical_xor.accumulate(cuts, axis=1) & crossed[:, None])


@attrs.frozen
class Reordering(Crossover):
    """Crosses each permutation of two mates by itself."""

    genes = frozenset({"permutation"})

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        children = parents.copy()
        first = 2 * np.flatnonzero(self.crossed(parents, run))
        rows, mates = np.concatenate([first, first + 1]), np.concatenate([first + 1, first])
        for _, columns, _ in genome.blocks:
            own, other = (
                parents[np.ix_(which, columns)].astype(np.intp) for which in (rows, mates)
            )
            children[np.ix_(rows, columns)] = self.mixed(own, other, run.rng)
        return children

    def mixed(self, own: Array, other: Array, rng: np.random.Generator) -> Array:
        """A child for each row. The second half of the rows are the mates of the first half."""
        raise NotImplementedError


@attrs.frozen
class Order(Reordering):
    """Order crossover (Davis 1985): a slice of one parent, the rest in the other's order."""

    def mixed(self, own: Array, other: Array, rng: np.random.Generator) -> Array:
        ends = np.sort(rng.integers(0, own.shape[1], (2, len(own) // 2)), axis=0)
        start, last = np.tile(ends, 2)
        return order_children(own, other, start, last + 1)


@attrs.frozen
class Cycle(Reordering):
    """Cycle crossover (Oliver, Smith and Holland 1987): each item has its place in a parent."""

    def mixed(self, own: Array, other: Array, rng: np.random.Generator) -> Array:
        rows, size = np.arange(len(own))[:, None], own.shape[1]
        following, cycles = own.argsort(axis=1)[rows, other], np.indices(own.shape)[1]
        for _ in range(size.bit_length()):  # names each cycle by its first place, in doubling hops
            cycles = np.minimum(cycles, cycles[rows, following])
            following = following[rows, following]
        is_kept = np.tile(rng.random((len(own) // 2, size)) < 0.5, (2, 1))
        return np.where(is_kept[rows, cycles], own, other)


@attrs.frozen
class Precedence(Reordering):
    """Puts the items of a slice in the mate's order, which keeps each precedence of both."""

    def mixed(self, own: Array, other: Array, rng: np.random.Generator) -> Array:
        rows, places = np.arange(len(own))[:, None], np.arange(own.shape[1])
        ends = np.sort(rng.integers(0, len(places), (2, len(own) // 2)), axis=0)
        start, last = np.tile(ends, 2)[:, :, None]
        is_inside = (places >= start) & (places <= last)
        keys = np.where(is_inside, start + other.argsort(axis=1)[rows, own] / len(places), places)
        return own[rows, keys.argsort(axis=1)]


def order_children(own: Array, other: Array, start: Array, stop: Array) -> Array:
    """Keeps own[start:stop], and from `stop` on, wrapping round, fills in the other's order."""
    size = own.shape[1]
    rows = np.arange(len(own))[:, None]
    places = (stop[:, None] + np.arange(size)) % size
    is_free = (places < start[:, None]) | (places >= stop[:, None])
    filling = own[rows, places]
    is_missing = np.empty_like(is_free)
    is_missing[rows, filling] = is_free
    offered = other[rows, places]
    filling[is_free] = offered[is_missing[rows, offered]]
    children = np.empty_like(own)
    children[rows, places] = filling
    return children


def _swapped(parents: Array, swaps: Array) -> Array:
    children = parents.copy()
    end = 2 * len(swaps)
    children[0:end:2] = np.where(swaps, parents[1:end:2], parents[0:end:2])
    children[1:end:2] = np.where(swaps, parents[0:end:2], parents[1:end:2])
    return children
