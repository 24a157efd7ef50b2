"""What the evaluations show of the variables that the front leaves unexplained."""

import numpy as np

from moea_explain.evidence import LEAST_DESIGNS, Evidence
from moea_explain.sentences import among, capped
from moea_toolkit.formats import percent
from moea_toolkit.wording import joined, named
from moeacore.parts import Array

_LARGE_SHARE = 0.1


def effects(evidence: Evidence, told: set[int]) -> list[str]:
    """Sentences on the features that have an effect, other than those `told` of already."""
    groups: dict[str, list[str]] = {}
    for place, feature in enumerate(evidence.features):
        if place not in told and not feature.facts and evidence.matters[place]:
            groups.setdefault(_of_number(evidence, place), []).append(feature.name)
    sentences = _of_choices(evidence, told)
    for does, names in sorted(groups.items(), key=lambda item: not item[0].startswith("tends")):
        subject = f"Raising {_any_of(names)}" if does.startswith("tends") else named(names)
        does = does.replace("has an", "have an", 1) if names[1:] and does[0] == "h" else does
        sentences.append((named(names), f"{subject} {does}."))
    return capped(sentences, "These matter too:") + [
        f"Raising {named([evidence.features[place].name for place in places])} all together "
        f"tends to {_does(evidence, slopes)}. They are too many to judge one by one."
        for places, slopes in evidence.influence.leanings[:3]
    ]


def _of_number(evidence: Evidence, place: int) -> str:
    if does := _does(evidence, evidence.influence.slopes[place]):
        return f"tends to {does}"
    return f"has an effect on {_affected(evidence, [place])}, but no one direction is shown"


def _affected(evidence: Evidence, places: list[int]) -> str:
    matters = evidence.influence.matters[places, :-1].sum(axis=0)
    names = [name for name, yes in zip(evidence.outputs, matters, strict=True) if yes]
    return joined(names, most=4) or "how good a design is"


def _does(evidence: Evidence, slopes: Array) -> str:
    pairs = dict(zip(evidence.outputs, slopes[:-1], strict=True))
    up, down = (joined([n for n, s in pairs.items() if s == sign], most=4) for sign in (1, -1))
    parts = [f"{verb} {what}" for verb, what in (("raise", up), ("lower", down)) if what]
    return (", and to " if " and " in up else " and ").join(parts)


def _any_of(names: list[str]) -> str:
    return f"any of {named(names)}" if names[2:] else " or ".join(names)


def _of_choices(evidence: Evidence, told: set[int]) -> list[tuple[str, str]]:
    """A sentence for each choice. In a grid, those that explain most come first."""
    choices: dict[str, list[int]] = {}
    for place, feature in enumerate(evidence.features):
        if feature.option and evidence.matters[place]:
            choices.setdefault(feature.name, []).append(place)
    found = []
    for name, places in choices.items():
        share, details = _in_grid(evidence, places) if evidence.is_grid else (0.0, "")
        if details or not told.issuperset(places):
            sentence = f"{name} has an effect on {_affected(evidence, places)}.{details}"
            if 1 < evidence.size < LEAST_DESIGNS:  # too few to be told as what they share
                sentence += _only_option(evidence, places)
            found.append((-share, name, sentence))
    return [(name, sentence) for _, name, sentence in sorted(found, key=lambda one: one[0])]


def _only_option(evidence: Evidence, places: list[int]) -> str:
    for feature in (evidence.features[place] for place in places):
        if (evidence.on_front(feature) == 1).all():
            return f" It is {feature.option} {among(evidence.size, evidence.size)}."
    return ""


def _in_grid(evidence: Evidence, places: list[int]) -> tuple[float, str]:
    """The largest share of an objective's variance that a choice explains, and those in words."""
    options = [evidence.features[place] for place in places]
    is_option = np.array([option.values[evidence.size :] for option in options])
    losses = evidence.sample.f * evidence.problem.signs
    losses = losses / np.maximum(np.abs(losses).max(axis=0), np.finfo(float).tiny)
    means = is_option @ (losses - losses.mean(axis=0)) / is_option.sum(axis=1, keepdims=True)
    most, sentences = 0.0, []
    for objective in np.flatnonzero(evidence.influence.matters[places].any(axis=0)).tolist():
        if objective < len(evidence.objectives):
            own = means[:, objective]
            share = float((own**2).mean() / losses[:, objective].var())
            if share >= _LARGE_SHARE:
                most = max(most, share)
                sentences.append(
                    f" It explains {percent(share)} of the variance of "
                    f"{evidence.objectives[objective]}, which on average is best with "
                    f"{options[own.argmin()].option} and worst with {options[own.argmax()].option}."
                )
    return most, "".join(sentences[:3])
