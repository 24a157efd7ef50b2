"""Asynchronous runs, on a virtual clock wherever real workers are not the point."""

import shlex
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

import moeacore as mc
from moeacore.parts import Elders, Recipe
from support.clock import VirtualWorkers, log_normal
from support.medians import is_median_below
from support.processes import lines_of, moea_process, wait_until
from support.samples import QUICK_ALGORITHMS, Counted, line, line_problem, same

OVERLAPPING = [name for name in QUICK_ALGORITHMS if mc.algorithm(name).overlaps]


def run(problem, algorithm="auto", size=8, timing=1, **settings):
    workers = VirtualWorkers(size, log_normal(timing))
    settings = {"seed": 1, "asynchronous": True, "executor": workers.evaluator()} | settings
    return mc.optimize(problem, algorithm, **settings), workers


def test_the_default_and_the_recipes_overlap():
    assert {"auto", "nsga2", "spea2", "spea", "moga", "torus", "random"} <= set(OVERLAPPING)


@pytest.mark.parametrize("name", OVERLAPPING)
def test_workers_stay_busy_and_the_budget_is_exact(name):
    function = Counted(lambda x: (np.nan, 0) if x[1] > 0.9 else line(x))
    result, workers = run(line_problem(function), name, evaluations=333, size=6)
    assert len(function.calls) == result.evaluations == 333
    assert (result.stop_reason, workers.most_at_once) == ("evaluations", 6)
    last_start = workers.ended[-7][0]
    assert workers.work > 6 * last_start  # so nobody waited before the budget ran out
    assert result.failures == sum(x[1] > 0.9 for x in function.calls)
    assert np.array_equal(result.f, [line(x) for x in result.x])


@pytest.mark.parametrize("name", ["auto", "nsga2"])
def test_it_searches_about_as_well_as_in_batches(name):
    def distance(seed, **more):
        result, _ = run("zdt1(variables=8)", name, 16, seed, seed=seed, evaluations=1000, **more)
        return result.metric("igd_plus")

    assert is_median_below(
        distance, lambda seed: 1.5 * distance(seed, asynchronous=False), (1, 2, 3)
    )


def test_a_third_partys_recipe_only_ever_sees_whole_generations():
    sizes = []

    @attrs.frozen
    class Comma(Recipe):
        def breed(self, elders, run):
            return super().breed(elders, run)

        def survive(self, elders, children, run, size=None):
            sizes.append(len(children))
            return Elders(children, run.score(self.fitness, children))

    result, workers = run(line_problem(), Comma(population=10), size=4, evaluations=200)
    assert (set(sizes), result.evaluations) == ({10}, 200)
    assert len(sizes) >= 19 and workers.work > 4 * workers.ended[-5][0]


def test_an_algorithm_that_cannot_overlap_says_so_once_and_runs_in_batches():
    with pytest.warns(mc.MoeaWarning, match="gde3.* needs each batch back whole") as caught:
        result, _ = run(line_problem(), "gde3(population=10)", evaluations=55)
    assert len(caught) == 1
    assert same(result, mc.optimize(line_problem(), "gde3(population=10)", evaluations=55, seed=1))


def test_workers_that_join_are_used_and_those_that_leave_are_not():
    _, workers = run(line_problem(), size=lambda now: 12 if 10 < now < 30 else 2, evaluations=300)
    ends = np.array([now for now, _, _ in workers.ended])
    assert workers.most_at_once == 12
    assert np.count_nonzero((ends > 60) & (ends < 80)) < np.count_nonzero(ends < 30) / 3


def test_retries_and_starting_designs():
    function = Counted(lambda x: 1 / 0 if len(function.calls) % 7 == 0 else line(x))
    initial = [{"x1": 0.5, "x2": 0.0, "f1": -1.0, "f2": 9.0}, [0.25, 0.0]]
    result, _ = run(line_problem(function), evaluations=60, retries=3, initial=initial)
    assert (result.evaluations, result.failures, len(function.calls)) == (60, 0, 69)
    assert (function.calls[0].tolist(), result.f[0].tolist()) == ([0.25, 0], [-1, 9])


@pytest.mark.parametrize("name", ["auto", "nsga2(population=8)", "moga(population=40)"])
def test_the_cache_also_knows_the_designs_that_are_out(name, monkeypatch):
    monkeypatch.setattr("moeacore._driver.cache._MOST_REPEATS", 1000)
    function = Counted(lambda a, b: (a + b, a - b))
    variables = {"a": mc.Integer(0, 4), "b": mc.Integer(0, 3)}
    problem = mc.Problem(function, variables=variables, objectives=2)
    result, _ = run(problem, name, evaluations=100, cache=True)
    assert len({tuple(call.values()) for call in function.calls}) == len(function.calls)
    assert result.evaluations == len(function.calls) > 10
    assert result.stop_reason == ("exhausted" if result.evaluations == 20 else "repeats")


def test_quick_failures_do_not_end_the_run_but_nothing_else_does():
    def run_with(function):
        workers = VirtualWorkers(30, lambda job, out: 0.01 if np.isnan(out.values).any() else 1)
        settings = {"evaluations": 400, "seed": 1, "executor": workers.evaluator()}
        return mc.optimize(line_problem(function), asynchronous=True, **settings)

    assert run_with(lambda x: line(x) if x[0] < 0.2 else (np.nan, 0)).feasible
    with pytest.raises(mc.EvaluationError, match=r"All \d\d evaluations"):
        run_with(lambda x: (np.nan, 0))


