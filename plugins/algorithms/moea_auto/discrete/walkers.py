"""The default's narrow search: a few designs that each descend a weighted sum of the objectives.

A population repeats the same slow descent with every member. Here one walker, the leader, makes it
once, while its weights sweep to and fro along the front. As the search settles, the others join in
with short walks on random weights, each from the best design known for them.
"""

import numpy as np
import scipy  # which loads scipy.special on first use, and so not for every run

from moea_auto.discrete.learnt import CANDIDATES, Learner
from moea_auto.portfolio import Portfolio
from moea_auto.progress import Progress
from moea_auto.sources import Source
from moeacore.parts import Array, Genome, Offspring, Population, Run, Variation

_WALKER_COLUMN, _SERIAL_COLUMN = "auto_walker", "walker_serial"
_LEAST_BITS = 24  # a smaller space is soon searched by evolution
_WALKERS, _LEADER = 6, 0
_SETTLED_AFTER = 20  # evaluations for each neighbour that a design has
_NARROW_SHARE, _SETTLED_SHARE = 0.95, 0.7  # of a batch, at least, when all genes are discrete
_RESTART_SHARE, _DESCENT = 0.7, 3  # of the walks with over so many evaluations for each neighbour
_FILLING_SHARE = 0.2  # of its children, once it has settled
_SWEEPS = 1.5  # each time that the evaluations double
_LEAST_WALK, _WALK_SHARE = 50, 0.025  # evaluations; and of those of the run so far
# Shared out and taken off the weights, to give the ends of the front more time.
_LEADER_BIAS, _WALK_BIAS = 0.1, 0.3
_HEAT = 0.4  # at the start of a walk, in typical changes of the score
_MEMORY = 300  # results, for that typical change


def needs_walkers(variation: Variation, genome: Genome) -> bool:
    """Whether the bits, choices and orders have too many combinations to try.

    Walkers have moves of their own, so a variation that the user chose rules them out.
    """
    options = np.log(genome.span[np.isin(genome.kinds, ("bit", "choice"))] + 1).sum()
    orders = sum(
        scipy.special.gammaln(len(own) + 1)
        for kind, own, _ in genome.blocks
        if kind == "permutation"
    )
    return variation == Portfolio() and bool(options + orders > _LEAST_BITS * np.log(2))


