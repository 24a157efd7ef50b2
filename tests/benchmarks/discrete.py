"""The default on orders, bits, subsets and choices: python discrete.py [SECTION ...]

Figures are shares of the best-known front's hypervolume. Where none is published, that front
comes from annealing with 400 times the budget, pooled with every run that is scored here. The
fronts of annealing and of the rivals are kept in the folder MOEA_BENCH_CACHE.
"""

# Numba seeds only the global generator.
# ruff: noqa: NPY002

import itertools
import os
import tempfile
import time
from functools import partial
from pathlib import Path

import moocore
import numpy as np
from discrete_suite import HELD_OUT, NAMES, case_named
from harness import heading, main, row
from numba import njit

import moeacore as mc
from moeacore import geometry, pareto

CACHE = Path(os.environ.get("MOEA_BENCH_CACHE", tempfile.gettempdir()), "discrete")
SEEDS = range(1, 8)
EVALUATIONS = 25_000
COLUMNS = "`auto`", "Its worst seed", "`nsga2`", "The script", "Seconds of `auto`"
REVERSAL, SWAP, INSERTION, FLIP, EXCHANGE, RESET, REPLACEMENT = range(7)


@njit(cache=True)
def _neighbour(x, move, options, reals):
    y, size = x.copy(), len(x) - reals
    if np.random.random() * len(x) < reals:
        at = size + np.random.randint(reals)
        y[at] = min(max(y[at] + np.random.normal() * 0.3 * 0.03 ** np.random.random(), 0), 1)
        return y
    i = np.random.randint(size)
    j = (i + np.random.randint(1, size)) % size
    low, high = min(i, j), max(i, j) + 1
    if move == REVERSAL:
        y[low:high] = x[low:high][::-1]
    elif move == SWAP:
        y[i], y[j] = x[j], x[i]
    elif move == INSERTION:
        y[low:high] = np.roll(x[low:high], 1 if i > j else -1)
    elif move == EXCHANGE:
        y[i], y[j] = 1 - x[i], 1 - x[j]
    else:  # a flip is a reset with two options
        y[i] = (x[i] + np.random.randint(1, options)) % options
        while move == REPLACEMENT and (x == y[i]).any():
            y[i] = np.random.randint(options)
    return y


@njit
def _walk(function, a, b, x, weights, moves, options, reals, steps, heat, seed):
    """Keeps each neighbour that is no worse, or by chance while there is heat. Gives all seen."""
    np.random.seed(seed)
    count = len(weights)
    seen, now, most = np.empty((steps, count + 1)), np.inf, np.inf
    for step in range(steps):
        y = _neighbour(x, moves[np.random.randint(len(moves))], options, reals)
        out = function(y, a, b)
        score, violation = (out[:count] * weights).sum(), np.maximum(out[count:], 0).sum()
        seen[step, :count], seen[step, count] = out[:count], violation
        slack = -heat * 0.01 ** (step / steps) * np.log(np.random.random())
        if heat:  # a penalty lets annealing cross what is infeasible
            score, violation = score + violation * weights.max() * 4 ** (2 * step / steps - 0.5), 0
        if violation < most or (violation == most and score <= now + slack):
            x, now, most = y, score, violation
    return x, seen


def _moves(case):
    """The moves that suit the variable, and how many values a cell can take."""
    if isinstance(case.variable, list):
        return [RESET, SWAP], len(case.variable[0].options)
    if isinstance(case.variable, mc.Subset):
        return [REPLACEMENT], case.variable.items
    is_order = isinstance(case.variable, mc.Permutation)
    return [REVERSAL, SWAP, INSERTION] if is_order else [FLIP, EXCHANGE], 2


def _sample(case, rng):
    moves, options = _moves(case)
    size = len(case.variable) if RESET in moves else case.variable.width
    if RESET in moves or FLIP in moves:
        cells = rng.integers(0, options, size)
    else:
        cells = rng.permutation(max(size, options))[:size]
    return np.append(cells, rng.random(case.reals))


def _walks(case, moves, sums, steps, seed, heat=0.0):
    """The front of a walk on each weighted sum in turn, which starts where the last one ended."""
    rng, tables = np.random.default_rng(seed), case.tables()
    starts = [_sample(case, rng) for _ in range(20)]
    unit = np.std([case.function(x, *tables)[: case.objectives] for x in starts], axis=0)
    x, found = starts[0], []
    for weights in geometry.simplex_points(sums, case.objectives):
        settings = np.array(moves), _moves(case)[1], case.reals, steps, heat, rng.integers(2**31)
        x, seen = _walk(case.function, *tables, x, (weights + 1e-3) / unit, *settings)
        f = seen[seen[:, -1] == 0, :-1]
        found.append(f[moocore.is_nondominated(f)] if len(f) else f)
    f = np.vstack(found)
    return f[pareto.nondominated(f)]


def cached(key, compute):
    CACHE.mkdir(parents=True, exist_ok=True)
    if not (path := CACHE / f"{key}.npy").exists():
        np.save(path, compute())
    return np.load(path)


def best_known(name):
    case = case_named(name)
    if case.published is not None:
        return case.published
    return cached(name, lambda: _walks(case, _moves(case)[0], 50, 200_000, 0, heat=0.3))


def share(name, f, best=None):
    """Scaled to the best-known front, with the reference point at 1.1."""
    best = best_known(name) if best is None else best
    if not len(f):
        return 0.0
    ours, most = (
        moocore.hypervolume(geometry.normalise(rows, best), ref=[1.1] * best.shape[1])
        for rows in (f, best)
    )
    return ours / most


def scripts(name, evaluations):
    """The fronts of the ten-line local search, with each move that suits, and with all of them."""
    case = case_named(name)
    moves = _moves(case)[0]
    return [
        [
            cached(
                f"{name} script {used} {evaluations} {seed}",
                partial(_walks, case, used, 8, evaluations // 8, seed),
            )
            for seed in SEEDS
        ]
        for used in [moves, *([move] for move in moves)]
    ]


def front(name, algorithm, seed, evaluations=EVALUATIONS):
    return mc.optimize(case_named(name).problem(), algorithm, evaluations=evaluations, seed=seed).f


def _measure(name, evaluations):
    """The script is credited with whichever moves prove best for the problem."""
    began = time.process_time()
    ours = [front(name, "auto", seed, evaluations) for seed in SEEDS]
    seconds = (time.process_time() - began) / len(SEEDS)
    nsga2 = [
        cached(
            f"{name} nsga2 {evaluations} {seed}", partial(front, name, "nsga2", seed, evaluations)
        )
        for seed in SEEDS
    ]
    groups, best = [ours, nsga2, *scripts(name, evaluations)], best_known(name)
    if case_named(name).published is None:
        best = np.unique(np.vstack([best, *itertools.chain(*groups)]), axis=0)
        best = best[pareto.nondominated(best)]
    shares = np.array([[share(name, f, best) for f in group] for group in groups])
    medians = np.median(shares, axis=1)
    figures = medians[0], shares[0].min(), medians[1], medians[2:].max()
    title = f"{name} (held out)" if name in HELD_OUT else name
    row(title, *(f"{figure:.1%}" for figure in figures), f"{seconds:.1f}")


def suite():
    heading("At 25,000 evaluations", *COLUMNS)
    for name in sorted(NAMES, key=HELD_OUT.__contains__):
        _measure(name, EVALUATIONS)


def long_tour():
    if (name := "kroA100 with kroB100") in NAMES:
        heading("At 200,000 evaluations", *COLUMNS)
        _measure(name, 200_000)


if __name__ == "__main__":
    main([suite, long_tour], "numba")
