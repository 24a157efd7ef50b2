"""What a run keeps when it is reopened: by another caller, with fewer arguments, or elsewhere."""

import math
import shutil
import sqlite3
from types import SimpleNamespace

import numpy as np
import pytest

import moeacore as mc
from moeacore.parts import Recipe
from support.samples import Counted, line, line_problem, same

SMALL = "nsga2(population=6)"


def tell(optimizer, designs):
    optimizer.tell([line(x) for x in designs], designs=designs)


def on_processor(error):
    """An algorithm with one name, whose children differ a little as `error` does."""

    def shake(parents, genome, run):
        return genome.repair(parents + run.rng.normal(error, 0.1, parents.shape))

    return mc.algorithm(SMALL, mutation=shake)


@pytest.mark.parametrize("asks_first", [False, True])
def test_a_corner_that_may_raise_is_a_failure_on_every_path(asks_first, tmp_path):
    problem = line_problem(lambda x: (x[0], math.log(x[0] + x[1] - 1e-6)))
    settings = {"algorithm": "ansga2", "seed": 1, "evaluations": 60, "out": tmp_path / "r"}
    if asks_first:
        assert mc.Optimizer(problem, **settings).ask().sum(axis=1).min() < 1e-6
    result = mc.optimize(problem, **settings)
    assert result.evaluations == 60 and result.failures > 0


def test_an_optimizer_sees_what_another_has_told(tmp_path):
    one = mc.Optimizer(line_problem(None), seed=1, evaluations=6, out=tmp_path / "r")
    designs = one.ask(6)
    tell(mc.Optimizer(line_problem(None), out=tmp_path / "r"), designs)
    assert one.result().evaluations == 6 and one.done
    assert same(one.result(), mc.load(tmp_path / "r"))


