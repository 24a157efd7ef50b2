"""Hundreds of real variables, at 10,000 evaluations: python tests/benchmarks/wide.py"""

import time

import numpy as np
from harness import heading, main, row, side_by_side
from rivals import scaled_hypervolume

import moeacore as mc
from moeacore import geometry

SEEDS = range(1, 8)
# How far a design is from the front, given its offsets from the best values.
DISTANCES = {
    "sphere": lambda z: 9 * (z**2).mean(axis=1),
    "valley": lambda z: (10 * (z[:, 1:] - z[:, :-1] ** 2) ** 2 + 5 * z[:, 1:] ** 2).mean(axis=1),
    "waves": lambda z: (25 * z**2 + 1 - np.cos(10 * np.pi * z)).mean(axis=1),
    "springs": lambda z: (20 * np.diff(z) ** 2 + np.cosh(2 * z[:, 1:]) - 1).mean(axis=1),
}
HELD_OUT = ("springs", "three centres")
CASES = [
    ("springs", 500), ("three centres", 500), ("sphere", 500), ("valley", 500), ("waves", 500),
    ("lsmop1", 500), ("sphere", 2000),
]  # fmt: skip


def problem_of(name, size):
    """The best values are scattered inside the bounds."""
    if name.startswith("lsmop"):
        return mc.problem(name, variables=size, objectives=2)
    centres = np.random.default_rng(0).uniform(0.1, 0.9, (3, size))

    def to_centres(x):
        return ((x[:, None] - centres) ** 2).mean(axis=2)

    def behind_zdt1(x):
        g = 1 + DISTANCES[name](x[:, 1:] - centres[0, 1:])
        return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])

    function, front = behind_zdt1, mc.problem("zdt1").front()
    if name == "three centres":
        function, front = to_centres, to_centres(geometry.simplex_points(1000, 3) @ centres)
    return mc.Problem(
        function, bounds=[(0, 1)] * size, objectives=front.shape[1], vectorized=True, front=front
    )


def measured(case):
    """For the default and for NSGA-II, the median share in percent and the processor time."""
    problem, found = problem_of(*case), []
    whole = scaled_hypervolume(problem.front(), problem.front())
    for algorithm in ("auto", "nsga2"):
        began = time.process_time()
        runs = [mc.optimize(problem, algorithm, evaluations=10_000, seed=seed) for seed in SEEDS]
        shares = [100 * scaled_hypervolume(run.f, problem.front()) / whole for run in runs]
        found.append((np.median(shares), (time.process_time() - began) / len(SEEDS)))
    return found


def table():
    heading("Problem", "Variables", "`auto`", "`nsga2`", "Seconds of `auto`")
    for (name, size), (ours, theirs) in zip(CASES, side_by_side(measured, CASES), strict=True):
        title = f"**{name}**" if name in HELD_OUT else name
        row(title, f"{size:,}", f"{ours[0]:.1f}", f"{theirs[0]:.1f}", f"{ours[1]:.1f}")


if __name__ == "__main__":
    main([table])
