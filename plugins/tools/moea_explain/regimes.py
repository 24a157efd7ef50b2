"""What holds only on one side of a switch.

A wall may thicken along the front, start thin again in the next material, and thicken once more.
Seen whole, that is neither a trend nor one value.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moea_explain import bounds, shared, trends
from moea_explain.evidence import Evidence
from moeacore.parts import Array

_LEAST_DESIGNS = 6
_MOST_PARTS = 4


class Regimes(NamedTuple):
    sharing: list[str]
    bounding: list[str]
    driving: list[str]
    changing: list[str]
    told: set[int]


def regimes(evidence: Evidence, parts: Mapping[str, Array], told: set[int]) -> Regimes:
    """`parts` are rows of the front, by what holds there. The features `told` are left out."""
    found = Regimes([], [], [], [], set())
    # Facts are left to their own switches, and the caveat on groups is of the whole front.
    skipped = told | {place for place, f in enumerate(evidence.features) if f.facts}
    skipped |= set(np.flatnonzero(evidence.influence.together).tolist())
    largest = sorted(parts, key=lambda fact: -len(parts[fact]))[:_MOST_PARTS]
    for fact, rows in parts.items():
        if fact not in largest or len(rows) < _LEAST_DESIGNS:
            continue
        part = evidence.part(rows, skipped)
        moving = trends.trends(part)
        sharing, kept = shared.shared(part, set(moving))
        bounding, held = bounds.bounds(part, moving)
        changes = [[s[0].lower() + s[1:] for s in lines] for lines in trends.drivers(part, moving)]
        for lines, new in zip(found[:4], (sharing, bounding, *changes), strict=True):
            lines += [f"Where {fact}: {line}" for line in new]
        found.told.update(moving, kept, held)
    return found
