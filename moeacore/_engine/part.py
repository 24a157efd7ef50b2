"""Defines `Part`, the base of all components, and a subclass with the contract of each kind."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from moeacore._base import limits
from moeacore._base.arrays import Array
from moeacore._base.errors import ConfigError, listed, warn
from moeacore._base.spec import Spec, Specified, value_text
from moeacore._engine.genome import GENE_KINDS, Genome
from moeacore._engine.model import Model
from moeacore._engine.population import Offspring, Population
from moeacore._engine.run import Run
from moeacore._problem.variable import Variable
from moeacore.pareto import split


@attrs.frozen
class Part(Specified):
    """A part is a component of a search, with frozen settings and one call on whole arrays.

    It prints as its spec, the text that would build it.
    """

    kind: ClassVar[str] = "part"
    """Which slots it fits, such as "selection"."""
    aliases: ClassVar[tuple[str, ...]] = ()
    """Other names for it. A subclass does not inherit them."""
    genes: ClassVar[frozenset[str]] = GENE_KINDS
    """The kinds of gene that it works on."""
    objectives: ClassVar[tuple[int, int]] = (1, limits.OBJECTIVES)
    """The least and the most objectives that it works on."""

    _origin: Spec | None = attrs.field(default=None, init=False, eq=False, repr=False)

    def check(self, run: Run) -> None:
        """Raise a ConfigError if this part cannot work in `run`. Called before any evaluation."""
        self.check_support(run)
        for inner in self.slots().values():
            inner.check(run)

    def check_support(self, run: Run) -> None:
        """The part of `check` that holds `genes` and `objectives` against the problem."""
        if unsupported := run.genome.kind_set - self.genes:
            raise ConfigError(
                f"{self} works on {listed(sorted(self.genes))} genes, "
                f"but this problem has {listed(sorted(unsupported))} genes."
            )
        least, most = self.objectives
        if not least <= run.objectives <= most:
            needed = f"at least {least}" if run.objectives < least else f"at most {most}"
            raise ConfigError(
                f"{self} needs {needed} objectives, but this problem has {run.objectives}."
            )

    def per_objective(self, setting: str, objectives: int) -> Array:
        """A `numbers` setting with one value per objective. A single value serves all."""
        values: Sequence[float] = getattr(self, setting)
        if len(values) not in (1, objectives):
            raise ConfigError(
                f"{self}: {setting} has {len(values)} values, "
                f"but there are {objectives} objectives."
            )
        return np.broadcast_to(np.array(values, dtype=float), objectives)

    def settings(self) -> dict[str, Any]:
        """Its settings by name, as it was configured."""
        return {f.alias: getattr(self, f.name) for f in attrs.fields(type(self)) if f.init}

    def slots(self) -> dict[str, Part]:
        """The settings that hold other parts."""
        return {name: value for name, value in self.settings().items() if isinstance(value, Part)}

    def walk(self) -> Iterator[Part]:
        """This part, and all that are in its slots at any depth."""
        yield self
        for inner in self.slots().values():
            yield from inner.walk()

    def pass_down(self, **settings: Any) -> Self:
        """A copy in which each part that has all these settings gets them, however deep it sits.

        Those that are None are left out. If no part has the rest, it raises a ConfigError.
        """
        given = {name: value for name, value in settings.items() if value is not None}

        def has_them(part: Part) -> bool:
            return any(settings.keys() <= inner.settings().keys() for inner in part.walk())

        if not given:
            return self
        if not has_them(self):
            raise ConfigError(f"the {self.kind} {self} takes no {' or '.join(given)}.")
        inner = {
            n: part.pass_down(**settings) for n, part in self.slots().items() if has_them(part)
        }
        return self.replace(**inner, **(given if settings.keys() <= self.settings().keys() else {}))

    def replace(self, **changes: Any) -> Self:
        """A copy with other settings."""
        changed = attrs.evolve(self, **changes)
        if self._origin is not None:
            before, after = self.settings(), changed.settings()
            new = {n: after[n] for n in changes if value_text(after[n]) != value_text(before[n])}
            merged = {**self._origin.settings, **new}
            in_order = {n: merged[n] for n in after | merged if n in merged}
            object.__setattr__(changed, "_origin", Spec(self._origin.name, (), in_order))
        return changed

    def __str__(self) -> str:
        return str(spec_of(self))


def spec_of(part: Part) -> Spec:
    """The spec that built a part; failing that, its class's name and its changed settings."""
    if part._origin is not None:
        return part._origin
    changes = {}
    for field in attrs.fields(type(part)):
        value = getattr(part, field.name)
        default = field.default if field.metadata.get("kind") else value_text(field.default)
        if field.init and value is not field.default and value_text(value) != default:
            changes[field.alias] = value
    return Spec(re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(part).__name__).lower(), (), changes)


def stamped(part: Part, spec: Spec) -> Part:
    """A copy that prints as `spec`."""
    part = copy.copy(part)
    object.__setattr__(part, "_origin", spec)
    return part


