"""What the evaluations leave open, and what the front plainly shows of it all the same."""

import numpy as np

from moea_explain import bounds, trends
from moea_explain.evidence import Evidence
from moea_explain.features import Feature
from moea_explain.sentences import designs
from moea_toolkit.wording import named

MOST_SEEN = 6
"""How many plain counts and changes a section gives."""


def unproven(evidence: Evidence, told: set[int]) -> list[str]:
    """So that nobody takes silence for an oversight, or a drifted value for a finding."""
    features = evidence.features
    spoken = {features[place].name for place in told}
    if not evidence.is_front_only:
        shown = evidence.matters | evidence.influence.together
        shown[[place for places, _ in evidence.influence.leanings for place in places]] = True
        spoken |= {feature.name for feature, yes in zip(features, shown, strict=True) if yes}
    lists = {f.variable for f in features if f.name.startswith("the place of ")}
    spoken |= {f.variable for f in features if f.variable in lists and f.name in spoken}
    silent = [p for p, f in enumerate(features) if f.name not in spoken and np.ptp(f.ends)]
    names = [f.variable if f.variable in lists else f.name for f in (features[p] for p in silent)]
    names = [name for name in dict.fromkeys(names) if name not in spoken]
    if not names:
        return []
    singles = [place for place in silent if features[place].variable not in lists]
    subject = named([f"any one place in {name}" if name in lists else name for name in names])
    seen = [line for place in singles if (line := _seen(evidence, place))]
    if evidence.is_front_only:
        ranges = [_range(evidence, features[place]) for place in singles]
        seen += [line for line in ranges if line and len(names) <= MOST_SEEN]
        return [f"No steady trend is shown for {subject}.", *seen[:MOST_SEEN]]
    return [
        f"No effect of {subject} stands out in these evaluations. There may be one, but a value "
        "or trend seen on the front may be chance.",
        *seen[:MOST_SEEN],
    ]


def _seen(evidence: Evidence, place: int) -> str | None:
    """A plain count of the designs at a bound or with one value, or else a steady change."""
    feature = evidence.features[place]
    active = evidence.active(feature)
    if len(active) < 3:
        return None
    if counted := bounds.count_at_bound(evidence, feature):
        return counted
    values, counts = np.unique(active, return_counts=True)
    value, count = values[counts.argmax()], int(counts.max())
    if count >= 0.7 * len(active) and (value or not feature.option):
        fact = feature.facts[int(value)] if feature.facts else f"is {feature.shown(value)}"
        return f"{feature.name} {fact} {designs(count, len(active), evidence.size)}."
    return trends.seen(evidence, place)


def _range(evidence: Evidence, feature: Feature) -> str | None:
    active = evidence.active(feature)
    if feature.facts or feature.options or not len(active) or not np.ptp(active):
        return None
    return f"{feature.name} lies between {feature.span(active.min(), active.max())}."
