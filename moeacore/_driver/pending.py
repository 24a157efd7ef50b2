"""Keeps track of the designs that were proposed, and that the algorithm has not been sent yet."""

from __future__ import annotations

import bisect
import operator
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moeacore._base.arrays import Array
from moeacore._driver.batch import Batch
from moeacore._engine.population import Offspring
from moeacore._problem.outputs import Outputs
from moeacore._results.records import Records


class Block(NamedTuple):
    """Some rows of one batch, in rising order: the unit in which designs move through a run."""

    batch: Batch
    rows: Array

    @property
    def ids(self) -> Array:
        return self._of(self.batch.ids)

    @property
    def x(self) -> Array:
        return self._of(self.batch.x)

    def _of(self, column: Array) -> Array:
        return column if len(self.rows) == len(column) else column.take(self.rows, axis=0)


class _Asked:
    """A block that was handed out under consecutive ids, and how many of its rows are pending."""

    def __init__(self, block: Block, first: int) -> None:
        self.block, self.first, self.left = block, first, len(block.rows)
        self.end = first + self.left

    def close(self, count: int) -> bool:
        """Count so many rows as told or dropped. True if none is left."""
        self.left -= count
        return not self.left


_FIRST_ID = operator.attrgetter("first")


class Trials:
    """The blocks of a run that are queued, pending or done.

    A design is queued once it is proposed, pending from being asked for until its result is told,
    and then done until the algorithm is sent it. One that costs no evaluation is done at once.
    """

    def __init__(self, width: int) -> None:
        self._no_designs = np.zeros((0, width))
        self._queue: deque[Block] = deque()
        self._asked: list[_Asked] = []
        self._free: list[Block] = []
        self.told: list[Block] = []
        """The blocks that are done because their results were told."""
        self.queued = self.pending = self.rejected = 0
        """How many designs are queued, are pending, and have ever failed the precheck."""

    @property
    def in_flight(self) -> int:
        """How many designs are queued or pending."""
        return self.queued + self.pending

    @property
    def done(self) -> list[Block]:
        return self._free + self.told

    def queued_blocks(self) -> list[Block]:
        return list(self._queue)

    def pending_blocks(self) -> list[Block]:
        """The pending designs, in the order of their ids."""
        blocks = (asked.block for asked in self._asked)
        return [Block(batch, rows[batch.is_open(rows)]) for batch, rows in blocks]

    def pending_ids(self) -> list[int]:
        return [number for block in self.pending_blocks() for number in block.ids.tolist()]

    def genes_in_flight(self) -> list[Array]:
        blocks = (*self.pending_blocks(), *self._queue)
        return [genes for batch, rows in blocks for genes in batch.offspring.genes[rows]]

    def designs(self, blocks: Sequence[Block]) -> Array:
        """The designs of these blocks as one matrix, which must not be changed."""
        if len(blocks) == 1:
            return blocks[0].x
        return np.concatenate([self._no_designs, *(block.x for block in blocks)])

    def enqueue(self, batch: Batch) -> None:
        """Queue the open rows of a new batch. Those that are known or rejected are done."""
        if len(rows := batch.open_rows):
            self._queue.append(Block(batch, rows))
            self.queued += len(rows)
        if len(rows) < len(batch.x):
            free = np.flatnonzero(batch.ids >= 0), batch.rejected
            self._free += [Block(batch, some) for some in free if len(some)]
            self.rejected += len(batch.rejected)

    def clear_queue(self) -> None:
        """Forget all that was proposed and not asked for."""
        for batch, rows in self._queue:
            batch.skip(rows)
        self._queue, self._free, self.queued, self.rejected = deque(), [], 0, 0

    def hand_out(self, count: int, first: int) -> list[Block]:
        """Make the first `count` designs of the queue pending, under the ids from `first` on."""
        blocks = []
        self.queued -= count
        while count:
            batch, rows = block = self._queue.popleft()
            if len(rows) > count:
                self._queue.appendleft(Block(batch, rows[count:]))
                block = Block(batch, rows[:count])
            self.expect(block, first)
            blocks.append(block)
            count, first = count - len(block.rows), first + len(block.rows)
        return blocks

    def expect(self, block: Block, first: int) -> None:
        """Make a block pending, under the ids from `first` on."""
        asked = _Asked(block, first)
        block.batch.number(block.rows, np.arange(first, asked.end))
        bisect.insort(self._asked, asked, key=_FIRST_ID)
        self.pending += asked.left

    def is_pending(self, number: int) -> bool:
        if not self._asked or not self._asked[0].first <= number:
            return False
        asked = self._asked[self._place_of(number)]
        batch, rows = asked.block
        return number < asked.end and bool(batch.is_open(rows[number - asked.first]))

    def find(self, ids: Array) -> list[Block]:
        """The blocks that hold these rising, pending ids, in the same order."""
        blocks = []
        while len(ids):
            asked = self._asked[self._place_of(ids.item(0))]
            count = len(ids) if ids.item(-1) < asked.end else int(ids.searchsorted(asked.end))
            batch, rows = block = asked.block
            if count < len(rows):
                block = Block(batch, rows[ids[:count] - asked.first])
            blocks.append(block)
            ids = ids[count:]
        return blocks

    def finish(self, block: Block, outputs: Outputs) -> None:
        """Give a block from `find` its outputs, which makes it done."""
        block.batch.fill(block.rows, outputs)
        self.told.append(block)
        self._close(block)

    def drop(self, block: Block) -> None:
        """Forget a block from `find`."""
        block.batch.skip(block.rows)
        self._close(block)

    def clear_done(self) -> None:
        """Forget the blocks that are done, once the algorithm has them."""
        self._free, self.told = [], []

    def gathered(self) -> list[Batch]:
        """The rows that are done, as one batch for each set of columns that they have.

        Rows that cost nothing come first. The others are in the order of their ids, since a run
        file does not tell in which order they were told.
        """
        groups: dict[tuple[str, ...], list[tuple[Block, Array]]] = {}
        free = [(block, np.full(len(block.rows), -1)) for block in self._free]
        told = sorted(((block, block.ids) for block in self.told), key=lambda pair: pair[1][0])
        for block, keys in free + told:
            groups.setdefault(tuple(block.batch.offspring.columns), []).append((block, keys))
        return [_joined(*zip(*group, strict=True)) for group in groups.values()]

    def _place_of(self, number: int) -> int:
        return bisect.bisect(self._asked, number, key=_FIRST_ID) - 1

    def _close(self, block: Block) -> None:
        self.pending -= len(block.rows)
        place = self._place_of(block.batch.ids.item(block.rows.item(0)))
        if self._asked[place].close(len(block.rows)):
            del self._asked[place]


def prechecks_of(blocks: Sequence[Block]) -> Outputs:
    """What the precheck gave for the rows of these blocks; NaN where it gave nothing."""
    return Outputs.joined([
        batch.checked.take(rows) if batch.checked else Outputs.failed(batch.goals, len(rows))
        for batch, rows in blocks
    ])  # fmt: skip


def _joined(blocks: Sequence[Block], keys: Sequence[Array]) -> Batch:
    """One batch of the rows of these blocks, sorted by a key for each row."""
    order = np.concatenate(keys).argsort(kind="stable")
    offspring = Offspring.join(*(batch.offspring.take(rows) for batch, rows in blocks))
    records = Records.join(*(batch.records(rows) for batch, rows in blocks)).take(order)
    is_edited = any(batch.is_edited for batch, _ in blocks)
    joined = Batch(offspring.take(order), records.x, blocks[0].batch.goals, is_edited=is_edited)
    joined.number(rows := np.arange(len(order)), records.ids)
    joined.fill(rows, records.outputs)
    if any(batch.checked for batch, _ in blocks):
        joined.note_precheck(rows, prechecks_of(blocks).take(order), rows[records.ids < 0])
    return joined
