"""Which variables are shown to change which outputs.

Evolved designs are related, so a variable that does nothing still goes along with the outputs.
Each design is therefore compared with the earlier one that is most like it in all other variables.
Their ancestry cancels in the difference, and a regression takes out what the others still explain.
"""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy.special import ndtri, stdtr

from moea_explain.features import Feature
from moeacore.parts import Array

ALPHA = 0.002
"""The chance of a false finding that each family of tests is allowed."""
LEAST_ROWS = 12
_MOST_ROWS = 1600
_MOST_MATCHED = 36
_LEAST_GROUP = 12
_FLAG_DISTANCE = 0.3
_LEAST_CORRELATION = 0.1
_ORIGINS = (0.02, 0.2, 1.5)
"""How far an origin lies beyond the extreme value, as a multiple of the median's distance."""
_INFLATION = 1.25
"""By how much reweighting and the rest of ancestry raise the scores of idle variables."""


@attrs.frozen(eq=False)
class Influence:
    matters: Array
    """By feature and output: whether an effect is shown."""
    slopes: Array
    """By feature and output: 1 if it rises with the feature, -1 if it falls, 0 if not shown."""
    has_pattern: Array
    """By output: whether it is shown to be more than noise."""
    together: Array
    """The features that matter as a group, though they are too many to be shown one by one."""
    leanings: list[tuple[list[int], Array]]
    """Other such groups, each with the slopes of its sum by output."""


def threshold(tests: int) -> float:
    return float(-ndtri(ALPHA / 2 / max(tests, 1)))


def ranks(values: Array) -> Array:
    """From 0 to 1 in each column, with ties at their middle."""
    columns = []
    for column in values.reshape(len(values), -1).T:
        ordered = np.sort(column)
        middle = ordered.searchsorted(column) + ordered.searchsorted(column, "right")
        columns.append(middle / (2 * len(column)))
    return np.transpose(columns).reshape(values.shape)


def correlations(values: Array, columns: Array) -> Array:
    """Pearson's coefficient of the values with each column, which is Spearman's for ranks."""
    values, columns = values - values.mean(), columns - columns.mean(axis=0)
    sizes = np.linalg.norm(values) * np.linalg.norm(columns, axis=0)
    return values @ columns / np.maximum(sizes, 1e-300)


def influence(
    features: Sequence[Feature], rows: Array, best: int, outputs: Array, tight: Array
) -> Influence:
    """`rows` are distinct designs in the order of their making, and have these `outputs`.

    The last output is the distance behind the front, whose designs are the first `best` values.
    """
    shape = len(features), outputs.shape[1]
    scores = np.zeros((2, *shape))
    together = np.zeros(len(features), dtype=bool)
    if len(rows) < LEAST_ROWS or not features:
        nothing = scores[0] > 0
        return Influence(nothing, scores[0], np.zeros(shape[1], bool), together, [])
    kept = np.unique(np.linspace(0, len(rows) - 1, _MOST_ROWS).astype(int))
    terms = _Terms(features, rows[kept], best)
    distances = terms.distances()
    y = _on_simpler_scale(outputs[kept], distances, terms)
    pairs = _Pairs(distances, terms, y)
    limit = threshold(len(terms.owners) * shape[1])
    if len(terms.owners) > len(kept) / 3:
        found = pairs.screened(limit)
    elif len(terms.groups) <= _MOST_MATCHED:
        found = np.zeros((len(terms.owners), shape[1]))
        for group in terms.groups:
            own = np.flatnonzero(np.isin(terms.owners, group))
            matched = _Pairs(distances - terms.distances(group), terms, y, group)
            found[own] = matched.joint_or_straight(own, limit)
    else:
        found = pairs.joint(np.arange(len(terms.owners)))
    scores[terms.is_bend.astype(int), terms.owners] = found
    matters = np.abs(scores).max(axis=0) > limit
    slopes = np.sign(scores[0]) * (np.abs(scores[0]) > limit)
    has_pattern = matters.any(axis=0) | (pairs.likeness() > threshold(shape[1]))
    is_known = matters.sum(axis=1) > 0
    leanings = []
    for group in _families(features, tight & ~is_known):
        together[group] = pairs.pooled(terms.offsets[:, group], is_known)[-1] > limit
    is_number = np.array([not feature.facts and not feature.is_tied for feature in features])
    for group in _families(features, is_number & ~is_known & ~together):
        pooled = pairs.pooled(terms.places[:, group], is_known)
        if (is_shown := np.abs(pooled) > limit)[:-1].any():
            leanings.append((group, np.sign(pooled) * is_shown))
    return Influence(matters, slopes, has_pattern, together, leanings)


