"""Where in the variables the failed evaluations lie.

A region counts only if it has more failures than others *at the same time in the run*. Otherwise
an outage, or the wild designs of the start, would be blamed on wherever the search then was.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from moea_explain.evidence import Evidence
from moea_explain.features import Feature
from moea_explain.influence import ALPHA
from moea_toolkit.formats import number, percent
from moea_toolkit.wording import joined
from moeacore.parts import Array

_MOST_REGIONS = _MOST_CONDITIONS = 3
_CUTS = 50
"""About how many independent tests the best threshold of one variable is worth."""
_SHORTEST_PERIOD = 50


class _Condition(NamedTuple):
    feature: Feature
    is_above: bool
    text: str
    holds: Array


class _Search:
    def __init__(self, evidence: Evidence) -> None:
        rows = evidence.distinct
        self.failed = np.isinf(evidence.sample.violation[rows])
        self.weights = evidence.sample.weights[rows]
        self._columns = [(f, f.values[evidence.size :][rows]) for f in evidence.features]
        self._orders = [values.argsort(kind="stable") for _, values in self._columns]
        tests = sum(2 if feature.facts else 2 * _CUTS for feature in evidence.features)
        self._allowed = np.log(5 * ALPHA / max(tests, 1))
        self._periods = np.zeros(len(rows), dtype=int)
        if not (evidence.is_table and self._is_sorted()):
            when = self.weights.cumsum()
            # Short at first, when a search changes fastest.
            early = np.log2(1 + when / _SHORTEST_PERIOD / 2).astype(int)
            self._periods = early + (when / max(when[-1] / 24, 2 * _SHORTEST_PERIOD)).astype(int)

    def _is_sorted(self) -> bool:
        """Whether the order of a table's rows is one of sorting, and not of time."""
        steps = [np.diff(values[np.isfinite(values)]) for _, values in self._columns]
        steps.append(np.diff(self.failed.astype(int)))
        return any(s.any() and ((s >= 0).all() or (s <= 0).all()) for s in steps)

    def region(self, among: Array) -> list[_Condition]:
        """Conditions are added while each one is shown to narrow the failures down."""
        conditions: list[_Condition] = []
        while len(conditions) < _MOST_CONDITIONS:
            best = self._best(_inside(among, conditions))
            if best is None or not self._is_shown(best, _inside(among, conditions)):
                break
            conditions.append(best)
        # An early condition may have been a stand-in for the later ones, or cut at a poor place.
        for condition in list(conditions) if conditions[1:] else []:
            others = [other for other in conditions if other is not condition]
            better = self._best(_inside(among, others), like=condition)
            is_needed = better is not None and self._is_shown(better, _inside(among, others))
            conditions = [*others, better] if better and is_needed else others
        return conditions

    def _best(self, among: Array, like: _Condition | None = None) -> _Condition | None:
        found, most = None, 0.0
        total, failures = among.sum(), (self.failed & among).sum()
        for (feature, values), order in zip(self._columns, self._orders, strict=True):
            if like is not None and feature is not like.feature:
                continue
            rows = order[among[order] & np.isfinite(values[order])]
            cuts = np.flatnonzero(np.diff(values[rows]) > 0)
            if not len(cuts):
                continue
            below, failed = cuts + 1, self.failed[rows].cumsum()
            sides = {
                False: (below, failed[cuts]),
                True: (len(rows) - below, failed[-1] - failed[cuts]),
            }
            for is_above, (size, count) in sides.items():
                gain = (
                    _fit(count, size) + _fit(failures - count, total - size) - _fit(failures, total)
                )
                gain[count * total <= failures * size] = 0
                if gain.max() > most and (like is None or like.is_above == is_above):
                    cut, most = cuts[gain.argmax()], gain.max()
                    found = feature, values, is_above, values[rows[cut]], values[rows[cut + 1]]
        return None if found is None else _condition(*found)

    def _is_shown(self, condition: _Condition, among: Array) -> bool:
        """Fisher's exact test, with the failures shuffled only within their periods."""
        chances, least = np.ones(1), 0
        for period in np.unique(self._periods[among]):
            rows = among & (self._periods == period)
            total, failures = rows.sum(), (rows & self.failed).sum()
            size = (rows & condition.holds).sum()
            counts = np.arange(max(0, size + failures - total), min(size, failures) + 1)
            ways = _log_choose(failures, counts) + _log_choose(total - failures, size - counts)
            chances = np.convolve(chances, np.exp(ways - logsumexp(ways)))
            least += counts[0]
        seen = (among & condition.holds & self.failed).sum()
        return bool(np.log(chances[seen - least :].sum() + 1e-300) < self._allowed)

    def rate(self, rows: Array) -> float:
        return float(self.weights[rows & self.failed].sum() / max(self.weights[rows].sum(), 1))


def _inside(among: Array, conditions: list[_Condition]) -> Array:
    return np.logical_and.reduce([among, *(condition.holds for condition in conditions)])


def _fit(failures: Array, size: Array) -> Array:
    rate = failures / np.maximum(size, 1)
    return xlogy(failures, rate) + xlogy(size - failures, 1 - rate)


def _log_choose(total: int, counts: Array) -> Array:
    return gammaln(total + 1) - gammaln(counts + 1) - gammaln(total - counts + 1)


def _condition(
    feature: Feature, values: Array, is_above: bool, low: float, high: float
) -> _Condition:
    """The boundary lies between `low` and `high`, and is given with the fewest digits that do."""
    holds = values >= high if is_above else values <= low
    limit = high if is_above else low
    if feature.facts:
        text = feature.facts[is_above]
    elif feature.is_discrete:
        text = f"is {feature.shown(limit)} or {('less', 'more')[is_above]}"
        if feature.options:
            text = text.removesuffix("less").removesuffix("more") + ("earlier", "later")[is_above]
    else:
        roundings = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 13))
        limit = next((r for r in roundings if low < r < high), low / 2 + high / 2)
        text = f"is {('below', 'above')[is_above]} {number(limit, 12)}"
    return _Condition(feature, is_above, f"{feature.name} {text}", holds)


def regions(evidence: Evidence) -> list[str]:
    sample = evidence.sample
    if not sample.failures or not evidence.features or not len(evidence.distinct):
        return []
    search, sentences = _Search(evidence), list[str]()
    left = np.ones(len(search.failed), dtype=bool)
    total = search.weights[search.failed].sum()
    while len(sentences) < _MOST_REGIONS and (conditions := search.region(left)):
        inside = _inside(left, conditions)
        whole = _inside(np.ones_like(left), conditions)
        share = search.weights[inside & search.failed].sum() / total
        outside = search.rate(left & ~inside)
        if share < 0.05 or search.rate(inside) < min(2 * outside, 0.5 + outside / 2):
            break
        rows = evidence.distinct[inside & search.failed].tolist()
        reason, count = Counter(sample.failures[row] for row in rows).most_common(1)[0]
        why = f' The reason is {"mostly " * (count < len(rows))}"{reason}".'
        where = joined([condition.text for condition in conditions])
        amount = "All" if share == 1 else f"{'Another ' * bool(sentences)}{percent(share)} of the"
        sentences.append(
            f"{amount[0].upper()}{amount[1:]} failures lie where {where}: "
            f"{percent(search.rate(whole))} of the evaluations there failed."
            + why
            * (count > len(rows) / 2)
        )
        left &= ~inside
    if sentences and (rate := search.rate(left)):
        sentences.append(f"Elsewhere, {percent(rate)} of the evaluations failed.")
    return sentences
