"""Which constraints hold the front back."""

import numpy as np
from scipy.special import bdtrc

from moea_explain.evidence import LEAST_DESIGNS, Evidence
from moea_explain.features import has_steps
from moea_explain.holding import held
from moea_explain.influence import ALPHA
from moea_explain.nearness import is_reached, resting
from moea_explain.sentences import among, capped, rounded_up, span
from moea_toolkit.columns import STANDARD_ERROR
from moea_toolkit.formats import number
from moea_toolkit.wording import named
from moeacore.parts import Array

_NEARNESS = (0.04, 0.01, 0.002, 0.0002, 0.12)
"""What counts as at the limit, as shares of the slack that is usual before any search."""
_EARLY_ROWS, _FIRST_ROWS, _QUICK_APPROACH = 100, 12, 3
_REACH = 2
_ALL_ALONG = 0.85
_HERE_AND_THERE = " on parts of the front"


def binding(evidence: Evidence) -> tuple[list[str], list[str]]:
    """What is shown, and a sentence for the constraints of which nothing is."""
    sentences, loose, undecided, holding = [], [], [], held(evidence)
    for constraint, name in enumerate(evidence.problem.constraints):
        values = evidence.sample.g[:, constraint]
        tried = values[np.isfinite(values)]
        if np.isin(tried, (0, 1)).all():
            continue  # a yes or no has no slack
        rules = [rule for rule in evidence.rules(constraint) if rule[0] != "=="]
        # One that the search holds at its limit may vary too little to show a pattern.
        has_pattern = _is_more_than_noise(evidence, constraint)
        found = []
        for rule in rules:
            text = _binds(evidence, name, constraint, rule)
            kept = holding.get(f"{name} {rule[0]} {rule[1]:.12g}", [])
            if not text and not kept and has_pattern:
                text = _stops(evidence, name, constraint, rule)
            found += [text, *kept] if text else kept
        sentences += [(name, text) for text in found]
        if rules and not found and has_pattern and (room := _room(evidence, name, constraint)):
            loose.append((name, room))
        elif rules and not found:
            undecided.append(name)
    if len(loose) > 3:
        loose = [
            ("", f"No design on the front comes near the limits of {named([n for n, _ in loose])}.")
        ]
    shown = capped(sentences, "These bind too:") + [sentence for _, sentence in loose]
    unknown = (
        f"These evaluations do not settle whether the front is held back by {named(undecided)}."
    )
    ranges = [_range(evidence, name) for name in undecided] if len(undecided) <= 3 else []
    return shown, [" ".join([unknown, *ranges])] if undecided else []


def _range(evidence: Evidence, name: str) -> str:
    values = evidence.front.g[:, list(evidence.problem.constraints).index(name)]
    low, high = values.min(), values.max()
    where = f"lies between {span(low, high)}" if low < high else f"is {number(low)}"
    return f"On the front, {name} {where}."


def _is_more_than_noise(evidence: Evidence, constraint: int) -> bool:
    if evidence.is_front_only or constraint not in evidence.constraints:
        return True
    place = len(evidence.objectives) + evidence.constraints.index(constraint)
    return bool(evidence.influence.has_pattern[place])


def _early_slack(evidence: Evidence, constraint: int, rule: tuple[str, float]) -> Array:
    slack = evidence.slack(constraint, evidence.sample.g, rule)
    slack = np.abs(slack[np.isfinite(slack)])
    early, first = slack[:_EARLY_ROWS], slack[:_FIRST_ROWS]
    # A search that is guided by a model reaches a limit within a few dozen designs.
    early = first if np.median(first) > _QUICK_APPROACH * np.median(early) else early
    # A table's first rows may be its earliest, or its best.
    return max([early, slack][: 1 + evidence.is_table], key=np.median)


