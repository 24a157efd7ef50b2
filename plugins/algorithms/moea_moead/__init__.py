"""MOEA/D, and decomposition as a truncation."""

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import moeacore as mc
from moea_moead.differential import Differential
from moeacore import breeding, geometry
from moeacore.parts import (
    Array,
    Breeder,
    Directions,
    Factories,
    FrontTruncation,
    Population,
    Run,
    Search,
    Variation,
    count,
    directions,
    flag,
    number,
    option,
    preset,
    slot,
    weight_vectors,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators"]

_POPULATION = 100
_METHODS = ("auto", "tchebycheff", "pbi")
_METHOD_HELP = "tchebycheff, pbi, or auto: the first for two objectives and the second for more"
_THETA_HELP = "PBI's penalty for the distance from a direction"

Scopes = Sequence[Array] | Array
"""For each child, the subproblems whose designs it may replace."""


def scalarised(offsets: Array, weights: Array, method: str, theta: float) -> Array:
    """The value of offsets from the ideal point under weights, with NumPy's broadcasting."""
    if method == "tchebycheff" or (method == "auto" and weights.shape[-1] <= 2):
        # NumPy is slow to take a maximum along a short last axis.
        return functools.reduce(np.maximum, (offsets * np.maximum(weights, 1e-6)).T).T
    directions = weights / np.sqrt((weights * weights).sum(axis=-1, keepdims=True))
    along = (offsets * directions).sum(axis=-1)
    aside = offsets - along[..., None] * directions
    return along + theta * np.sqrt((aside * aside).sum(axis=-1))


@attrs.frozen
class Decomposition(FrontTruncation):
    """Evenly spread weight vectors take turns, and each keeps its best row of the last front."""

    method: str = option("auto", _METHOD_HELP, _METHODS)
    theta: float = number(5, _THETA_HELP)
    directions: Directions | None = directions(None, "None is one per survivor")

    def check(self, run: Run) -> None:
        weight_vectors(self.directions or 1, run.objectives)

    def thin(self, f: Array, count: int, run: Run) -> Array:
        points, taken, rows = geometry.normalise(f), np.zeros(len(f)), []
        weights = run.rng.permutation(weight_vectors(self.directions or count, f.shape[1]))
        weights = weights[np.arange(count) % len(weights)]
        for block in geometry.row_blocks(count, f.size):
            for values in scalarised(points, weights[block, None], self.method, self.theta):
                rows.append((values + taken).argmin())
                taken[rows[-1]] = np.inf
        return np.array(rows)


@attrs.frozen
class Moead(Breeder):
    """Decomposition into one subproblem per weight vector (Zhang and Li 2007).

    Neighbouring subproblems mate, and a child replaces each neighbour that it improves on. Less
    violation always wins.
    """

    listed_under = "Start here"

    population: int = count(_POPULATION, "number of subproblems", minimum=2)
    method: str = option("auto", _METHOD_HELP, _METHODS)
    theta: float = number(5, _THETA_HELP)
    neighbours: int = count(20, "size of a neighbourhood", minimum=2, maximum=1000)
    local: float = number(0.9, "chance that the parents are neighbours", maximum=1)
    scaled: bool = flag(False, "scale objectives by the population's range; the paper does not")
    batch: int = count(10, "children that are evaluated together; 1 is the paper's steady state")
    variation: Variation = slot(
        "variation",
        "standard(crossover=mixed_crossover(numbers=sbx(rate=1)))",
        "how parents become children",
    )
    replacements: int | None = count(
        None, "most designs that a child replaces in its mating pool; None is all neighbours"
    )
    directions: Directions | None = directions(None, "one per subproblem; it sets the population")

    def check(self, run: Run) -> None:
        super().check(run)
        if self.directions is None:
            return
        size = len(weight_vectors(self.directions, run.objectives))
        if size < 2:
            raise mc.ConfigError("MOEA/D needs at least 2 different directions.")
        if self.population not in (size, _POPULATION):
            raise mc.ConfigError(
                f"MOEA/D has one member per direction, but there are {size} directions for a "
                f"population of {self.population}. Leave the population out."
            )

    def search(self, run: Run) -> Search:
        run.check_size(self.population)
        weights = weight_vectors(self.directions or self.population, run.objectives)
        run.generation_size = size = len(weights)
        first = run.sample(size)
        near = geometry.nearest_rows(weights, weights, min(self.neighbours, size))
        run.best = elders = yield first
        ideal = _updated(np.full(run.objectives, np.inf), elders)
        replace = self.replaced if self.replacements is None else self.replaced_sparingly
        while True:
            for mates, scopes in self._batches(near, run):
                bred = run.vary(self.scheme, elders.take(mates.ravel()))
                children = yield bred.take(slice(0, None, mates.shape[1]))
                ideal = _updated(ideal, children)
                run.best = elders = replace(elders, children, scopes, weights, ideal)

    def _batches(self, near: Array, run: Run) -> Iterator[tuple[Array, Scopes]]:
        """For each batch of a generation, the children's parents and their scopes."""
        size, order = len(near), run.rng.permutation(len(near))
        batches = [slice(start, start + self.batch) for start in range(0, size, self.batch)]
        if self.replacements is None:
            yield from ((self._mates(near, order[b], run)[0], near[order[b]]) for b in batches)
            return
        # These draws do not depend on any result, so one call serves the whole generation.
        mates, is_local = self._mates(near, order, run)
        shuffled = run.rng.permuted(near[order], axis=1)
        for rows in batches:
            pools = zip(shuffled[rows], is_local[rows].tolist(), strict=True)
            yield mates[rows], [own if local else run.rng.permutation(size) for own, local in pools]

    def _mates(self, near: Array, turn: Array, run: Run) -> tuple[Array, Array]:
        """A row of parents for each subproblem, and whether they are its neighbours."""
        width = near.shape[1]
        one = run.rng.integers(0, width, len(turn))
        places = np.column_stack([one, breeding.other_rows(run.rng, one, width, 1)[0]])
        is_local = run.rng.random((len(turn), 1)) < self.local
        anywhere = run.rng.integers(0, len(near), places.shape)
        mates = np.where(is_local, near[turn[:, None], places], anywhere)
        if any(isinstance(part, Differential) for part in self.scheme.walk()):
            mates = np.column_stack([turn, mates])
        return mates, is_local[:, 0]

    def _offers(
        self, pool: Population, scopes: Scopes, weights: Array, ideal: Array
    ) -> tuple[Array, Array, Array]:
        """Rows of the pool, the subproblems that they are offered to, and their values there.

        Each subproblem's own design comes first, and then each child's scope.
        """
        size = len(weights)
        offsets = pool.f * 0.5
        if ideal.item(0) < np.inf:  # as soon as any design is feasible
            offsets -= ideal * 0.5
        offsets = np.minimum(np.maximum(offsets, -1e150), 1e150)  # so that no square overflows
        if self.scaled:
            spans = np.abs(offsets[:size]).max(axis=0)
            offsets = offsets / np.where(spans > 1e-150, spans, 1.0)
        own, children = np.arange(size), np.arange(size, len(pool))
        rows = np.concatenate([own, children.repeat(list(map(len, scopes)))])
        problems = np.concatenate([own, *scopes])
        offsets, weights = offsets.take(rows, axis=0), weights.take(problems, axis=0)
        return rows, problems, scalarised(offsets, weights, self.method, self.theta)

    def replaced(
        self, elders: Population, children: Population, scopes: Scopes, weights: Array, ideal: Array
    ) -> Population:
        """Each subproblem takes the best of its own design and the children that neighbour it."""
        pool = elders.join(children)
        rows, problems, values = self._offers(pool, scopes, weights, ideal)
        order = np.lexsort((values, pool.violation[rows], problems))
        return pool.take(rows[order[problems[order].searchsorted(np.arange(len(elders)))]])

    def replaced_sparingly(
        self, elders: Population, children: Population, scopes: Scopes, weights: Array, ideal: Array
    ) -> Population:
        """Each child in turn takes the first few subproblems of its scope where it is no worse."""
        pool, size = elders.join(children), len(elders)
        rows, problems, values = self._offers(pool, scopes, weights, ideal)
        violations = pool.violation[rows]
        # A subproblem only improves, so an offer that loses to its present design cannot win later.
        may_win = (values <= values[problems]) | (violations < violations[problems])
        hopeful = may_win.nonzero()[0][size:]
        offers = (column[hopeful].tolist() for column in (rows, problems, violations, values))
        holders, wins = np.arange(size), [0] * len(pool)
        for child, problem, violation, value in zip(*offers, strict=True):
            if wins[child] == self.replacements:
                continue
            if (violation, value) <= (violations.item(problem), values.item(problem)):
                holders[problem], violations[problem], values[problem] = child, violation, value
                wins[child] += 1
        return pool.take(holders)


def _updated(ideal: Array, population: Population) -> Array:
    """The ideal point is that of feasible designs, which others would pull out of reach."""
    f, violation = population.f, population.violation
    feasible = f[violation == 0] if np.count_nonzero(violation) else f
    return np.minimum(ideal, np.minimum.reduce(feasible, initial=np.inf))


MOEAD_DE = preset(
    "moead",
    "MOEA/D with differential evolution, for coupled real variables (Li and Zhang 2009).",
    listed_under="Real variables",
    variation="differential",
    replacements=2,
)


@mc.hookimpl
def moea_variations() -> Factories:
    return {"differential": Differential}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"decomposition": Decomposition}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"moead": Moead, "moead_de": MOEAD_DE}
