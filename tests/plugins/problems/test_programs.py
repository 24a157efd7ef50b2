import json
import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest

import moeacore as mc
from moea_programs.answers import read_outputs
from moea_programs.description import split_command
from moea_programs.placeholders import filled
from support.processes import is_gone, lines_of, moea_process, wait_until

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
GOALS = '\n[objectives]\na = "min"\nb = "max"\n'
SMALL = "nsga2(population=4)"


@pytest.fixture
def described(tmp_path):
    folder = tmp_path / "my {model}"
    folder.mkdir()

    def write(settings, script="", variables="x = [0, 1]", **files):
        for name, text in {"sim.sh": script, **files}.items():
            (folder / name).write_text(text)
        (folder / "p.toml").write_text(f"{settings}\n[variables]\n{variables}{GOALS}")
        return folder / "p.toml"

    return write


def test_the_examples_run(moea, tmp_path):
    shutil.copytree(EXAMPLES / "heat_sink", tmp_path / "sink")
    sink = json.loads(
        moea(
            "run", "sink/heat_sink.toml", "--evaluations", 12, "--workers", 2, "--seed", 1, "--json"
        ).stdout
    )
    assert sink["rows"]
    assert all(row["gap"] >= 1.5 for row in sink["rows"])
    vessel = mc.optimize(f"{EXAMPLES}/pressure_vessel.py:problem", evaluations=3000, seed=1)
    assert len(vessel.f) > 20
    assert all(row["utilisation"] <= 1 and row["mass"] > 0 for row in vessel.rows())


def test_values_reach_the_program_as_text_and_each_evaluation_has_its_own_folder(described):
    word = "$(touch marker); 'a b' {x}"
    path = described(
        'command = "sh sim.sh {x} {w} {id}"\nkeep = "all"\n'
        'input = "in.json"\ntemplates = { "sub/deck" = "deck" }',
        'printf "%s|%s|%s" "$2" "$3" "$MOEA_EVALUATION" > seen; echo $1 $1',
        f'x = [0, 1]\nw = ["{word}"]\np = {{ items = 3 }}',
        deck="{ x {x:.2f}; {{x}} {other} }",
    )
    result = mc.optimize(
        path, SMALL, evaluations=3, initial=[{"x": 1 / 3, "w": word, "p": [2, 0, 1]}]
    )
    assert (result.f[:, 0] == result.x["x"]).all()
    folders = sorted((path.parent / "p-evaluations").iterdir())
    assert [(folder / "seen").read_text() for folder in folders] == [
        f"{word}|{n}|{n}" for n in range(3)
    ]
    assert json.loads((folders[0] / "in.json").read_text()) == {
        "x": 1 / 3,
        "w": word,
        "p": [2, 0, 1],
    }
    assert (folders[0] / "sub" / "deck").read_text() == "{ x 0.33; {x} {other} }"
    assert not list(path.parent.rglob("marker"))


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo diverged >&2; exit 3", "exit code 3: diverged"),
        ("kill -9 $$", "killed by signal 9"),
        ("true", "the program wrote no out"),
        ("echo a = 1 > out; echo why >&2", "the output gives no b: why"),
        ("printf 'a = 1\\nb = ***' > out", "the output gives a b that is not a number"),
        ("echo 1 nan > out", "b is NaN"),
    ],
)
def test_a_failure_keeps_its_evidence_and_the_run_goes_on(described, script, reason):
    body = f'if [ "$1" = 0.5 ]; then {script}; else echo $1 $1 > out; fi'
    path = described('command = ["sh", "sim.sh", "{x}"]\noutput = "out"', body)
    result = mc.optimize(path, SMALL, evaluations=4, initial=[[0.5]])
    assert (result.failure_reasons, result.evaluations) == ({reason: 1}, 4)
    assert [folder.name for folder in (path.parent / "p-evaluations").iterdir()] == ["000000"]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_timeout_ends_the_whole_process_group(described, workers):
    script = 'if [ "$1" = 0.5 ]; then sleep 600 & echo $! > child; wait; fi; echo $1 $1'
    path = described('command = ["sh", "sim.sh", "{x}"]\ntimeout = 1', script)
    result = mc.optimize(path, SMALL, evaluations=4, initial=[[0.5]], workers=workers)
    assert result.failure_reasons == {"timed out after 1 s": 1}
    wait_until(lambda: is_gone(next(path.parent.rglob("child")).read_text()))


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_ends_the_programs_and_stores_no_failure(described, workers, tmp_path):
    path = described('command = ["sh", "sim.sh", "{x}"]', "sleep 600 & echo $! >> ../../pids; wait")
    with moea_process(tmp_path, "run", path, "--workers", workers, "--out", "r") as process:
        wait_until(lambda: len(lines_of(path.parent / "pids")) == workers)
        os.kill(process.pid, signal.SIGTERM)
        assert process.wait(60) == 130
        wait_until(lambda: all(map(is_gone, lines_of(path.parent / "pids"))))
    assert mc.load(tmp_path / "r").evaluations == 0