@attrs.frozen
class Encoding(Part):
    """Writes designs as genes."""

    kind: ClassVar[str] = "encoding"

    def __call__(self, variables: Mapping[str, Variable]) -> Genome:
        """The genome that stands for these variables."""
        raise NotImplementedError


@attrs.frozen
class Fitness(Part):
    """Scores the rows of a population, for a selection or a truncation to go by."""

    kind: ClassVar[str] = "fitness"
    scores_pool: ClassVar[bool] = False
    """Whether a recipe scores parents and children before truncation, not the survivors after."""

    def __call__(self, population: Population, run: Run) -> Array:
        """A finite score for each row; lower is better."""
        raise NotImplementedError


@attrs.frozen
class Selection(Part):
    """Picks the parents."""

    kind: ClassVar[str] = "selection"

    @property
    def ignores_scores(self) -> bool:
        """Whether it picks without the scores, so that a recipe's fitness has no say."""
        return False

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        """`count` row indices, which may recur. Places 0 and 1 are mates, 2 and 3, and so on."""
        raise NotImplementedError


@attrs.frozen
class Variation(Part):
    """Turns parents into children: a crossover, a mutation, or a scheme of several."""

    kind: ClassVar[str] = "variation"

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        """One valid child per row of genes. Rows 0 and 1 are mates, 2 and 3, and so on."""
        raise NotImplementedError

    def breed(self, parents: Population, run: Run) -> Array | Offspring:
        """What a recipe calls. Override it to read or hand down per-row columns."""
        return self(parents.genes, run.genome, run)

    def breed_genes(self, parents: Array, columns: Array, genome: Genome, run: Run) -> Offspring:
        """Children that differ from their parents only in `columns`, whose layout is `genome`.

        Override it if the other genes matter, as they do to a model of whole designs.
        """
        children = parents.copy()
        children[:, columns] = self(parents.take(columns, axis=1), genome, run)
        return Offspring(children)

    def warn_of_bare_genes(self, run: Run) -> None:
        """Call it in `__call__` if the variation needs `breed`, to hand values down to children."""
        if run.log is not None:
            warn(f"{self} is given bare genes here, so children inherit nothing else from parents.")

    def with_operators(self, **operators: Variation) -> Self:
        """This scheme with another `crossover` or `mutation`, however deep they sit in it."""
        settings = self.settings()
        if operators.keys() <= settings.keys():
            return self.replace(**operators)
        if isinstance(inner := settings.get("variation"), Variation):
            return self.replace(variation=inner.with_operators(**operators))
        missing = " or ".join(sorted(operators.keys() - settings.keys()))
        raise ConfigError(f"the variation {self} has no {missing} to replace.")


@attrs.frozen
class Truncation(Part):
    """Picks the survivors from parents and children."""

    kind: ClassVar[str] = "truncation"
    is_steady: ClassVar[bool] = False
    """Whether it is elitist and ignores the rows' order, so that it can take children singly."""

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        """`size` different row indices. It is only called with more rows than `size`."""
        raise NotImplementedError

    def thin_first_front(
        self, fitness: Fitness, population: Population, size: int
    ) -> tuple[Array, Array] | None:
        """An optional shortcut, which a recipe tries once its survivors form a single front.

        If that front fills all `size` places, it may return the rows that a call would give, and
        the scores that `fitness` would give them, without ranking the others. Otherwise None.
        """
        return None


@attrs.frozen
class FrontTruncation(Truncation):
    """Keeps whole fronts while they fit, and leaves the one that does not fit to `thin`."""

    is_steady: ClassVar[bool] = True

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        kept, contested = split(population.ranks, size)
        if len(kept) == size:
            return kept
        chosen = self.thin(population.f[contested], size - len(kept), run)
        return np.concatenate([kept, contested[chosen]])

    def thin(self, f: Array, count: int, run: Run) -> Array:
        """The indices of `count` rows of one front, which has more than `count`."""
        raise NotImplementedError


@attrs.frozen
class Surrogate(Part):
    """Fits a cheap `Model` to one output of the user's costly function."""

    kind: ClassVar[str] = "surrogate"

    def __call__(self, points: Array, values: Array, earlier: Model | None, run: Run) -> Model:
        """A model of one finite value for each of at least one point of the unit cube.

        Points may be duplicates. `earlier` is the last model of the same output, to start a fit
        from.
        """
        raise NotImplementedError


@attrs.frozen
class Metric(Part):
    """Measures the quality of a front."""

    kind: ClassVar[str] = "metric"
    lower_is_better: ClassVar[bool] = True
    """Whether a better front has a lower value."""
    needs_reference: ClassVar[bool] = True
    """Whether it cannot do without a reference front."""

    def __call__(self, front: Array, reference: Array | None) -> float:
        """A number for a front that has rows. Both arrays are minimised."""
        raise NotImplementedError

    def of_nothing(self) -> float:
        """The value for a front without rows."""
        return np.inf if self.lower_is_better else 0.0

    def for_signs(self, signs: Array) -> Self:
        """This metric with any setting in the user's signs turned to minimised objectives."""
        return self
