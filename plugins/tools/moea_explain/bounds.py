"""Which bounds hold the front back."""

from typing import NamedTuple

import numpy as np

from moea_explain.evidence import LEAST_DESIGNS, TIGHT, Evidence
from moea_explain.features import Feature
from moea_explain.holding import fails_nearer, obstacle
from moea_explain.nearness import TOUCHING, at_bound, distances
from moea_explain.sentences import capped, designs, rounded_up
from moea_explain.trends import Trend
from moea_toolkit.wording import joined, named
from moeacore.parts import Array

_MANY = 0.3
"""The share of the front from which the designs at a bound are counted, and not called its end."""


class _Pressure(NamedTuple):
    extent: str
    """Whether "all" or "part" of the front is at the bound, or its "end"."""
    gain: str
    """What a wider bound may do, as in "give a better front"."""


def bounds(evidence: Evidence, trends: dict[int, Trend]) -> tuple[list[str], set[int]]:
    """The sentences, and the features of which they count the designs at a bound."""
    groups: dict[tuple[int, object, _Pressure], list[int]] = {}
    for place, feature in enumerate(evidence.features):
        is_shown = evidence.matters[place] or evidence.influence.together[place]
        is_known = feature.bounds if evidence.is_front_only else is_shown
        if feature.facts or not is_known or not len(evidence.active(feature)):
            continue
        sides = [side for side in (0, 1) if feature.widens[side]]
        found = {s: how for s in sides if (how := _pressure(evidence, place, s, trends.get(place)))}
        if [how.extent for how in found.values()] == ["end", "end"]:
            if feature.bounds:  # a table's own extremes are no news
                groups.setdefault((0, feature.ends, _Pressure("both", "")), []).append(place)
            continue
        for side, how in found.items():
            groups.setdefault((side, feature.ends[side], how), []).append(place)
    sentences, told = [], set[int]()
    for (side, _, how), places in sorted(groups.items(), key=lambda g: g[0][2].extent != "all"):
        features = [evidence.features[place] for place in places]
        sentence = _sentence(evidence, features, side, how)
        sentences.append((named([feature.name for feature in features]), sentence))
        told.update(places if how.extent in ("all", "part") else ())
    return capped(sentences, "These are at a bound too:"), told


def _pressure(evidence: Evidence, place: int, side: int, trend: Trend | None) -> _Pressure | None:
    """How the front presses on this bound, unless something else would stop it there anyway."""
    is_at = at_bound(evidence, evidence.features[place], side)
    if not is_at.any():
        return None
    if not evidence.result.feasible:
        eased = joined(_eased(evidence, place, 2 * side - 1))
        return _Pressure("all", f"help to meet the limit on {eased}") if eased else None
    found = _gain(evidence, place, side, is_at, trend)
    if not found or fails_nearer(evidence, place, side):
        return None
    if not (other := obstacle(evidence, place, side)):
        return found
    caveat = f"{found.gain}, though {other.rule} binds there too"
    return None if other.is_first else found._replace(gain=caveat)


