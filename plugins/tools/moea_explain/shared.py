"""Which variables keep one value along the front, and which press against a bound."""

import numpy as np

from moea_explain.evidence import LEAST_DESIGNS, TIGHT, Evidence
from moea_explain.features import Feature
from moea_explain.sentences import among, capped, span
from moea_explain.trends import Trend
from moea_toolkit.formats import number
from moea_toolkit.wording import joined, named
from moeacore.parts import Array

_MOST_SINGLY = 5
_NEAR_BOUND, _ON_BOUND = 0.02, 0.002


def shared(evidence: Evidence, told: set[int]) -> tuple[list[str], set[int]]:
    """The sentences, and the features that they speak of."""
    if evidence.size < LEAST_DESIGNS:
        return [], set()
    places = [
        place
        for place, feature in enumerate(evidence.features)
        if (evidence.is_front_only or evidence.matters[place] or evidence.influence.together[place])
        and np.isfinite(evidence.on_front(feature)).sum() >= LEAST_DESIGNS
    ]
    facts = [p for p in places if evidence.features[p].facts and evidence.spreads[p] == 0]
    facts = [p for p in facts if p not in told or _is_constant(evidence, evidence.features[p])]
    numbers = [p for p in places if p not in told and _is_tight(evidence, p)]
    sentences = _facts(evidence, facts) + _numbers(evidence, numbers)
    lines = capped(sentences, "These hardly change either:")
    if evidence.influence.together[[*facts, *numbers]].any():
        lines.append(
            "Many of these are shown to matter only as a group, so a few may have no effect."
        )
    return lines, {*facts, *numbers}


def _active(evidence: Evidence, feature: Feature) -> Array:
    values = evidence.on_front(feature)
    return values[np.isfinite(values)]


def _is_constant(evidence: Evidence, feature: Feature) -> bool:
    return not np.ptp(_active(evidence, feature))


def _is_tight(evidence: Evidence, place: int) -> bool:
    feature = evidence.features[place]
    if feature.facts:
        return False
    if evidence.is_front_only and not feature.bounds:  # its range is not known
        low, high = np.quantile(_active(evidence, feature), [0.05, 0.95])
        return bool(high - low <= 0.02 * abs(high))
    return bool(evidence.spreads[place] <= (0 if feature.options else TIGHT))


def _designs(evidence: Evidence, count: int, total: int) -> str:
    return among(count, total) + (" where it applies" if total < evidence.size else "")


def _facts(evidence: Evidence, places: list[int]) -> list[tuple[str, str]]:
    """One sentence for each variable and value, however many bits or items there are."""
    groups: dict[tuple[str, bool], list[Feature]] = {}
    for feature in (evidence.features[place] for place in places):
        holds = bool(np.median(_active(evidence, feature)))
        key = feature.name if feature.option else feature.variable
        groups.setdefault((key, holds), []).append(feature)
    sentences = []
    for (key, holds), features in groups.items():
        first = features[0]
        if first.option and not holds:
            unused = [f.option or "" for f in features if _is_constant(evidence, f)]
            if unused and (key, True) not in groups:
                sentence = f"{key} is never {joined(unused, 'or')} on the front."
                sentences.append((key, sentence))
            continue
        counts = [int((_active(evidence, f) == holds).sum()) for f in features]
        where = _designs(evidence, min(counts), len(_active(evidence, first)))
        where = f"each {where.replace('in ', 'in at least ', 1)}" if len(set(counts)) > 1 else where
        facts = [(f.facts or ("", ""))[holds] for f in features]
        if len({f.name for f in features}) > 1 and facts[0].startswith("is "):
            claim = f"{named([f.name for f in features])} are {facts[0].removeprefix('is ')}"
        else:
            verb = "leaves out" if facts[0].startswith("leaves out") else facts[0].split()[0]
            claim = f"{first.name} {verb} {named([fact[len(verb) + 1 :] for fact in facts])}"
        sentences.append((key, f"{claim}{',' * where.startswith('each')} {where}."))
    return sentences


def _numbers(evidence: Evidence, places: list[int]) -> list[tuple[str, str]]:
    """With many variables, those of one range and one value share a sentence."""
    groups: dict[object, list[Feature]] = {}
    for place in places:
        feature = evidence.features[place]
        middle, alike = np.median(_active(evidence, feature)), tuple[object, ...]([place])
        if len(places) > _MOST_SINGLY and feature.is_whole and not feature.options:
            alike = ("whole", middle)
        elif len(places) > _MOST_SINGLY and feature.bounds and not feature.options:
            alike = (feature.bounds, round(float(feature.scaled(middle)) / 0.1))
        groups.setdefault(alike, []).append(feature)
    ordered = sorted(groups.values(), key=lambda features: -len(features))
    return [(named([f.name for f in group]), _one_value(evidence, group)) for group in ordered]


