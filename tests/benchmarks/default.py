"""The default against pymoo, and its ablations: python tests/benchmarks/default.py [SECTION ...]"""

import contextlib
from unittest import mock

import budgets
import numpy as np
import smooth_suite
from harness import heading, main, row, side_by_side
from rivals import BUDGETS, hypervolume, rival_fronts, rivals_for
from rivals import SEEDS as THEIR_SEEDS
from suite import HELD_OUT

import moeacore as mc
from moea_auto import algorithm, evolution, exploration, guidance, moves, parents, portfolio
from moea_auto.local import anchors, descents, fills, projection

SEEDS = budgets.SEEDS
TIE = 1  # percent
SMOOTH = [
    "cantilever", "pendulum", "wide_bowls", "narrow_bowls", "valleys", "shaft", "portfolio",
    "amplifier", "funnels",
]  # fmt: skip
ROUGH = [
    "zdt4", "wfg1(objectives=2)", "wfg8", "rotated rastrigin", "twin rastrigin", "mw6", "mw11",
    "mixed uf1",
]  # fmt: skip


def without(*dropped):
    plain = moves.Moves.__init__

    def init(self, genome):
        plain(self, genome)
        self.usable = [move for move in self.usable if move not in dropped]

    return moves.Moves, "__init__", init


def silenced(source):
    return source, "least_share", lambda self: None


# What is taken away, and the patch that does it.
LOCAL_ABLATIONS = {
    "descents, and so all local steps": silenced(descents.Descents),
    "curvature": (anchors.Anchors, "curvature", lambda *arguments: None),
    "Newton's steps back to the constraints": (projection, "_CORRECTIONS", 0),
    "blends": silenced(fills.Blends),
    "side steps": silenced(fills.SideSteps),
    "projecting evolution's children": (algorithm, "has_equalities", lambda run: False),
}
EVOLUTION_ABLATIONS = {
    "learning the moves' shares": (portfolio, "_EVEN_SHARE", 1.0),
    "the three DE moves": without(moves.ONE_GENE_DE, moves.NEAR_DE, moves.FAR_DE),
    "repeated steps": without(moves.REPEATED_STEP),
    "copying": without(moves.COPYING),
    "a small first population": (evolution, "_MEMBERS_PER_OBJECTIVE", 100),
    "breeding from the extremes": (parents, "_FROM_EXTREMES", 0),
    "breeding from gaps": (parents, "_FROM_GAPS", 0),
    "favouring newcomers": (evolution, "_YOUTH", 0),
    "relaxing the constraints": (evolution, "_RELAXED_FOR", 1),
    "scouts": (evolution, "_SCOUT_SHARE", 0),
    "expeditions": silenced(exploration.Expeditions),
    "leaps": silenced(exploration.Leaps),
}


def leads(name):
    """At each budget, our median's lead over the best rival's, in percent of the larger."""
    volumes = [
        [[hypervolume(f, name) for f in rival_fronts(name, rival, seed)] for seed in THEIR_SEEDS]
        for rival in rivals_for(name)
    ]
    best = np.median(volumes, axis=1).max(axis=0)
    runs = [budgets.fronts(name, seed) for seed in SEEDS]
    own = np.median([[hypervolume(run[n], name) for n in BUDGETS] for run in runs], axis=0)
    with np.errstate(invalid="ignore"):
        return 100 * (own - best) / np.maximum(own, best)


def table():
    found = np.array(side_by_side(leads, HELD_OUT))
    heading("Held out", *(f"{budget:,}" for budget in BUDGETS))
    for name, own in zip(HELD_OUT, found, strict=True):
        row(f"`{name}`", *("both 0" if np.isnan(lead) else f"{lead:+.1f}" for lead in own))
    ahead, behind = (found > TIE).sum(axis=0), (found < -TIE).sum(axis=0)
    tallies = zip(ahead, len(found) - ahead - behind, behind, strict=True)
    row("**Ahead, level, behind**", *(", ".join(map(str, tally)) for tally in tallies))


def _mean_share(name, change, steps):
    """No global model takes part, to save time; and local steps only if `steps` says so."""
    problem, is_smooth = budgets.problem_named(name), name in smooth_suite.NAMES
    patches = [(guidance, "_MOST_GENES", 0)] + ([] if steps else [silenced(descents.Descents)])
    patches += [(LOCAL_ABLATIONS | EVOLUTION_ABLATIONS)[change]] if change else []
    with contextlib.ExitStack() as stack:
        for patch in patches:
            stack.enter_context(mock.patch.object(*patch))
        budget = 1000 if is_smooth else 10_000
        results = [mc.optimize(problem, evaluations=budget, seed=seed) for seed in SEEDS]
    return 100 * np.mean([budgets.share(result.f * problem.signs, name) for result in results])


def _ablate(names, changes, *, steps):
    heading("Without", "Mean change", "Greatest loss")
    flags = [steps] * len(names)
    whole = np.array(side_by_side(_mean_share, names, [None] * len(names), flags))
    for change in changes:
        shifts = np.array(side_by_side(_mean_share, names, [change] * len(names), flags)) - whole
        row(change, f"{shifts.mean():+.1f}", f"{shifts.min():+.1f} on `{names[shifts.argmin()]}`")


def local_ablation():
    _ablate(SMOOTH, LOCAL_ABLATIONS, steps=True)
    _ablate(["flows", "pendulum", "portfolio"], ["projecting evolution's children"], steps=False)


def evolution_ablation():
    _ablate(ROUGH, EVOLUTION_ABLATIONS, steps=False)


if __name__ == "__main__":
    main([table, local_ablation, evolution_ablation], "pymoo")