def _scale(evidence: Evidence, constraint: int, rule: tuple[str, float]) -> float:
    """The usual distance from the limit, but no more than the values reach on either side.

    Stresses of up to 50,000 must not make 150 seem near to a limit of 200, when none is below 0.
    """
    slack = evidence.slack(constraint, evidence.sample.g, rule)
    slack = slack[np.isfinite(slack)]
    if evidence.is_front_only:
        return float(slack.max(initial=0))
    early = _early_slack(evidence, constraint, rule)
    usual = float(np.median(early)) or float(early.max())
    broken = -slack.min() if (slack < 0).mean() > 0.02 else np.inf
    return float(min(usual, _REACH * slack.max(), _REACH * broken))


def _binds(evidence: Evidence, name: str, constraint: int, rule: tuple[str, float]) -> str | None:
    """It binds if more designs crowd at the limit than chance would put there."""
    slack = evidence.slack(constraint, evidence.front.g, rule)
    scale, early = _scale(evidence, constraint, rule), _early_slack(evidence, constraint, rule)
    errors, is_last_step = _errors(evidence, name), slack < _step(evidence, constraint)
    for nearness in _NEARNESS:
        is_near = is_last_step & (slack <= nearness * scale + 2 * errors)
        is_near = resting(slack, is_near, evidence.front.f)
        usual = 0 if evidence.is_front_only else (early <= nearness * scale + 2 * errors).mean()
        chance = bdtrc(int(is_near.sum()) - 1, len(slack), max(nearness, usual))
        is_crowd = is_near.sum() >= min(3, len(slack) / 2) or not slack[is_near].any()
        if is_crowd and chance < (ALPHA if len(slack) >= LEAST_DESIGNS else 0.011):
            break
    else:
        return None
    if _where(evidence, is_near) == _HERE_AND_THERE and not evidence.is_front_only:
        # It is touched all over. A limit near 0 made too fine a scale for the search's precision.
        is_close = slack <= _NEARNESS[0] * np.median(early) + 2 * errors
        is_near = is_close if is_close.mean() >= _ALL_ALONG else is_near
    where = _where(evidence, is_near)
    if where == _HERE_AND_THERE and evidence.is_front_only:
        # A front alone does not tell whether its greatest slack is large or slight.
        where, is_near = "", slack <= np.quantile(slack, 0.9)
    count, gap = int(is_near.sum()), slack[is_near].max()
    state = f"within {rounded_up(gap)} of the limit" if gap else "at the limit"
    return (
        f"{name} {rule[0]} {rule[1]:.12g} binds{where}: it is {state} {among(count, len(slack))}."
    )


def _step(evidence: Evidence, constraint: int) -> float:
    """Just under the least difference between its values if they come in steps, or infinity."""
    values = evidence.sample.g[:, constraint]
    values = values[np.isfinite(values)]
    steps = np.diff(np.unique(values))
    return 0.99 * steps.min() if len(steps) > 1 and has_steps(values) else np.inf


def _errors(evidence: Evidence, name: str) -> float:
    """A noisy run keeps its distance from a limit, by what its measurements scatter."""
    if not evidence.problem.noisy:
        return 0.0
    some = evidence.result.take(range(min(evidence.size, 50)))
    errors = np.array([row.get(name + STANDARD_ERROR, np.nan) for row in some.rows()], dtype=float)
    scatter = (errors * np.sqrt(some.measurements))[np.isfinite(errors)]
    return float(np.median(scatter)) if len(scatter) else 0.0


def _stops(evidence: Evidence, name: str, constraint: int, rule: tuple[str, float]) -> str | None:
    """A constraint may cut off one end of the front, where only the last design touches it."""
    sample, signs, front = evidence.sample, evidence.problem.signs, evidence.front
    is_only = _breaks_only(evidence, constraint) & (evidence.slack(constraint, sample.g, rule) < 0)
    own = evidence.slack(constraint, front.g, rule)
    for objective, aim in enumerate(evidence.objectives):
        f = evidence.losses[:, objective]
        is_beyond = is_only & (sample.f[:, objective] * signs[objective] < f.min())
        is_last = own[f.argmin()] <= 0.02 * min(
            _scale(evidence, constraint, rule), np.median(own) * 2
        )
        is_rejecting = _may_reject(evidence, constraint) and is_reached(own)
        is_last &= own[f.argmin()] < _step(evidence, constraint)
        if is_last and (is_beyond.sum() >= 3 or (is_rejecting and own[f.argmin()] == own.min())):
            value = number(front.g[f.argmin(), constraint], within=own[f.argmin()])
            return (
                f"{name} {rule[0]} {rule[1]:.12g} binds at the end of the front with the best "
                f"{aim}, where it is {value}."
            )
    return None