@pytest.mark.parametrize(
    "text",
    [
        '{"a": 1, "b": 2e3}',
        'step 1\n{"a": 9}\n{\n "a": 1,\n "b": "2000"\n}\ndone\n',
        "a = 7\nsolving: please wait\na = 1 kg\r\nb: 2.0D+03\r\n",
        "\ufeffa 1\nb 2000",
        "iteration 5 of 5\n1, 2000\n\n",
    ],
)
def test_every_form_of_output_is_read(text):
    assert read_outputs(text, ["a", "b"]) == {"a": 1, "b": 2000}


def test_a_template_keeps_the_braces_of_its_own_language():
    assert (
        filled('{"a": {"x": {x}}, "b": {{x}}, {1, 2}}', {"x": 1})
        == '{"a": {"x": 1}, "b": {x}, {1, 2}}'
    )


@pytest.mark.parametrize(
    ("settings", "variables", "message"),
    [
        ('comand = "sh"', "x = [0, 1]", "Did you mean 'command'"),
        ('command = "no-such-program {x}"', "x = [0, 1]", "was not found"),
        ('command = "./sim.sh {x}"', "x = [0, 1]", "not executable"),
        ('command = "sh sim.sh {x} > out"', "x = [0, 1]", "no shell"),
        ('command = "sh sim.sh {widht}"', "width = [0, 1]", "Did you mean 'width'"),
        ('command = "sh sim.sh"', "x = [0, 1]", "never gets the variable 'x'"),
        ('command = "sh sim.sh {x:d}"', "x = [0, 1]", "cannot be formatted"),
        ('command = "sh sim.sh {x}"', "x = [1, 0]", "'x'.*above"),
        ('command = "sh sim.sh {x}"', "x = { low = 0 }", "needs high"),
        ('command = "sh sim.sh {x}"', "x = { low = 0, hihg = 1 }", "Did you mean 'high'"),
        ('command = "sh sim.sh"\ninput = "../in"', "x = [0, 1]", "inside the evaluation's folder"),
        ("command = [", "x = [0, 1]", "not valid TOML"),
    ],
)
def test_a_wrong_description_is_refused(described, settings, variables, message):
    with pytest.raises(mc.ConfigError, match=message):
        mc.problem(described(settings, variables=variables))


RUN = 'command = "sh sim.sh {x}"\n'


def outcome(path):
    evaluated = mc.problem(path).evaluate([[0.5]])
    return evaluated.failures.get(0) or evaluated.f[0].tolist()


def test_outputs_come_from_several_files_and_a_lacking_extra_is_no_failure(described):
    path = described(
        RUN + '[outputs]\na = { file = "r.json", json = "m[1]" }\nb = { file = "sub/t.csv" }\n'
        'time = "took"\nwarnings = "warned"',
        "echo '{\"m\": [0, 1]}' > r.json; mkdir sub; printf 'c,b\\n9,2' > sub/t.csv; echo took 3 s",
    )
    evaluated = mc.problem(path).evaluate([[0.5]])
    assert (evaluated.f.tolist(), evaluated.extras) == (
        [[1, 2]],
        {0: {"time": 3, "warnings": None}},
    )


def test_a_failed_program_shows_its_last_lines(described):
    reason = outcome(described(RUN, "seq 100; echo negative volume; exit 3"))
    assert reason.startswith("exit code 3: negative volume\nStandard output ends:\n  94\n")


