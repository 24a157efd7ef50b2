"""Prechecks, equalities, noise and scales: python tests/benchmarks/rules.py [SECTION ...]"""

import itertools
import time

import moocore
import numpy as np
from harness import heading, main, row
from scipy.optimize import linprog

import moeacore as mc

SEEDS = range(1, 8)
BUDGET = 10_000


def _bounds(problem):
    return [(variable.low, variable.high) for variable in problem.variables.values()]


def _share(f, problem):
    """Of the true front's hypervolume, up to a tenth of its range beyond its worst values."""
    front = problem.front()
    point = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
    return (
        moocore.hypervolume(f, ref=point) / moocore.hypervolume(front, ref=point) if len(f) else 0
    )


def _tube_rule(x):
    return {"bore": 2 * x[:, 1] + 20 - x[:, 0]}


def _tube(x):
    outer, wall = x.T
    inner = np.maximum(outer - 2 * wall, 0)
    return np.column_stack([outer**2 - inner**2, 1e7 / (outer**4 - inner**4)])


def _discs_rule(x):
    centres = x.reshape(len(x), -1, 2)
    first, second = np.triu_indices(centres.shape[1], 1)
    return {"overlap": 0.3 - np.linalg.norm(centres[:, first] - centres[:, second], axis=2)}


def _discs(x):
    return np.column_stack([np.ptp(x[:, ::2], axis=1), np.ptp(x[:, 1::2], axis=1)])


def _ball_rule(x):
    return {"outside": np.linalg.norm(x - 0.7, axis=1) - 0.25}


def _corners(x):
    return np.column_stack([x[:, ::2].mean(axis=1), x[:, 1::2].mean(axis=1)])


_RULES = {
    "a tube with a bore": (_tube, _tube_rule, "bore", [(20, 100), (1, 25)], [8000, 30]),
    "6 discs that must not overlap": (_discs, _discs_rule, "overlap", [(0, 1)] * 12, [1.1, 1.1]),
    "a ball of 2e-6 of the space": (_corners, _ball_rule, "outside", [(0, 1)] * 10, [0.8, 0.8]),
}


def _ruled(case, budget, seed, checks):
    objectives, rule, name, bounds, point = _RULES[case]
    wasted = []

    def simulate(x):
        values = rule(x)[name]
        wasted.append(np.count_nonzero(values.reshape(len(x), -1).max(axis=1) > 0))
        return {**dict(zip(("f1", "f2"), objectives(x).T, strict=True)), name: values}

    goals = {"objectives": 2, "constraints": {name: "<= 0"}, "precheck": rule if checks else None}
    problem = mc.Problem(simulate, bounds=bounds, vectorized=True, **goals)
    result = mc.optimize(problem, evaluations=budget, seed=seed)
    assert result.evaluations == budget
    volume = moocore.hypervolume(result.f / point, ref=[1, 1]) if len(result.f) else 0
    return sum(wasted), result.rejected, volume


def precheck():
    """Medians, but for the most simulations that any seed wasted with the precheck."""
    heading("Rule", "Budget", "Wasted without", "with", "Rejected", "Hypervolume without", "with")
    for case in _RULES:
        for budget in (300, BUDGET) if "tube" in case else (300,):
            without, checked = (
                np.array([_ruled(case, budget, seed, checks) for seed in SEEDS])
                for checks in (False, True)
            )
            before, after = np.median(without, axis=0), np.median(checked, axis=0)
            counts = (f"{n:,.0f}" for n in (budget, before[0], checked[:, 0].max(), after[1]))
            row(case, *counts, f"{before[2]:.3f}", f"{after[2]:.3f}")


def _linear_front(costs, rows, sums, bounds):
    """The front of two linear costs under linear equalities, by 200 linear programs."""
    ends = [costs @ linprog(cost, A_eq=rows, b_eq=sums, bounds=bounds).x for cost in costs]
    caps = np.linspace(ends[0][0], ends[1][0], 200) + 1e-9
    return np.array(
        [costs @ linprog(costs[1], costs[:1], [cap], rows, sums, bounds).x for cap in caps]
    )


def _flows():
    """A source sends 10 units through two junctions, by routes that are cheap or else clean."""
    rows = np.array(
        [[1, 1, 1, 1, 0, 0, 0, 0], [1, 0, 0, 0, -1, -1, -1, 0], [0, 1, 0, 0, 0, 0, 1, -1]]
    )
    costs = np.array([[1, 3, 9, 7, 1, 4, 1, 2], [4, 2, 1, 4, 5, 1, 1, 2]])
    sums, bounds = np.array([10, 0, 0]), [(0, 6)] * 8
    front = _linear_front(costs, rows, sums, bounds)
    return bounds, lambda x: x @ costs.T, lambda x: x @ rows.T - sums, front


def _percent():
    """The front is that of real shares, which whole ones cannot quite reach."""
    costs = np.array([[1, 2, 4, 7, 11, 5, 8, 3], [12, 8, 5, 3, 1, 7, 6, 11]])
    front = _linear_front(costs, np.ones((1, 8)), [100], [(0, 40)] * 8)
    return [mc.Integer(0, 40)] * 8, lambda x: x @ costs.T, lambda x: x.sum(axis=1) - 100, front


def _sphere():
    """Two coordinates of a point on the unit sphere are least on a quarter of a circle."""
    angles = np.linspace(0, np.pi / 2, 200)
    front = -np.column_stack([np.cos(angles), np.sin(angles)])
    return [(-1.5, 1.5)] * 12, lambda x: x[:, :2], lambda x: (x**2).sum(axis=1) - 1, front