def _may_reject(evidence: Evidence, constraint: int) -> bool:
    """Whether a precheck may have kept the designs that break it out of the evaluations."""
    return bool(evidence.result.rejected and not evidence.broken[:, constraint].any())


def _where(evidence: Evidence, is_near: Array) -> str:
    if len(is_near) < LEAST_DESIGNS:
        return ""
    if is_near.mean() >= _ALL_ALONG:
        return " all along the front"
    for name, f in zip(evidence.objectives, evidence.front.f.T, strict=True):
        low, high = f[is_near].min(), f[is_near].max()
        is_between = (f >= low) & (f <= high)
        if is_near[is_between].mean() >= 0.7 and is_between.mean() < 0.9 and low < high:
            return f" where {name} is between {span(low, high)}"
    return _HERE_AND_THERE


def _room(evidence: Evidence, name: str, constraint: int) -> str | None:
    """A front of few designs may be short of its limits only because the search is."""
    rules, g = evidence.rules(constraint), evidence.front.g
    slacks = [evidence.slack(constraint, g, rule).min() for rule in rules]
    scales = [_scale(evidence, constraint, rule) for rule in rules]
    margin = 0.15 if evidence.size >= 30 and not evidence.is_front_only else 0.6
    if any(
        s <= margin * scale + 2 * _errors(evidence, name)
        for s, scale in zip(slacks, scales, strict=True)
    ):
        return None
    if _is_beaten(evidence, constraint):  # a whole number may bind from afar
        return None
    tried = evidence.slack(constraint, evidence.sample.g)
    if _may_reject(evidence, constraint) and not (tried < min(slacks)).any():
        return None  # nothing shows that a design can come any nearer
    sign, limit = rules[int(np.argmin(slacks))]
    nearest = g[:, constraint].max() if sign == "<=" else g[:, constraint].min()
    where = " on this front: the nearest" if evidence.size > 1 else ": the best"
    value = number(nearest, within=min(slacks))
    return f"{name} {sign} {limit:.12g} has room to spare{where} design has {value}."


def _is_beaten(evidence: Evidence, constraint: int) -> bool:
    """Whether a design that breaks only this constraint would have been clear of the front."""
    sample, signs = evidence.sample, evidence.problem.signs
    f = sample.f[_breaks_only(evidence, constraint)] * signs
    f = f + np.ptp(evidence.front.f / 50, axis=0)  # a poor design fits between two of the front's
    return any(not (evidence.losses <= row).all(axis=1).any() for row in f)


def _breaks_only(evidence: Evidence, constraint: int) -> Array:
    """The rows of the sample that break this constraint and no other."""
    return evidence.broken[:, constraint] & (evidence.broken.sum(axis=1) == 1)


def obstacles(evidence: Evidence) -> list[str]:
    """With nothing feasible, what the least violating design still breaks."""
    sentences = []
    for constraint, name in enumerate(evidence.problem.constraints):
        value = evidence.front.g[0, constraint]
        for sign, limit in evidence.rules(constraint):
            gap = -evidence.slack(constraint, evidence.front.g, (sign, limit))[0]
            if gap <= (evidence.problem.description()["tolerance"] if sign == "==" else 0):
                continue
            rule = f"{name} {sign} {limit:.12g}"
            if name in evidence.result.unmet:
                nearest = evidence.result.unmet[name]
                shown = number(nearest, within=abs(nearest - limit))
                text = f"No design met {rule}: the nearest had {shown}."
            else:
                text = (
                    f"Some designs met {rule}, but none together with the other constraints: the "
                    f"least violating has {number(value, within=gap)}."
                )
            sentences.append((name, text))
    return capped(sentences, "The least violating design also breaks")
