"""Which variables change steadily along the front, and which of those drive the trade-off."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import bdtrc

from moea_explain.evidence import LEAST_DESIGNS, Evidence
from moea_explain.features import Feature
from moea_explain.influence import ALPHA, correlations, ranks
from moea_explain.sentences import capped, span
from moea_toolkit.wording import joined, named
from moeacore.parts import Array

_STRETCHES = (12, 16, 24, 40, 100)
_LEAST_MOVE = 0.06


class Trend(NamedTuple):
    """A feature moves from `first` to `last` as an objective goes from its worst to its best."""

    objective: int
    strength: float
    first: float
    last: float
    where: tuple[float, float] | None
    """The objective's values between which it moves, if that is only a part of the front."""
    is_shown: bool
    """Whether the change is more than chance."""


def trends(evidence: Evidence) -> dict[int, Trend]:
    """The trends that are shown to be more than chance, by the feature's place."""
    places = np.flatnonzero(evidence.matters | evidence.is_front_only).tolist()
    found = {place: _trend(evidence, place) for place in places}
    return {place: trend for place, trend in found.items() if trend and trend.is_shown}


def seen(evidence: Evidence, place: int) -> str | None:
    """A sentence on a change that is plain to the eye, whether or not it could be chance."""
    feature, trend = evidence.features[place], _trend(evidence, place)
    if not trend or trend.strength < 0.85 or len(np.unique(evidence.active(feature))) < 6:
        return None
    return _pattern(evidence, [feature], trend)


def _trend(evidence: Evidence, place: int) -> Trend | None:
    feature = evidence.features[place]
    rows = np.flatnonzero(np.isfinite(evidence.on_front(feature)))
    if feature.facts or len(evidence.objectives) < 2 or len(rows) < LEAST_DESIGNS:
        return None
    along = correlations(ranks(evidence.active(feature)), ranks(evidence.losses[rows]))
    objective = int(np.abs(along).round(6).argmax())
    rows = rows[(-evidence.losses[rows, objective]).argsort(kind="stable")]
    values = evidence.on_front(feature)[rows]
    scaled = feature.scaled(values)
    calm = scaled.clip(*np.quantile(scaled, [0.04, 0.96]))  # one stray design is no trend
    if not np.ptp(calm):
        return None
    fits = {s: isotonic_regression(calm, increasing=s > 0).x for s in (1, -1)}
    sign = max(fits, key=lambda s: fits[s].var())
    strength = float(fits[sign].var() / calm.var())
    if strength < (0.7 if len(evidence.objectives) == 2 else 0.5):
        return None
    chance = _chance_of_steps(sign * scaled)
    if evidence.is_front_only:
        is_shown = chance < 5 * ALPHA / len(evidence.features) / (len(evidence.objectives) - 1)
    else:
        # It must be seen to trade one objective for another, or to move too steadily for chance.
        gains = sign * evidence.gains(place)
        is_traded = gains[objective] > 0 and (gains < 0).any()
        is_traded = is_traded or (strength > 0.85 and _sets_an_objective(evidence, place))
        is_wide = np.ptp(fits[sign]) > _LEAST_MOVE or strength > 0.97
        is_shown = (is_traded and (is_wide or chance < ALPHA)) or (is_wide and chance < ALPHA)
    done = (fits[sign] - fits[sign][0]) / (fits[sign][-1] - fits[sign][0])
    start, stop = max(0, done.searchsorted(0.05) - 1), done.searchsorted(0.95)
    ends = sorted(evidence.front.f[rows[[start, stop]], objective].tolist())
    is_partial = stop - start < 0.6 * len(rows) and len(rows) >= 20
    first, last = _ends(sign * values) * sign
    where = (ends[0], ends[1]) if is_partial else None
    trend = Trend(objective, strength, first, last, where, bool(is_shown))
    return trend if sign * first < sign * last else None


