"""A variation that learns which of its moves work on the problem at hand."""

import hashlib
from collections import deque
from typing import Any, cast

import attrs
import numpy as np

import moeacore as mc
from moea_auto import moves as kinds
from moea_auto.bits import turned
from moea_auto.moves import NAMES, Moves, mates
from moeacore import geometry
from moeacore.parts import Array, Genome, Offspring, Population, Run, Variation, slot

_SERIAL_COLUMN = "portfolio_serial"
_MEMORY = 0.97  # what is left of a move's record after one more batch
_EVEN_SHARE = 0.25  # of the children, shared out evenly so that no move dies out
_SURVIVAL_CREDIT = 0.003
_GOOD_STEPS = 10
_LEAST_GOOD_STEP = 0.003
_REDRAWS = 4
_MOST_REMEMBERED = 200_000
_BATCH = 25  # the children that count as one batch when they come singly
_MOST_AWAITED = 100_000
_GRAFTS, _GRAFTS_PER_CHILD = 16, 3


class Record:
    """What each move has earned, and what is needed to judge the children."""

    def __init__(self, genome: Genome) -> None:
        self.moves = Moves(genome)
        self._usable = np.isin(np.arange(len(NAMES)), self.moves.usable or [kinds.STEP])
        # These two earn late, by escaping local optima, so they start ahead and stay ahead.
        self._favour = self._usable * np.where(
            np.isin(range(len(NAMES)), (kinds.CROSSOVER, kinds.STEP)), 2, 1
        )
        self._tried, self._earned = np.full(len(NAMES), 4.0), np.full(len(NAMES), 0.5)
        self.totals = np.zeros(len(NAMES), dtype=int)
        self.good_steps: Array = np.zeros(0)
        self._last: Array | None = None
        self._awaited: dict[float, tuple[Array, int, float]] = {}  # parent's f, move and step
        self._changes: dict[float, Array] = {}  # the genes that differ from the parent's
        self.grafts: deque[tuple[Array, Array]] = deque(maxlen=_GRAFTS)
        self._seen: set[bytes] = set()

    @property
    def born(self) -> int:
        return int(self.totals.sum())

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        rates = self._favour * (self._earned + 1e-3) / (self._tried + 0.5)
        even = _EVEN_SHARE * self._usable / self._usable.sum()
        chances = (1 - _EVEN_SHARE) * rates / rates.sum() + even
        edges = chances.cumsum()
        return edges.searchsorted(rng.random(count) * edges[-1], side="right")

    def enter(
        self, parents: Population, genes: Array, moves: Array, steps: Array, *, overlaps: bool
    ) -> Array:
        """Notes a batch, and returns the serial numbers by which its survivors will be known."""
        if not overlaps:
            self._awaited.clear()
        elif len(self._awaited) > _MOST_AWAITED:  # most of them died long ago
            self._awaited = dict(list(self._awaited.items())[-_MOST_AWAITED // 2 :])
            self._changes = {s: self._changes[s] for s in self._awaited if s in self._changes}
        self._last = moves
        self.totals += np.bincount(moves, minlength=len(NAMES))
        born = self.born
        serials = np.arange(born - len(moves), born, dtype=float)
        facts = zip(parents.f, moves.tolist(), steps.tolist(), strict=True)
        self._awaited.update(zip(serials.tolist(), facts, strict=True))
        if overlaps:
            columns = self.moves.columns
            changes = genes[:, columns] != parents.genes[:, columns]
            self._changes.update(zip(serials.tolist(), changes, strict=True))
        return serials

    def credit(self, pool: Population, *, overlaps: bool) -> None:
        """A surviving child earns a little, and much more if it clearly beats its parent.

        Survival alone would favour tiny steps along the front, which nearly always survive.
        """
        if self._last is None or _SERIAL_COLUMN not in pool.columns:
            return
        memory = _MEMORY ** (len(self._last) / _BATCH) if overlaps else _MEMORY
        self._earned = memory * self._earned
        self._tried = memory * self._tried + np.bincount(self._last, minlength=len(NAMES))
        found = {
            row: self._awaited.pop(serial)
            for row, serial in enumerate(pool.columns[_SERIAL_COLUMN].tolist())
            if serial in self._awaited
        }
        if not found:
            return
        parents, moves, steps = map(np.array, zip(*found.values(), strict=True))
        unit = geometry.normalise(np.concatenate([parents, pool.f]))
        gains = unit[: len(found)] - unit[len(found) :][list(found)]
        gains = np.minimum(gains.sum(axis=1) * (gains.min(axis=1) >= 0), 1.0)
        self._earned += np.bincount(moves, _SURVIVAL_CREDIT + np.sqrt(np.abs(gains)), len(NAMES))
        for row, gain in zip(found, gains.tolist(), strict=True) if overlaps else ():
            self._note_graft(pool, row, gain)
        good = steps[(gains > 0) & (steps > _LEAST_GOOD_STEP)]
        self.good_steps = np.concatenate([self.good_steps, good])[-_GOOD_STEPS:]

    def _note_graft(self, pool: Population, row: int, gain: float) -> None:
        """Children that are pending together each lack the others' gains. A graft passes one on."""
        changes = self._changes.pop(pool.columns[_SERIAL_COLUMN][row], None)
        if gain > 0 and changes is not None and changes.any():
            sites = self.moves.columns[changes]
            self.grafts.append((sites, pool.genes[row, sites]))
            self._usable[kinds.GRAFT] = self._favour[kinds.GRAFT] = 1

    def duplicates(self, genes: Array) -> Array:
        """The rows that were made before. The others are remembered from now on."""
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        rows = []
        for row, key in enumerate(
            hashlib.blake2b(child, digest_size=8).digest()
            for child in np.add(genes, 0.0, order="C")
        ):
            if key in self._seen:
                rows.append(row)
            self._seen.add(key)
        return np.array(rows, dtype=np.intp)


@attrs.frozen
class Portfolio(Variation):
    """Draws each child's move by its recent success: SBX, kinds of DE, one-gene steps and more.

    Mates come from the run's current best rows, and no design is knowingly made twice.
    """

    order_crossover: Variation = slot("variation", "order(rate=1)", "for permutations")
    inversion: Variation = slot("variation", "inversion(rate=1)", "for permutations")
    insertion: Variation = slot("variation", "insertion(rate=1)", "for permutations")
    swap: Variation = slot("variation", "swap(rate=1)", "for permutations")
    displacement: Variation = slot("variation", "displacement(rate=1)", "for permutations")
    cycle_crossover: Variation = slot("variation", "cycle(rate=1)", "for permutations")
    precedence_crossover: Variation = slot("variation", "precedence(rate=1)", "for permutations")

    def check(self, run: Run) -> None:
        for part in self.slots().values():
            if "permutation" not in part.genes:
                raise mc.ConfigError(f"{self}: {part} does not work on permutation genes.")

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        rows = Population(parents, run.rng.random((len(parents), 1)))
        return self._children(rows, rows, genome, run).genes

    def breed(self, parents: Population, run: Run) -> Offspring:
        pool = run.best if run.best is not None and len(run.best) > 1 else parents
        return self._children(parents, pool, run.genome, run)

    def _children(
        self, parents: Population, pool: Population, genome: Genome, run: Run
    ) -> Offspring:
        memory: dict[Any, Any] = run.memory(self)
        if genome not in memory:
            memory[genome] = Record(genome)
        record, rng = memory[genome], run.rng
        record.credit(pool, overlaps=bool(run.wanted))
        moves = record.draw(len(parents), rng)
        may_be_local = (
            (moves == kinds.CROSSOVER) | (moves == kinds.COPYING) | (moves > kinds.EXCHANGE)
        )
        is_local = (moves == kinds.NEAR_DE) | (may_be_local & (rng.random(len(moves)) < 0.5))
        one, other = (pool.genes[rows] for rows in mates(parents.f, pool.f, is_local, rng))
        genes, steps, columns = np.array(parents.genes), np.zeros(len(moves)), record.moves.columns
        if len(columns):
            x = genes[:, columns]
            genes[:, columns] = changed = record.moves.children(
                x, one[:, columns], other[:, columns], moves, record.good_steps, rng
            )
            is_step = np.isin(moves, (kinds.STEP, kinds.REPEATED_STEP, kinds.ONE_GENE_DE))
            steps = (np.abs(changed - x) / record.moves.genome.span).max(axis=1) * is_step
        for row in np.flatnonzero(moves == kinds.GRAFT) if record.grafts else ():
            for _ in range(_GRAFTS_PER_CHILD):
                sites, values = record.grafts[rng.integers(len(record.grafts))]
                genes[row, sites] = values
        if len(bits := record.moves.many_bits):
            for move, old in ((kinds.CLEARING, 1), (kinds.SETTING, 0)):
                cells = np.ix_(moves == move, bits)
                genes[cells] = turned(genes[cells], old, rng)
        if "permutation" in genome.kind_set:
            self._rearrange(genes, one, moves, genome, run)
        self._make_new(genes, parents.genes, record, genome, run)
        genes = genome.settled(genes)
        serials = record.enter(parents, genes, moves, steps, overlaps=bool(run.wanted))
        favourites, born = (-record.totals).argsort(kind="stable")[:3], record.born
        run.notes["moves"] = ", ".join(
            f"{NAMES[m]} {record.totals[m] / born:.0%}" for m in favourites if record.totals[m]
        )
        return Offspring(genes, {_SERIAL_COLUMN: serials})

    def _rearrange(
        self, genes: Array, mates: Array, moves: Array, genome: Genome, run: Run
    ) -> None:
        """Changes one random permutation of each row whose move is for permutations."""
        blocks = [
            (columns, block) for kind, columns, block in genome.blocks if kind == "permutation"
        ]
        targets = run.rng.integers(0, len(blocks), len(moves))
        for number, (columns, block) in enumerate(blocks):
            for move, part in zip(kinds.PERMUTATION_MOVES, self.slots().values(), strict=True):
                cells = np.ix_((moves == move) & (targets == number), columns)
                if len(cells[0]):
                    pairs = np.stack([genes[cells], mates[cells]], axis=1).reshape(-1, block.size)
                    genes[cells] = cast(Variation, part)(pairs, block, run)[::2]

    def _make_new(
        self, genes: Array, parents: Array, record: Record, genome: Genome, run: Run
    ) -> None:
        """Changes a child further, a few times at most, until it is a design not made before."""
        columns, rows = record.moves.columns, np.arange(len(genes))
        parents = genome.decode(parents) if genome.has_twins else parents
        for attempt in range(_REDRAWS):
            made = genome.decode(genes[rows]) if genome.has_twins else genes[rows]
            is_old = (made == parents[rows]).all(axis=1)
            is_old[record.duplicates(made)] = True
            if not len(rows := rows[is_old]):
                return
            old = genes[rows]
            if "permutation" in genome.kind_set and (attempt % 2 or not len(columns)):
                self._rearrange(
                    old, old, np.full(len(old), kinds.PERMUTATION_MOVES[1]), genome, run
                )
            elif len(columns):
                old[:, columns] = record.moves.nudged(old[:, columns], run.rng)
            genes[rows] = old
