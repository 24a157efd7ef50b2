"""The report's verdict on progress, its advice, its sections and its long names."""

import io
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

import moeacore as mc
from moea_reports.advice import model_advice, progress_verdict
from moea_reports.trend import trend_of
from moea_toolkit.console import wrapped
from support.clock import VirtualWorkers
from support.samples import line, line_problem

SECTIONS = """
import moeacore as mc

def broken(result):
    yield "half"
    raise KeyError("oops")

@mc.hookimpl
def moea_sections():
    return {
        "A broken one": broken,
        "Empty": lambda result: [],
        "[b]Costs": lambda result: [f"{len(result.f)} [red]designs", "two"],
    }
"""


def moving(distances, objectives, units=1.0, signs=1.0):
    """Snapshots of one front, at these distances from where it could be."""
    shape = np.random.default_rng(1).dirichlet(np.ones(objectives), 40)
    return [
        SimpleNamespace(evaluations=100 * n, f=(shape + distance) * units * signs)
        for n, distance in enumerate(distances, 1)
    ]


@pytest.mark.parametrize("objectives", [1, 2, 3, 8])
@pytest.mark.parametrize(
    ("distances", "verdict"),
    [
        (np.linspace(3, 0, 40), "improving"),
        ([1.0] * 38 + [0.5] * 2, "improving"),
        ([*np.linspace(3, 0.006, 20), *np.linspace(0.006, 0, 20)], "slowing"),
        ([*np.linspace(3, 0, 20), *[0.0] * 20], "level"),
        ([3, *[0.05, 0] * 20], "unsteady"),
    ],
)
def test_the_verdict_on_a_known_course_ignores_units_and_signs(objectives, distances, verdict):
    signs = np.resize([-1.0, 1.0], objectives)
    distances = np.divide(distances, objectives)  # the gains of the objectives add up
    plain = trend_of(moving(distances, objectives), np.ones(objectives))
    other = trend_of(
        moving(distances, objectives, np.geomspace(1e-9, 1e9, objectives), signs), signs
    )
    assert (plain.verdict, other.verdict) == (verdict, verdict)
    assert other.gain == pytest.approx(plain.gain, abs=1e-5)


def test_one_objective_s_gain_is_in_its_own_units():
    snapshots = moving(np.arange(40)[::-1], 1, units=3.0, signs=-1.0)
    assert trend_of(snapshots, -np.ones(1)).amount == "30"


def test_a_penalty_does_not_hide_progress():
    snapshots = moving(np.linspace(3, 0, 40), 2)
    for snapshot in snapshots:
        snapshot.f = np.vstack([snapshot.f, [-1e-3, 1e12]])
    assert trend_of(snapshots, np.ones(2)).verdict == "improving"


@pytest.mark.parametrize(
    ("problem", "algorithm", "evaluations", "words"),
    [
        ("zdt1", "auto", 700, "The front was still improving"),
        ("zdt1", "nsga2", 3000, "The front was still improving"),
        (line_problem(size=1), "auto", 1500, "The front had stopped improving"),
        (line_problem(lambda x: (1.0, 2.0)), "nsga2(population=9)", 90, "the run was short"),
        ("zdt1", "nsga2", 100, "Too few generations"),
    ],
)
def test_the_verdict_on_a_real_run(problem, algorithm, evaluations, words):
    result = mc.optimize(problem, algorithm, evaluations=evaluations, seed=1)
    assert words in progress_verdict(result)[0]


def test_luck_in_pure_noise_is_not_called_progress():
    problem = line_problem(lambda x: mc.current_evaluation().rng.normal(size=2), noisy=True)
    verdicts = [
        progress_verdict(mc.optimize(problem, "nsga2(population=20)", evaluations=500, seed=seed))
        for seed in range(7)
    ]
    assert not any(is_urgent for _, is_urgent in verdicts)


def test_progress_well_beyond_the_noise_is_still_seen():
    zdt1 = mc.problem("zdt1")

    def shaky(x):
        return zdt1.function(x) + [rng.normal(0, 0.005, 2) for rng in mc.current_evaluation().rngs]

    problem = line_problem(shaky, size=30, noisy=True, vectorized=True)
    assert progress_verdict(mc.optimize(problem, "nsga2", evaluations=3000, seed=1))[1]


def test_jargon_is_for_those_who_ask(moea, capsys):
    brief = moea("run", "sch", "--evaluations", 700, "--out", "my run").stdout
    assert "Settled on" not in brief
    assert "Next: moea explain 'my run', or moea report 'my run' --out page.html" in brief
    assert "Settled on: population" in moea("show", "my run", "--verbose").stdout
    for verbose in (False, True):
        mc.load("my run").report(verbose=verbose)
        assert ("Settled on" in capsys.readouterr().out) == verbose


