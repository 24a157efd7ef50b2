"""Lets every encoding serve every kind of variable, by showing it only the basic parts."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from moeacore._base.arrays import Array
from moeacore._base.errors import PartError, cause_of
from moeacore._engine.genome import Genome
from moeacore._problem.conditions import Conditions
from moeacore._problem.space import columns_of
from moeacore._problem.variable import Variable


def genome_of(
    variables: Mapping[str, Variable], encoding: Callable[[Mapping[str, Variable]], Genome]
) -> Genome:
    """The genome of these variables, from an `encoding` that knows only the basic kinds."""
    if all(variable.is_basic and not variable.when for variable in variables.values()):
        return encoding(variables)
    return Composite(variables, encoding)


class Composite(Genome):
    """Encodes the parts of variables that are not basic, and decodes them to the variables' cells.

    Parts may have parts in turn. Genes that mean the same design decode to the same row.
    """

    has_twins = True

    def __init__(
        self,
        variables: Mapping[str, Variable],
        encoding: Callable[[Mapping[str, Variable]], Genome],
    ) -> None:
        parts: dict[str, Variable] = {}
        owners: list[int] = []
        widths: dict[str, int] = {}
        for owner, (name, variable) in enumerate(variables.items()):
            is_basic = variable.is_basic
            own = [attrs.evolve(variable, when=None)] if is_basic else variable.checked_parts()
            for place, part in enumerate(own):
                key = f"{name}[{place}]" if own[1:] else name
                while key in parts or (own[1:] and key in variables):
                    key += "'"
                parts[key] = part
            owners += [owner] * len(own)
            widths[name] = sum(part.width for part in own)
        self._inner = inner = genome_of(parts, encoding)
        # Operators tell permutations apart by their owners, and a variable may have several.
        super().__init__(inner.kinds, inner.lower, inner.upper, inner.owners)
        self.owners = np.array(owners)[inner.owners]
        self.mutation_rate = inner.mutation_rate
        settles = np.array([variable.settles for variable in variables.values()])
        self._is_written_back = settles[self.owners] & ~self.whole
        self._variables, self._part_columns = variables, columns_of(widths)
        self._columns = columns_of({name: v.width for name, v in variables.items()})
        self._conditions = Conditions(variables, self._columns)

    def decode(self, genes: Array) -> Array:
        parts, blocks = self._inner.decode(genes), []
        for name, variable in self._variables.items():
            own, cells = self._part_columns[name], self._columns[name]
            try:
                block = np.asarray(variable.decode(parts[:, own].copy()), dtype=float)
            except Exception as error:
                raise PartError(f"Variable {name!r}: decode raised {cause_of(error)}") from error
            width = cells.stop - cells.start
            if block.shape != (len(genes), width) or not np.isfinite(block).all():
                raise PartError(f"Variable {name!r}: decode must give {width} finite cells a row.")
            blocks.append(block)
        designs = np.hstack(blocks)
        self._conditions.blank(designs)
        return designs

    def encode(self, designs: Array) -> Array:
        parts = [v.encode(designs[:, self._columns[n]].copy()) for n, v in self._variables.items()]
        return self._inner.encode(np.hstack(parts).astype(float))

    def settled(self, genes: Array) -> Array:
        if not self._is_written_back.any():
            return genes
        return np.where(self._is_written_back, self.encode(self.decode(genes)), genes)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._inner.sample(count, rng)

    def from_unit(self, unit: Array) -> Array:
        return self._inner.from_unit(unit)

    def positions(self, genes: Array) -> Array:
        return self._inner.positions(self.encode(self.decode(genes)))

    def repair(self, genes: Array) -> Array:
        return self._inner.repair(genes)

    def subset(self, columns: Array) -> Genome:
        return self._inner.subset(columns)

    def fault(self, genes: Array) -> str | None:
        return self._inner.fault(genes)
