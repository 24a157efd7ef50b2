"""Sorts the rows of a sheet by what is new to the run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moea_laboratory.comparing import Design, are_unrelated, is_same_design, is_same_output
from moea_laboratory.receipts import Receipt
from moea_laboratory.sheet import Row


@attrs.define
class News:
    """The rows of a sheet, by what telling it would do with them."""

    told: list[Row] = attrs.Factory(list)
    """Each with the id of the pending design that it answers, or None."""
    given_up: list[int] = attrs.Factory(list)
    changed: list[Row] = attrs.Factory(list)
    """Those of `told` whose design is not the one that was asked for."""
    equal: list[Row] = attrs.Factory(list)
    """Those of `told` that equal a stored result, but are another measurement."""
    incomplete: list[Row] = attrs.Factory(list)
    repeated: list[int] = attrs.Factory(list)
    """The ids of the evaluations whose rows were told before."""


class Campaign:
    """What a run holds at one moment: pending designs, evaluations, and receipts of sheets."""

    def __init__(
        self,
        problem: mc.Problem,
        pending: Mapping[int, Design],
        stored: Iterable[Any],
        receipts: Sequence[Receipt],
    ) -> None:
        self.problem, self.pending, self.receipts = problem, pending, receipts
        self.stored = {evaluation.id: evaluation for evaluation in stored}
        results = [one.outputs for one in self.stored.values() if not one.failure]
        self._spreads = {
            name: float(
                np.ptp(np.hstack([np.ravel(each[name]) for each in results] or [np.zeros(1)]))
            )
            for name in [*problem.objectives, *problem.constraints]
        }

    def is_foreign(self, rows: Sequence[Row]) -> bool:
        """Whether these rows seem to come from another run, whose ids stand for other designs."""
        designs = {n: one.design for n, one in self.stored.items()} | dict(self.pending)
        pairs = [(row.design, designs[row.id]) for row in rows if row.id in designs]
        if not any(_answered(rows)) or not are_unrelated(self.problem, pairs):
            return False
        # If the designs are ours but beside other ids, `news_in` has the better message.
        return any(self._asked_as(row) is None for row in rows if row.id is not None)

    def news_in(self, path: str, rows: Sequence[Row]) -> News:
        """Sort a sheet's rows. All are refused if one contradicts the run or another row."""
        news = News(incomplete=[row for row in rows if row.state == "incomplete"])
        answered = list(_answered(rows))
        ids = {row.id for row in rows if row.id is not None}
        unmatched = []
        for row in answered:
            if row.state == "skipped":
                news.given_up += [number for number in self.pending if number == row.id]
            elif row.id in self.pending:
                news.told.append(self._checked(row, news))
            elif row.id is None or row.id not in self.stored:
                unmatched.append(row)
            elif self._is_stored(row, row.id):
                news.repeated.append(row.id)
            else:
                raise mc.ConfigError(
                    f"{row.where}: the id {row.id} was told before, with other values, and a "
                    "result cannot be changed. For a second measurement, leave the id empty."
                )
        self._sort_own(path, ids, unmatched, news)
        return news

    def receipts_after(
        self, path: str, rows: Sequence[Row], news: News, now: Iterable[int]
    ) -> list[Receipt]:
        """All receipts once a sheet's news are told, after which the run holds the ids `now`."""
        ids = [row.id for row in _answered(rows) if row.id is not None]
        ids = ids or [row.id for row in rows if row.id is not None]
        covered = {*news.repeated, *(number for number in now if number not in self.stored)}
        others = [each for each in self.receipts if not covered.issuperset(each.evaluations)]
        return [*others, Receipt(os.path.basename(path), ids, sorted(covered))]

    def _sort_own(self, path: str, ids: set[int], rows: Sequence[Row], news: News) -> None:
        """Sort the rows whose id the run does not have. Each evaluation accounts for one row."""
        equals = [[n for n in self.stored if self._is_stored(row, n)] for row in rows]
        free = self._may_be_from(path, ids, {number for found in equals for number in found}) - ids
        for row, found in zip(rows, equals, strict=True):
            if earlier := [n for n in found if n in free or row.id is not None]:
                free.discard(earlier[0])
                news.repeated.append(earlier[0])
            elif row.id is None:
                news.told.append(row)
                news.equal += [row] if found else []
            else:
                raise mc.ConfigError(
                    f"{row.where}: no design with the id {row.id} is pending. For a design of "
                    "your own, or one that was given up, leave the id empty."
                )

    def _may_be_from(self, path: str, ids: set[int], found: set[int]) -> set[int]:
        """The evaluations that may have come from this sheet, when it was told before."""
        own = {n for r in self.receipts if r.is_of(path, ids, found) for n in r.evaluations}
        unknown = self.stored.keys() - {n for r in self.receipts for n in r.evaluations}
        # Ids rise with time, so a lower one was given before this sheet was written.
        return own | {number for number in unknown if number > min(ids, default=-1)}

    def _checked(self, row: Row, news: News) -> Row:
        """A row that answers a pending design, with all of that design's digits if it is it."""
        number = self._asked_as(row)
        if number is None:
            news.changed.append(row)
            return row
        if number != row.id:
            raise mc.ConfigError(
                f"{row.where}: the id {row.id} stands beside the design of id {number}. Were only "
                "some columns sorted? If it was really made so, leave the id empty."
            )
        return attrs.evolve(row, design=dict(self.pending[number]))

    def _asked_as(self, row: Row) -> int | None:
        """The id under which this row's design is pending: its own, if it is among several."""
        ids = sorted(self.pending, key=lambda number: number != row.id)
        return next(
            (n for n in ids if is_same_design(self.problem, row.design, self.pending[n])), None
        )

    def _is_stored(self, row: Row, number: int) -> bool:
        evaluation = self.stored[number]
        if row.outputs is None or evaluation.failure:
            is_same = row.outputs is None and bool(evaluation.failure)
        else:
            is_same = all(
                is_same_output(row.outputs[name], evaluation.outputs[name], spread)
                for name, spread in self._spreads.items()
                if name in row.outputs
            )
        return is_same and is_same_design(self.problem, row.design, evaluation.design)


def _answered(rows: Sequence[Row]) -> Iterator[Row]:
    """The rows that are filled in or skipped. An id that two of them share is refused."""
    seen: dict[int, Row] = {}
    for row in rows:
        if row.state not in ("filled", "skipped"):
            continue
        if row.id is not None and seen.setdefault(row.id, row) is not row:
            raise mc.ConfigError(
                f"{row.where}: the id {row.id} is also in {seen[row.id].where}. For a second "
                "measurement, leave the id empty."
            )
        yield row
