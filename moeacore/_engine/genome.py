"""Defines `Genome`, the layout of genes that an encoding makes of a problem's variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from moeacore._base.arrays import Array, every
from moeacore._problem.variable import Variable

GENE_KINDS = frozenset({"real", "integer", "choice", "bit", "permutation"})
"""Every kind of gene."""


class Genome:
    """Gives for each gene its kind, its bounds and the index of the variable that owns it.

    Genes are doubles, whole unless their kind is "real". Here genes and designs are the same
    numbers; an encoding overrides `decode` and `encode` where they differ.
    """

    has_twins = False
    """Whether the encoding is redundant: different genes ("twins") often decode to one design."""

    def __init__(
        self, kinds: Sequence[str] | Array, lower: Array, upper: Array, owners: Array
    ) -> None:
        self.kinds = np.asarray(kinds)
        self.lower = np.asarray(lower, dtype=float)
        self.upper = np.asarray(upper, dtype=float)
        self.owners = np.asarray(owners)
        self.size = len(self.kinds)
        """The number of genes."""
        self.kind_set = frozenset(self.kinds.tolist())
        """The kinds that occur."""
        self.span = self.upper - self.lower
        """`upper - lower`."""
        self.whole = self.kinds != "real"
        """A mask of the genes that are whole numbers."""
        self._has_whole = self.kind_set != {"real"}
        self.has_pinned = not self.span.all()
        """Whether any gene has equal bounds."""
        is_cube = np.ptp(self.lower) == 0 and np.ptp(self.upper) == 0
        self._bounds: tuple[Array, Array] | tuple[float, float] = (
            (float(self.lower[0]), float(self.upper[0])) if is_cube else (self.lower, self.upper)
        )
        self._permutations = [
            np.flatnonzero(self.owners == owner)
            for owner in dict.fromkeys(self.owners[self.kinds == "permutation"].tolist())
        ]
        free = np.count_nonzero((self.span > 0) & (self.kinds != "permutation"))
        self.mutation_rate = 1 / max(1, int(free) + len(self._permutations))
        """1/n, where pinned genes do not count and a permutation counts once."""

    @classmethod
    def of(cls, variables: Mapping[str, Variable]) -> Self:
        """The genome with one gene for each column of the design matrix."""
        owners = np.repeat(np.arange(len(variables)), [v.width for v in variables.values()])
        kinds = np.array([variable.kind for variable in variables.values()])
        lower, upper, start = np.empty(len(owners)), np.empty(len(owners)), 0
        for variable in variables.values():
            cells = slice(start, start := start + variable.width)
            lower[cells], upper[cells] = variable.bounds()
        return cls(kinds[owners], lower, upper, owners)

    def decode(self, genes: Array) -> Array:
        """The design matrix for these genes."""
        return genes

    def encode(self, designs: Array) -> Array:
        """The genes nearest to these rows of a design matrix."""
        return designs

    def settled(self, genes: Array) -> Array:
        """The same designs with their decoded values written back into the genes.

        This is Lamarckian repair, for the variables that ask for it by `settles`. Of the many genes
        that decode to one design, these are the best to breed from.
        """
        return genes

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Uniformly random genes."""
        return self.from_unit(rng.random((count, self.size)))

    def from_unit(self, unit: Array) -> Array:
        """Genes from points of the unit cube; uniform points give uniform genes."""
        genes = unit * (self.span + self.whole)
        if self._has_whole:
            genes[:, self.whole] = np.floor(genes[:, self.whole])
        genes += self.lower
        for columns in self._permutations:
            genes[:, columns] = unit[:, columns].argsort(axis=1, kind="stable")
        return np.minimum(genes, self.upper, out=genes)

    def to_unit(self, genes: Array) -> Array:
        """Genes scaled by their bounds to [0, 1]."""
        return (genes - self.lower) / np.where(self.span > 0, self.span, 1.0)

    def positions(self, genes: Array) -> Array:
        """Points in decision space, each coordinate in [0, 1], for measuring distances."""
        points = np.array(genes, dtype=float)
        for columns in self._permutations:
            points[:, columns] = genes[:, columns].argsort(axis=1)  # the place of each item
        return self.to_unit(points)

    def bounds_at(self, sites: Array) -> tuple[Array, Array] | tuple[float, float]:
        """The bounds at flat indices into rows of genes; plain numbers if all genes share them."""
        if isinstance(self._bounds[0], float):
            return self._bounds
        columns = sites - sites // self.size * self.size
        return self.lower.take(columns), self.upper.take(columns)

    def repair(self, genes: Array) -> Array:
        """A copy within bounds, rounded where genes are whole, with permutations made valid."""
        repaired = np.minimum(np.maximum(genes, self.lower), self.upper)
        if self._has_whole:
            repaired[:, self.whole] = np.rint(repaired[:, self.whole]) + 0.0  # no negative zero
        for columns in self._permutations:
            repaired[:, columns] = genes[:, columns].argsort(axis=1, kind="stable").argsort(axis=1)
        return repaired

    def subset(self, columns: Array) -> Genome:
        """The genome of some columns, as a chromosome in its own right."""
        return Genome(
            self.kinds[columns], self.lower[columns], self.upper[columns], self.owners[columns]
        )

    @cached_property
    def blocks(self) -> list[tuple[str, Array, Genome]]:
        """(kind, columns, genome) for each kind of gene, and for each permutation by itself."""
        kinds = sorted(self.kind_set - {"permutation"})
        groups = [np.flatnonzero(self.kinds == kind) for kind in kinds] + self._permutations
        blocks = [(str(self.kinds[group[0]]), group, self.subset(group)) for group in groups]
        for _, _, block in blocks:
            block.mutation_rate = self.mutation_rate
        return blocks

    def fault(self, genes: Array) -> str | None:
        """What makes these genes invalid, if anything does."""
        if not isinstance(genes, np.ndarray) or genes.dtype.kind not in "fiub":
            return f"a {type(genes).__name__} that is not an array of numbers"
        if genes.ndim != 2 or genes.shape[1] != self.size:
            return f"genes of shape {genes.shape}, where each row must have {self.size}"
        low, high = self._bounds
        if isinstance(low, float) and genes.size:  # quicker; argmin finds a NaN too
            is_inside = low <= genes.item(genes.argmin()) and genes.item(genes.argmax()) <= high
        else:
            is_inside = every((genes >= low) & (genes <= high))
        if not is_inside:
            return "NaN genes" if np.isnan(genes).any() else "genes outside their bounds"
        if self._has_whole and ((genes != np.rint(genes)) & self.whole).any():
            return "fractions in genes that must be whole"
        for columns in self._permutations:
            if (np.sort(genes[:, columns], axis=1) != np.arange(len(columns))).any():
                return "a permutation that repeats an item"
        return None