@pytest.mark.parametrize(
    ("settings", "script", "expected"),
    [
        ("", "echo 1 2; echo Solution DIVERGED >&2", "reports that it failed"),
        ("", "echo diverged; echo a=1 b=2", "reports that it failed"),
        ("", "echo a=1 b=2; echo Newton did not converge", "reports that it failed"),
        ("", """echo '{"converged": false, "a": 1, "b": 2}'""", "reports that it failed"),
        ("", """echo '{"diverged": false, "a": 1, "b": 2}'""", [1, 2]),
        (
            "",
            "echo diverged; echo converged; echo a=1 b=2; echo ERROR: 1e-9; echo 0 errors",
            [1, 2],
        ),
        ("", "echo step diverged, cutting back; echo a=1 b=2", [1, 2]),
        ('failure = "^boom"', "echo a=1 b=2; echo diverged", [1, 2]),
        ('failure = "^boom"', "echo a=1 b=2; echo boom", "failure pattern\n  stdout.txt, line 2"),
        ('success = "END"', "echo a=1 b=2", "lacks the success pattern"),
        ('decimal = ","', "echo '1,5 2,5'", [1.5, 2.5]),
        ('decimal = ","', "echo 'a = 1,5'; echo 'b [kg] = 2,5e1'", [1.5, 25]),
        ('output = "old"\ncopy = "old"', "true", "the program wrote no old"),
        ('output = "old"\ncopy = "old"', "echo 3 4 > old", [3, 4]),
    ],
)
def test_an_exit_code_of_0_is_not_taken_for_success(described, settings, script, expected):
    found = outcome(described(RUN + settings, script, old="1 2"))
    assert found == expected if isinstance(expected, list) else expected in found


def test_a_mild_alarm_and_a_change_of_unit_are_warnings(described):
    with pytest.warns(mc.MoeaWarning, match="'not converge'"):
        assert outcome(described(RUN, "echo 3 cells did not converge; echo a=1 b=2")) == [1, 2]
    script = "if [ $1 = 0.0 ]; then echo a = 900 ms; else echo a = 1.2 s; fi; echo b = 1"
    with pytest.warns(mc.MoeaWarning, match="a in ms, and now in s"):
        mc.problem(described(RUN, script)).evaluate([[0], [1]])


def test_files_are_copied_or_linked_and_the_originals_stay(described):
    path = described(
        'command = "sh sim.sh {x} one.txt"\ncopy = ["*.txt"]\nlink = { "in/mesh" = "meshes" }',
        "test -L in/mesh && echo $(cat two.txt in/mesh/m) && echo spoilt > $2",
        **{"one.txt": "kept", "two.txt": "1 "},
    )
    (path.parent / "meshes").mkdir()
    (path.parent / "meshes" / "m").write_text("2")
    assert outcome(path) == [1, 2]
    assert (path.parent / "one.txt").read_text() == "kept"
    assert (path.parent / "meshes" / "m").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{hieght}", r"deck, line 2: \{hieght\} is not filled in.*Did you mean \{height\}"),
        ("{HEIGHT:.3f}", "Did you mean"),
        ("{ height }", "Did you mean"),
        ("{{ height }}", "Did you mean"),
        ("{height/1000}", "Only a format"),
        ("${height}", r"keeps its \$"),
        ("{height:.1f}", "too few digits"),
    ],
)
def test_a_placeholder_that_would_not_work_gets_a_warning(described, text, message):
    settings = 'command = "sh sim.sh"\ntemplates = { in = "deck" }'
    with pytest.warns(mc.MoeaWarning, match=message):
        mc.problem(described(settings, variables="height = [0.01, 0.04]", deck="{height}\n" + text))


@pytest.mark.parametrize(
    ("platform", "line", "words"),
    [
        ("win32", r"bin\solver.exe {x}", [r"bin\solver.exe", "{x}"]),
        ("linux", r'"C:\My Tools\s.exe" D:\a#1', [r"C:\My Tools\s.exe", r"D:\a#1"]),
        ("linux", r"my\ solver 'a b' ''", ["my solver", "a b", ""]),
    ],
)
def test_a_command_line_is_split_as_on_its_own_system(platform, line, words, monkeypatch):
    monkeypatch.setattr("moea_programs.windows.sys", SimpleNamespace(platform=platform))
    assert split_command(line) == words


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('copy = ["mesh"]', "there is no"),
        ('copy = ["."]', "own folders"),
        ('link = ["sim.sh"]\ninput = "sim.sh"', "through the link"),
        ('success = "("', "not a regular expression"),
        ('[outputs]\na = "(a)(b)"', r"\[outputs\] a: .*several groups"),
        ("[outputs]\na = 3", "must be text"),
        ('[outputs]\na = { colum = "a" }', "Did you mean 'column'"),
        ('[outputs]\na = { column = 1, json = "a" }', "one of pattern"),
        ('[outputs]\na = { json = "a[" }', "must be a path"),
        ('[outputs]\na = { column = 1, take = "largest" }', "take cannot be"),
        ('[outputs]\na = { file = "../a" }', "inside the evaluation's folder"),
    ],
)
def test_a_wrong_rule_or_file_is_refused(described, settings, message):
    with pytest.raises(mc.ConfigError, match=message):
        mc.problem(described(RUN + settings))
