import math

import numpy as np
import pytest

import moeacore as mc


def sphere(z):
    return sum(v * v for v in z)


def schwefel(z):
    return max(map(abs, z))


def rosenbrock(z):
    return sum(100 * (z[i] ** 2 - z[i + 1]) ** 2 + (z[i] - 1) ** 2 for i in range(len(z) - 1))


def rastrigin(z):
    return sum(v * v - 10 * math.cos(2 * math.pi * v) + 10 for v in z)


def griewank(z):
    return sphere(z) / 4000 - math.prod(math.cos(v / i**0.5) for i, v in enumerate(z, 1)) + 1


def ackley(z):
    ripples = sum(math.cos(2 * math.pi * v) for v in z) / len(z)
    return 20 - 20 * math.exp(-0.2 * (sphere(z) / len(z)) ** 0.5) - math.exp(ripples) + math.e


LANDSCAPES = [
    (sphere, sphere), (griewank, schwefel), (rastrigin, rosenbrock), (ackley, griewank),
    (sphere, sphere), (rosenbrock, schwefel), (ackley, rosenbrock), (griewank, sphere),
    (sphere, ackley),
]  # fmt: skip


def published(number, x):
    """With three objectives and 300 variables, whose groups have blocks of 12, 30 and 16."""
    tie = (lambda t: t) if number <= 4 else (lambda t: math.cos(t * math.pi / 2))
    z = [(1 + tie(i / 300)) * x[i - 1] - 10 * x[0] for i in range(3, 301)]
    g = []
    for group, width in enumerate((12, 30, 16)):
        landscape = LANDSCAPES[number - 1][group % 2]
        g.append(sum(landscape(z[k * width : (k + 1) * width]) / width for k in range(5)) / 5)
        z = z[5 * width :]
    a, b = x[:2]
    if number <= 4:
        return [a * b * (1 + g[0]), a * (1 - b) * (1 + g[1]), (1 - a) * (1 + g[2])]
    if number == 9:
        far = 2 + sum(g)
        return [a, b, far * (3 - sum(v / far * (1 + math.sin(3 * math.pi * v)) for v in (a, b)))]
    a, b = a * math.pi / 2, b * math.pi / 2
    return [
        math.cos(a) * math.cos(b) * (1 + g[0] + g[1]),
        math.cos(a) * math.sin(b) * (1 + g[1] + g[2]),
        math.sin(a) * (1 + g[2]),
    ]


@pytest.mark.parametrize("number", range(1, 10))
def test_without_the_shift_it_is_the_published_problem(number):
    x = np.random.default_rng(number).random((3, 300)) * ([1, 1] + [10] * 298)
    f = mc.problem(f"lsmop{number}", shift=False).evaluate(x).f
    assert f == pytest.approx(np.array([published(number, row) for row in x]))


def test_the_shift_moves_the_optima_from_the_origin_and_keeps_them_within_the_bounds():
    plain, shifted = (mc.problem("lsmop1", objectives=2, shift=s) for s in (False, True))
    assert plain.evaluate(np.zeros((1, 200))).f.sum() == 1
    assert shifted.evaluate(np.zeros((1, 200))).f.sum() > 10
    first = np.linspace(0, 1, 5)[:, None]
    start, end = np.random.default_rng(0).uniform(1, 9, 199), 10 / (1 + np.arange(2, 201) / 200)
    best = np.hstack([first, (1 - first) * start + first * end])
    assert shifted.evaluate(best).f.sum(axis=1) == pytest.approx(1)


def test_too_few_variables_for_the_blocks_and_a_shift_that_is_no_flag_are_refused():
    with pytest.raises(mc.ConfigError, match="variables"):
        mc.problem("lsmop2", objectives=2, variables=18)
    assert np.isfinite(mc.problem("lsmop2(2, 19)").evaluate(np.ones((1, 19))).f).all()
    with pytest.raises(mc.ConfigError, match="True or False"):
        mc.problem("lsmop1", shift=0.5)
