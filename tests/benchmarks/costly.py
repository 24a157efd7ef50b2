"""Fronts from few evaluations: python tests/benchmarks/costly.py [SECTION ...]"""

import contextlib
import functools
import time
from unittest import mock

import moocore
import numpy as np
from costly_suite import HELD_OUT, NAMES, problem_named
from harness import heading, main, row
from samplers import CACHE, SAMPLERS, TRIALS, sampler_run, samplers_for, seeds_for

import moeacore as mc
from moea_surrogates import acquisition, scales, trust
from moeacore import geometry, pareto

SEEDS = range(1, 8)
TUNING = [name for name in NAMES if name not in HELD_OUT]
# Where no method comes within 1.1 in 100 evaluations, the reference point lies further out.
REFERENCES = {"zdt4(variables=5)": 20}


@functools.cache
def attainable(name):
    """The minimised true front, or else that of three long runs."""
    problem, path = problem_named(name), CACHE / f"{name} attainable.npy"
    if not path.exists():
        front = problem.front()
        if front is None:
            runs = [
                mc.optimize(problem, "auto(population=300)", evaluations=20_000, seed=seed)
                for seed in (1, 2, 3)
            ]
            front = np.vstack([run.f for run in runs])
        front = front * problem.signs
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, front[pareto.nondominated(front)])
    return np.load(path)


def _volume(f, name):
    reference = REFERENCES.get(name, 1.1)
    points = geometry.normalise(f, attainable(name))
    points = points[(points < reference).all(axis=1)]
    return moocore.hypervolume(points, ref=reference) if len(points) else 0.0


@functools.cache
def _whole(name):
    return _volume(attainable(name), name)


def share(f, name):
    """Of the attainable hypervolume."""
    return _volume(f, name) / _whole(name)


def shares_along(name, algorithm, budgets, seed):
    """Of all that one run had evaluated at each budget, and its processor time at the last."""
    problem, seen = problem_named(name), []
    began = time.process_time()
    optimizer = mc.Optimizer(problem, algorithm, evaluations=budgets[-1], seed=seed)
    while not optimizer.done:
        found = problem.evaluate(optimizer.ask())
        rows = np.hstack([found.f, found.g]).T
        optimizer.tell(dict(zip([*problem.objectives, *problem.constraints], rows, strict=True)))
        seen.append(np.where(found.violation[:, None] == 0, found.f * problem.signs, np.inf))
    seconds, f = time.process_time() - began, np.vstack(seen)
    return [share(f[:n][np.isfinite(f[:n, 0])], name) for n in budgets], seconds


def ours(name, algorithm, budgets):
    """The shares in percent, by budget and seed, and the median time."""
    shares, seconds = zip(*(shares_along(name, algorithm, budgets, s) for s in SEEDS), strict=True)
    return 100 * np.array(shares).T, np.median(seconds)


def _title(name):
    return f"**`{name}`**" if name in HELD_OUT else f"`{name}`"


def optuna():
    heading("Problem", "`auto`", *SAMPLERS, "Lead", "Our time", "Of GP's")
    for name in HELD_OUT + TUNING:
        shares, seconds = ours(name, "auto", [TRIALS])
        own, theirs, of_gp = np.median(shares), {}, ""
        for sampler in samplers_for(name):
            runs = [sampler_run(name, sampler, seed) for seed in seeds_for(name)]
            fronts, spent = zip(*runs, strict=True)
            theirs[sampler] = np.median([100 * share(front, name) for front in fronts])
            if sampler == "GP":
                of_gp = f"{seconds / np.median(spent):.0%}"
        best = max(theirs.values())
        lead = 100 * (own - best) / max(own, best, 1e-9)
        cells = [f"{theirs[sampler]:.1f}" if sampler in theirs else "" for sampler in SAMPLERS]
        row(_title(name), f"{own:.1f}", *cells, f"{lead:+.1f}%", f"{seconds:.1f} s", of_gp)


def _only(source):
    return trust.Trust, "shares", lambda self: np.eye(4)[source]


ABLATIONS = {
    "as it is": None,
    "only the bold source": _only(trust.BOLD),
    "only the careful source": _only(trust.CAREFUL),
    "only screening": _only(trust.SCREENED),
    "no choice of scales": (scales, "_HANDICAP", 1e9),
    "no pull from the bounds": (acquisition, "_INWARD", 0),
    "no floors": (acquisition, "_TIES_FOR_A_FLOOR", 10**9),
}


def ablation():
    heading("Change", "Mean", "Greatest loss")
    medians = []
    for title, patch in ABLATIONS.items():
        with mock.patch.object(*patch) if patch else contextlib.nullcontext():
            medians.append([np.median(ours(name, "auto", [TRIALS])[0]) for name in TUNING])
        losses = np.subtract(medians[0], medians[-1])
        worst = f"{losses.max():.1f} on `{TUNING[losses.argmax()]}`"
        row(title, f"{np.mean(medians[-1]):.1f}", worst)


if __name__ == "__main__":
    main([optuna, ablation], "scipy")
