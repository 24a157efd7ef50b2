import numpy as np
import pytest
from pymoo.problems import get_problem

import moeacore as mc
from moeacore import geometry, pareto

THESIS = [
    "sch",
    "fon",
    "pol",
    "kur",
    "zdt1",
    "zdt2",
    "zdt3",
    "zdt4",
    "zdt6",
    "deb",
    "srn",
    "tnk",
    "water",
]
DTLZ = [f"dtlz{n}(objectives={m})" for n in range(1, 8) for m in (2, 3, 6)]


def random_designs(problem, count=200):
    return mc.Optimizer(problem, f"nsga2(population={count})", seed=1).ask()


@pytest.mark.parametrize("spec", [*DTLZ, "zdt1", "zdt2", "zdt3", "zdt4", "zdt6"])
def test_values_match_pymoos(spec):
    ours = mc.problem(spec)
    more = {"n_obj": len(ours.objectives)} if "dtlz" in spec else {}
    theirs = get_problem(spec.partition("(")[0], n_var=len(ours.variables), **more)
    x = random_designs(ours)
    assert np.allclose(ours.evaluate(x).f, theirs.evaluate(x))
    assert [(v.low, v.high) for v in ours.variables.values()] == list(
        zip(theirs.xl, theirs.xu, strict=True)
    )


@pytest.mark.parametrize(
    ("name", "x", "f", "violation"),
    [
        ("sch", [3], [9, 1], 0),
        ("fon", [3**-0.5] * 3, [0, 1 - np.exp(-4)], 0),
        ("pol", [1, 2], [1, 25], 0),
        ("kur", [0, 0, 1], [-10 - 10 * np.exp(-0.2), 1 + 5 * np.sin(1)], 0),
        ("deb", [0.5, 1], [0.5, 4], 0.5),
        ("srn", [2, 1], [2, 18], 9),
        ("tnk", [1, 0], [1, 0], 0.1),
        ("zdt5", [1] * 3 + [0] * 27 + [1] * 45 + [1, 0, 0, 0, 0], [4, 3], 0),
        ("water", [0.1, 0.05, 0.02], [69179.3, 300, 1426734.5, 1480343.5, 7420], 0),
    ],
)
def test_values_worked_out_from_the_formulas(name, x, f, violation):
    evaluated = mc.problem(name).evaluate([x])
    assert evaluated.f[0] == pytest.approx(f, rel=1e-4, abs=1e-12)
    assert evaluated.violation[0] == pytest.approx(violation)


@pytest.mark.parametrize("spec", [*THESIS, "zdt5", *DTLZ])
def test_no_design_found_beats_the_reference_front(spec):
    front = mc.problem(spec).front()
    assert pareto.nondominated(front.round(12)).mean() > 0.99
    found = mc.optimize(spec, "nsga2", evaluations=3000, seed=1).f
    margin = 1e-4 * np.ptp(front, axis=0)
    assert not (found[:, None] < front - margin).all(axis=2).any()


@pytest.mark.parametrize("name", ["sch", "fon", "pol", "kur", "deb", "srn", "tnk"])
def test_the_reference_front_is_whole_and_can_be_reached(name):
    front = mc.problem(name).front()
    found = geometry.normalise(mc.optimize(name, "nsga2(population=300)", seed=1).f, front)
    assert mc.score(found, "epsilon", reference=geometry.normalise(front)) < 0.02
    assert mc.score(geometry.normalise(front), "epsilon", reference=found) < 0.002


def test_knapsack_profits_add_up_and_half_the_weight_fits():
    problem = mc.problem("knapsack", items=8)
    singles, everything = problem.evaluate(np.eye(8)), problem.evaluate(np.ones((1, 8)))
    assert singles.f.min() >= 10 and singles.f.max() <= 100 and not singles.violation.any()
    assert (everything.f == singles.f.sum(axis=0)).all() and everything.violation[0] > 0


def test_a_tour_is_a_closed_loop():
    tour = np.random.default_rng(0).permutation(30)
    f = mc.problem("tsp").evaluate(np.array([tour, tour[::-1], np.roll(tour, 7), range(30)])).f
    assert (f[:3] == f[0]).all() and (f[3] != f[0]).all()


def test_a_job_waits_for_its_machine_and_for_its_own_last_step():
    rng = np.random.default_rng(0)
    times = rng.integers(1, 100, (5, 20))
    due = np.floor(times.sum(axis=0) * rng.uniform(1, 4, 20))
    order, free, late = rng.permutation(20), [0] * 5, 0
    for job in order:
        done = 0
        for machine in range(5):
            done = free[machine] = max(done, free[machine]) + times[machine, job]
        late += max(done - due[job], 0)
    assert mc.problem("flow_shop").evaluate(order[None]).f.tolist() == [[done, late]]


def test_an_assignment_costs_each_flow_times_the_distance_between_its_sites():
    rng = np.random.default_rng(0)
    points, flows = 100 * rng.random((20, 2)), rng.integers(0, 100, (2, 20, 20))
    sites = rng.permutation(20)
    costs = sum(
        flows[:, a, b] * round(np.hypot(*(points[sites[a]] - points[sites[b]])))
        for b in range(20)
        for a in range(b)
    )
    assert (mc.problem("qap").evaluate(sites[None]).f == costs).all()