def test_other_limits_let_the_work_under_way_finish():
    function = Counted(line)
    result, _ = run(line_problem(function), "nsga2(population=20)", generations=30)
    assert (result.stop_reason, result.generations) == ("generations", 30)
    assert result.evaluations == len(function.calls)


@pytest.mark.parametrize("name", ["auto", "nsga2(population=10)", "spea(population=10)"])
@pytest.mark.parametrize("cache", [False, True])
def test_a_replay_follows_the_recorded_order_whatever_the_timing(name, cache, tmp_path):
    function, settings = Counted(line), {"out": tmp_path / "r", "cache": cache}
    first, _ = run(line_problem(function), name, evaluations=90, **settings)
    again, _ = run(line_problem(function), name, 3, 2, evaluations=90, **settings)
    assert same(first, again) and same(first, mc.load(tmp_path / "r"))
    run(line_problem(function), name, 5, 3, evaluations=150, **settings)
    last = mc.optimize(line_problem(function), evaluations=200, **settings)  # now in batches
    assert len(function.calls) == last.evaluations == 200
    assert same(last, mc.optimize(line_problem(function), evaluations=200, **settings))


def test_after_an_error_the_designs_that_were_out_are_sent_again(tmp_path):
    function = Counted(lambda x: 1 / 0 if len(function.calls) == 40 else line(x))
    with pytest.raises(mc.EvaluationError) as caught:
        run(line_problem(function), evaluations=80, out=tmp_path / "r")
    paid = len(function.calls)
    assert caught.value.result.evaluations == paid - 1
    run(line_problem(function), evaluations=80, out=tmp_path / "r")
    assert (len(function.calls), function.calls[paid].tolist()) == (81, function.calls[39].tolist())


def test_a_run_in_batches_that_was_cut_short_goes_on_asynchronously(tmp_path):
    function = Counted(line)
    for limit, asynchronous in ((25, False), (47, True), (47, True), (60, True)):
        settings = {"evaluations": limit, "asynchronous": asynchronous, "out": tmp_path / "r"}
        run(line_problem(function), "nsga2(population=10)", **settings)
        assert len(function.calls) == mc.load(tmp_path / "r").evaluations == limit


def test_a_replay_that_diverges_keeps_every_result_and_what_was_out(tmp_path):
    def algorithm(step):
        def shake(parents, genome, run):
            return genome.repair(parents + run.rng.normal(0, step, parents.shape))

        return mc.algorithm("nsga2(population=10)", mutation=shake)

    function = Counted(lambda x: 1 / 0 if len(function.calls) == 50 else line(x))
    settings = {"out": tmp_path / "r"}
    with pytest.raises(mc.EvaluationError):
        run(line_problem(function), algorithm(0.1), evaluations=80, **settings)
    with pytest.warns(mc.MoeaWarning, match="warm start"):
        run(line_problem(function), algorithm(0.2), evaluations=80, **settings)
    result, _ = run(line_problem(function), algorithm(0.2), evaluations=100, **settings)
    assert (len(function.calls), result.evaluations) == (101, 100)
    stored = [list(row.design.values()) for row in mc.load_evaluations(tmp_path / "r")]
    assert len(stored) == 100 and function.calls[49].tolist() in stored


def test_a_damaged_log_is_refused(tmp_path):
    run(line_problem(), evaluations=30, out=tmp_path / "r")
    with sqlite3.connect(tmp_path / "r") as connection:
        connection.execute("UPDATE steps SET facts = '{}' WHERE number = 3")
    connection.close()
    with pytest.raises(mc.ConfigError, match="checksum of step 3"):
        run(line_problem(), evaluations=40, out=tmp_path / "r")


def test_threads_and_a_vectorized_function():
    with ThreadPoolExecutor(3) as executor:
        result = mc.optimize("zdt1", evaluations=77, executor=executor, asynchronous=True)
    assert (result.evaluations, result.conduct.workers) == (77, 3)


MODEL = """
import os, time
import moeacore as mc

def function(x):
    with open("calls.txt", "a") as log:
        log.write(f"{mc.current_evaluation().id}\\n")
    while mc.current_evaluation().id in (3, 30) and os.path.exists("hang"):
        time.sleep(0.02)
    return x[0], 1 - x[0] + x[1]

problem = mc.Problem(function, bounds=[(0, 1)] * 2, objectives=2)
"""


def test_one_slow_design_holds_nobody_up_and_a_killed_run_resumes(tmp_path, moea):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "hang").touch()
    words = shlex.split("run model.py --evaluations 50 --workers 2 --asynchronous --out r")
    with moea_process(tmp_path, *words) as process:
        wait_until(lambda: {"3", "30"} <= set(lines_of(tmp_path / "calls.txt")))
        process.send_signal(signal.SIGKILL)
        process.wait()
    (tmp_path / "hang").unlink()
    report = moea(*words).stdout
    assert sorted(map(int, lines_of(tmp_path / "calls.txt"))) == sorted([*range(50), 3, 30])
    assert "2 workers were busy" in report and "--workers 2 --asynchronous" in report


def test_the_report_names_the_option_when_workers_wait(moea, monkeypatch):
    workers = VirtualWorkers(8, log_normal(1))
    monkeypatch.setattr(
        "moeacore._driver.clock.time", type("", (), {"monotonic": lambda: workers.now})
    )
    result = mc.optimize(line_problem(), evaluations=200, executor=workers.evaluator(), out="r")
    assert result.conduct.busy == pytest.approx(workers.work / (8 * workers.now))
    assert "With --asynchronous" in " ".join(moea("show", "r").stdout.split())