class Walkers(Source):
    """Proposes neighbours of the walkers, and some of the front's designs to fill it in."""

    name = "walkers"

    def __init__(self, progress: Progress, run: Run, *, learns: bool) -> None:
        self._progress, self._run, self._portfolio = progress, run, Portfolio()
        self._learner = Learner(self._varied, CANDIDATES if learns else 1, _SERIAL_COLUMN, run)
        self._designs = progress.front.take(np.zeros(_WALKERS, dtype=np.intp))
        self._directions = np.zeros((_WALKERS, run.objectives))
        self._left, self._lengths = np.zeros((2, _WALKERS))
        self._merged: Array | None = None
        self._turn, self._typical = 0, 0.0
        is_number = np.isin(run.genome.kinds, ("real", "integer"))
        self._discreteness = (1 - is_number.mean()) ** 2
        self._neighbours = run.genome.span[~is_number].sum()

    @property
    def _settledness(self) -> float:
        """From 0, while the leader gets all children, to 1."""
        return min(self._run.evaluations / self._neighbours / _SETTLED_AFTER, 1) ** 2

    def least_share(self) -> float:
        share = _NARROW_SHARE + (_SETTLED_SHARE - _NARROW_SHARE) * self._settledness
        return share * self._discreteness

    def propose(self, count: int) -> Offspring:
        rng, front = self._run.rng, self._progress.front
        self._steer()
        rows, self._turn = (self._turn + np.arange(count)) % _WALKERS, self._turn + count
        lots = rng.random(count)
        rows[lots > self._settledness] = _LEADER
        directions, is_filling = self._directions[rows], lots < _FILLING_SHARE * self._settledness
        directions[is_filling] = rng.dirichlet(np.ones(front.f.shape[1]), is_filling.sum())
        distances = self._progress.scaled(front.f).T[:, None] * directions[is_filling].T[:, :, None]
        rows[is_filling] = _WALKERS + distances.max(axis=0).argmin(axis=1)
        parents = self._designs.join(front).take(rows)
        children = self._learner.children(parents, directions, self._progress.unit)
        if self._merged is not None:
            children.genes[-1], rows[-1], self._merged = self._merged, _LEADER, None
            children.columns[_SERIAL_COLUMN][-1] = np.nan
        return Offspring(children.genes, {**children.columns, _WALKER_COLUMN: rows.astype(float)})

    def receive(self, children: Population) -> Population:
        """Each walker moves to its best child if that is no worse, or early in a walk by chance."""
        self._learner.learn(children)
        own = children.take(children.columns[_WALKER_COLUMN] < _WALKERS)
        walkers, rows = own.columns[_WALKER_COLUMN].astype(np.intp), np.arange(_WALKERS)
        losses = self._scores(own.f, walkers) - self._scores(self._designs.f, rows)[walkers]
        if len(changes := np.abs(losses[own.ids >= 0])):
            self._typical += (np.median(changes) - self._typical) / (1 + _MEMORY / len(changes))
        self._left -= np.bincount(walkers, minlength=_WALKERS)
        # Steps uphill only pay in a walk that is long enough to try most neighbours.
        heat = _HEAT * self._typical * self._left.clip(0) / self._lengths.clip(self._neighbours)
        slack, before = heat * self._run.rng.exponential(size=_WALKERS), self._designs.violation
        order = np.lexsort((losses, own.violation))
        for row in order[::-1].tolist():  # the best comes last
            walker = walkers[row]
            if (own.violation[row], losses[row]) <= (before[walker], slack[walker]):
                rows[walker] = _WALKERS + row
        is_better = (walkers == _LEADER) & (losses < 0) & (own.violation <= before[_LEADER])
        self._merged = merged(self._designs.genes[_LEADER], own.genes[order[is_better[order]]])
        self._designs = self._designs.join(own).take(rows)
        return children

    def _varied(self, parents: Population) -> Offspring:
        return Offspring(self._portfolio(parents.genes, self._run.genome, self._run))

    def _steer(self) -> None:
        """Turn the leader's weights, and start a new walk wherever one is over."""
        run, front, rows = self._run, self._progress.front, np.arange(_WALKERS)
        both, phase = self._designs.join(front), _SWEEPS * np.log2(run.evaluations + 1)
        self._directions[_LEADER] = _direction(phase, _LEADER_BIAS, run)
        for walker in np.flatnonzero((self._left <= 0) & (rows != _LEADER)).tolist():
            self._directions[walker] = _direction(run.rng.uniform(0, 1000), _WALK_BIAS, run)
            length = max(_LEAST_WALK, _WALK_SHARE * run.evaluations) * run.rng.uniform(0.5, 1.5)
            self._left[walker] = self._lengths[walker] = length
            rows[walker] = _WALKERS + self._scores(front.f, walker).argmin()
            if length > _DESCENT * self._neighbours and run.rng.random() < _RESTART_SHARE:
                # It has time to descend from anywhere. Any child beats a design without a result.
                rows[walker] = len(both)
                both = both.join(Population(run.sample(1), front.f[:1], np.array([np.inf])))
        rows[_LEADER] = np.lexsort((self._scores(both.f, _LEADER), both.violation))[0]
        self._designs = both.take(rows)

    def _scores(self, f: Array, walkers: Array | int) -> Array:
        return (self._progress.scaled(f) * self._directions[walkers]).sum(axis=-1)


def merged(parent: Array, children: Array) -> Array | None:
    """The changes of several children in one, leaving out those that overlap an earlier child's.

    Only one child can be the next parent, and this saves the others' gains. None if it is not new.
    """
    genes, count = parent.copy(), 0
    for child in children:
        if not ((is_changed := child != parent) & (genes != parent)).any():
            genes[is_changed], count = child[is_changed], count + 1
    return genes if count > 1 else None


def _direction(phase: float, bias: float, run: Run) -> Array:
    """Weights that sum to 1. As the phase grows they change steadily, and come near all weights."""
    cuts = np.sort(np.abs(phase * np.arange(1, run.objectives) ** np.sqrt(2) % 2 - 1))
    weights = np.maximum(np.diff(cuts, prepend=0, append=1) - bias / run.objectives, 0.01)
    return weights / weights.sum()
