"""Where along the front a choice changes."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from moea_explain.evidence import LEAST_DESIGNS, Evidence
from moea_explain.influence import ALPHA
from moea_explain.sentences import capped
from moea_toolkit.formats import number
from moea_toolkit.wording import joined
from moeacore.parts import Array

_MOST_STRETCHES = 8
_MOST_STEPS = 4
"""More steps than that make a trend."""


class _Choice(NamedTuple):
    name: str
    places: list[int]
    facts: list[str]
    codes: Array
    """For each design on the front, the fact that holds; -1 where none does."""


def switches(
    evidence: Evidence, moving: Collection[int]
) -> tuple[list[str], set[int], dict[str, Array]]:
    """The sentences, the features that they speak of, and the plainest choice's rows by option."""
    if len(evidence.objectives) < 2 or evidence.size < LEAST_DESIGNS:
        return [], set(), {}
    sentences, told, splits = [], set(), []
    choices = _choices(evidence)
    # With an effect shown, only the order along the front is left to chance.
    allowed = ALPHA**2 / max(len(choices), 1) if evidence.is_front_only else 0.05
    for choice in choices:
        # Designs that differ only in something idle, as in a grid, are one piece of evidence.
        cells = np.column_stack([evidence.losses, choice.codes])
        rows = np.sort(np.unique(cells, axis=0, return_index=True)[1])
        rows = rows[choice.codes[rows] >= 0]
        used = len(np.unique(choice.codes[rows]))
        if used < 2 or (used > _MOST_STEPS and choice.places[0] in moving):
            continue
        orders = [rows[f.argsort(kind="stable")] for f in evidence.losses[rows].T]
        orders = orders[:1] if len(orders) == 2 else orders
        fits = [_stretches(choice.codes[order]) for order in orders]
        objective = int(np.argmin([cost for _, cost in fits]))
        fitted, codes = fits[objective][0], choice.codes[orders[objective]]
        if _is_clear(fitted, codes, allowed / len(orders) / (1 + len(choices) / 10)):
            sentence = _sentence(evidence, choice, objective, orders[objective], fitted)
            is_list = choice.facts[0].startswith(("leaves", "has"))
            subject = f"whether {choice.name} {choice.facts[1]}" if is_list else choice.name
            sentences.append((subject, sentence))
            told.update(choice.places)
            parts = {
                f"{choice.name} {choice.facts[code]}": np.flatnonzero(choice.codes == code)
                for code in dict.fromkeys(fitted.tolist())
            }
            is_count = evidence.features[choice.places[0]].is_discrete
            splits.append(((is_count, fits[objective][1]), parts))
    plainest = min(splits, key=lambda split: split[0])[1] if splits else {}
    return capped(sentences, "These switch too:"), told, plainest


def _choices(evidence: Evidence) -> list[_Choice]:
    choices: dict[object, _Choice] = {}
    for place, feature in enumerate(evidence.features):
        if not (evidence.is_front_only or evidence.matters[place]):
            continue
        values = np.nan_to_num(evidence.on_front(feature), nan=-1)
        if feature.option and feature.facts:
            nothing = _Choice(feature.name, [], [], np.full(evidence.size, -1))
            choice = choices.setdefault(feature.name, nothing)
            choice.codes[values == 1] = len(choice.facts)
            choice.facts.append(feature.facts[1])
            choice.places.append(place)
        elif facts := feature.facts or [f"is {option}" for option in feature.options or ()]:
            choices[place] = _Choice(feature.name, [place], list(facts), values.astype(int))
        elif feature.is_discrete and not feature.name.startswith("the place of "):
            is_active = np.isfinite(evidence.on_front(feature))
            levels, codes = np.unique(values[is_active], return_inverse=True)
            if len(levels) <= _MOST_STEPS:
                values[is_active] = codes
                facts = [f"is {feature.shown(level)}" for level in levels]
                choices[place] = _Choice(feature.name, [place], facts, values.astype(int))
    return list(choices.values())


def _stretches(codes: Array) -> tuple[Array, float]:
    """The code of each row's stretch, at least cost: 1 for an exception, and more for a change."""
    change = max(0.9, 0.03 * len(codes))
    levels, own = np.unique(codes, return_inverse=True)
    costs, sources = np.zeros(len(levels)), []
    for level in own.tolist():
        best = costs.argmin()
        is_changed = costs > costs[best] + change
        sources.append(np.where(is_changed, best, np.arange(len(levels))))
        costs = np.where(is_changed, costs[best] + change, costs) + 1
        costs[level] -= 1
    path = [int(costs.argmin())]
    for source in reversed(sources[1:]):
        path.append(source[path[-1]])
    return levels[path[::-1]], float(costs.min())


def _is_clear(fitted: Array, codes: Array, allowed: float) -> bool:
    """Whether the stretches are few and pure, and a shuffled front would seldom give the like."""
    count, wrong = 1 + int(np.count_nonzero(np.diff(fitted))), int((fitted != codes).sum())
    sizes = np.unique(codes, return_counts=True)[1].tolist()
    if not 1 < count <= _MOST_STRETCHES or wrong > min(
        0.15 * len(codes), 0.4 * (len(codes) - max(sizes))
    ):
        return False
    kinds = len(sizes)
    orders = math.lgamma(len(codes) + 1) - sum(math.lgamma(size + 1) for size in sizes)
    free_cuts = max(0, count - kinds) + min(wrong, kinds - 1)
    patterns = kinds * (kinds - 1) ** (count - 1) if count > kinds else math.factorial(kinds)
    ways = patterns * math.comb(len(codes), free_cuts) * math.comb(len(codes), wrong)
    return bool(math.log(ways * (kinds - 1) ** wrong) - orders < math.log(allowed))


def _sentence(
    evidence: Evidence, choice: _Choice, objective: int, order: Array, fitted: Array
) -> str:
    f, name = evidence.front.f[order, objective], evidence.objectives[objective]
    stretches = np.split(np.arange(len(order)), np.flatnonzero(np.diff(fitted)) + 1)
    within, parts = np.ptp(f / 30), []

    for place, rows in enumerate(stretches):
        low, high = (number(value, within=within) for value in np.sort(f[rows[[0, -1]]]))
        ends = low if low == high else f"{low} to {high}"
        where = f"where {name} is {ends}" if not place else f"where it is {ends}"
        parts.append(f"{choice.facts[fitted[rows[0]]]} {where}")
    # Designs that are equal but for other variables were fitted once, and all count here.
    cells = np.column_stack([evidence.losses, choice.codes])
    _, kinds, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    repeats = counts[kinds.ravel()[order]]
    wrong = int(repeats[fitted != choice.codes[order]].sum())
    exceptions = f" ({wrong:,} of {repeats.sum():,} designs differ)" if wrong else ""
    sentence = f"{choice.name} {joined(parts).replace(' and ' + parts[-1], ', and ' + parts[-1])}"
    return f"{sentence}{exceptions}."
