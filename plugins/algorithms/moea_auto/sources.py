"""Shares each batch among the sources of designs, by what each has lately added to the front."""

from collections.abc import Sequence

import numpy as np

from moea_auto.progress import Progress
from moeacore.parts import Array, Offspring, Population, Run

ALONE = np.inf
"""The least share of a source that wants whole batches to itself."""
_LEAST_MEMORY, _MEMORY_PER_GENE, _MEMORY_SHARE = 60, 3, 0.05  # in evaluations
_LEAST_BATCH, _PER_PLACE = 4, 250  # and one more for each so many evaluations
_LEAST_FOR_EVOLUTION = 0.07
_TRIAL = 0.1  # of the memory: the evaluations for which a source is taken to be as good as any
_WORTHWHILE = 6e-6  # the gain of one evaluation that evolution is always credited with


class Source:
    """Proposes designs, and is given their results."""

    name = ""
    """What the run's notes call it."""
    trust = 1.0
    """What its earnings are multiplied by."""
    width = 1
    """How many designs must be under way at once, from all sources together."""
    merit = 1.0
    """Its recent earnings per evaluation, over those of the source that earns most."""

    def least_share(self) -> float | None:
        """The share that it gets even if it earns nothing; None while it has nothing to propose.

        `ALONE` claims whole batches. What they earn is no guide to later ones, and is forgotten.
        """
        raise NotImplementedError

    def propose(self, count: int) -> Offspring | None:
        """Up to `count` designs."""
        raise NotImplementedError

    def receive(self, children: Population) -> Population:
        """Take in results of its designs, and return those that may join the population."""
        return children


class Filler(Source):
    """The children of a population. It fills whatever places the other sources leave."""

    name = "evolution"
    trust = 2  # its gains are rare leaps, which a short memory underrates

    def least_share(self) -> float:
        return _LEAST_FOR_EVOLUTION


class Sources:
    """Makes batches from several sources, of which the last must be able to fill any batch."""

    def __init__(
        self, sources: Sequence[Source], progress: Progress, run: Run, column: str
    ) -> None:
        """`column` names the column that tells whose each design is."""
        self._column = column
        self._sources, self._progress, self._run = sources, progress, run
        self._tried, self._earned, self._owed, self._totals = np.zeros((4, len(sources)))

    def propose(self, most: int, *, is_flexible: bool) -> Offspring:
        """A batch of `most` designs, or fewer if it is flexible and a source is waiting."""
        run, parts, shares, total = self._run, [], self._shares(), 0
        least = _LEAST_BATCH + run.evaluations // _PER_PLACE if is_flexible else most
        pending = len(run.log.pending()) if run.wanted and run.log else 0
        self._owed += most * shares
        for place in np.argsort(-self._owed, kind="stable").tolist():
            source = self._sources[place]
            source.width = pending + min(least, most)
            allowed = min(max(round(self._owed[place]), least - total), most - total)
            if allowed > 0 and shares[place] and (part := source.propose(allowed)) is not None:
                labels = np.full(len(part.genes), float(place))
                parts.append(Offspring(part.genes, {**part.columns, self._column: labels}))
                total += len(labels)
                self._owed[place] -= len(labels)
                self._totals[place] += len(labels)
        self._owed = (self._owed - (most - total) * shares).clip(-most, most) * (shares > 0)
        run.notes["sources"] = ", ".join(
            f"{source.name} {total:,.0f}"
            for source, total in zip(self._sources, self._totals, strict=True)
            if total
        )
        return Offspring.join(*parts) if parts[1:] else parts[0]

    def receive(self, children: Population) -> Population:
        """Credit the sources with these results, and return those that may join the population."""
        self._progress.keep_wide(self._run.best or children)
        places = children.columns.get(self._column, np.full(len(children), np.nan))
        gains, memory = self._progress.add(children), np.exp(-len(children) / self._memory())
        self._tried *= memory
        self._earned *= memory
        parts = [children.take(np.isnan(places))]  # the user's own designs
        for place, source in enumerate(self._sources):
            if len(rows := np.flatnonzero(places == place)):
                self._tried[place] += len(rows)
                parts.append(source.receive(children.take(rows)))
                self._earned[place] += gains[rows].sum()
        return Population.join(*parts)

    def _memory(self) -> float:
        run = self._run
        return max(
            _LEAST_MEMORY, _MEMORY_PER_GENE * run.genome.size, _MEMORY_SHARE * run.evaluations
        )

    def _shares(self) -> Array:
        least = np.array([source.least_share() for source in self._sources], dtype=float)
        if (least == ALONE).any():
            self._tried[:] = self._earned[:] = 0
            return 1.0 * (least == ALONE)
        is_ready, trial = ~np.isnan(least), _TRIAL * self._memory()
        usual = self._earned.sum() / max(self._tried.sum(), 1)
        rates = (self._earned + trial * usual) / (self._tried + trial) * is_ready
        rates[-1] += _WORTHWHILE
        for source, merit in zip(self._sources, (rates / rates.max()).tolist(), strict=True):
            source.merit = merit or source.merit  # one that is waiting keeps its own
        rates *= [source.trust for source in self._sources]
        least = np.nan_to_num(least) / max(np.nansum(least), 1)
        return least + (1 - least.sum()) * rates / rates.sum()
