import contextlib
import json
import os
import resource
import shutil
import signal
import sqlite3
import warnings
from pathlib import Path

import numpy as np
import pytest

import moeacore as mc
from support.processes import is_gone, lines_of, moea_process, wait_until
from support.samples import (
    QUICK_ALGORITHMS,
    Counted,
    line,
    line_problem,
    mixed_problem,
    same,
    workshop,
)

SMALL = "nsga2(population=10)"
VERSION_1 = Path(__file__).parent / "data" / "version_1.moea"

MODEL = """
import os, pathlib, time
import moeacore as mc

def function(x):
    # A call is numbered by where its own line ends. Counting the file's lines afterwards would
    # take another worker's 14th call for one's own, and hang the 13th too.
    with open("calls.txt", "ab", buffering=0) as log:
        log.write(b"%9d\\n" % os.getpid())
        number = log.tell() // 10
    while number >= 14 and os.path.exists("hang"):
        time.sleep(0.02)
    return x[0], 1 - x[0] + x[1]

problem = mc.Problem(function, bounds=[(0, 1)] * 2, objectives=2)
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run #1?.moea"


def run(out, function=line, algorithm=SMALL, **settings):
    return mc.optimize(line_problem(function), algorithm, out=out, **{"seed": 1, **settings})


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize("name", QUICK_ALGORITHMS)
def test_a_larger_limit_extends_a_run_exactly(name, out):
    function = Counted(lambda x: (np.nan, 0) if x[1] > 0.9 else line(x))
    part = run(out, function, name, evaluations=237)
    assert same(part, mc.load(out))
    whole = run(out, function, name, evaluations=520)
    assert len(function.calls) == 520
    # The angles of one and the phases of the other follow the budget.
    planned = whole.conduct.planned if name in ("rvea", "tpls") else None
    assert same(whole, run(None, function, name, evaluations=520, planned=planned))
    assert same(whole, mc.load(out))
    assert [path.name for path in out.parent.iterdir()] == [out.name]


def test_the_default_is_extended_without_paying_twice(out):
    function = Counted(line)
    run(out, function, "auto", evaluations=700)
    whole = run(out, function, "auto", evaluations=1500)
    assert len(function.calls) == whole.evaluations == 1500
    assert same(whole, run(out, function, "auto", evaluations=1500))
    assert len(function.calls) == 1500


@pytest.mark.parametrize("settings", [{}, {"cache": True}, {"keep_all": True}])
def test_five_generations_then_ten_with_every_kind_of_variable(out, settings):
    first = {"size": 1.0, "count": 2, "metal": "tin", "extras": [1, 0, 1], "order": [3, 2, 1, 0]}
    settings = {"seed": 7, "initial": [first, first | {"count": 1} | workshop(**first)], **settings}
    mc.optimize(mixed_problem(), SMALL, generations=5, out=out, **settings)
    resumed = mc.optimize(
        mixed_problem(), generations=10, out=out, **settings | {"seed": None, "initial": None}
    )
    assert same(resumed, mc.optimize(mixed_problem(), SMALL, generations=10, **settings))
    assert same(resumed, mc.load(out))


def test_a_smaller_limit_costs_nothing_and_leaves_the_file(out):
    run(out, evaluations=100)
    before = out.read_bytes()
    function = Counted(line)
    assert (run(out, function, evaluations=35).f == run(None, evaluations=35).f).all()
    assert not function.calls
    assert out.read_bytes() == before


def test_ctrl_c_during_evaluation_14_keeps_13(out):
    def interrupted(x):
        if len(function.calls) == 14:
            raise KeyboardInterrupt
        return line(x)

    function = Counted(interrupted)
    result = run(out, function, evaluations=40)
    assert (result.stop_reason, result.evaluations) == ("interrupted", 13)
    assert same(result, mc.load(out))
    assert (result.f == run(None, evaluations=13, keep_all=True).f).all()
    assert (run(out, function, evaluations=40).f == run(None, evaluations=40).f).all()
    assert len(function.calls) == 41


@pytest.mark.parametrize(
    ("how", "workers"),
    [
        (signal.SIGINT, 1),
        (signal.SIGINT, 2),
        (signal.SIGTERM, 1),
        (signal.SIGKILL, 1),
        (signal.SIGKILL, 2),
    ],
)
def test_the_same_command_resumes_after_a_signal(how, workers, tmp_path, moea):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "hang").touch()
    words = ["run", "model.py:problem", "-a", SMALL, "--evaluations", 40, "--seed", 1]
    calls = tmp_path / "calls.txt"
    with moea_process(tmp_path, *words, "--out", "r.moea", "--workers", workers) as process:
        wait_until(lambda: len(lines_of(calls)) == 13 + workers)
        assert "Not finished" in moea("show", "r.moea").stdout
        assert "in use" in moea(*words, "--out", "r.moea", code=2).stderr
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        output, errors = process.communicate(timeout=60)
        wait_until(lambda: all(map(is_gone, lines_of(calls))))
    if how != signal.SIGKILL:
        assert (process.returncode, errors) == (130, "")
        assert "Interrupted: 13 evaluations" in output
        assert "compromise" in output
    assert mc.load(tmp_path / "r.moea").evaluations == 13
    (tmp_path / "hang").unlink()
    resumed = moea(*words, "--out", "r.moea", "--json").stdout
    assert len(lines_of(calls)) == 40 + workers
    assert resumed == moea(*words, "--json").stdout == moea("show", "r.moea", "--json").stdout


def test_a_full_disk_is_reported_and_the_run_resumes(tmp_path, moea):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    words = ["run", "zdt1", "-a", "nsga2", "--evaluations", 3000, "--seed", 1, "--json"]
    with moea_process(tmp_path, *words, "--out", "r.moea", preexec_fn=small_disk) as process:
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert errors.startswith("Error: Cannot write r.moea")
    assert 0 < mc.load("r.moea").evaluations < 3000
    assert moea(*words, "--out", "r.moea").stdout == moea(*words).stdout


def test_an_exception_keeps_the_work_and_a_mended_model_resumes(out):
    function = Counted(lambda x: 1 / 0 if len(function.calls) == 17 else line(x))
    with pytest.raises(mc.EvaluationError, match="ZeroDivisionError") as caught:
        run(out, function, evaluations=30)
    assert (caught.value.design == function.calls[-1]).all()
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert caught.value.result.evaluations == mc.load(out).evaluations == 16
    assert (run(out, function, evaluations=30).f == run(None, evaluations=30).f).all()


def test_a_model_that_always_failed_starts_afresh_once_mended(out):
    with pytest.raises(mc.EvaluationError, match="All 10"):
        run(out, lambda x: (np.nan, 0), evaluations=30)
    assert mc.load(out).failures == 10
    assert same(run(out, evaluations=30), run(None, evaluations=30))


def test_ask_and_tell_across_processes(out):
    def opened():
        return mc.Optimizer(mixed_problem(None), SMALL, seed=1, out=out)

    for _ in range(3):
        designs = opened().ask()
        opened().tell([workshop(**design) for design in designs])
    direct = mc.optimize(mixed_problem(), SMALL, seed=1, generations=3)
    assert (
        mc.load(out).summary()["rows"]
        == opened().result().summary()["rows"]
        == direct.summary()["rows"]
    )
    stale, fresh = opened(), opened()
    fresh.tell(outputs := [workshop(**design) for design in fresh.ask()])
    with pytest.raises(mc.ConfigError, match="Another run has written"):
        stale.tell(outputs)
    assert mc.load(out).evaluations == 40


def test_a_replay_that_diverges_goes_on_as_a_warm_start(out):
    def algorithm(step):
        def shake(parents, genome, run):
            return genome.repair(parents + run.rng.normal(0, step, parents.shape))

        return mc.algorithm(SMALL, mutation=shake)

    function = Counted(line)
    before = run(out, function, algorithm(0.1), evaluations=55)
    with pytest.warns(mc.MoeaWarning, match="warm start"):
        run(out, function, algorithm(0.2), evaluations=80)
    after = run(out, function, algorithm(0.2), evaluations=120)
    assert len(function.calls) == after.evaluations == len(list(mc.load_evaluations(out))) == 120
    assert (after.f.min(axis=0) <= before.f.min(axis=0)).all()
    assert same(after, mc.load(out))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "another seed: 1, not 2"),
        ({"algorithm": "spea2"}, r"another algorithm: nsga2\(population=10\), not spea2"),
        ({"cache": True}, "another cache setting"),
        ({"initial": [[0, 0]]}, "another start"),
        ({"problem": line_problem(size=3)}, "2 variables, not 3"),
        ({"problem": mc.Problem(line, bounds=[(0, 1), (0, 2)], objectives=2)}, "x2 = .*'high': 2"),
        ({"problem": "zdt1(variables=2)"}, "another problem: line, not zdt1"),
    ],
)
def test_another_run_is_refused(out, changes, message):
    run(out, evaluations=20)
    before = out.read_bytes()
    with pytest.raises(mc.ConfigError, match=message):
        mc.optimize(
            **{"problem": line_problem(), "algorithm": SMALL, "seed": 1, "out": out, **changes}
        )
    assert out.read_bytes() == before


def flip_a_design(path):
    """Every copy is changed, since some builds of SQLite leave stale ones in unused space."""
    value = np.float64(next(mc.load_evaluations(path)).design["x1"]).tobytes()
    path.write_bytes(path.read_bytes().replace(value, b"\x01\x02" + value[2:]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: execute(path, "PRAGMA user_version = 99"), "version 99.*Upgrade"),
        (lambda path: execute(path, "PRAGMA application_id = 0"), "not a moeacore run file"),
        (lambda path: path.write_text("a,b\n1,2\n" * 50), "not a moeacore run file"),
        (lambda path: path.write_text("x"), "not a moeacore run file"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "damaged"),
        (lambda path: execute(path, "DROP TABLE evaluations"), "damaged"),
        (lambda path: execute(path, "UPDATE meta SET value = '{}'"), "damaged"),
        (flip_a_design, "damaged .the checksum of evaluation 0"),
    ],
)
def test_a_spoilt_file_is_refused_and_left_alone(out, spoil, message):
    run(out, evaluations=200)
    spoil(out)
    before = out.read_bytes()
    for opened in (mc.load, lambda path: run(path, evaluations=300)):
        with pytest.raises(mc.ConfigError, match=message):
            opened(out)
    assert out.read_bytes() == before


def test_wrong_input_leaves_no_file(out):
    with pytest.raises(mc.ConfigError):
        run(out, algorithm="nsga2(crossover=order)")
    with pytest.raises(mc.ConfigError, match="no run file"):
        mc.load(out)
    assert not list(out.parent.iterdir())


def test_a_loaded_test_problem_knows_its_front(out):
    result = mc.optimize("zdt1", evaluations=300, out=out)
    assert mc.load(out).metric("igd") == result.metric("igd")


def test_a_version_1_file_opens_whole_and_resumes(out):
    shutil.copy(VERSION_1, out)
    result = mc.load(out)
    assert result.summary() == json.loads(VERSION_1.with_suffix(".json").read_text())
    assert (len(result.history), len(result.snapshots), len(list(mc.load_evaluations(out)))) == (
        5,
        5,
        46,
    )
    function = Counted(workshop)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*warm start")  # another NumPy may draw other numbers
        assert mc.optimize(mixed_problem(function), evaluations=60, out=out).evaluations == 60
    assert len(function.calls) == 15
