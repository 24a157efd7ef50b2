"""Gathers the sections of an explanation."""

import numpy as np

import moeacore as mc
from moea_explain import bounds, constraints, failures, knee, regimes, shared, switches, trends
from moea_explain.effects import effects
from moea_explain.evidence import Evidence
from moea_explain.explanation import Explanation
from moea_explain.unproven import MOST_SEEN, unproven
from moea_toolkit.sections import added_sections
from moea_toolkit.wording import counted, named

_FEW_DESIGNS = 15


def explain(result: mc.Result, registry: mc.Registry) -> Explanation:
    evidence = Evidence(result)
    with np.errstate(over="ignore"):  # outputs near the largest float
        found = _of_front(evidence, registry) | {
            "Where evaluations fail": failures.regions(evidence)
        }
    headings = sorted(found, key=lambda heading: heading == "Not shown")
    sections = {heading: found[heading] for heading in headings if found[heading]}
    basis = _basis(evidence, sections)
    for heading, sentences in added_sections(result, registry).items():
        sections.setdefault(heading, []).extend(sentences)
    return Explanation(sections, basis)


def _of_front(evidence: Evidence, registry: mc.Registry) -> dict[str, list[str]]:
    if not evidence.size:
        return {}
    if not evidence.result.feasible:
        return {
            "Why nothing is feasible": constraints.obstacles(evidence),
            "Bounds worth widening": bounds.bounds(evidence, {})[0],
            "What the variables do": effects(evidence, set()),
        }
    moving = trends.trends(evidence)
    switching, switched, parts = switches.switches(evidence, moving)
    patterns = evidence.influence.has_pattern[: len(evidence.objectives)]
    if evidence.is_front_only or not evidence.features:
        is_real = trades = bool(moving or switched) or _is_too_long_for_noise(evidence)
    else:
        is_real, trades = bool(patterns.any()), bool(patterns.sum() > 1)
    if not is_real:
        return {}
    # A whole number that takes a few steps is better told by where it takes them.
    driving, changing = trends.drivers(
        evidence, {p: moving[p] for p in moving if p not in switched}
    )
    sharing, kept = shared.shared(evidence, {*moving, *switched})
    bounding, held = bounds.bounds(evidence, moving)
    told = {*moving, *switched, *kept, *held}
    within = regimes.regimes(evidence, parts, told)
    if within.told:  # their bounds are told part by part
        bounding, _ = bounds.bounds(evidence.part(np.arange(evidence.size), within.told), moving)
        told |= within.told
    # What is plain on the front is said of a variable with an effect, though it proves no more.
    shown = set(np.flatnonzero(evidence.matters).tolist()) - within.told - switched - kept
    counts = (bounds.count_at_bound(evidence, evidence.features[p]) for p in sorted(shown - held))
    sharing += list(filter(None, counts))[:MOST_SEEN]
    changes = (trends.seen(evidence, place) for place in sorted(shown - set(moving)))
    changing += list(filter(None, changes))[:MOST_SEEN]
    binding, undecided = constraints.binding(evidence)
    return {
        "What the best designs share": sharing + within.sharing,
        "Bounds worth widening": bounding + within.bounding,
        "What drives the trade-off": driving + within.driving,
        "What changes along the front": changing + within.changing,
        "Where a choice switches": switching,
        "Which constraints bind": binding,
        "What it costs near the knee": knee.exchange(evidence, registry) if trades else [],
        "What other variables do" if told else "What the variables do": effects(evidence, told),
        "Not shown": unproven(evidence, told) + undecided,
    }


def _is_too_long_for_noise(evidence: Evidence) -> bool:
    """Whether a table's front has more rows than that of random points would."""
    size = len(np.unique(evidence.front.f, axis=0))  # equal rows are one draw
    if evidence.features:  # a million evaluations of two random objectives leave about 14
        return len(evidence.objectives) == 2 and size >= 30
    counts = np.arange(1, evidence.result.evaluations + 1)
    expected = np.ones(len(counts))
    for _ in evidence.objectives[1:]:
        expected = np.cumsum(expected / counts)
    return bool(size > expected[-1] + 3 * np.sqrt(expected[-1]))


def _basis(evidence: Evidence, sections: dict[str, list[str]]) -> str:
    result = evidence.result
    designs = counted(len(result.f), "design") + " on the front"
    count = counted(
        result.evaluations + result.trusted, "row" if evidence.is_table else "evaluation"
    )
    failed = f", of which {result.failures:,} failed" if result.failures else ""
    found = designs if result.feasible else "no feasible design"
    parts = [f"{result.problem}: {found}, from {count}{failed}."]
    if not sections:
        parts.append("They show no pattern that chance could not explain.")
    elif evidence.is_front_only and evidence.features:
        parts.append(
            "With no worse designs to compare, these are patterns and not proven effects. A run "
            "file, or a table of every evaluation, shows more."
        )
    elif evidence.is_grid:
        parts.append("They cover every combination of the variables' values.")
    elif result.feasible and len(result.f) < _FEW_DESIGNS and len(evidence.objectives) > 1:
        parts.append("With so few designs, a longer search may change the picture.")
    if evidence.lacks_problem or (evidence.is_table and not evidence.features):
        parts.append(_reading(evidence))
    if sections and evidence.lacks_problem:
        parts.append("A table has no bounds or limits; --problem supplies them.")
    if sections and result.failures and "Where evaluations fail" not in sections:
        parts.append("No region of the variables is shown to fail more often.")
    return " ".join(parts)


def _reading(evidence: Evidence) -> str:
    """A table seldom says which columns are objectives, or which way is better."""
    senses = evidence.problem.objectives
    ways = [
        f"{way} is taken to be better for {named(names)}"
        for sense, way in (("min", "lower"), ("max", "higher"))
        if (names := [name for name in senses if senses[name] == sense])
    ]
    text = f"{', and '.join(ways)}."
    if len(senses) > 2 and all(feature.facts for feature in evidence.features):
        text += " If some of these are variables, name the objectives with --columns."
    return text[0].upper() + text[1:]