def _one_value(evidence: Evidence, features: list[Feature]) -> str:
    first = features[0]
    values = np.sort(np.concatenate([_active(evidence, feature) for feature in features]))
    middle, is_many = float(values[len(values) // 2]), len(features) > 1
    is_exact = (values == middle).mean() >= 0.9
    if not is_exact and np.ptp(first.scaled(values)) > TIGHT and not evidence.is_front_only:
        left_out = len(values) // 10
        start = int((values[len(values) - left_out - 1 :] - values[: left_out + 1]).argmin())
        low, high = values[start], values[start + len(values) - left_out - 1]
    else:
        low, high = (middle, middle) if is_exact else values[[0, -1]]
    count = int(((values >= low) & (values <= high)).sum())
    where = _designs(evidence, count, len(values))
    if is_many:
        where = "all along the front" if count == len(values) else "with few exceptions"
    subject = named([feature.name for feature in features])
    if is_exact:
        value = first.shown(middle) if first.options else f"{middle + 0.0:.6g}"
        return f"{subject} {'are' if is_many else 'is'} {value} {where}."
    if not first.log and 0 < abs(low) < (high - low) / 1000:
        low = 0.0
    stays, typical = "stay" if is_many else "stays", number(middle, within=high - low)
    leaves = "" if is_many else _departure(evidence, first, low, high)
    return f"{subject} {stays} between {span(low, high)} {where}, typically {typical}.{leaves}"


def _departure(evidence: Evidence, feature: Feature, low: float, high: float) -> str:
    """The exceptions are no strays if they are the last designs of the front, in their order."""
    values = evidence.on_front(feature)
    for name, f in zip(
        evidence.objectives, (evidence.front.f * evidence.problem.signs).T, strict=True
    ):
        last = values[f.argsort(kind="stable")[:3]]
        for verb, side, edge in (("rises", 1, high), ("falls", -1, low)):
            beyond = side * (feature.scaled(last) - feature.scaled(np.array(edge)))
            if (beyond > 0).all() and beyond[0] > max(TIGHT, beyond[2]):
                value = number(last[0], within=abs(last[0] - edge))
                return f" At the end with the best {name}, it {verb} to {value}."
    return ""


def bounds(evidence: Evidence, trends: dict[int, Trend]) -> tuple[list[str], set[int]]:
    """The sentences, and the features that are at a bound all along the front."""
    groups: dict[tuple[int, object, str, str], list[int]] = {}
    for place, feature in enumerate(evidence.features):
        is_shown = evidence.matters[place] or evidence.influence.together[place]
        is_known = feature.bounds if evidence.is_front_only else is_shown
        if feature.facts or not is_known or not len(_active(evidence, feature)):
            continue
        sides = [side for side in (0, 1) if feature.widens[side]]
        found = {s: how for s in sides if (how := _pressing(evidence, place, s, trends.get(place)))}
        if [how for how, _ in found.values()] == ["end", "end"]:
            if feature.bounds:  # a table's own extremes are no news
                groups.setdefault((0, feature.ends, "both", ""), []).append(place)
            continue
        for side, how in found.items():
            groups.setdefault((side, feature.ends[side], *how), []).append(place)
    ordered = sorted(groups.items(), key=lambda item: item[0][2] != "all")
    sentences = [
        (named([evidence.features[p].name for p in places]), _at_bound(evidence, places, *key))
        for key, places in ordered
    ]
    told = {place for key, places in groups.items() if key[2] == "all" for place in places}
    return capped(sentences, "These are at a bound too:"), told


def _is_at(evidence: Evidence, feature: Feature, side: int) -> Array:
    distances = np.abs(feature.scaled(evidence.on_front(feature)) - side)
    is_coarse = feature.is_whole and len(np.unique(feature.values)) < 100
    if is_coarse:
        return distances <= 1e-9
    if evidence.size < LEAST_DESIGNS:  # no crowd tells a bound from an optimum just inside it
        return distances <= _ON_BOUND
    # In a wide range, 0.1 is near to 0.06 only on a plot.
    bound = feature.ends[side]
    is_alike = np.abs(evidence.on_front(feature) - bound) <= 0.1 * abs(bound)
    is_alike |= feature.log or not bound
    return distances <= np.where(is_alike, _NEAR_BOUND, _ON_BOUND)


def _pressing(
    evidence: Evidence, place: int, side: int, trend: Trend | None
) -> tuple[str, str] | None:
    """Whether "all" or "part" of the front is at this bound, or its "end"; and what would gain."""
    feature, outward = evidence.features[place], 2 * side - 1
    is_at, active = _is_at(evidence, feature, side), len(_active(evidence, feature))
    if not is_at.any():
        return None
    distances = np.abs(feature.scaled(evidence.on_front(feature)[is_at]) - side)
    # Designs that crowd round a value just inside the bound have found their optimum there.
    if is_at.sum() >= LEAST_DESIGNS and np.quantile(distances, 0.1) > max(
        0.5 * np.median(distances), _ON_BOUND
    ):
        return None
    gains = outward * evidence.gains(place)
    better = [name for name, gain in zip(evidence.objectives, gains, strict=True) if gain > 0]
    if not evidence.result.feasible:
        eased = _eased(evidence, place, outward)
        return ("all", f"help to meet the limit on {joined(eased)}") if eased else None
    is_nearer = outward * evidence.influence.slopes[place, -1] < 0
    is_enough = active >= (20 if evidence.is_front_only else LEAST_DESIGNS)
    if is_at.sum() >= 0.8 * active and not trend:
        is_plain = evidence.is_front_only or evidence.influence.together[place] or is_nearer
        if better or (is_plain and is_enough):
            return "all", "give a better front" if gains[1:].size else "give a better design"
    if trend and (better or evidence.is_front_only or is_at.sum() >= 3):
        is_better = (trend.last > trend.first) == bool(side)
        aim = [evidence.objectives[trend.objective]] if is_better else better
        end = feature.scaled(np.array(trend.last if is_better else trend.first))
        if abs(end - side) <= _NEAR_BOUND:
            way = f" toward better {joined(aim, most=3)}" if aim else ""
            return "end", f"extend the front{way}"
    elif better and is_at.sum() >= max(LEAST_DESIGNS, 0.3 * active):
        return "part", f"improve {joined(better, most=3)} there"
    return None


def _eased(evidence: Evidence, place: int, outward: int) -> list[str]:
    """The broken constraints that are shown to come nearer their limits in this direction."""
    count, g = len(evidence.objectives), evidence.front.g
    slopes = outward * evidence.influence.slopes[place, count:-1]
    cells = zip(evidence.outputs[count:], evidence.constraints, slopes, strict=True)
    return [
        name
        for name, column, slope in cells
        for rule in evidence.rules(column)
        if evidence.slack(column, g, rule)[0] < 0 < slope * (rule[1] - g[0, column])
    ]


def _at_bound(
    evidence: Evidence, places: list[int], side: int, _: object, how: str, gain: str
) -> str:
    features = [evidence.features[place] for place in places]
    first, is_many = features[0], len(places) > 1
    subject, its = named([feature.name for feature in features]), "their" if is_many else "its"
    value, advice = first.ends[side], f"Allowing {('less', 'more')[side]}"
    if how == "both":
        low, high = first.ends
        ends = (
            f"{first.shown(low)} to {first.shown(high)}"
            if first.options
            else f"{low:g} to {high:g}"
        )
        covers = "cover" if is_many else "covers"
        return f"{subject} {covers} {its} whole range, {ends}. A wider one may extend the front."
    if first.options:
        bound = f"{its} {('first', 'last')[side]} option, {first.shown(value)},"
        advice = "An option beyond it"
    elif first.bounds:
        bound = f"{its} {('lower', 'upper')[side]} bound of {value:g}"
    else:
        bound = f"{its} {('lowest', 'highest')[side]} value in the table, {value:.4g},"
    if how == "end":
        state, where = "reach" if is_many else "reaches", "at one end of the front"
    elif not evidence.result.feasible:
        state, where = "are at" if is_many else "is at", "in the least violating design"
    elif is_many:
        state, where = (
            "are at",
            "along most of the front" if how == "all" else "on part of the front",
        )
    else:
        count = int(_is_at(evidence, first, side).sum())
        state, where = "is at", _designs(evidence, count, len(_active(evidence, first)))
    return f"{subject} {state} {bound} {where}. {advice} may {gain}."