_EQUALITIES = {
    "8 flows, 3 balances": _flows,
    "8 whole percentages": _percent,
    "a sphere in 12 variables": _sphere,
}


def _balanced(case, algorithm, budget, seed, solves):
    bounds, objectives, residuals, front = case
    checked = []

    def rule(x):
        checked.append(len(x))
        return {"balance": residuals(x)}

    problem = mc.Problem(
        lambda x: {
            **dict(zip(("f1", "f2"), objectives(x).T, strict=True)),
            "balance": residuals(x),
        },
        bounds=bounds,
        objectives=2,
        constraints={"balance": "== 0"},
        precheck=rule if solves else None,
        vectorized=True,
        front=front,
    )
    began = time.process_time()
    result = mc.optimize(problem, algorithm, evaluations=budget, seed=seed)
    assert result.evaluations == budget
    seconds = time.process_time() - began
    return _share(result.f, problem), result.rejected, sum(checked) / budget, seconds


def equalities():
    """Median shares of the true hypervolume, with the equalities in the function or a precheck."""
    heading(
        "Problem", "Algorithm", "Budget", "In the function", "In the precheck", "Rejected",
        "Prechecks for each evaluation", "Processor seconds",
    )  # fmt: skip
    for name, build in _EQUALITIES.items():
        case = build()
        for algorithm, budget in itertools.product(("nsga2", "auto"), (2000, BUDGET)):
            before, after = (
                np.median([_balanced(case, algorithm, budget, s, solves) for s in SEEDS], axis=0)
                for solves in (False, True)
            )
            cells = f"{before[0]:.1%}", f"{after[0]:.1%}", f"{after[1]:.0f}", f"{after[2]:.1f}"
            row(name, algorithm, f"{budget:,}", *cells, f"{after[3]:.1f}")


def _noisy(spec, deviation, budget, algorithm, seed, noisy):
    truth, rng = mc.problem(spec), np.random.default_rng([seed, 1])

    def measure(x):
        f = truth.evaluate(x).f
        return f + rng.normal(0, deviation, f.shape)

    shape = {"bounds": _bounds(truth), "objectives": len(truth.objectives), "vectorized": True}
    problem = mc.Problem(measure, **shape, noisy=noisy)
    result = mc.optimize(problem, algorithm, evaluations=budget, seed=seed)
    assert result.evaluations == budget
    true = truth.evaluate(result.x).f
    errors = result.f - true
    covered = (np.abs(errors) <= 2 * result.standard_errors).mean()
    return errors.mean(), np.abs(errors).mean(), covered, len(true), _share(true, truth)


def noise():
    """Means over the seeds. An error is the reported value less the true one."""
    heading(
        "Problem", "Noise", "Budget", "Algorithm", "Error without", "with", "Its size",
        "Within 2 standard errors", "Rows", "True hypervolume without", "with",
    )  # fmt: skip
    for case in (
        ("zdt1(variables=10)", 0.1, BUDGET, "auto"),
        ("zdt1(variables=10)", 0.1, BUDGET, "nsga2"),
        ("zdt1(variables=10)", 0.1, 1000, "auto"),
        ("zdt1(variables=10)", 0.01, BUDGET, "auto"),
        ("zdt2(variables=10)", 0.1, BUDGET, "auto"),
        ("zdt3(variables=10)", 0.1, BUDGET, "auto"),
        ("dtlz2", 0.1, BUDGET, "auto"),
        ("kur", 0.5, BUDGET, "auto"),
    ):
        before, after = (
            np.mean([_noisy(*case, seed, noisy) for seed in SEEDS], axis=0)
            for noisy in (False, True)
        )
        cells = f"{before[0]:+.3f}", f"{after[0]:+.3f}", f"{after[1]:.3f}", f"{after[2]:.0%}"
        row(*case, *cells, f"{after[3]:.0f}", f"{before[4]:.1%}", f"{after[4]:.1%}")


def _scaled(spec, factors, budget, seed, *, is_summed=False):
    truth = mc.problem(spec)
    count = len(truth.constraints)
    limits = np.array([float(rule.split()[1]) for rule in truth.constraints.values()])
    signs = np.array([-1 if ">" in rule else 1 for rule in truth.constraints.values()])

    def function(x):
        evaluated = truth.evaluate(x)
        g = (evaluated.g - limits) * signs * np.resize(factors, count)
        return evaluated.f, np.maximum(g, 0).sum(axis=1) if is_summed else g

    goals = {"objectives": len(truth.objectives), "constraints": 1 if is_summed else count}
    problem = mc.Problem(function, bounds=_bounds(truth), vectorized=True, **goals)
    return _share(mc.optimize(problem, evaluations=budget, seed=seed).f, truth)


def scales():
    """Median shares of the true hypervolume. A plain sum is one constraint that adds them up."""
    heading("Problem", "Budget", "As given", "1e8 and 1e-3", "Plain sum, as given", "and scaled")
    for spec in ("tnk", "mw7", "mw11", "mw12"):
        cells = (
            np.median([_scaled(spec, factors, BUDGET, seed, is_summed=sums) for seed in SEEDS])
            for sums in (False, True)
            for factors in ([1], [1e8, 1e-3])
        )
        row(spec, f"{BUDGET:,}", *(f"{cell:.1%}" for cell in cells))


if __name__ == "__main__":
    main([precheck, equalities, noise, scales])