def _families(features: Sequence[Feature], among: Array) -> list[list[int]]:
    """The elements of an array, or x1, x2 and so on, where there are many."""
    families: dict[str, list[int]] = {}
    for place in np.flatnonzero(among).tolist():
        families.setdefault(features[place].variable.rstrip("0123456789"), []).append(place)
    return [family for family in families.values() if len(family) >= _LEAST_GROUP]


def _on_simpler_scale(outputs: Array, distances: Array, terms: "_Terms") -> Array:
    """Each output as it is or as a logarithm, which makes a sum of a product of powers.

    The logarithm is of the distance from an origin beyond either end of the values. Several are
    tried, because an output's own zero and sign are a matter of units.
    """
    plain = _tamed(outputs)
    if len(terms.owners) > len(outputs) / 3:
        return plain
    scales = [plain]
    for sign in (1, -1):
        above = sign * outputs / 2 - (sign * outputs / 2).min(axis=0)
        usual = np.maximum(np.median(above, axis=0), above.max(axis=0) / 1e99)
        above = above / np.where(usual > 0, usual, 1)
        scales += [sign * _tamed(np.log(above + origin)) for origin in _ORIGINS]
    misfits = _Pairs(distances, terms, np.hstack(scales)).misfit().reshape(len(scales), -1)
    misfits[0] *= 0.9
    return np.choose(misfits.round(6).argmin(axis=0), scales)


def _tamed(outputs: Array) -> Array:
    """Linear among the usual values and logarithmic beyond, so that no penalty sets the scale."""
    centred = outputs / 2 - np.median(outputs / 2, axis=0)
    usual = [np.quantile(np.abs(c[c != 0]), 0.7) if c.any() else 1.0 for c in centred.T]
    scales = np.maximum(usual, np.abs(centred).max(axis=0) / 1e99)
    return np.arcsinh(np.clip(centred / scales, -1e4, 1e4))


class _Terms:
    """Each feature as a slope, and as a bend at its usual value on the front."""

    def __init__(self, features: Sequence[Feature], rows: Array, best: int) -> None:
        columns, owners, is_bend, places, offsets = [], [], [], [], []
        groups: dict[object, list[int]] = {}
        for owner, feature in enumerate(features):
            scaled = feature.scaled(feature.values)
            usual = scaled[:best][np.isfinite(scaled[:best])]
            centre = np.median(usual) if len(usual) else np.nanmedian(scaled)
            slope = np.nan_to_num(scaled[rows] - centre)
            is_coarse = feature.facts or len(np.unique(slope)) <= 2
            places.append(slope * (_FLAG_DISTANCE if is_coarse else 1))
            offsets.append(np.abs(slope))
            if not np.ptp(slope):
                continue
            groups.setdefault(feature.tie or owner, []).append(owner)
            sides = (slope[slope > 0] ** 2).sum(), (slope[slope < 0] ** 2).sum()
            bends = not is_coarse and min(sides) > 0.01 * max(sides)
            columns += [slope, np.abs(slope)][: 1 + bends]
            owners += [owner] * (1 + bends)
            is_bend += [False, True][: 1 + bends]
        self.columns: Array = np.transpose(columns).reshape(len(rows), len(owners))
        self.owners, self.is_bend = np.array(owners, dtype=int), np.array(is_bend, dtype=bool)
        self.places, self.offsets = np.transpose(places), np.transpose(offsets)
        self.groups = list(groups.values())

    def distances(self, features: Sequence[int] | None = None) -> Array:
        """Squared, between all rows, less a constant for each row."""
        places = self.places if features is None else self.places[:, features]
        distances = places @ (-2 * places.T)
        distances += (places**2).sum(axis=1)
        if features is None:
            # Of equally near rows the latest, or all would have the first as their partner.
            distances -= np.linspace(0, 1e-12, len(places))
            distances[np.triu_indices(len(places))] = np.inf
        return distances