def test_its_time_runs_out_although_another_does_the_telling(tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr("moeacore._driver.clock.time", clock)
    one = mc.Optimizer(line_problem(None), seed=1, seconds=1, out=tmp_path / "r")
    tell(mc.Optimizer(line_problem(None), out=tmp_path / "r"), one.ask(2))
    assert not one.done
    clock.now = 2
    assert one.done and one.result().stop_reason == mc.load(tmp_path / "r").stop_reason == "seconds"


def test_looking_at_the_result_does_not_make_a_bare_tell_safe(tmp_path):
    one, other = (mc.Optimizer(line_problem(None), seed=1, out=tmp_path / "r") for _ in range(2))
    mine = one.ask(2)
    tell(other, mine)
    other.ask(2)
    assert not one.done and one.result().evaluations == 2
    with pytest.raises(mc.ConfigError, match="Another run has written"):
        one.tell([line(x) for x in mine])


def test_the_result_outlasts_its_file(tmp_path):
    (tmp_path / "gone").mkdir()
    optimizer = mc.Optimizer(line_problem(None), seed=1, out=tmp_path / "gone" / "r")
    tell(optimizer, optimizer.ask(3))
    shutil.rmtree(tmp_path / "gone")
    assert optimizer.result().evaluations == 3


@pytest.mark.parametrize("limit", [{"evaluations": 18}, {"generations": 3}])
def test_a_reopened_optimizer_keeps_its_limits(limit, tmp_path):
    mc.Optimizer(line_problem(None), SMALL, out=tmp_path / "r", **limit)
    for _ in range(3):
        optimizer = mc.Optimizer(line_problem(None), out=tmp_path / "r")
        tell(optimizer, optimizer.ask())
    assert mc.load(tmp_path / "r").stop_reason == next(iter(limit))


def test_an_unfinished_run_keeps_its_limit(tmp_path):
    function = Counted(lambda x: 1 / 0 if len(function.calls) == 9 else line(x))
    with pytest.raises(mc.EvaluationError):
        mc.optimize(line_problem(function), SMALL, evaluations=20, out=tmp_path / "r")
    assert mc.optimize(line_problem(), out=tmp_path / "r").evaluations == 20


def test_what_is_given_still_beats_the_file(tmp_path):
    def run(budget, **more):
        return mc.optimize(line_problem(), SMALL, evaluations=budget, seed=1, **more)

    run(100, out=tmp_path / "r", keep_all=True)
    assert same(run(150, out=tmp_path / "r"), run(150, keep_all=True))
    assert same(run(150, out=tmp_path / "r", keep_all=False), run(150))


@pytest.mark.parametrize("by_hand", [True, False])
def test_a_refused_tell_leaves_the_file_as_it_was(by_hand, tmp_path):
    out = tmp_path / "r"
    mc.optimize(line_problem(), SMALL, evaluations=12, out=out)
    if by_hand:
        mc.Optimizer(line_problem(None), evaluations=30, out=out).ask(2)
    before = out.read_bytes()
    with pytest.raises(mc.ConfigError):
        tell(mc.Optimizer(line_problem(None), out=out), [[2, 0]])
    assert out.read_bytes() == before


def test_failed_experiments_are_kept_and_new_designs_come(tmp_path):
    optimizer = mc.Optimizer(line_problem(None), SMALL, seed=1, out=tmp_path / "r")
    failed = optimizer.ask()
    optimizer.tell([None] * len(failed))
    with pytest.raises(mc.EvaluationError, match="All 12"):  # nor does a broken model erase them
        mc.optimize(line_problem(lambda x: (np.nan, 0)), evaluations=30, out=tmp_path / "r")
    later = mc.Optimizer(line_problem(None), out=tmp_path / "r")
    assert later.result().failures == 12
    assert not np.array_equal(later.ask(), failed)


def noisy_problem(function=line, **more):
    def measure(x):
        return np.array(function(x)) + mc.current_evaluation().rng.normal(0, 0.1, 2)

    return line_problem(measure, noisy=True, **more)


def test_the_means_of_a_noisy_run_stay_until_new_ones_replace_them(tmp_path):
    def run(error, budget, **more):
        settings = {"evaluations": budget, "seed": 1, "out": tmp_path / "r"} | more
        return mc.optimize(noisy_problem(), on_processor(error), **settings)

    first = run(0, 150)
    with pytest.warns(mc.MoeaWarning, match="warm start"):
        elsewhere = run(1e-9, 150)
    cut_short = run(1e-9, 400, callback=lambda progress: True)
    assert first.measurements.min() > 1
    assert first.rows() == elsewhere.rows() == cut_short.rows() == mc.load(tmp_path / "r").rows()
    assert run(1e-9, 400).ids.min() > 150


@pytest.mark.parametrize("has_prechecks", [True, False])
def test_pending_designs_are_told_from_the_file_alone_on_another_processor(has_prechecks, tmp_path):
    out = tmp_path / "r"
    rules = {"constraints": {"sum": "<= 1.2"}, "precheck": lambda x: {"sum": x.sum()}}
    problem = line_problem(None, **rules)
    optimizer = mc.Optimizer(problem, on_processor(0), seed=1, out=out)
    for _ in range(2):
        optimizer.tell([dict(zip(("f1", "f2"), line(x), strict=True)) for x in optimizer.ask()])
    x, ids = optimizer.ask(4), optimizer.pending_ids
    if not has_prechecks:  # as in the files of earlier releases
        with sqlite3.connect(out) as connection:
            connection.execute("DELETE FROM answers WHERE length(numbers) = 24")
        connection.close()
    with pytest.warns(mc.MoeaWarning) as caught:
        mc.Optimizer(mc.load(out).problem, on_processor(1e-9), out=out)
    assert any("open it once" in str(each.message) for each in caught) != has_prechecks
    if not has_prechecks:
        mc.Optimizer(problem, on_processor(1e-9), out=out)
    blind = mc.Optimizer(mc.load(out).problem, on_processor(1e-9), out=out)
    blind.tell([dict(zip(("f1", "f2"), line(row), strict=True)) for row in x], ids=ids)
    stored = {each.id: each.outputs["sum"] for each in mc.load_evaluations(out)}
    assert [stored[number] for number in ids] == x.sum(axis=1).tolist()
    assert len(mc.Optimizer(problem, on_processor(1e-9), out=out).ask(3)) == 3


def test_a_huge_ask_is_refused_and_changes_nothing():
    optimizer = mc.Optimizer(line_problem(None, size=1000), seed=1)
    with pytest.raises(mc.ConfigError, match="over the limit"):
        optimizer.ask(900_000)
    assert len(optimizer.ask(3)) == 3


@pytest.mark.parametrize("name", ["measurements", "f1_stderr"])
def test_an_output_named_like_a_column_of_the_means_is_kept_or_refused(name):
    function, settings = Counted(lambda x: {"f1": x[0], name: 7.0}), {"bounds": [(0, 1)]}
    with pytest.raises(mc.ConfigError, match=name):
        mc.optimize(
            mc.Problem(function, objectives={"f1": "min", name: "min"}, noisy=True, **settings)
        )
    assert not function.calls
    extra = mc.Problem(function, objectives=1, noisy=True, **settings)
    (row,) = mc.optimize(extra, SMALL, evaluations=100, seed=1).rows()
    assert row[f"{name}_output"] == 7 and row["measurements"] > 1 and row["f1_stderr"] == 0


def test_a_listener_hears_each_new_evaluation_once_and_may_look_at_the_run(tmp_path):
    heard, registry = [], mc.Registry()

    class Logger:
        @mc.hookimpl
        def moea_evaluations_finished(self, progress, evaluations):
            heard.extend(evaluations)
            assert progress.result().evaluations == len(heard)

    registry.load(Logger())
    problem = line_problem(lambda x: (np.nan, 0) if x[1] > 0.8 else line(x))
    settings = {"algorithm": SMALL, "seed": 1, "out": tmp_path / "r", "registry": registry}
    mc.optimize(problem, evaluations=15, **settings)
    mc.optimize(problem, evaluations=30, asynchronous=True, **settings)
    optimizer = mc.Optimizer(problem, evaluations=40, **settings)
    tell(optimizer, [*optimizer.ask(2), [0.5, 0.25]])
    assert len(heard) == 33 and any(each.failure for each in heard)
    assert repr(heard) == repr(list(mc.load_evaluations(tmp_path / "r")))


def test_a_running_algorithm_finds_names_in_the_runs_registry():
    def search(run):
        yield from Recipe(population=4, selection="mine").search(run)

    registry = mc.Registry()
    registry.add("selection", "mine", lambda population, scores, count, run: np.arange(count))
    assert mc.optimize("sch", search, evaluations=12, registry=registry).generations == 3
    assert len(mc.Optimizer("sch", search, registry=registry).ask()) == 4
