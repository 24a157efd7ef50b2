"""The tests behind a study's verdicts. Values are turned so that lower is better."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from moea_study.rank_sum import mann_whitney
from moeacore.comparing import quartiles
from moeacore.parts import Array


class Comparison(NamedTuple):
    verdict: str
    p: float | None = None
    """After Holm's correction."""
    effect: float | None = None
    """Vargha and Delaney's A: the chance that a run beats one of the baseline's."""
    has_too_few: bool = False


def median_and_iqr(values: Array) -> tuple[float, float]:
    if not len(values):
        return math.nan, math.nan
    lower, median, upper = quartiles(values).tolist()
    return median, math.inf if math.isinf(upper) else upper - lower


def as_compared(scores: Any) -> Array:
    """Scores to about 14 digits, so that those that differ only by rounding tie. NaN is worst."""
    fractions, exponents = np.frexp(np.where(np.isnan(scores), np.inf, scores))
    return np.ldexp(np.rint(np.ldexp(fractions, 45)), exponents - 45)


def holm(p: Sequence[float]) -> Array:
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def against_baseline(samples: Sequence[Array], alpha: float) -> list[Comparison]:
    """Two-sided Mann-Whitney tests of each sample against the first, as one family."""
    samples = [as_compared(sample) for sample in samples]
    baseline = samples[0]
    tested = [
        place for place, sample in enumerate(samples) if place and len(sample) and len(baseline)
    ]
    results = [mann_whitney(baseline, samples[place]) for place in tested]
    adjusted = map(_rounded, holm([p for p, _ in results]))
    comparisons = [Comparison("baseline" if len(baseline) else "no runs")] + [
        Comparison("too few" if len(sample) else "no runs", has_too_few=True)
        for sample in samples[1:]
    ]
    for place, (_, effect), p in zip(tested, results, adjusted, strict=True):
        if p < alpha:
            verdict = "better" if effect > 0.5 else "worse"
        else:
            is_enough = can_tell(len(baseline), len(samples[place]), len(tested), alpha)
            verdict = "same" if is_enough else "too few"
        comparisons[place] = Comparison(verdict, p, effect, verdict == "too few")
    return comparisons


def _rounded(p: float) -> float:
    """An exact p can equal alpha, and must not then fall below it by a rounding error."""
    return float(f"{p:.12g}")


def can_tell(one: int, other: int, comparisons: int, alpha: float) -> bool:
    """Whether even samples that do not overlap at all would be found to differ."""
    return _rounded(2 * comparisons / math.comb(one + other, one)) < alpha


def seeds_needed(comparisons: int, alpha: float) -> int:
    return next(n for n in range(2, 1000) if can_tell(n, n, comparisons, alpha))


def friedman(medians: Array) -> tuple[Array, float | None]:
    """Mean ranks over the rows, one per problem, and the test's p where it is defined."""
    ranks = stats.rankdata(as_compared(medians), axis=1)
    is_defined = ranks.shape[0] > 1 and ranks.shape[1] > 2 and np.ptp(ranks, axis=1).any()
    return ranks.mean(axis=0), float(
        stats.friedmanchisquare(*ranks.T).pvalue
    ) if is_defined else None
