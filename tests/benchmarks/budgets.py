"""The default from 100 to 10,000 evaluations: python tests/benchmarks/budgets.py [SECTION ...]

A longer run passes through every shorter one, which the tests check. So one run gives all the
budgets: each is its result after the last whole batch within that budget. Runs are kept under
MOEA_BENCH_CACHE, by a digest of the default's code.
"""

import functools
import hashlib
import itertools
import os
import sys
import tempfile
import time
from pathlib import Path

import attrs
import costly_suite
import numpy as np
import peers
import smooth_suite
import suite
from harness import heading, main, row, side_by_side
from rivals import scaled_hypervolume

import moea_auto
import moea_surrogates
import moeacore as mc
from moea_auto.algorithm import Auto
from moeacore import pareto

SEEDS = range(1, 8)
BUDGETS = (100, 200, 500, 700, 1000, 2000, 5000, 10_000)
MOST_DROP = 0.01
SUITES = {"smooth": smooth_suite, "general": suite, "costly": costly_suite}
CACHE = Path(os.environ.get("MOEA_BENCH_CACHE", tempfile.gettempdir()))


def problem_named(name):
    return next(each for each in SUITES.values() if name in each.NAMES).problem_named(name)


@functools.cache
def _folder():
    roots = (Path(package.__file__).parent for package in (moea_auto, moea_surrogates))
    code = b"".join(path.read_bytes() for root in roots for path in sorted(root.rglob("*.py")))
    return CACHE / f"auto {hashlib.blake2b(code, digest_size=6).hexdigest()}"


def fronts(name, seed):
    """The default's feasible, minimised front at each budget."""
    path, found = _folder() / f"{name} {seed}.npz", []

    @attrs.frozen
    class Watched(Auto):
        def search(self, run):
            search = Auto.search(self, run)
            offspring = next(search)
            while True:
                offspring = search.send((yield offspring))
                while BUDGETS[len(found)] < min(run.evaluations + len(offspring.genes), run.budget):
                    rows = run.final()
                    found.append(rows.f[rows.violation == 0])

    if not path.exists():
        problem = problem_named(name)
        last = mc.optimize(problem, Watched(), evaluations=BUDGETS[-1], seed=seed).f * problem.signs
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, *found, *[last] * (len(BUDGETS) - len(found)))
    with np.load(path) as stored:
        return dict(zip(BUDGETS, stored.values(), strict=True))


@functools.cache
def _attainable(name):
    """The true front, or else the pooled last fronts of these runs."""
    problem = problem_named(name)
    if (front := problem.front()) is None:
        front = np.vstack([fronts(name, seed)[BUDGETS[-1]] for seed in SEEDS])
    else:
        front = front * problem.signs
    front = front[pareto.nondominated(front)]
    return front, scaled_hypervolume(front, front)


def share(f, name):
    """Of the attainable hypervolume."""
    if name in smooth_suite.NAMES:
        return smooth_suite.share(f, name)
    front, whole = _attainable(name)
    return scaled_hypervolume(f, front) / whole


def medians(name):
    return np.median([[share(f, name) for f in fronts(name, s).values()] for s in SEEDS], axis=0)


def monotony():
    """Fails if any median is more than 1% below that of a smaller budget."""
    heading("Suite", "Problems", *(f"{n:,}" for n in BUDGETS), "Greatest drop")
    greatest = 0
    for title, each in SUITES.items():
        found = np.array(side_by_side(medians, each.NAMES))
        drops = (1 - (found + 1e-12) / (np.maximum.accumulate(found, axis=1) + 1e-12)).max(axis=1)
        worst = f"{drops.max():.2%} on `{each.NAMES[drops.argmax()]}`"
        row(title, len(found), *(f"{100 * mean:.0f}" for mean in found.mean(axis=0)), worst)
        greatest = max(greatest, drops.max())
    if greatest > MOST_DROP:
        sys.exit("A larger budget gave a worse front.")


def _beside_the_script(name):
    scripts = [smooth_suite.script_fronts(name, seed) for seed in SEEDS]
    theirs = np.median([[share(run[n], name) for n in (2000, 10_000)] for run in scripts], axis=0)
    return dict(zip(BUDGETS, 100 * medians(name), strict=True)), 100 * theirs


def script():
    heading("Problem", "Variables, objectives", "500", "2,000", "Script", "10,000", "Script")
    names = smooth_suite.HELD_OUT + [
        n for n in smooth_suite.NAMES if n not in smooth_suite.HELD_OUT
    ]
    for name, (ours, theirs) in zip(names, side_by_side(_beside_the_script, names), strict=True):
        problem, cells = (
            problem_named(name),
            (ours[500], ours[2000], theirs[0], ours[10_000], theirs[1]),
        )
        sizes = f"{sum(v.width for v in problem.variables.values())}, {len(problem.objectives)}"
        row(
            f"**{name}**" if name in smooth_suite.HELD_OUT else name,
            sizes,
            *(f"{c:.1f}" for c in cells),
        )


def times():
    """Processor time over that of pymoo's NSGA-II for 10,000 evaluations, in turns."""
    from pymoo.algorithms.moo.nsga2 import NSGA2

    def seconds(run, *arguments, **settings):
        began = time.process_time()
        run(*arguments, **settings)
        return time.process_time() - began

    cases = [("auto", 100), ("auto", 1000), ("auto", 10_000), ("auto(surrogate=False)", 10_000)]
    heading("Problem", "pymoo", *(f"`{spec}`, {budget:,}" for spec, budget in cases))
    for name in ("zdt1", "dtlz2"):
        found = [[] for _ in range(len(cases) + 1)]
        for seed, place in itertools.product(SEEDS, range(len(found))):
            if place:
                spec, budget = cases[place - 1]
                found[place].append(seconds(mc.optimize, name, spec, evaluations=budget, seed=seed))
            else:
                found[0].append(seconds(peers.pymoo_run, name, NSGA2(), 10_000, seed))
        theirs, *ours = np.median(found, axis=1)
        row(f"`{name}`", f"{theirs:.2f} s", *(f"{each / theirs:.1f}×" for each in ours))


if __name__ == "__main__":
    import budgets  # workers can find cached functions only in a module that they can import

    main([budgets.monotony, budgets.script, budgets.times], "pymoo")
