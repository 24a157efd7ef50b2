import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moeacore import geometry, pareto
from support import plain
from support.samples import populations


@given(populations(objectives=(1, 6)))
def test_sorting_and_counts_follow_the_definitions(population):
    f, violation, rows = population.f, population.violation, range(len(population))
    ranks = plain.ranks(population)
    wins = np.array([[plain.beats(population, i, j) for j in rows] for i in rows])
    assert pareto.ranks(f, violation).tolist() == ranks
    assert pareto.nondominated(f, violation).tolist() == [rank == 0 for rank in ranks]
    assert (pareto.dominance(f, violation) == wins).all()
    assert (pareto.dominator_counts(f, violation) == wins.sum(axis=0)).all()
    assert (pareto.dominated_counts(f, violation) == wins.sum(axis=1)).all()


@given(populations(), st.booleans())
def test_crowding_follows_the_definition(population, nearly_tied):
    f = population.f
    if nearly_tied:  # values that differ only in their last bits
        f = np.where(f > f.min(), 1 + f % 7 * 2.0**-52, 0.0)
    ranks = pareto.ranks(f, population.violation)
    assert pareto.crowding(f, ranks) == pytest.approx(plain.crowding(f.tolist(), ranks.tolist()))


@given(populations())
def test_one_point_is_compared_with_many(population):
    point, rows = population.f[0].tolist(), population.f.tolist()
    no_worse, no_better = pareto.compare(point, population.f.T)
    assert (no_worse > no_better).tolist() == [plain.dominates(point, row) for row in rows]
    assert (no_better > no_worse).tolist() == [plain.dominates(row, point) for row in rows]
    assert (no_better & no_worse).tolist() == [row == point for row in rows]


def test_crowding_ignores_a_constant_objective():
    assert pareto.crowding(np.array([(0, 2, 5), (1, 1, 5), (2, 0, 5)])).tolist() == [
        np.inf,
        2,
        np.inf,
    ]
    assert pareto.crowding(np.ones((4, 2))).tolist() == [0, 0, 0, 0]


def test_crowding_takes_zeros_of_either_sign_as_equal():
    f = np.array([(0.0, 1), (-0.0, 1), (1, 1), (4, 1)])
    assert pareto.crowding(f).tolist() == [np.inf, 0.25, 1, np.inf]


def test_crowding_survives_huge_penalties():
    f = np.array([(-1.7e308, 1.7e308), (0, 0), (1.7e308, -1.7e308)])
    assert pareto.crowding(f).tolist() == [np.inf, 2, np.inf]


def test_equal_rows_share_a_rank():
    f = np.array([(1, 2, 3, 4, 5)] * 3 + [(2, 3, 4, 5, 6)] * 2)
    assert pareto.ranks(f).tolist() == [0, 0, 0, 1, 1]


@given(populations(least=2), st.data())
def test_survivors_keep_their_ranks_only_where_they_hold(population, data):
    rows = np.array(
        data.draw(st.lists(st.integers(0, len(population) - 1), min_size=1, unique=True))
    )
    assert len(population.ranks)
    survivors = population._survivors(rows)
    assert survivors.ranks.tolist() == plain.ranks(survivors)


@given(populations(), st.sampled_from([-1, 1]))
def test_feasible_first_orders_by_violation_and_keeps_the_sign(population, sign):
    violation = population.violation
    scores = pareto.feasible_first(sign * (1 + np.abs(population.f[:, 0])), violation)
    assert (scores[:, None] < scores)[violation[:, None] < violation].all()
    assert sign > 0 or (scores < 0).all()


@given(populations(objectives=(1, 20)))
def test_distances_follow_the_definition(population):
    f = population.f
    squares = np.array([[plain.squared(a, b) for b in f] for a in f])
    assert (geometry.squared_distances(f, f) == squares).all()
    assert geometry.distances(f, f) == pytest.approx(np.sqrt(squares))
    assert geometry.nearest_distances(f, f[:2]) == pytest.approx(
        np.sqrt(squares[:, :2].min(axis=1))
    )


def test_blocks_give_the_same_as_one_piece(monkeypatch):
    f, violation = np.random.default_rng(0).integers(0, 5, (50, 3)).astype(float), np.zeros(50)
    whole = pareto.dominator_counts(f, violation), geometry.squared_distances(f, f)
    monkeypatch.setattr(geometry, "_BLOCK_CELLS", 170)
    monkeypatch.setattr(geometry, "_CACHED_CELLS", 170)
    assert (pareto.dominator_counts(f, violation) == whole[0]).all()
    assert (geometry.squared_distances(f, f) == whole[1]).all()


@pytest.mark.parametrize("dimensions", [2, 3, 5, 15])
@pytest.mark.parametrize("count", [1, 2, 7, 91, 100])
def test_simplex_points_come_in_any_number(count, dimensions):
    points = geometry.simplex_points(count, dimensions)
    assert np.unique(points, axis=0).shape == (count, dimensions)
    assert points.min() >= 0
    assert points.sum(axis=1) == pytest.approx(1)
