"""What one objective costs in another, near the knee."""

import numpy as np

import moeacore as mc
from moea_explain.evidence import Evidence
from moea_toolkit.console import without_warnings
from moea_toolkit.formats import number
from moea_toolkit.knees import is_knee
from moea_toolkit.wording import joined
from moeacore import hookspecs
from moeacore.parts import Array

_STEP = 0.15
"""How far from the knee the designs are that it is compared with, as a share of the range."""
_SLIGHT = 0.02
_MOST_OBJECTIVES = 6


def exchange(evidence: Evidence, registry: mc.Registry) -> list[str]:
    """Each figure is the difference between two designs on the front."""
    f, objectives = evidence.front.f, evidence.problem.objectives
    if len(objectives) < 2 or len(np.unique(f, axis=0)) < 3:
        return []
    try:
        pick = registry.hook(hookspecs.moea_pick)
    except mc.ConfigError:  # its plugin is switched off
        return []
    with without_warnings():  # about penalties, as the report says
        picked, compromise = (
            int(pick(f, objectives, rule, None, None, None, None, registry)[0])
            for rule in (None, "compromise")
        )
    has_bulge = is_knee(f * evidence.problem.signs, picked)
    knee = picked if has_bulge else compromise
    ranges = np.ptp(np.quantile(f / 2, [0.05, 0.95], axis=0), axis=0) * 2
    gains = (
        (f[knee] / 2 - f / 2) * evidence.problem.signs / np.where(ranges > 0, ranges / 2, np.inf)
    )
    cells = zip(objectives, f[knee], ranges, strict=True)
    values = joined([f"{n} {number(v, within=r / 30)}" for n, v, r in cells], most=_MOST_OBJECTIVES)
    what = "The knee" if has_bulge else "The front has no clear knee. The compromise"
    sentences = [f"{what}{', which pick chooses,' * (knee == picked)} has {values}."]
    errors = np.nan_to_num(evidence.result.standard_errors)
    is_sure = np.abs(f / 2 - f[knee] / 2) >= 1.5 * np.hypot(errors, errors[knee])
    # With more objectives, the cost beside a tiny gain is the price of some other gain.
    least = _SLIGHT if len(objectives) > 2 else 0
    for objective in range(min(len(objectives), _MOST_OBJECTIVES)):
        is_costly = (gains < 0) & is_sure
        rows = np.flatnonzero(
            (gains[:, objective] > least) & is_sure[:, objective] & is_costly.any(axis=1)
        )
        if not len(rows):
            continue
        far = rows[gains[rows, objective] >= min(_STEP, gains[rows, objective].max() / 2)]
        row = int(far[np.linalg.norm(gains[far], axis=1).argmin()])
        sentences.append(_sentence(evidence, objective, f[knee], f[row], gains[row] * is_sure[row]))
    return sentences if sentences[1:] else []


def _sentence(evidence: Evidence, objective: int, knee: Array, other: Array, gains: Array) -> str:
    names, changes = evidence.objectives, np.abs(other - knee)
    losers = [place for place in gains.argsort(kind="stable")[:3].tolist() if gains[place] < 0]
    losers = losers[:1] + [place for place in losers[1:] if gains[place] < -_SLIGHT]
    costs = joined(
        [
            f"{'raises' if other[p] > knee[p] else 'lowers'} {names[p]} by {number(changes[p])}"
            for p in losers
        ]
    )
    verb = "Raising" if other[objective] > knee[objective] else "Lowering"
    start, end = (number(row[objective], within=changes[objective] / 3) for row in (knee, other))
    sentence = f"{verb} {names[objective]} from {start} to {end} {costs}"
    if len(names) > 2:
        sentence += ", and worsens others less" * int((gains < -_SLIGHT).sum() > len(losers))
        others = [names[p] for p in np.flatnonzero(gains > gains[objective] / 2) if p != objective]
        return f"{sentence}." + f" That design also has better {joined(others, most=3)}." * bool(
            others
        )
    rate = number(changes[losers[0]] / changes[objective])
    return f"{sentence}, or {rate} per unit of {names[objective]}."
