"""Defines `Algorithm`, and `Recipe`: the one evolutionary loop that most algorithms share."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from typing import ClassVar, NamedTuple, TypeAlias

import attrs
import numpy as np

from moeacore._base.arrays import Array
from moeacore._base.errors import brief, warn
from moeacore._engine.composite import genome_of
from moeacore._engine.genome import Genome
from moeacore._engine.overlap import Generations, first_rows
from moeacore._engine.part import Encoding, Fitness, Part, Selection, Truncation, Variation, spec_of
from moeacore._engine.population import Offspring, Population, is_one_front
from moeacore._engine.run import Run, call_part, contract_error, first_front_thinned
from moeacore._engine.settings import count, slot
from moeacore._problem.variable import Variable

Search: TypeAlias = Generator[Array | Offspring, Population, None]
"""A running algorithm: it yields genes, and is sent them back as a `Population`."""

# Selections and variations are made for groups: DE needs four rows, and VEGA one per objective.
_LEAST_OFFSPRING = 10


class Elders(NamedTuple):
    """Holds the survivors, from which the parents are selected, with their fitness scores."""

    population: Population
    scores: Array


@attrs.frozen
class Algorithm(Part):
    """Searches by yielding genes, which it is sent back evaluated. Subclasses write `search`."""

    kind: ClassVar[str] = "algorithm"
    listed_under: ClassVar[str] = ""
    """Its heading in `moea list`. A subclass does not inherit it."""

    encoding: Encoding = slot("encoding", "real", "how designs are written as genes")

    @property
    def stops_itself(self) -> bool:
        """Whether the search ends unaided, so that no default budget should cut it short."""
        return False

    @property
    def overlaps(self) -> bool:
        """Whether it can be sent results as they come, and asked for designs meanwhile."""
        return False

    def genome(self, variables: Mapping[str, Variable]) -> Genome:
        """The layout of the genes that its encoding makes of these variables."""
        return genome_of(variables, self._encoded)

    def _encoded(self, variables: Mapping[str, Variable]) -> Genome:
        genome = call_part(self.encoding, self.encoding, variables)
        if not isinstance(genome, Genome):
            raise contract_error(self.encoding, f"{brief(genome)}, which is not a Genome")
        return genome

    def search(self, run: Run) -> Search:
        """Yield batches of genes, and set `run.best` after each one comes back.

        A batch comes back with as many rows as it had. Starting designs may have replaced rows
        of the first, and rows of the last that the budget did not reach are marked as failed.

        If it `overlaps`, then from the moment that `run.wanted` is a number it is instead sent
        whatever has finished: any rows in any order, none at all, or some that it never yielded.
        """
        raise NotImplementedError


@attrs.frozen
class Breeder(Algorithm):
    """An algorithm with a variation whose crossover and mutation the user can replace."""

    variation: Variation = slot("variation", "standard", "how parents become children")
    crossover: Variation | None = slot("variation", None, "replaces the variation's crossover")
    mutation: Variation | None = slot("variation", None, "replaces the variation's mutation")
    scheme: Variation = attrs.field(init=False, eq=False, repr=False)
    """The variation with those replacements made: the one to call."""

    def __attrs_post_init__(self) -> None:
        given = {"crossover": self.crossover, "mutation": self.mutation}
        operators = {name: part for name, part in given.items() if part is not None}
        scheme = self.variation.with_operators(**operators) if operators else self.variation
        object.__setattr__(self, "scheme", scheme)

    def slots(self) -> dict[str, Part]:
        slots = super().slots() | {"variation": self.scheme}
        return {name: part for name, part in slots.items() if name not in ("crossover", "mutation")}


@attrs.frozen
class Recipe(Breeder):
    """Runs the shared loop of select, vary, evaluate and truncate, with a named part for each."""

    population: int = count(100, "children per generation", minimum=2)
    fitness: Fitness = slot("fitness", "rank_and_crowding", "scores the candidates for mating")
    selection: Selection = slot("selection", "tournament", "picks the parents")
    truncation: Truncation = slot("truncation", "crowding", "picks the survivors")

    @property
    def survivors(self) -> int:
        """How many rows truncation keeps."""
        return self.population

    def check(self, run: Run) -> None:
        run.check_size(max(self.population, self.survivors))
        super().check(run)
        is_unread = any(getattr(part, "ignores_scores", False) for part in self.selection.walk())
        if is_unread and "fitness" in spec_of(self).settings:
            warn(
                f"The fitness {self.fitness} has no effect on mating, since the selection "
                f"{self.selection} ignores scores. selection=tournament would use them."
            )

    @property
    def overlaps(self) -> bool:
        return type(self).search is Recipe.search

    def search(self, run: Run) -> Search:
        kind = type(self)
        is_plain = kind.survive is Recipe.survive and kind.breed is Recipe.breed
        is_steady = is_plain and self.truncation.is_steady
        least = None if is_steady else self.population
        if run.wanted:  # or each result of the first population would count as a generation
            run.generation_size = self.population
        children = yield from first_rows(run, self.population, run.sample, least)
        elders, children = self.survive(None, children, run), children.take([])
        run.best = self.answer(elders)
        while not run.wanted:
            children = yield self.breed(elders, run)
            if not run.wanted:
                elders = self.survive(elders.population, children, run)
                run.best = self.answer(elders)
        run.generation_size = self.population
        yield from (self._steadily if is_steady else self._in_generations)(elders, children, run)

    def _steadily(self, elders: Elders, children: Population, run: Run) -> Search:
        """Run asynchronously in steady state: each result competes as soon as it arrives."""
        least = min(max(self.population // 10, _LEAST_OFFSPRING), self.population)
        while True:
            if len(children):
                elders = self.survive(elders.population, children, run)
            run.best = self.answer(elders)
            children = yield self.breed(elders, run, max(run.wanted or 0, least))

    def _in_generations(self, elders: Elders, children: Population, run: Run) -> Search:
        """Run asynchronously, though `breed` and `survive` only ever see whole generations."""
        generations = Generations(children)
        while True:
            while (whole := generations.next_generation()) is not None:
                elders = self.survive(elders.population, whole, run)
            if generations.needs_offspring:
                bred = self.breed(elders, run)
                generations.enqueue(bred if isinstance(bred, Offspring) else Offspring(bred))
            run.best = self.answer(elders).join(generations.waiting)
            children = yield generations.ask(run.wanted or 1)
            generations.waiting = generations.waiting.join(children)

    def answer(self, elders: Elders) -> Population:
        """The rows whose front is the result so far."""
        return elders.population

    def survive(
        self, elders: Population | None, children: Population, run: Run, size: int | None = None
    ) -> Elders:
        """Choose and score the next survivors, from those so far and their children."""
        pool = children if elders is None else elders.join(children)
        size = size or self.survivors
        if elders is not None and is_one_front(elders) and len(pool.f) > size:
            thinned = first_front_thinned(self.truncation, self.fitness, pool, size)
            if thinned is not None:
                return Elders(*thinned)
        scores = run.score(self.fitness, pool) if self.fitness.scores_pool else None
        rows = run.truncate(self.truncation, pool, size)
        survivors = pool._survivors(rows)
        if scores is None:
            return Elders(survivors, run.score(self.fitness, survivors))
        return Elders(survivors, scores.take(rows))

    def breed(self, elders: Elders, run: Run, count: int | None = None) -> Offspring:
        """`count` children, by default one generation's."""
        count = count or self.population
        parents = run.select(self.selection, *elders, count + count % 2)
        children = run.vary(self.scheme, elders.population.take(parents))
        return children.take(slice(count)) if count % 2 else children


@attrs.frozen
class ArchiveRecipe(Recipe):
    """A recipe whose survivors are an archive with a size of its own."""

    archive: int | None = count(None, "size of the archive; by default the population's")

    @property
    def survivors(self) -> int:
        return self.archive or self.population


@attrs.frozen
class ExternalArchiveRecipe(ArchiveRecipe):
    """Children replace their parents, and an archive beside them holds non-dominated rows only.

    The elders are the archive followed by the children. The column "archived" tells them apart.
    """

    def answer(self, elders: Elders) -> Population:
        return elders.population.take(elders.population.columns["archived"] == 1)

    def survive(
        self, elders: Population | None, children: Population, run: Run, size: int | None = None
    ) -> Elders:
        pool = children
        if elders is not None:
            pool = elders.take(elders.columns["archived"] == 1).join(children)
        front = pool.front()
        front = front.take(np.sort(np.unique(front.f, axis=0, return_index=True)[1]))
        archive = front.take(run.truncate(self.truncation, front, size or self.survivors))
        is_archived = np.arange(len(archive) + len(children)) < len(archive)
        both = archive.join(children).with_columns(archived=is_archived.astype(float))
        return Elders(both, run.score(self.fitness, both))
