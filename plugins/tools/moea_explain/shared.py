"""Which variables keep one value along the front."""

import numpy as np

from moea_explain.evidence import LEAST_DESIGNS, TIGHT, Evidence
from moea_explain.features import Feature
from moea_explain.sentences import capped, designs
from moea_toolkit.wording import joined, named

_MOST_SINGLY = 5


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


def _is_constant(evidence: Evidence, feature: Feature) -> bool:
    return not np.ptp(evidence.active(feature))


def _is_tight(evidence: Evidence, place: int) -> bool:
    feature = evidence.features[place]
    if feature.facts:
        return False
    if evidence.is_front_only and not feature.bounds:  # its range is not known
        return bool(evidence.spreads[place] == 0)
    return bool(evidence.spreads[place] <= (0 if feature.options else TIGHT))


def _facts(evidence: Evidence, places: list[int]) -> list[tuple[str, str]]:
    """One sentence for each variable and value, however many bits or items there are."""
    groups: dict[tuple[str, bool], list[Feature]] = {}
    for feature in (evidence.features[place] for place in places):
        holds = bool(np.median(evidence.active(feature)))
        key = feature.name if feature.option else feature.variable
        groups.setdefault((key, holds), []).append(feature)
    sentences = []
    for (key, holds), features in groups.items():
        first = features[0]
        if first.option and not holds:
            if (key, True) not in groups and (sentence := _unused(evidence, features)):
                sentences.append((key, sentence))
            continue
        counts = [int((evidence.active(f) == holds).sum()) for f in features]
        where = designs(min(counts), len(evidence.active(first)), evidence.size)
        where = f"each {where.replace('in ', 'in at least ', 1)}" if len(set(counts)) > 1 else where
        facts = [(f.facts or ("", ""))[holds] for f in features]
        if len({f.name for f in features}) > 1 and facts[0].startswith("is "):
            claim = f"{named([f.name for f in features])} are {facts[0].removeprefix('is ')}"
        else:
            verb = "leaves out" if facts[0].startswith("leaves out") else facts[0].split()[0]
            claim = f"{first.name} {verb} {named([fact[len(verb) + 1 :] for fact in facts])}"
        sentences.append((key, f"{claim}{',' * where.startswith('each')} {where}."))
    return sentences


def _unused(evidence: Evidence, rare: list[Feature]) -> str | None:
    """The options that the front never has, or the others if that list is shorter."""
    name, unused = rare[0].name, [f.option or "" for f in rare if _is_constant(evidence, f)]
    counts = {f.option: int(evidence.active(f).sum()) for f in evidence.features if f.name == name}
    used = [f"{o} in {n:,}" for o, n in sorted(counts.items(), key=lambda item: -item[1]) if n]
    total = len(evidence.active(rare[0]))
    if len(used) < len(unused) and sum(counts.values()) == total:
        return f"{name} is {joined(used)} of {total:,} designs."
    return f"{name} is never {joined(unused, 'or')} on the front." if unused else None


def _numbers(evidence: Evidence, places: list[int]) -> list[tuple[str, str]]:
    """With many variables, those of one range and one value share a sentence."""
    groups: dict[object, list[Feature]] = {}
    for place in places:
        feature = evidence.features[place]
        middle, alike = np.median(evidence.active(feature)), tuple[object, ...]([place])
        if len(places) > _MOST_SINGLY and feature.is_discrete and not feature.options:
            alike = ("whole", middle)
        elif len(places) > _MOST_SINGLY and feature.bounds and not feature.options:
            alike = (feature.bounds, round(float(feature.scaled(middle)) / 0.1))
        groups.setdefault(alike, []).append(feature)
    ordered = sorted(groups.values(), key=lambda features: -len(features))
    return [(named([f.name for f in group]), _one_value(evidence, group)) for group in ordered]


def _one_value(evidence: Evidence, features: list[Feature]) -> str:
    first = features[0]
    values = np.sort(np.concatenate([evidence.active(feature) for feature in features]))
    middle, is_many = float(values[len(values) // 2]), len(features) > 1
    is_exact = (values == middle).mean() >= 0.9
    if not is_exact and np.ptp(first.scaled(values)) > TIGHT and not evidence.is_front_only:
        left_out = len(values) // 10
        start = int((values[len(values) - left_out - 1 :] - values[: left_out + 1]).argmin())
        low, high = values[start], values[start + len(values) - left_out - 1]
    else:
        low, high = (middle, middle) if is_exact else values[[0, -1]]
    count = int(((values >= low) & (values <= high)).sum())
    where = designs(count, len(values), evidence.size)
    if is_many:
        where = "all along the front" if count == len(values) else "with few exceptions"
    subject = named([feature.name for feature in features])
    if is_exact:
        value = first.shown(middle, np.ptp(first.ends) / 1e4)
        return f"{subject} {'are' if is_many else 'is'} {value} {where}."
    stays, typical = "stay" if is_many else "stays", first.shown(middle, high - low)
    leaves = "" if is_many else _departure(evidence, first, low, high)
    return (
        f"{subject} {stays} between {first.span(low, high)} {where}, typically {typical}." + leaves
    )


def _departure(evidence: Evidence, feature: Feature, low: float, high: float) -> str:
    """The exceptions are no strays if they are the last designs of the front, in their order."""
    values = evidence.on_front(feature)
    for name, f in zip(evidence.objectives, evidence.losses.T, strict=True):
        last = values[f.argsort(kind="stable")[:3]]
        for verb, side, edge in (("rises", 1, high), ("falls", -1, low)):
            beyond = side * (feature.scaled(last) - feature.scaled(np.array(edge)))
            if (beyond > 0).all() and beyond[0] > max(TIGHT, beyond[2]):
                value = feature.shown(last[0], abs(last[0] - edge))
                return f" At the end with the best {name}, it {verb} to {value}."
    return ""
