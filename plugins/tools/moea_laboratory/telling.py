"""Sorts the rows of a sheet by what is new to the run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

import moeacore as mc
from moea_laboratory.sheet import Row, is_same


@attrs.define
class News:
    told: list[Row] = attrs.Factory(list)
    """Each with the id of the pending design that it answers, or None."""
    given_up: list[int] = attrs.Factory(list)
    changed: list[Row] = attrs.Factory(list)
    incomplete: list[Row] = attrs.Factory(list)
    repeated: int = 0


def news_in(
    rows: Sequence[Row],
    problem: mc.Problem,
    pending: Mapping[int, Mapping[str, Any]],
    stored: Iterable[Any],
) -> News:
    """Refuses the whole sheet if a row contradicts the run or another row."""
    news, variables = News(), list(problem.variables)
    known = {evaluation.id: evaluation for evaluation in stored}
    claimed = {row.id for row in rows}
    unclaimed = {n: e for n, e in known.items() if n not in claimed}
    news.incomplete = [row for row in rows if row.state == "incomplete"]
    for row in _answered(rows):
        if row.state == "skipped":
            news.given_up += [number for number in pending if number == row.id]
        elif row.id in pending:
            news.told.append(_checked(row, pending, variables, news))
        elif row.id in known:
            if not _is_stored(row, known[row.id], problem):
                raise mc.ConfigError(
                    f"{row.where}: the id {row.id} was told before, with other values, and a "
                    "result cannot be changed. For a second measurement, leave the id empty."
                )
            news.repeated += 1
        elif matches := [n for n, e in unclaimed.items() if _is_stored(row, e, problem)]:
            del unclaimed[matches[0]]
            news.repeated += 1
        elif row.id is None:
            news.told.append(row)
        else:
            raise mc.ConfigError(
                f"{row.where}: no design with the id {row.id} is out. For a design of your own, "
                "or one that was given up, leave the id empty."
            )
    return news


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


def _checked(
    row: Row, pending: Mapping[int, Mapping[str, Any]], variables: list[str], news: News
) -> Row:
    assert row.id is not None
    asked = pending[row.id]
    if is_same(row.design, asked, variables):
        return attrs.evolve(row, design=dict(asked))
    for number, design in pending.items():
        if is_same(row.design, design, variables):
            raise mc.ConfigError(
                f"{row.where}: the id {row.id} stands beside the design of id {number}. Were only "
                "some columns sorted? If it was really made so, leave the id empty."
            )
    news.changed.append(row)
    return row


def _is_stored(row: Row, evaluation: Any, problem: mc.Problem) -> bool:
    if not is_same(row.design, evaluation.design, list(problem.variables)):
        return False
    if row.outputs is None or evaluation.failure:
        return row.outputs is None and bool(evaluation.failure)
    names = [name for name in [*problem.objectives, *problem.constraints] if name in row.outputs]
    return is_same(row.outputs, evaluation.outputs, names)
