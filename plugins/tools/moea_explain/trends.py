"""Which variables drive the trade-off, and in which direction."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import bdtrc

from moea_explain.evidence import LEAST_DESIGNS, Evidence
from moea_explain.features import Feature
from moea_explain.influence import ALPHA, ranks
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


def trends(evidence: Evidence) -> dict[int, Trend]:
    """By the feature's place."""
    if len(evidence.objectives) < 2 or evidence.size < LEAST_DESIGNS:
        return {}
    found = {}
    goodness = -evidence.front.f * evidence.problem.signs
    standing = ranks(goodness)
    for place, feature in enumerate(evidence.features):
        is_candidate = evidence.is_front_only or evidence.matters[place]
        rows = np.flatnonzero(np.isfinite(evidence.on_front(feature)))
        if feature.facts or not is_candidate or len(rows) < LEAST_DESIGNS:
            continue
        values = evidence.on_front(feature)[rows]
        if values.min() == values.max():
            continue
        along = _correlations(ranks(values), standing[rows])
        objective = int(np.abs(along).round(6).argmax())
        rows = rows[goodness[rows, objective].argsort(kind="stable")]
        if trend := _trend(evidence, place, objective, rows):
            found[place] = trend
    return found


def _correlations(values: Array, columns: Array) -> Array:
    values, columns = values - values.mean(), columns - columns.mean(axis=0)
    sizes = np.linalg.norm(values) * np.linalg.norm(columns, axis=0)
    return values @ columns / np.maximum(sizes, 1e-300)


def _trend(evidence: Evidence, place: int, objective: int, rows: Array) -> Trend | None:
    feature = evidence.features[place]
    values = evidence.on_front(feature)[rows]
    scaled = feature.scaled(values)
    calm = scaled.clip(*np.quantile(scaled, [0.04, 0.96]))  # one stray design is no trend
    if not calm.var():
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
    if not is_shown:
        return None
    fitted = isotonic_regression(values, increasing=sign > 0).x
    done = (fits[sign] - fits[sign][0]) / (fits[sign][-1] - fits[sign][0])
    start, stop = max(0, done.searchsorted(0.05) - 1), done.searchsorted(0.95)
    ends = sorted(evidence.front.f[rows[[start, stop]], objective].tolist())
    is_partial = stop - start < 0.6 * len(rows) and len(rows) >= 20
    first, last = np.round(fitted[[0, -1]]) if _is_whole(values) else fitted[[0, -1]]
    return Trend(objective, strength, first, last, (ends[0], ends[1]) if is_partial else None)


def _sets_an_objective(evidence: Evidence, place: int) -> bool:
    """Whether one objective follows this feature alone, also far behind the front."""
    values, sample = evidence.features[place].values[evidence.size :], evidence.sample
    rows = np.flatnonzero(np.isfinite(values) & np.isfinite(sample.violation))
    if len(rows) < LEAST_DESIGNS:
        return False
    along = _correlations(ranks(values[rows]), ranks(sample.f[rows]))
    return bool(((np.abs(along) > 0.9) & (evidence.gains(place) != 0)).any())


def _is_whole(values: Array) -> bool:
    return not (values % 1).any()


def _chance_of_steps(values: Array) -> float:
    """How often a random walk steps upward so steadily. Ancestry alone gives such walks."""
    chances = []
    for count in {min(count, len(values)) for count in _STRETCHES}:
        steps = np.diff([np.median(stretch) for stretch in np.array_split(values, count)])
        steps = steps[np.abs(steps) > 0.05 * np.ptp(values) / count]
        chances.append(bdtrc(int((steps > 0).sum()) - 1, len(steps), 0.5) if len(steps) else 1.0)
    return float(min(chances)) * 2


def drivers(evidence: Evidence, found: dict[int, Trend]) -> list[str]:
    groups: dict[object, list[int]] = {}
    for place, trend in sorted(found.items(), key=lambda item: -round(item[1].strength, 1)):
        alike = trend.objective, trend.last > trend.first
        groups.setdefault(alike if len(found) > 6 else place, []).append(place)
    sentences = []
    for places in groups.values():
        features = [evidence.features[place] for place in sorted(places)]
        trend = found[places[0]]
        sentences.append((features[0].name, _sentence(evidence, features, trend)))
    return capped(sentences, "These also move steadily along the front:")