def _gain(
    evidence: Evidence, place: int, side: int, is_at: Array, trend: Trend | None
) -> _Pressure | None:
    """An objective is named only if the variable is shown to improve it toward the bound."""
    outward, active = 2 * side - 1, evidence.active(evidence.features[place])
    better = np.flatnonzero(outward * evidence.gains(place) > 0).tolist()
    if (
        is_at.sum() >= (0.5 if evidence.spreads[place] <= TIGHT else 0.8) * len(active)
        and not trend
    ):
        is_nearer = outward * evidence.influence.slopes[place, -1] < 0
        is_plain = evidence.is_front_only or evidence.influence.together[place] or is_nearer
        is_enough = len(active) >= (20 if evidence.is_front_only else LEAST_DESIGNS)
        if better or (is_plain and is_enough):
            what = "front" if evidence.objectives[1:] else "design"
            return _Pressure("all", f"give a better {what}")
    is_many = is_at.sum() >= max(LEAST_DESIGNS, _MANY * len(active))
    extent = "part" if is_many else "end"
    if evidence.is_front_only:
        return _Pressure(extent, "extend the front") if trend else None
    is_active = np.isfinite(evidence.on_front(evidence.features[place]))
    best = evidence.losses[is_active].argsort(axis=0, kind="stable")[: 1 + len(active) // 30]
    if ends := [evidence.objectives[o] for o in better if is_at[is_active][best[:, o]].any()]:
        return _Pressure(extent, f"extend the front toward better {joined(ends, most=3)}")
    names = joined([evidence.objectives[objective] for objective in better], most=3)
    return _Pressure("part", f"improve {names} there") if better and is_many else None


def _eased(evidence: Evidence, place: int, outward: int) -> list[str]:
    """The broken constraints that are shown to come nearer their limits in this direction."""
    count, g = len(evidence.objectives), evidence.front.g
    slopes = outward * evidence.influence.slopes[place, count:-1]
    cells = zip(evidence.outputs[count:], evidence.constraints, slopes, strict=True)
    return [
        name
        for name, column, slope in cells
        for rule in evidence.rules(column)
        if evidence.slack(column, g, rule)[0] < 0 < slope * np.sign(rule[1] - g[0, column])
    ]


def _sentence(evidence: Evidence, features: list[Feature], side: int, how: _Pressure) -> str:
    first, is_many = features[0], len(features) > 1
    subject, its = named([feature.name for feature in features]), "their" if is_many else "its"
    if how.extent == "both":
        low, high = (first.shown(end) if first.options else f"{end:.12g}" for end in first.ends)
        covers = f"{'cover' if is_many else 'covers'} {its} whole range, {low} to {high}"
        return f"{subject} {covers}. A wider one may extend the front."
    verb = "are at" if is_many else "is at"
    if how.extent == "end":
        verb, where = "reach" if is_many else "reaches", "at one end of the front"
        is_part = len(evidence.active(first)) < evidence.size
        where = "at one end of the part where it applies" if is_part else where
    elif not evidence.result.feasible:
        where = "in the least violating design"
    elif is_many:
        where = "along most of the front" if how.extent == "all" else "on part of the front"
    else:
        where = _count(evidence, first, side)
    advice = "An option beyond it" if first.options else f"Allowing {('less', 'more')[side]}"
    state = f"{verb} {its} {_bound(first, side)} {where}{_margin(evidence, features, side)}"
    return f"{subject} {state}. {advice} may {how.gain}."


def count_at_bound(evidence: Evidence, feature: Feature) -> str | None:
    """A sentence that only counts the designs at a bound, if they are half of the front or more."""
    active = len(evidence.active(feature))
    if feature.facts or active < LEAST_DESIGNS or (evidence.is_front_only and not feature.bounds):
        return None
    for side in (0, 1):
        if feature.widens[side] and at_bound(evidence, feature, side).sum() >= active / 2:
            where = _count(evidence, feature, side) + _margin(evidence, [feature], side)
            return f"{feature.name} is at its {_bound(feature, side)} {where}."
    return None


def _bound(feature: Feature, side: int) -> str:
    value = feature.ends[side]
    if feature.options:
        return f"{('first', 'last')[side]} option, {feature.shown(value)},"
    if feature.bounds:
        return f"{('lower', 'upper')[side]} bound of {value:.12g}"
    shown = feature.shown(value, np.ptp(feature.ends) / 100)
    return f"{('lowest', 'highest')[side]} value in the table, {shown},"


def _count(evidence: Evidence, feature: Feature, side: int) -> str:
    count = int(at_bound(evidence, feature, side).sum())
    return designs(count, len(evidence.active(feature)), evidence.size)


def _margin(evidence: Evidence, features: list[Feature], side: int) -> str:
    """How far from the bound the designs are that count as being at it."""
    gap = 0.0
    for feature in features:
        is_off = at_bound(evidence, feature, side) & (distances(evidence, feature, side) > TOUCHING)
        gap = np.abs(evidence.on_front(feature)[is_off] - feature.ends[side]).max(initial=gap)
    return f" (to within {rounded_up(gap)})" if gap else ""
