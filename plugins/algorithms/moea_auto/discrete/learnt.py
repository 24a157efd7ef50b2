"""The variation that learns the effects of discrete genes, and moves by them."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from moea_auto.discrete.effects import Effects
from moea_auto.discrete.features import features_of
from moea_auto.discrete.proposals import Proposer
from moea_auto.progress import ranges
from moeacore.parts import Array, Genome, Offspring, Population, Run, Variation, count, slot, warn

CANDIDATES = 96
_MOST_CONSTRAINTS = 24  # more are learnt by their total violation
_MOST_PENDING = 2000
_MEMORY = 2000  # results, for the record of each kind of move
_EVEN_SHARE = 0.15
_GREATEST = 1e100  # greater outputs count as unknown, so that no square overflows


class Learner:
    """Breeds by each kind of feature, and by `otherwise`, as often as each has lately gained.

    Its children carry a serial number in the column `name`. With one candidate it learns no
    effects, and its moves are random.
    """

    def __init__(
        self, otherwise: Callable[[Population], Offspring], candidates: int, name: str, run: Run
    ) -> None:
        self._otherwise, self._name, self._run = otherwise, name, run
        self._learns, self._proposer = candidates > 1, Proposer(max(candidates, 8), run.rng)
        self._effects: list[Effects] = []
        self._pending: Population | None = None  # parents, as `Proposer.improved` takes them
        self._tried = self._gained = np.ones(1)
        self._born = self._width = 0

    def children(self, parents: Population, directions: Array, unit: Array) -> Offspring:
        """A child of each parent. Its direction weighs the objectives, once divided by `unit`."""
        outputs, bounds = self._outputs(parents)
        genes, kinds = np.array(parents.genes), self._kinds(len(parents))
        serials, self._born = self._born + np.arange(len(genes)), self._born + len(genes)
        facts = {"kind": kinds, "direction": directions, "weights": directions / unit}
        known = Population(self._canonical(parents), outputs, parents.violation, serials, facts)
        kinds[np.isnan(outputs).any(axis=1)] = len(self._effects)
        for kind, effects in enumerate(self._effects):
            if len(rows := np.flatnonzero(kinds == kind)):
                states, is_moved = self._proposer.improved(effects, known.take(rows), bounds)
                genes[rows] = effects.features.written(genes[rows], states)
                self._tried[kind] += np.count_nonzero(~is_moved)
                kinds[rows[~is_moved]] = len(self._effects)
        if len(rows := np.flatnonzero(kinds == len(self._effects))):
            genes[rows] = self._otherwise(parents.take(rows)).genes
        self._pending = known if self._pending is None else self._pending.join(known)
        return Offspring(genes, {self._name: serials.astype(float)})

    def learn(self, results: Population) -> None:
        """Take in those of these results that are of its pending children."""
        outputs, _ = self._outputs(results)
        if self._pending is None or self._name not in results.columns:
            return
        serials = results.columns[self._name]
        _, rows, own = np.intersect1d(serials, self._pending.ids, return_indices=True)
        children, parents = results.take(rows), self._pending.take(own)
        left = np.delete(np.arange(len(self._pending)), own)
        self._pending = self._pending.take(left[-_MOST_PENDING:])
        changes, canonical = outputs[rows] - parents.f, self._canonical(children)
        self._credit(parents, children, changes)
        for kind, effects in enumerate(self._effects if self._learns else ()):
            is_own = (parents.columns["kind"] == kind) & ~np.isnan(changes).all(axis=1)
            if is_own.any():
                effects.learn(parents.take(is_own), canonical[is_own], changes[is_own])

    def _outputs(self, rows: Population) -> tuple[Array, Array]:
        """The objectives and constraints, NaN where unknown; and the limits of each constraint."""
        log, is_known = self._run.log, (rows.violation < np.inf) & (rows.ids >= 0)
        assert log is not None
        values, bounds = log.elements(rows)
        if len(bounds) > _MOST_CONSTRAINTS:
            values, bounds = np.where(is_known, rows.violation, np.nan)[:, None], np.zeros((1, 2))
        outputs = np.hstack([np.where(is_known[:, None], rows.f, np.nan), values])
        if outputs.shape[1] != self._width:  # an array's length is known from its first value on
            self._start(outputs.shape[1])
        return np.where(np.abs(outputs) < _GREATEST, outputs, np.nan), bounds

    def _start(self, width: int) -> None:
        run, self._width, self._pending = self._run, width, None
        self._effects = [Effects(own, run.objectives, width, run.rng) for own in features_of(run)]
        self._tried, self._gained = np.ones((2, len(self._effects) + 1))

    def _canonical(self, rows: Population) -> Array:
        """The genes that say what was evaluated, which a subset with a repeated item does not."""
        genome = self._run.genome
        return genome.encode(genome.decode(rows.genes)) if genome.has_twins else rows.genes

    def _kinds(self, count: int) -> Array:
        """Two kinds of move for a batch, since the time taken goes by the kinds."""
        rng, rates = self._run.rng, ((self._gained + 0.1) / (self._tried + 1)) ** 2
        chances = (1 - _EVEN_SHARE) * rates / rates.sum() + _EVEN_SHARE / len(rates)
        return rng.choice(len(rates), 2, p=chances)[rng.integers(0, 2, count)]

    def _credit(self, parents: Population, children: Population, changes: Array) -> None:
        """A child that beats its parent earns 1 on average, and more if it does so by far."""
        weights, kinds = parents.columns["weights"], parents.columns["kind"]
        gains = -np.nan_to_num((changes[:, : weights.shape[1]] * weights).sum(axis=1))
        gains = np.where(children.violation > 0, 0, gains.clip(0))
        gains *= np.count_nonzero(gains) / (gains.sum() + 1e-300)
        gains = np.where(parents.violation > 0, children.violation < parents.violation, gains)
        kept = np.exp(-len(children) / _MEMORY)
        self._tried = kept * self._tried + np.bincount(kinds, minlength=len(self._tried))
        self._gained = kept * self._gained + np.bincount(kinds, gains, len(self._tried))


@attrs.frozen
class Learnt(Variation):
    """Learns what each bit, choice, member, edge, position or precedence adds to the outputs.

    A child gets the moves that promise most for its parent's part of the front, and several of
    them only as far as the effects have come true. Other genes are left to `variation`, which
    also makes more of the children the better it does.
    """

    variation: Variation = slot("variation", "standard", "makes the other children")
    candidates: int = count(CANDIDATES, "moves compared for each one made", minimum=8, maximum=9999)

    def check(self, run: Run) -> None:
        super().check(run)
        if run.log is not None:
            run.log.is_kept = True

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        warn(f"{self} is given genes without their results here, so it learns nothing.")
        return self.variation(parents, genome, run)

    def breed(self, parents: Population, run: Run) -> Offspring:
        log, memory = run.log, run.memory(self)
        if log is None or log.rows is None or not features_of(run):
            return run.vary(self.variation, parents)
        if "learner" not in memory:
            otherwise = partial(run.vary, self.variation)
            memory.update(learner=Learner(otherwise, self.candidates, "learnt_serial", run), ids=())
        memory["learner"].learn(log.rows.take(~np.isin(log.rows.ids, memory["ids"])))
        log.is_kept, memory["ids"] = True, log.rows.ids[log.rows.ids >= 0]
        front = (parents if run.best is None else run.best).front().f
        unit = ranges(front)
        # A parent is taken further in what it is already good at, unless it comes with weights.
        leads = (1 - (parents.f - front.min(axis=0)) / unit).clip(0.01, 1)
        if "weights" in parents.columns:
            leads = parents.columns["weights"] * unit
        return memory["learner"].children(parents, leads / leads.sum(axis=1, keepdims=True), unit)