def _sentence(evidence: Evidence, features: list[Feature], trend: Trend) -> str:
    feature, name = features[0], evidence.objectives[trend.objective]
    is_active = np.isfinite(evidence.on_front(feature))
    if features[1:]:
        moves = f"{named([f.name for f in features])} rise"
    else:
        low, high = sorted((trend.first, trend.last))
        if not feature.log and abs(low) < (high - low) / 1000:
            low = 0.0
        subject = feature.name if is_active.all() else f"{feature.name}, where it applies,"
        start, end = (feature.shown(value, high - low) for value in (low, high))
        moves = f"{subject} {'goes' if feature.options else 'rises'} from {start} to {end}"
    standing = ranks(-evidence.front.f[is_active] * evidence.problem.signs)
    along = _correlations(ranks(evidence.on_front(feature)[is_active]), standing)
    along[trend.objective] = 1 if trend.last > trend.first else -1
    changes = []
    for sign, word in ((1, "better"), (-1, "worse")):
        pairs = zip(evidence.objectives, sign * along, strict=True)
        # Spread over several objectives, the other side of a trade is weak in each.
        least = 0 if len(along) == 2 else 0.4 if (sign * along).max() > 0.4 else 0.2
        names = [n for n, strength in pairs if strength > least]
        if names and (names != [feature.name] or not (sign * along < -0.4).any()):
            changes.append(f"{joined(names)} {'get' if names[1:] else 'gets'} {word}")
    where = ""
    if trend.where and not features[1:]:
        where = f" It changes mostly where {name} is between {span(*trend.where)}."
    return f"As {moves}, {' while '.join(changes)}.{where}"


def effects(evidence: Evidence, told: set[int]) -> list[str]:
    """What the evaluations show of the variables that the front leaves unexplained."""
    groups: dict[str, list[str]] = {}
    for place, feature in enumerate(evidence.features):
        if place not in told and not feature.facts and evidence.matters[place]:
            does = _does(evidence, evidence.influence.slopes[place])
            groups.setdefault(does, []).append(feature.name)
    sentences = []
    for does, names in sorted(groups.items(), key=lambda item: not item[0]):
        if does:
            sentences.append((named(names), f"Raising {_any_of(names)} tends to {does}."))
        else:
            verb = "matter" if names[1:] else "matters"
            sentences.append((named(names), f"{named(names)} {verb}, but in no one direction."))
    return capped(sentences, "These matter too:") + [
        f"Raising {named([evidence.features[place].name for place in places])} all together "
        f"tends to {_does(evidence, slopes)}. They are too many to judge one by one."
        for places, slopes in evidence.influence.leanings[:3]
    ]


def _does(evidence: Evidence, slopes: Array) -> str:
    pairs = dict(zip(evidence.outputs, slopes[:-1], strict=True))
    up, down = (joined([n for n, s in pairs.items() if s == sign], most=4) for sign in (1, -1))
    parts = [f"{verb} {what}" for verb, what in (("raise", up), ("lower", down)) if what]
    return (", and to " if " and " in up else " and ").join(parts)


def _any_of(names: list[str]) -> str:
    return f"any of {named(names)}" if names[2:] else " or ".join(names)


def unexplained(evidence: Evidence, told: set[int]) -> list[str]:
    """So that nobody takes silence for an oversight, or a drifted value for a finding."""
    features = evidence.features
    spoken = {features[place].name for place in told}
    if not evidence.is_front_only:
        shown = evidence.matters | evidence.influence.together
        shown[[place for places, _ in evidence.influence.leanings for place in places]] = True
        spoken |= {feature.name for feature, yes in zip(features, shown, strict=True) if yes}
    lists = {f.variable for f in features if f.name.startswith("the place of ")}
    spoken |= {f.variable for f in features if f.variable in lists and f.name in spoken}
    silent = [f for f in features if f.name not in spoken and np.ptp(f.ends)]
    names = [f.variable if f.variable in lists else f.name for f in silent]
    names = [name for name in dict.fromkeys(names) if name not in spoken]
    names = [f"any one place in {name}" if name in lists else name for name in names]
    if not names:
        return []
    if not evidence.is_front_only:
        return [
            f"No effect of {named(names)} stands out in these evaluations. There may be one, but "
            "a value or trend seen on the front may be chance."
        ]
    values = np.concatenate([evidence.on_front(feature) for feature in silent])
    is_one_scale = all(not f.facts for f in silent) and (not names[1:] or " to " in named(names))
    stays = ""
    if is_one_scale and np.isfinite(values).any():
        low, high = np.nanmin(values), np.nanmax(values)
        stays = f", with values from {span(low, high, 'to')}"
    return [f"No steady trend shows in {named(names)}{stays}."]
