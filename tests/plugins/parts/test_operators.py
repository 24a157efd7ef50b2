import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moea_operators.crossover import order_children
from moeacore import breeding
from support.samples import mixed_problem, population_of, run_for, seeds

unit = st.one_of(st.sampled_from([0.0, 0.5, 1.0]), st.floats(1e-6, 1))
draws = st.one_of(st.just(0.5), st.floats(1e-6, 1 - 1e-6))
etas = st.sampled_from([0, 2, 20, 2000])


def plain_sbx(x1, x2, low, high, eta, u):
    def spread(room):
        alpha = 2 - (1 + 2 * room / (x2 - x1)) ** -(eta + 1)
        return (alpha * u if u <= 1 / alpha else 1 / (2 - alpha * u)) ** (1 / (eta + 1))

    return [
        0.5 * (x1 + x2 - spread(x1 - low) * (x2 - x1)),
        0.5 * (x1 + x2 + spread(high - x2) * (x2 - x1)),
    ]


def plain_polynomial(x, low, high, eta, u):
    if u <= 0.5:
        delta = (x - low) / (high - low)
        step = (2 * u + (1 - 2 * u) * (1 - delta) ** (eta + 1)) ** (1 / (eta + 1)) - 1
    else:
        delta = (high - x) / (high - low)
        step = 1 - (2 * (1 - u) + 2 * (u - 0.5) * (1 - delta) ** (eta + 1)) ** (1 / (eta + 1))
    return x + step * (high - low)


@given(st.lists(unit, min_size=2, max_size=2, unique=True), etas, draws)
def test_sbx_follows_the_equations(genes, eta, u):
    x1, x2 = sorted(genes)
    children = breeding.simulated_binary_values(
        np.array([x1]), np.array([x2]), -1, 1, eta, np.array([u])
    )
    assert children[:, 0] == pytest.approx(plain_sbx(x1, x2, -1, 1, eta, u))


@pytest.mark.parametrize("eta", [0, 20, np.linspace(0, 50, 2000)])
def test_sbx_skips_only_the_powers_that_change_no_bit(eta):
    bases = np.array([np.geomspace(1e-20, 1, 2000), np.linspace(1, 0, 2000)])
    breeding._make_alpha(alpha := bases.flatten(), eta + 1)
    assert (alpha == 2 - np.power(bases, eta + 1).ravel()).all()


@pytest.mark.parametrize("rows", [0, 1, 6, 7])
def test_sbx_gives_each_pair_its_own_eta_and_leaves_an_odd_row(rows):
    run, pairs = run_for(), rows // 2
    parents, etas = run.sample(rows), np.array([0.0, 5.0, 50.0])[:pairs]

    def children(eta):
        rng = np.random.default_rng(1)
        return breeding.simulated_binary(parents, run.genome, rng, np.ones(pairs), eta)

    together = children(etas)
    for pair, eta in enumerate(etas):
        both = slice(2 * pair, 2 * pair + 2)
        assert together[both] == pytest.approx(children(eta)[both])
    assert (together != parents).all(axis=1).tolist() == [row < 2 * pairs for row in range(rows)]


@given(unit, etas, draws)
def test_polynomial_mutation_follows_the_equations(x, eta, u):
    child = breeding.polynomial_values(np.array([4 * x]), 0.0, 4.0, eta, np.array([u]))
    assert child[0] == pytest.approx(plain_polynomial(4 * x, 0, 4, eta, u), abs=1e-9)


def test_sbx_crosses_nine_pairs_in_ten_and_half_their_genes_within_their_own_bounds():
    run = run_for(variables={f"x{n}": mc.Real(10 * n, 10 * n + 1) for n in range(20)})
    parents = run.sample(4000)
    children = mc.part("variation", "sbx")(parents, run.genome, run)
    changed = children != parents
    assert changed.any(axis=1).mean() == pytest.approx(0.9, abs=0.02)
    assert changed.mean() == pytest.approx(0.45, abs=0.02)
    assert (children[0::2] < children[1::2])[changed[0::2]].mean() == pytest.approx(0.5, abs=0.02)
    assert run.genome.fault(children) is None


