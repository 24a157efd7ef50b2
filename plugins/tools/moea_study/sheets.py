"""A study's tables as plain text cells, from which every report and export is made."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from moea_toolkit.formats import digits_for
from moea_toolkit.wording import which_is_better


class Findings(Protocol):
    @property
    def summary(self) -> list[dict[str, Any]]: ...

    @property
    def ranking(self) -> list[dict[str, Any]]: ...

    @property
    def notes(self) -> list[str]: ...


class Sheet(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    best: Sequence[bool]
    """For each row, whether its cell in `best_column` is to be marked."""
    best_column: int
    numbers: Sequence[int]


def sheets(study: Findings) -> Iterator[Sheet]:
    for metric, group in itertools.groupby(study.ranking, key=lambda row: row["metric"]):
        rows = [row for row in study.summary if row["metric"] == metric]
        ranking, by_problem = list(group), itertools.groupby(rows, key=lambda row: row["problem"])
        yield Sheet(
            which_is_better(metric, is_lower=rows[0]["lower_is_better"]),
            ("problem", "algorithm", "median", "IQR", "verdict", "p", "A"),
            [line for _, own in by_problem for line in _lines(list(own))],
            [row["best"] for row in rows],
            2,
            (2, 3, 5, 6),
        )
        if len(ranking) > 1:
            yield _across_problems(metric, ranking)


def legend(study: Findings, alpha: float) -> str:
    counts = sorted({row["runs"] for row in study.summary})
    runs = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
    return (
        f"{runs} runs each. Verdicts are against the first algorithm: Mann-Whitney with Holm's "
        f"correction at {alpha:g}; 'same' means that no difference was shown. A is the chance that "
        "a run beats one of the first algorithm's."
    )


def _lines(rows: list[dict[str, Any]]) -> list[list[str]]:
    """Those of one problem, with digits enough to tell its medians apart."""
    digits = digits_for((row["median"] for row in rows), 4, of_range=2)
    return [_cells(row, digits, is_first=not place) for place, row in enumerate(rows)]


def _cells(row: dict[str, Any], digits: int, *, is_first: bool) -> list[str]:
    p, effect = _number(row["p"], ".2g"), _number(row["effect"], ".2f")
    spread = _number(row["median"], f"#.{digits}g"), _number(row["iqr"], ".2g")
    return [
        row["problem"] if is_first else "",
        row["algorithm"],
        *spread,
        row["verdict"],
        p,
        effect,
    ]


def _across_problems(metric: str, ranking: list[dict[str, Any]]) -> Sheet:
    p, best = ranking[0]["friedman_p"], min(row["mean_rank"] for row in ranking)
    rows = [
        [
            row["algorithm"],
            "{wins}/{ties}/{losses}".format(**row) if place else "baseline",
            f"{row['mean_rank']:.2f}",
        ]
        for place, row in enumerate(ranking)
    ]
    return Sheet(
        f"{metric} across problems" + ("" if p is None else f" (Friedman p = {p:.2g})"),
        ("algorithm", "win/tie/loss", "Friedman rank"),
        rows,
        [row["mean_rank"] == best for row in ranking],
        2,
        (1, 2),
    )


def _number(value: float | None, layout: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, layout).rstrip(".")
