"""PAES: local search guided by an archive."""

import operator

import attrs
import numpy as np

import moeacore as mc
from moea_paes.grid import Grid
from moeacore import pareto
from moeacore.parts import (
    Algorithm,
    Array,
    Factories,
    Offspring,
    Population,
    Run,
    Search,
    Variation,
    count,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators"]

_GENERATION = 100
_MUTATION_TRIES = 8


class Walk:
    """The current design and the archive, and the rules by which a child changes them."""

    def __init__(self, first: Population, capacity: int, grid: Grid, run: Run) -> None:
        self._capacity, self._grid, self._rng = capacity, grid, run.rng
        self.current = first.take([0])
        self._keep(self.current)
        for row in range(1, len(first)):
            self.offer(first.take([row]))

    def offer(self, child: Population) -> None:
        """Let one child replace the current design, join the archive, do both or do neither."""
        violation, least = child.violation.item(), self.archive.violation.item(0)
        if violation or least:
            if violation <= least:
                self.current = child
                self._keep(child)
            return
        [own], [parent] = child.f.tolist(), self.current.f.tolist()
        if all(map(operator.le, parent, own)):
            if own == parent:
                self.current = child  # free to drift on a plateau
            return
        is_beaten, is_no_worse = pareto.compare(own, self._columns)
        if np.count_nonzero(is_no_worse > is_beaten):
            return  # a member of the archive dominates it
        if np.count_nonzero(is_beaten):
            is_accepted = self._replace(is_beaten, child)
        else:
            is_accepted = self._insert(child) or all(map(operator.le, own, parent))
        if is_accepted:
            self.current = child

    def _replace(self, is_beaten: Array, child: Population) -> bool:
        """Archive the child in place of the members that it beats or equals.

        Return whether to move to it: always if it is new, else only if its cell is emptier.
        """
        is_duplicate = self.archive.f[is_beaten.argmax()].tolist() == child.f[0].tolist()
        self._keep(self.archive.take(~is_beaten).join(child))
        return not is_duplicate or self._crowds(child)[0]

    def _insert(self, child: Population) -> bool:
        """Archive a child that beats no member, if there is room or a fuller cell to take from.

        Return whether its cell was emptier than its parent's.
        """
        is_sparser, crowd, crowds = self._crowds(child)
        if len(self.archive) < self._capacity:
            self._keep(self.archive.join(child))
        elif crowd < crowds.max():
            fullest = np.flatnonzero(crowds == crowds.max())
            victim = fullest[int(self._rng.random() * len(fullest))]
            self._keep(self.archive.take(np.arange(len(crowds)) != victim).join(child))
        return is_sparser

    def _crowds(self, child: Population) -> tuple[bool, int, Array]:
        """Whether the child's cell is emptier than its parent's; its count; each member's count."""
        cells = self._grid.cells(np.concatenate([child.f, self.current.f, self.archive.f]))
        crowds = np.bincount(cells[2:], minlength=max(cells[0], cells[1]) + 1)[cells]
        return crowds[0] < crowds[1], crowds[0], crowds[2:]

    def _keep(self, archive: Population) -> None:
        self.archive, self._columns = archive, archive.f.T.copy()


@attrs.frozen
class Paes(Algorithm):
    """The Pareto archived evolution strategy (Knowles and Corne 2000).

    One design is mutated again and again. A hundred children count as a generation.
    """

    listed_under = "General purpose"

    population: int = count(1, "children of the current design that are evaluated together")
    archive: int = count(100, "size of the archive")
    divisions: int | None = count(None, "grid cells along each objective; None is 32 for two")
    mutation: Variation = slot("variation", "mixed_mutation", "how the design is changed")

    def search(self, run: Run) -> Search:
        run.generation_size = _GENERATION if self.population == 1 else self.population
        first = yield run.sample(max(self.population, run.given))
        walk = Walk(first, self.archive, Grid(divisions=self.divisions), run)
        parent, mutants, used = None, Offspring(first.genes[:0]), 0
        while True:
            run.best = walk.archive
            if walk.current.violation.item() == np.inf:  # a failure is no place to start from
                children = yield run.sample(self.population)
            else:
                if walk.current is not parent or used + self.population > len(mutants.genes):
                    parent, mutants, used = walk.current, self._mutants(walk.current, run), 0
                children = yield mutants.take(slice(used, used := used + self.population))
            for row in range(self.population):
                walk.offer(children if self.population == 1 else children.take([row]))

    def _mutants(self, parent: Population, run: Run) -> Offspring:
        """Children for the next few steps, since one call for many costs little more than for one.

        Those that mutation left unchanged are dropped, as they would waste evaluations.
        """
        copies = parent.take(np.zeros(self.population * _MUTATION_TRIES, dtype=np.intp))
        mutants = run.vary(self.mutation, copies)
        is_changed = np.logical_or.reduce(mutants.genes != parent.genes, 1)
        if len(changed := is_changed.nonzero()[0]) >= self.population:
            return mutants.take(changed)
        return mutants.take((~is_changed).argsort(kind="stable")[: self.population])


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"grid": Grid}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"paes": Paes}