def _ends(rising: Array) -> Array:
    """The least value of the first few designs, and the greatest of the last few."""
    count = min(3, len(rising) // 3)
    return np.array([rising[:count].min(), rising[-count:].max()])


def _sets_an_objective(evidence: Evidence, place: int) -> bool:
    """Whether one objective follows this feature alone, also far behind the front."""
    values, sample = evidence.features[place].values[evidence.size :], evidence.sample
    rows = np.flatnonzero(np.isfinite(values) & np.isfinite(sample.violation))
    if len(rows) < LEAST_DESIGNS:
        return False
    along = correlations(ranks(values[rows]), ranks(sample.f[rows]))
    return bool(((np.abs(along) > 0.9) & (evidence.gains(place) != 0)).any())


def _chance_of_steps(values: Array) -> float:
    """How often a random walk steps upward so steadily. Ancestry alone gives such walks."""
    chances = []
    for count in {min(count, len(values)) for count in _STRETCHES}:
        steps = np.diff([np.median(stretch) for stretch in np.array_split(values, count)])
        steps = steps[np.abs(steps) > 0.05 * np.ptp(values) / count]
        chances.append(bdtrc(int((steps > 0).sum()) - 1, len(steps), 0.5) if len(steps) else 1.0)
    return float(min(chances)) * 2


def drivers(evidence: Evidence, found: dict[int, Trend]) -> tuple[list[str], list[str]]:
    """Sentences on the features that cause the changes which they go with, and on the others."""
    groups: dict[object, list[int]] = {}
    for place, trend in sorted(found.items(), key=lambda item: -round(item[1].strength, 1)):
        alike = trend.objective, trend.last > trend.first, *evidence.gains(place)
        groups.setdefault(alike if len(found) > 6 else place, []).append(place)
    causes, patterns = [], []
    for places in groups.values():
        features = [evidence.features[place] for place in sorted(places)]
        subject, trend = named([feature.name for feature in features]), found[places[0]]
        along, gains = _along(evidence, features[0], trend), evidence.gains(places[0])
        caused = along * (along == gains)
        if (caused == along).all() or np.ptp(caused) == 2:
            changes = _changes(evidence, features[0], caused, "while")
            sentence = f"As {_moves(evidence, features, trend)}, {changes}."
            causes.append((subject, sentence + _where(evidence, features, trend)))
        else:
            sentence = _pattern(evidence, features, trend)
            patterns.append((subject, sentence + _own_effect(evidence, features, gains, along)))
    rest = "These also move steadily along the front:"
    return capped(causes, rest), capped(patterns, rest)


def _along(evidence: Evidence, feature: Feature, trend: Trend) -> Array:
    """For each objective: 1 if it is better where the feature is higher, -1 if worse, or 0."""
    is_active = np.isfinite(evidence.on_front(feature))
    along = correlations(ranks(evidence.active(feature)), ranks(-evidence.losses[is_active]))
    along[trend.objective] = 1 if trend.last > trend.first else -1
    ways = np.zeros(len(along))
    for sign in (1, -1):
        # Spread over several objectives, the other side of a trade is weak in each.
        least = 0 if len(along) == 2 else 0.4 if (sign * along).max() > 0.4 else 0.2
        ways[sign * along > least] = sign
    return ways


def _moves(evidence: Evidence, features: list[Feature], trend: Trend) -> str:
    if features[1:]:
        return f"{named([feature.name for feature in features])} rise"
    feature, (low, high) = features[0], sorted((trend.first, trend.last))
    applies = ", where it applies," * (len(evidence.active(feature)) < evidence.size)
    verb = "goes" if feature.options else "rises"
    return f"{feature.name}{applies} {verb} from {feature.span(low, high, 'to')}"


def _changes(evidence: Evidence, feature: Feature, ways: Array, word: str) -> str:
    changes = []
    for sign, how in ((1, "better"), (-1, "worse")):
        names = [name for name, way in zip(evidence.objectives, ways, strict=True) if way == sign]
        # Of a variable that is itself an objective, that much goes without saying.
        if names and (names != [feature.name] or -sign not in ways):
            changes.append(f"{joined(names)} {'get' if names[1:] else 'gets'} {how}")
    return f" {word} ".join(changes)


def _where(evidence: Evidence, features: list[Feature], trend: Trend) -> str:
    if not trend.where or features[1:]:
        return ""
    name = evidence.objectives[trend.objective]
    return f" It changes mostly where {name} is between {span(*trend.where)}."


def _pattern(evidence: Evidence, features: list[Feature], trend: Trend) -> str:
    """What changes together, in words that name no cause."""
    changes = _changes(evidence, features[0], _along(evidence, features[0], trend), "and")
    return f"Along the front, {_moves(evidence, features, trend)} while {changes}."


def _own_effect(evidence: Evidence, features: list[Feature], gains: Array, along: Array) -> str:
    """What a feature is shown to do itself, beside the objectives that only change with it."""
    if evidence.is_front_only:
        return ""
    names = np.array(evidence.objectives)
    does = [
        f"{verb} {joined(names[gains == sign].tolist(), most=4)}"
        for verb, sign in (("improve", 1), ("worsen", -1))
        if sign in gains
    ]
    it = "them" if features[1:] else "it"
    if not does:
        return f" Raising {it} is not shown to cause this."
    others = joined(names[(gains == 0) & (along != 0)].tolist(), "or", most=4)
    return f" Raising {it} is shown to {' and to '.join(does)}" + (
        f", but not shown to change {others}." if others else "."
    )