class _Pairs:
    """Each row but the first, less the nearest earlier one."""

    def __init__(self, distances: Array, terms: _Terms, y: Array, but: Sequence[int] = ()) -> None:
        self._terms, self._y = terms, y
        self._partners = partners = distances[1:].argmin(axis=1)
        steps = terms.places[1:] - terms.places[partners]
        lengths = np.linalg.norm(steps, axis=1)
        steps[:, but] = 0
        # A long step changes the outputs more, in ways that no simple model follows.
        self._weights = weights = 1 / (lengths + np.median(lengths) + 1e-150)[:, None]
        self._changes = (y[1:] - y[partners]) * weights
        self._steps = (terms.columns[1:] - terms.columns[partners]) * weights
        # Parents were chosen for their outputs, luck included, and most changes are for the worse.
        usual = np.ones(len(partners)), np.linalg.norm(steps, axis=1), y[partners]
        self._usual = np.column_stack(usual) * weights
        self._order = partners.argsort(kind="stable")
        self._starts = np.flatnonzero(np.diff(partners[self._order], prepend=-1))

    def joint(self, tested: Array, steps: Array | None = None) -> Array:
        """The scores of these terms, each with all others held."""
        x = np.column_stack([self._steps if steps is None else steps, self._usual])
        y = self._changes
        is_roomy = len(x) > 6 * x.shape[1]
        for _ in range(2 if is_roomy else 0):
            # Pairs that the model misses by far, as across a jump, would drown the others.
            misses = np.abs(y - _fitted(x, y)[0])
            usual = np.maximum(np.quantile(misses, 0.6, axis=0), 1e-3 * y.std(axis=0) + 1e-150)
            weights = 1 / np.maximum((misses / usual).max(axis=1, keepdims=True) / 2, 1) ** 0.5
            x, y = x * weights, y * weights
        fitted, influences, rank = _fitted(x, y, tested)
        effects = influences.T @ y
        own = influences / np.maximum((influences**2).sum(axis=0), 1e-150)
        return self._scores(own, y - fitted, effects, rank) / (_INFLATION if is_roomy else 1)

    def joint_or_straight(self, tested: Array, limit: float) -> Array:
        """A slope and a bend can hide each other. Where neither shows, try the slope alone."""
        scores, is_bend = self.joint(tested), self._terms.is_bend[tested]
        is_open = np.abs(scores).max(axis=0) <= limit
        if is_bend.any() and is_open.any():
            steps = self._steps.copy()
            steps[:, tested[is_bend]] = 0
            straight = self.joint(tested[~is_bend], steps)
            scores[~is_bend] = np.where(is_open, straight, scores[~is_bend])
        return scores

    def screened(self, limit: float) -> Array:
        """With too many terms for one regression: each with those held that stand out alone."""
        first = np.abs(self._beside(self._steps, np.zeros(0, int))).max(axis=1)
        held = np.argsort(-first)[: min(len(self._steps) // 6, int((first > limit).sum()))]
        scores = self._beside(self._steps, held)
        for term in held[:_MOST_MATCHED]:
            scores[term] = self._beside(self._steps[:, [term]], held[held != term])[0]
        return scores

    def pooled(self, columns: Array, known: Array) -> Array:
        """The scores of the sum of these columns, with the `known` features held."""
        total = columns.sum(axis=1, keepdims=True)
        held = np.flatnonzero(known[self._terms.owners])[: len(self._steps) // 6]
        steps = (total[1:] - total[self._partners]) * self._weights
        return self.joint(np.zeros(1, int), np.column_stack([steps, self._steps[:, held]]))[0]

    def misfit(self) -> Array:
        """The share of each output's changes that the terms leave unexplained."""
        misses = self._changes - _fitted(self._steps, self._changes)[0]
        return np.abs(misses).sum(axis=0) / np.maximum(np.abs(self._changes).sum(axis=0), 1e-150)

    def likeness(self) -> Array:
        """How surely each output is like that of the design's partner."""
        own = ranks(self._y) - 0.5
        products = own[1:] * own[self._partners]
        return products.sum(axis=0) / np.maximum(np.linalg.norm(products, axis=0), 1e-150)

    def _beside(self, tested: Array, held: Array) -> Array:
        x = np.column_stack([self._steps[:, held], self._usual])
        both = np.column_stack([tested, self._changes])
        both -= x @ np.linalg.lstsq(x, both, rcond=1e-9)[0]
        own, left = np.hsplit(both, [tested.shape[1]])
        own *= np.linalg.norm(own, axis=0) > 1e-6 * np.linalg.norm(tested, axis=0)
        effects = own.T @ left / np.maximum((own**2).sum(axis=0), 1e-150)[:, None]
        return self._scores(own, left, effects, x.shape[1], is_fitted=False)

    def _scores(
        self, own: Array, left: Array, effects: Array, used: int, *, is_fitted: bool = True
    ) -> Array:
        """Student's t, as z-scores. `own` is what no other term explains of each tested one.

        The error is the greater of the textbook one and of one that allows for uneven scatter and
        for shared partners. A term that varies in few pairs has few degrees of freedom.
        """
        scores, free = np.zeros_like(effects), max(len(own) - used, 1)
        sizes = np.maximum((own**2).sum(axis=0), 1e-150)
        shares = np.add.reduceat((own**2 / sizes)[self._order], self._starts)
        freedom = np.clip(1 / np.maximum((shares**2).sum(axis=0), 1e-9), 1, free)
        for output, changes in enumerate(self._changes.T):
            effect = effects[:, output]
            misses = left[:, [output]] - (0 if is_fitted else own * effect)
            unexplained = (misses**2).sum(axis=0) + 1e-12 * (changes**2).sum() + 1e-150  # rounding
            sums = np.add.reduceat((own * misses)[self._order], self._starts)
            uneven = (sums**2 / np.maximum(1 - shares, 0.05)).sum(axis=0) / sizes**2
            variance = np.maximum(uneven * len(own), unexplained / sizes) / free
            chance = stdtr(freedom, -np.abs(effect) / np.sqrt(variance))
            # With many rows, the faults of the model alone would pass for small effects.
            is_large = effect**2 * sizes > _LEAST_CORRELATION**2 * unexplained
            scores[:, output] = is_large * np.sign(effect) * -ndtri(np.maximum(chance, 1e-300))
        return scores


def _fitted(x: Array, y: Array, tested: Array | None = None) -> tuple[Array, Array, int]:
    """Least squares: the fit, each row's say in the tested terms' effects, and the rank.

    Of terms with a fixed sum, such as shares, each counts against the mean of the others.
    """
    x = x / np.maximum(np.linalg.norm(x, axis=0), 1e-150)
    values, vectors = np.linalg.eigh(x.T @ x)
    vectors, values = vectors[:, values > 1e-9], values[values > 1e-9]
    inverse = (vectors / values) @ vectors.T
    says = x @ inverse[:, slice(0) if tested is None else tested]
    return x @ (inverse @ (x.T @ y)), says, len(values)
