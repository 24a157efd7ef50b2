import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import moeacore as mc
from support.samples import Counted, line, line_problem

MODEL = """
import os
import moeacore as mc
print("loading")

def model(width):
    print("working")
    os.write(1, b"from C")
    return {"[red]cost": width, "[/x] gain": width**0.5, "tag": "\\x1b[2J:smile:"}

def broken(width):
    return 1 / 0

settings = dict(variables={"width": (0, 1)}, objectives={"[red]cost": "min", "[/x] gain": "max"})
problem = mc.Problem(model, **settings)
faulty = mc.Problem(broken, **settings)
hopeless = mc.Problem(lambda x: (x, 2 - x[0]), bounds=[(0, 1)] * 2, objectives=2, constraints=1)

def make():
    return problem
"""


@pytest.fixture(autouse=True)
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)


@pytest.mark.parametrize("problem", ["zdt1", "dtlz2", "water", "zdt5", "dtlz2(objectives=40)"])
@pytest.mark.parametrize("columns", [40, 80])
@pytest.mark.parametrize("seed", [1, 1853315297])  # the second gives many objectives log scales
def test_the_report_fits_one_screen(moea, problem, columns, seed):
    words = ["run", problem, "-a", "nsga2", "--evaluations", 300, "--seed", seed]
    done = moea(*words, COLUMNS=str(columns))
    *lines, repeat = done.stdout.splitlines()
    assert len(lines) < 24
    assert max(map(len, lines)) <= columns
    assert "compromise" in done.stdout
    assert repeat.startswith("Repeat: moea run")


def test_the_printed_command_repeats_the_run(moea):
    first = moea("run", "dtlz2(objectives=4)", "-a", "spea2(archive=9)", "--generations", 3).stdout
    again = moea(*shlex.split(first.splitlines()[-1])[2:]).stdout
    assert first.splitlines()[3:] == again.splitlines()[3:]
    assert "igd_plus" in first


@pytest.mark.parametrize("name", ["model.py:problem", "model:problem", "model.py:make"])
def test_the_users_names_stay_text(moea, name):
    output = moea("run", name, "--evaluations", 20).stdout
    assert "[red]cost (min)" in output
    assert "[/x] gain (max)" in output
    assert "\\x1b[2J:smile:" in output


def test_json_is_alone_on_standard_output(tmp_path):
    words = [
        "run",
        "model.py:problem",
        "--evaluations",
        "20",
        "--seed",
        "4",
        "--json",
        "--csv",
        "f.csv",
    ]
    command = [sys.executable, "-m", "moeacore", *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    summary = json.loads(done.stdout)
    assert (summary["evaluations"], summary["seed"], summary["stop_reason"]) == (
        20,
        4,
        "evaluations",
    )
    assert summary["f"] == [[row["[red]cost"], row["[/x] gain"]] for row in summary["rows"]]
    assert len((tmp_path / "f.csv").read_text().splitlines()) == len(summary["f"]) + 1
    assert "working" in done.stderr


def test_an_exception_shows_the_users_frames_alone(moea):
    errors = moea("run", "model.py:faulty", code=1).stderr
    assert "in broken" in errors
    assert "The design: width=" in errors
    assert str(Path(mc.__file__).parent) not in errors


def test_nothing_feasible_is_reported(moea):
    assert "No design is feasible" in moea("run", "model.py:hopeless", "--evaluations", 50).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run zdt9x", "Did you mean 'zdt"),
        ("run zdt1 -a nsga2(pop=3)", "no setting 'pop'"),
        ("run zdt1 --evaluations 0", "at least 1"),
        ("run nowhere.py:problem", "no file"),
        ("run nowhere:problem", "no module"),
        ("run model.py:problme", "Did you mean 'problem'"),
        ("run model.py:model", "Wrap it"),
        ("run model.py", "Name one"),
        ("run zdt1 --csv missing/f.csv", "no folder"),
        ("list algoritm", "Did you mean 'algorithm'"),
        ("describe nsag2", "Did you mean 'nsga2'"),
        ("rn zdt1", "Did you mean 'run'"),
    ],
)
def test_wrong_input_gets_one_message(moea, words, message):
    errors = moea(*words.split(), code=2).stderr
    assert message in errors
    assert "Traceback" not in errors


def test_describe_shows_every_default(moea):
    lines = [line.split()[:2] for line in moea("describe", "NSGA-II").stdout.splitlines()]
    for expected in (["population", "100"], ["numbers", "sbx"], ["rate", "0.9"], ["eta", "20"]):
        assert expected in lines
    assert "(default: 100)" in moea("describe", "nsga2(population=7)", COLUMNS="200").stdout
    assert "[/x] gain" in moea("describe", "model.py:problem").stdout


@pytest.mark.parametrize(
    "kind",
    [
        "problem",
        "algorithm",
        "encoding",
        "fitness",
        "selection",
        "variation",
        "truncation",
        "metric",
    ],
)
def test_everything_is_listed_and_described(moea, kind):
    listing = moea("list", kind).stdout
    for name in mc.names(kind):
        assert name in listing
        assert f"{kind} from moea_" in moea("describe", name, "--kind", kind).stdout


@pytest.mark.parametrize("first", [["--evaluations", 500], ["--generations", 3]])
def test_the_printed_command_repeats_an_extended_run(moea, first):
    words = ["run", "zdt1", "--seed", 1, "--out", "r"]
    moea(*words, *first)
    repeat = moea(*words, "--evaluations", 1000).stdout.splitlines()[-1]
    repeated = moea(*shlex.split(repeat)[2:], "--json").stdout
    assert json.loads(repeated)["f"] == mc.load("r").f.tolist()


def test_resuming_with_no_limit_says_so_before_it_spends_anything(tmp_path):
    function = Counted(line)
    mc.optimize(line_problem(function), evaluations=30, out=tmp_path / "r")
    with pytest.raises(
        mc.MoeaWarning, match="has 30 evaluations, goes on to the default of 25,000"
    ):
        mc.optimize(line_problem(function), out=tmp_path / "r")
    assert len(function.calls) == 30


def test_a_warning_into_a_closed_pipe_does_not_end_the_run(tmp_path):
    (tmp_path / "flag.py").write_text(
        "import moeacore as mc\n"
        "def f(x): return x, [bool(x[0] < 2)]\n"
        "q = mc.Problem(f, bounds=[(0, 1)] * 2, objectives=2, constraints=['<= 0'])"
    )
    words = [sys.executable, "-m", "moeacore", "run", "flag.py:q", "--evaluations", "30"]
    words += ["-a", "nsga2(population=10)"]
    assert "Warning" in subprocess.run(words, cwd=tmp_path, capture_output=True, text=True).stderr
    unread, pipe = os.pipe()
    os.close(unread)
    subprocess.run([*words, "--out", "r"], cwd=tmp_path, stdout=pipe, stderr=pipe)
    os.close(pipe)
    assert mc.load(tmp_path / "r").evaluations == 30


@pytest.mark.parametrize("flag", ["--cache", "--keep-all"])
def test_a_resumed_run_keeps_a_flag_that_is_left_out(moea, flag):
    words = ["run", "zdt1", "-a", "nsga2(population=6)", "--seed", 1, "--evaluations"]
    moea(*words, 30, flag, "--out", "r.moea")
    resumed = moea(*words, 90, "--out", "r.moea").stdout
    assert resumed.split()[-1] == flag
    whole = json.loads(moea(*words, 90, flag, "--json").stdout)
    assert mc.load("r.moea").f.tolist() == whole["f"]