def test_sections_are_printed_and_a_broken_one_loses_nothing(moea):
    Path("mine.py").write_text(SECTIONS)
    done = moea("run", "zdt1", "--evaluations", 1, "--plugin", "mine.py")
    lines = [text.rstrip() for text in done.stdout.splitlines()]
    assert lines[lines.index("[b]Costs") + 1 :][:2] == ["  1 [red]designs", "  two"]
    assert lines[-1].startswith("Repeat:")
    assert not {"Empty", "A broken one", "  half"} & set(lines)
    assert "'A broken one' is left out, as it raised KeyError" in done.stderr


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_long_names_are_wrapped_and_never_cut(objectives):
    names = [f"safety factor of part {n} against buckling under load end{n}" for n in range(5)]
    option = "high strength weathering steel of grade S355"
    problem = mc.Problem(
        lambda x, **_: dict(zip(names, x - x.mean(), strict=True)),
        variables={"a_choice_with_a_very_long_name_tail": mc.Choice([option])}
        | {"x": mc.Real(0, 1, size=5)},
        objectives=dict.fromkeys(names[:objectives], "max"),
    )
    console = Console(file=io.StringIO(), width=80, height=40)
    mc.Registry().service("report")(mc.optimize(problem, "nsga2", generations=1, seed=1), console)
    text = console.file.getvalue()
    assert max(map(cell_len, text.splitlines())) <= 80
    assert "…" not in text
    assert "tail" in text
    assert "S355" in text
    assert text.count("end0") >= 3  # on an axis, over a column and before a row


@given(st.text("ab_ 質", max_size=40), st.integers(2, 12))
def test_wrapping_keeps_every_character_within_the_width(name, width):
    lines = wrapped(name, width)
    assert "".join(lines).replace(" ", "") == name.replace(" ", "")
    assert max(map(cell_len, lines)) <= width


@pytest.fixture
def clock(monkeypatch):
    """Time passes only as the test says."""
    clock = SimpleNamespace(now=0.0)
    fake = SimpleNamespace(monotonic=lambda: clock.now, time=time.time)
    monkeypatch.setattr("moeacore._driver.clock.time", fake)
    return clock


def timed_run(clock, each, between=0.0, **settings):
    def costly(x):
        clock.now += each
        return line(x)

    def think(progress):
        clock.now += between

    settings = {"evaluations": 40, "seed": 1, "callback": think} | settings
    return mc.optimize(line_problem(costly), "nsga2(population=10)", **settings)


def test_the_share_of_evaluating_is_stored_and_adds_up_over_a_resume(clock, tmp_path, moea):
    assert timed_run(clock, 3, 10, out="r").conduct.evaluating == pytest.approx(120 / 160)
    timed_run(clock, 30, out="r", evaluations=80)
    timed_run(clock, 0, out="r", evaluations=80)
    assert mc.load("r").conduct.evaluating == pytest.approx(1320 / 1360)
    report = " ".join(moea("show", "r").stdout.split())
    assert "took 97% of the time, and no model was used" in report
    assert "auto(surrogate=True)" in report


def test_a_model_is_advised_only_where_it_would_help(clock):
    result = timed_run(clock, 2)
    assert "surrogate=True" in model_advice(result)
    result.notes["surrogate"] = "gp"
    assert not model_advice(result)
    assert not model_advice(timed_run(clock, 0.001))
    assert not model_advice(timed_run(clock, 2, 10))
    for unhelped in (timed_run(clock, 0.05), timed_run(clock, 2, evaluations=2010)):
        assert model_advice(unhelped).endswith("no model was used.")


@pytest.mark.parametrize("asynchronous", [False, True])
def test_waiting_for_workers_counts_as_evaluating(clock, asynchronous):
    class Ticking(VirtualWorkers):
        def wait(self):
            ended = super().wait()
            clock.now = self.now
            return ended

    workers = Ticking(8, lambda job, outcome: 2.0)
    settings = {"executor": workers.evaluator(), "asynchronous": asynchronous}
    result = mc.optimize(line_problem(), "nsga2(population=16)", evaluations=48, **settings)
    assert result.seconds < result.evaluations  # under a second each, but eight at a time
    assert result.conduct.evaluating == pytest.approx(1)
    assert model_advice(result)

    def with_loading(job, outcome):
        loading = 6.0 * (job.ids[0] < 8)
        workers.seconds_starting += loading
        return loading + 2.0

    workers, clock.now = Ticking(8, with_loading), 0.0
    settings["executor"] = workers.evaluator()
    result = mc.optimize(line_problem(), "nsga2(population=16)", evaluations=48, **settings)
    assert result.conduct.evaluating == pytest.approx(12 / 18)
    assert not model_advice(result)


def test_variables_come_first_on_a_small_screen():
    def model(v, u, kind, spare, **rest):
        if v > 0.95:
            raise mc.DesignFailedError("no")
        outputs = {"a": v, "b": u, "c": 2 - v - u + (kind == "x"), "extra": 1}
        return outputs | {"g": 0, "h": 0, "k": 0}

    variables = {"spare": mc.Real(0, 1, when={"kind": "x"}), "kind": mc.Choice(["x", "y"])}
    problem = mc.Problem(
        model,
        variables=variables | dict.fromkeys("vuwz", (0, 1)),
        objectives=dict.fromkeys("abc", "min"),
        constraints=dict.fromkeys("ghk", "<= 1"),
    )
    result = mc.optimize(problem, "nsga2(population=20)", evaluations=400, seed=1)
    result = result.take([row["kind"] == "y" for row in result.rows()])
    console = Console(file=io.StringIO(), width=80, height=24)
    mc.Registry().service("report")(result, console, repeat="moea run model.py", out="run.moea")
    lines = console.file.getvalue().splitlines()
    assert len(lines) < 24
    assert [line.split()[0] for line in lines[-11:-2]] == [*"abc", "kind", *"vuwz", "and"]
