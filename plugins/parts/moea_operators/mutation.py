"""Mutations. The default rate of 1/n changes one gene of a chromosome on average."""

import attrs
import numpy as np

import moeacore as mc
from moeacore import breeding
from moeacore.parts import GENE_KINDS, Array, Genome, Run, Variation, count, flag, number


@attrs.frozen
class Mutation(Variation):
    rate: float | None = number(None, "chance that a gene mutates; None is 1/n", maximum=1)

    def chance(self, genome: Genome) -> float:
        return genome.mutation_rate if self.rate is None else self.rate


@attrs.frozen
class Polynomial(Mutation):
    """Polynomial mutation (Deb and Goyal 1996). An integer moves by at least one."""

    genes = frozenset({"real", "integer"})
    aliases = ("pm",)

    eta: float = number(20, "distribution index; higher makes smaller steps")
    bounded: bool = flag(True, "fit the steps to the bounds; if False, cut them off there")
    reach: float = number(
        1, "the longest unbounded step, as a share of the range", maximum=1, positive=True
    )

    def __attrs_post_init__(self) -> None:
        if self.bounded and self.reach != 1:
            raise mc.ConfigError("reach needs bounded=False.")

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        rate, reach = self.chance(genome), None if self.bounded else self.reach
        return breeding.polynomial(parents, genome, run.rng, rate, self.eta, reach=reach)


@attrs.frozen
class Gaussian(Mutation):
    """Adds normal noise, and cuts the result off at the bounds. Integers are rounded."""

    genes = frozenset({"real", "integer"})

    sigma: float = number(0.1, "standard deviation, as a share of the range", maximum=100)

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        children = np.array(parents, order="C")
        sites = breeding.draw_sites(run.rng, children.size, self.chance(genome))
        spans = genome.span[sites % genome.size]
        children.ravel()[sites] += run.rng.normal(0, self.sigma, len(sites)) * spans
        return genome.repair(children)


@attrs.frozen
class BitFlip(Mutation):
    """Turns a bit over."""

    genes = frozenset({"bit"})

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        children = np.array(parents, order="C")
        sites = breeding.draw_sites(run.rng, children.size, self.chance(genome))
        children.ravel()[sites] = 1 - children.take(sites)
        return children


@attrs.frozen
class Reset(Mutation):
    """Gives a gene another value, drawn uniformly."""

    genes = GENE_KINDS - {"permutation"}

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        children = parents.copy()
        is_mutated = run.rng.random(parents.shape) < self.chance(genome)
        rows, columns = np.nonzero(is_mutated & (genome.span > 0))
        offsets = run.rng.random(len(rows)) * genome.span[columns]
        lower = genome.lower[columns]
        other = lower + np.floor(offsets)
        other += other >= parents[rows, columns]  # steps over the present value
        values = np.where(genome.whole[columns], other, lower + offsets)
        children[rows, columns] = np.minimum(values, genome.upper[columns])
        return children


@attrs.frozen
class Rearrangement(Mutation):
    """Changes a permutation between two random places. It counts as one gene for the rate."""

    genes = frozenset({"permutation"})

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        children = parents.copy()
        for _, columns, block in genome.blocks:
            if block.size < 2:
                continue
            rows = np.flatnonzero(run.rng.random(len(parents)) < self.chance(genome))[:, None]
            one = run.rng.integers(0, block.size, rows.shape)
            other = (one + run.rng.integers(1, block.size, rows.shape)) % block.size
            places = np.arange(block.size)
            is_inside = (places >= np.minimum(one, other)) & (places <= np.maximum(one, other))
            sources = np.where(is_inside, self.sources(places, one, other, run), places)
            children[rows, columns] = parents[rows, columns[sources]]
        return children

    def sources(self, places: Array, one: Array, other: Array, run: Run) -> Array:
        """Where the item at each place from `one` to `other` comes from."""
        raise NotImplementedError


@attrs.frozen
class Inversion(Rearrangement):
    """Reverses a random slice of a permutation, which counts as one gene for the rate."""

    def sources(self, places: Array, one: Array, other: Array, run: Run) -> Array:
        return one + other - places


@attrs.frozen
class Insertion(Rearrangement):
    """Moves one item of a permutation, which counts as one gene for the rate."""

    def sources(self, places: Array, one: Array, other: Array, run: Run) -> Array:
        return np.where(places == other, one, places + np.sign(other - one))


@attrs.frozen
class Swap(Rearrangement):
    """Exchanges two items of a permutation, and so keeps all others in their places."""

    def sources(self, places: Array, one: Array, other: Array, run: Run) -> Array:
        return np.where((places == one) | (places == other), one + other - places, places)


@attrs.frozen
class Displacement(Rearrangement):
    """Moves a short slice of a permutation elsewhere (Or-opt), which breaks three adjacencies."""

    longest: int = count(3, "the most items in the slice")

    def sources(self, places: Array, one: Array, other: Array, run: Run) -> Array:
        low, gap = np.minimum(one, other), np.abs(other - one)
        length = run.rng.integers(1, np.minimum(self.longest, gap) + 1)
        return low + (places - low + length * np.sign(other - one)) % (gap + 1)