@pytest.mark.parametrize(("total", "rate"), [(50, 0.3), (2000, 0.02), (2000, 0.0005)])
def test_sites_are_independent_draws(total, rate):
    rng = np.random.default_rng(1)
    samples = [breeding.draw_sites(rng, total, rate) for _ in range(4000)]
    counts = [len(np.unique(sites)) for sites in samples]
    assert np.mean(counts) == pytest.approx(total * rate, rel=0.05)
    assert np.var(counts) == pytest.approx(total * rate * (1 - rate), rel=0.1)
    assert np.concatenate(samples).mean() == pytest.approx((total - 1) / 2, rel=0.03)
    assert 0 <= np.concatenate(samples).min() <= np.concatenate(samples).max() < total


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("polynomial", mc.Real(0, 1)), ("polynomial", mc.Integer(1, 3)), ("bit_flip", mc.Binary()),
        ("reset", mc.Choice(["a", "b", "c"])), ("reset", mc.Real(0, 1)),
    ],
)  # fmt: skip
def test_mutation_changes_one_gene_on_average(name, variable):
    run = run_for(variables={f"x{n}": variable for n in range(10)})
    parents = run.sample(4000)
    children = mc.part("variation", name)(parents, run.genome, run)
    assert (children != parents).sum(axis=1).mean() == pytest.approx(1, abs=0.06)


def test_a_gene_on_a_bound_can_leave_it():
    run = run_for()
    children = mc.part("variation", "polynomial(rate=1)")(np.zeros((500, 2)), run.genome, run)
    assert (children > 0).mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(("points", "cuts"), [(1, 1), (3, 3), (99, 7)])
def test_n_point_cuts_that_often(points, cuts):
    run = run_for(variables={"bits": mc.Binary(8)})
    parents = np.tile([[0.0], [1.0]], (50, 8))
    children = mc.part("variation", "n_point", points=points, rate=1)(parents, run.genome, run)
    assert (np.abs(np.diff(children)).sum(axis=1) == cuts).all()
    assert (children[0::2] + children[1::2] == 1).all()


@given(st.permutations(range(7)), st.permutations(range(7)), st.integers(0, 6), st.integers(1, 7))
def test_order_crossover_follows_the_definition(own, other, start, length):
    stop = min(start + length, 7)
    expected = list(own)
    rest = [item for item in other[stop:] + other[:stop] if item not in own[start:stop]]
    for offset, item in enumerate(rest):
        expected[(stop + offset) % 7] = item
    assert (
        order_children(*(np.array([a]) for a in (own, other, start, stop)))[0].tolist() == expected
    )


def test_inversion_reverses_one_slice():
    run = run_for(variables={"order": mc.Permutation(9)})
    for child in mc.part("variation", "inversion")(
        np.tile(np.arange(9.0), (60, 1)), run.genome, run
    ):
        first, *_, last = np.flatnonzero(child != np.arange(9))
        assert child[first : last + 1].tolist() == list(range(last, first - 1, -1))


def test_an_operator_for_some_genes_leaves_the_others_to_the_defaults():
    spec = "nsga2(population=10, crossover=sbx(eta=20), mutation=inversion)"
    results = [
        mc.optimize(mixed_problem(), s, evaluations=200, seed=1)
        for s in (spec, "nsga2(population=10)")
    ]
    assert (results[0].f == results[1].f).all()


@pytest.mark.parametrize("replacement", [True, False])
def test_a_binary_tournament_favours_rows_linearly(replacement):
    selection = mc.part("selection", "tournament", replacement=replacement)
    rows = selection(population_of(np.zeros((4, 2))), np.arange(4.0), 20_000, run_for())
    expected = np.array([7, 5, 3, 1]) / 16 if replacement else np.array([3, 2, 1, 0]) / 6
    assert np.bincount(rows, minlength=4) / 20_000 == pytest.approx(expected, abs=0.015)


def test_the_sources_binary_example():
    variables = {"a": mc.Real(-1, 1), "b": mc.Real(0, 1), "c": mc.Real(1, 5)}
    genome = mc.part("encoding", "binary(bits=[4, 5, 6])")(variables)
    bits = np.array([[float(bit) for bit in "110001011100101"]])
    assert genome.decode(bits)[0] == pytest.approx([0.6, 0.3548, 3.3492], abs=1e-4)


def test_gray_neighbours_differ_in_one_bit():
    genome = mc.part("encoding", "gray")({"n": mc.Integer(0, 63)})
    assert (np.abs(np.diff(genome.encode(np.arange(64.0)[:, None]), axis=0)).sum(axis=1) == 1).all()


@given(st.sampled_from(["real", "binary", "gray(bits=7)"]), seeds)
def test_designs_survive_encoding_and_decoding(spec, seed):
    genome = mc.part("encoding", spec)(mixed_problem().variables)
    designs = genome.decode(genome.sample(20, np.random.default_rng(seed)))
    assert genome.decode(genome.encode(designs)) == pytest.approx(designs)
    assert run_for(variables=mixed_problem().variables).genome.fault(designs) is None
