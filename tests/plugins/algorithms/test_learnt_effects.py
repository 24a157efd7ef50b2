"""The learnt effects of discrete genes, and the walkers that use them in the default."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moea_auto import algorithm
from moea_auto.discrete import features as kinds
from moea_auto.discrete.effects import Effects
from moea_auto.discrete.walkers import merged
from moeacore.parts import Genome, Population
from support.samples import same, seeds

COSTS = np.random.default_rng(0).random((200, 2))

pytestmark = pytest.mark.guided


@pytest.fixture(autouse=True)
def _no_gaussian_process(monkeypatch):
    monkeypatch.setattr(algorithm, "guided", lambda *_: None)


def features_and_genes(kind, size, rng):
    if kind == "Values":
        genome = Genome.of({f"c{n}": mc.Choice(range(2 + n % 3)) for n in range(size)})
        return kinds.Values(np.arange(size), genome), genome.sample(5, rng)
    if kind == "Members":
        genome = mc.algorithm("auto").genome({"s": mc.Subset(30, (size - 3, size))})
        genes = genome.encode(genome.decode(genome.sample(5, rng)))
        return kinds.Members(np.arange(size), size + np.arange(3), genome), genes
    return getattr(kinds, kind)(np.arange(size)), rng.random((5, size)).argsort(axis=1) * 1.0


@pytest.mark.parametrize(
    "kind", ["Values", "Members", "Positions", "Precedences", "Successions", "Edges"]
)
@given(seeds, st.integers(4, 9))
def test_the_quick_sum_of_a_move_is_the_change_in_the_sum_of_all_features(kind, seed, size):
    rng = np.random.default_rng(seed)
    features, genes = features_and_genes(kind, size, rng)
    table, states = rng.integers(0, 1000, (features.size, 2)) * 1.0, features.read(genes)
    added, removed, moves = features.draw(states, 16, table.__getitem__, rng)
    assert (added != removed).any()
    for move in range(added.shape[1]):
        new = features.moved(states, moves[:, :, move])
        change = table[features.of(new)].sum(axis=1) - table[features.of(states)].sum(axis=1)
        assert (change == added[:, move] - removed[:, move]).all()
        assert (features.read(features.written(genes.copy(), new)) == new).all()
        if kind not in ("Values", "Members"):
            assert (np.sort(new) == np.arange(size)).all()


def test_effects_that_add_up_are_learnt_and_trusted_and_chance_is_not():
    rng, genome = np.random.default_rng(0), Genome.of({"bits": mc.Binary(20)})
    learnt = [Effects(kinds.Values(np.arange(20), genome), 2, 2, rng) for _ in range(2)]
    for _ in range(60):
        before, columns = genome.sample(20, rng), {"direction": rng.dirichlet([1, 1], 20)}
        after = np.abs(before - (rng.random((20, 20)) < 0.1))
        parents = Population(before, np.zeros((20, 2)), columns=columns)
        learnt[0].learn(parents, after, (after - before) @ COSTS[:20])
        learnt[1].learn(parents, after, rng.normal(size=(20, 2)))
    cleared, put = learnt[0].entries[:40, :2].reshape(20, 2, 2).transpose(1, 0, 2)
    assert put - cleared == pytest.approx(COSTS[:20], abs=0.01)
    assert learnt[0].errors.min() < 0.05 and learnt[1].errors.min() > 0.9


def test_the_gains_of_siblings_are_merged_unless_they_overlap():
    parent = np.arange(6)
    children = np.array([[1, 0, 2, 3, 4, 5], [0, 2, 1, 3, 4, 5], [0, 1, 2, 5, 4, 3]])
    assert merged(parent, children).tolist() == [1, 0, 2, 5, 4, 3]
    assert merged(parent, children[:2]) is None


def profit(spec, evaluations=3000):
    return mc.optimize("knapsack(200)", spec, evaluations=evaluations, seed=1).f.sum(axis=1).max()


@pytest.mark.parametrize(
    "plain, learning",
    [
        ("nsga2", "nsga2(variation=learnt)"),
        ("tpls", "tpls(neighbourhood=learnt(variation=mixed_mutation))"),
        ("auto(surrogate=False)", "auto"),
    ],
)
def test_learnt_effects_fill_a_knapsack_sooner(plain, learning):
    assert profit(learning) > 1.02 * profit(plain)


def test_the_default_shortens_both_ends_of_a_tour_far_sooner_than_a_population():
    ours, plain = (mc.optimize("tsp(50)", a, evaluations=4000, seed=1).f for a in ("auto", "nsga2"))
    assert (ours.min(axis=0) < 0.6 * plain.min(axis=0)).all()


@pytest.mark.parametrize("size", [8, (8, 14), 190])
def test_the_default_finds_nearly_the_cheapest_subset(size):
    variables = {"chosen": mc.Subset(200, size)}
    problem = mc.Problem(
        lambda chosen: COSTS[chosen].sum(axis=0), variables=variables, objectives=2
    )
    best = mc.optimize(problem, evaluations=1200, seed=1).f.sum(axis=1).min()
    assert best < np.sort(COSTS.sum(axis=1))[: np.min(size)].sum() + 0.3


def test_without_a_surrogate_no_effect_is_learnt(monkeypatch):
    monkeypatch.setattr(Effects, "learn", None)
    result = mc.optimize("tsp", "auto(surrogate=False)", evaluations=500, seed=1)
    assert "walkers" in result.notes["sources"]


def test_a_variation_of_the_users_makes_all_children_and_small_spaces_need_no_walkers():
    for problem, spec in (("tsp", "auto(variation=swap)"), ("tsp(8)", "auto")):
        assert "walkers" not in mc.optimize(problem, spec, evaluations=400).notes["sources"]


def awkward(order, bits, some, level, extra):
    """It fails in places, has a huge objective, and has an array among its constraints."""
    if order[0] == 3:
        return {"a": np.nan, "b": 0, "loads": np.zeros(2)}
    a = order @ COSTS[:10, 0] + bits @ COSTS[:12, 1] + level + (extra == "x")
    return {"a": 1e200 * a, "b": COSTS[some, 0].sum() - a, "loads": bits.reshape(2, 6).sum(axis=1)}


def awkward_problem():
    variables = {
        "order": mc.Permutation(10),
        "bits": mc.Binary(12),
        "some": mc.Subset(40, (2, 6)),
        "level": mc.Choice([0, 1, 2]),
        "extra": mc.Choice(["x", "y"], when={"level": [1]}),
    }
    return mc.Problem(
        awkward,
        variables=variables,
        objectives={"a": "min", "b": "min"},
        constraints={"loads": "<= 3", "first": "<= 6"},
        precheck=lambda order, **_: {"first": order[1]},
    )


@pytest.mark.parametrize("spec", ["auto", "nsga2(variation=learnt, population=20)"])
def test_awkward_problems_work_and_resume_exactly(spec, tmp_path):
    whole = mc.optimize(awkward_problem(), spec, evaluations=900, seed=1)
    assert all(row["bits"].reshape(2, 6).sum(axis=1).max() <= 3 for row in whole.rows())
    for budget in (500, 900):
        resumed = mc.optimize(
            awkward_problem(), spec, evaluations=budget, seed=1, out=tmp_path / "run.moea"
        )
    assert len(whole.f) > 5 and (whole.f == resumed.f).all()


def test_results_may_come_back_late_and_out_of_order():
    def run():
        problem, rng, out = mc.problem("tsp"), np.random.default_rng(0), []
        optimizer = mc.Optimizer(problem, seed=1, evaluations=1200)
        while not optimizer.done:
            out += optimizer.ask(16 - len(out))
            back = [out.pop(rng.integers(len(out))) for _ in range(min(5, len(out)))]
            tours = np.array([design["tour"] for design in back])
            optimizer.tell(problem.evaluate(tours).f, designs=back)
        return optimizer.result()

    result = run()
    assert same(result, run()) and (result.f.min(axis=0) < 8).all()
