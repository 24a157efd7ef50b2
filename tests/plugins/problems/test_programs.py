import json
import math
import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import moeacore as mc
from moea_programs.description import split_command
from moea_programs.logs import compiled
from moea_programs.matching import Searchers, search
from moea_programs.placeholders import DECK_WIDTH, filled
from support.printed import read_outputs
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


def amplifier_by_hand(rc, re):
    """The bias point and the small-signal model of the manual's circuit."""
    thermal, beta, divider, supply = 0.025865, 200, 100e3 * 15e3 / 115e3, 12 * 15 / 115
    current = 1e-3
    for _ in range(50):
        current = (supply - thermal * math.log(current / 1e-14)) / (divider / beta + re * 1.005)
    base = supply - current / beta * divider
    into_base = beta * thermal / current + (beta + 1) * re
    load = 1 / (1 / divider + 1 / into_base)
    return {
        "gain": 20 * math.log10(load / (load + 600) * beta * rc / into_base),
        "power": 12e3 * (current + (12 - base) / 100e3),
        "headroom": 12 - current * (rc + re * 1.005),
    }


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_circuit_agrees_with_a_calculation_by_hand(moea, tmp_path):
    shutil.copytree(EXAMPLES / "amplifier", tmp_path / "a")
    options = "--evaluations", 24, "--workers", 2, "--seed", 1, "--json"
    rows = json.loads(moea("run", "a/amplifier.toml", *options).stdout)["rows"]
    assert len(rows) > 2
    for row in rows:
        right = amplifier_by_hand(row["rc"], row["re"])
        assert {name: row[name] for name in right} == pytest.approx(right, abs=0.01)
        assert row["power"] <= 30 and row["headroom"] >= 2
        # The load's pole, which the collector's own capacitance lowers a little.
        assert 0.9 < row["bandwidth"] * 1e6 * 2 * math.pi * row["rc"] * 100e-12 < 1


def test_the_pressure_vessel_runs():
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
    words = ["run", path, "-a", "nsga2", "--workers", workers, "--out", "r"]
    with moea_process(tmp_path, *words) as process:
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
        ("[outputs]\na = { scale = 0 }", "other than 0"),
        ('[outputs]\na = { scale = "1e3" }', "scale must be a number"),
        ('[outputs]\na = { section = "(" }', "not a regular expression"),
        ("[outputs]\na = { occurrence = 1 }", "give section too"),
        ('[outputs]\na = { section = "s", occurrence = 0 }', "counts from 1"),
        ('[outputs]\na = { section = "s", take = "max" }', "one of pattern"),
        ('[outputs]\na = { file = "../a" }', "inside the evaluation's folder"),
    ],
)
def test_a_wrong_rule_or_file_is_refused(described, settings, message):
    with pytest.raises(mc.ConfigError, match=message):
        mc.problem(described(RUN + settings))


@given(st.floats(-1e300, 1e300), st.sampled_from(["", ":+", ": ", ":20", ":<20"]))
@example(-1.2345678901234567e-100, "")
@example(-9.999999999999999e-10, ":+")
@example(-0.00012345678901234567, "")
def test_a_real_in_a_deck_fits_20_characters(value, layout):
    text = filled(f"{{x{layout}}}", {"x": value}, DECK_WIDTH)
    assert len(text) <= 20
    assert float(text) == pytest.approx(value, rel=5e-13, abs=0)
    if len(whole := format(value, layout[1:])) <= 20:
        assert text == whole


@pytest.mark.parametrize(
    ("placeholder", "value", "text"),
    [
        ("{x}", 7.450967859088361e-09, "7.450967859088361e-9"),
        ("{x}", -7.450967859088361e-09, "-7.45096785908836e-9"),
        ("{x}", [0.0012345678901234567, 1e-12], "0.001234567890123457,1e-12"),
        ("{x}", 1.2345678901234567e17, "123456789012345660.0"),
        ("{x:.17g}", -1 / 3e12, "-3.3333333333333334e-13"),
    ],
)
def test_a_real_loses_no_more_digits_than_it_must(placeholder, value, text):
    assert filled(placeholder, {"x": value}, DECK_WIDTH) == text


@pytest.mark.parametrize("unit", [1e-12, 1e-9, -1e-9, 1e12, 1e24])
def test_a_solver_that_reads_20_characters_gets_the_right_value(described, unit):
    path = described(
        'command = "sh sim.sh"\ntemplates = { in = "deck" }',
        "echo $(cut -c 1-20 in) 1",
        f"x = {sorted([2 * unit, 9 * unit])}",
        deck="{x}",
    )
    result = mc.optimize(path, SMALL, evaluations=4, seed=1)
    assert result.f[:, 0] == pytest.approx(result.x["x"], rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "variable",
    ["{ options = [1e-12, 2e-12] }", "[-1e-12, 1]", "{ low = 1, high = 2, step = 0.0001 }",
     "{ low = [1, 1e-12], high = [2, 1e-9], size = 2 }"],
)  # fmt: skip
def test_a_format_that_writes_different_values_alike_gets_a_warning(described, variable):
    with pytest.warns(mc.MoeaWarning, match="too few digits"):
        mc.problem(described('command = "sh sim.sh {x:.3f}"', variables=f"x = {variable}"))
    mc.problem(described('command = "sh sim.sh {x:.6e}"', variables=f"x = {variable}"))


STEPS = """static step
 shifts at time 1
   1  0.5
   2 -2.0
 forces
   1  900
 a = 3 t
mode 1
 shifts at time 2
   1  70
   2  80
 a = 4 t
"""


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ('section = "shifts", occurrence = 1, until = "forces", column = 2, take = "absmax"', 2),
        ('section = "shifts", occurrence = -1, column = 2, take = "max"', 80),
        ("section = '\\s*forces', until = 'mode|forces', column = 2", 900),
        ('section = "time 1", until = "forces", column = 2, take = "min", scale = -1e12', 2e12),
        ('until = "^mode", pattern = "a ="', 3),
        ('until = "^mode", scale = 1e-12', 3e-12),
        ('section = "^mode"', 4),
        ("scale = 1000", 4000),
        ('section = "shifts", column = 2, take = "max"', "several sections"),
        ('section = "shifts", occurrence = 3, column = 2', "fits 2 of the lines"),
        ('section = "time 1", column = 2, take = "max"', "line 5: forces"),
        ('section = "mode", until = "forces", column = 2', "lacks the end of a section"),
        ('section = "mode", column = 2', "several a\n  stdout.txt, line 10"),
        ('section = "mode", pattern = "forces"', "Nothing in its section"),
        ('until = "static", pattern = "a ="', "gives no a"),
        ('until = "static"', "gives no a"),
    ],
)
def test_an_output_is_confined_to_a_section_and_scaled(described, rule, expected):
    settings = f"{RUN}[outputs]\na = {{ {rule} }}\nb = {{ pattern = 'mode' }}"
    found = outcome(described(settings, f"echo '{STEPS}'"))
    assert expected in found if isinstance(expected, str) else found == [expected, 1]


def test_an_array_is_scaled_too(tmp_path):
    (tmp_path / "p.toml").write_text(
        """command = ['echo', '{"f1": {x}, "g1": [1, 3] }']\nobjectives = 1\nconstraints = 1
        variables = { x = [0, 1] }\noutputs = { g1 = { scale = 1e-12 } }"""
    )
    assert mc.problem(tmp_path / "p.toml").evaluate([[1]]).g.tolist() == [[3e-12]]


SLOW = "'(?:n+)+y'"


@pytest.mark.parametrize(
    ("settings", "workers"),
    [
        (f"[outputs]\na = {SLOW}", 2),
        (f"[outputs]\na = {{ section = {SLOW} }}", 1),
        (f"success = {SLOW}", 1),
    ],
)
def test_a_slow_pattern_is_ended_by_the_timeout(described, settings, workers):
    script = f'if [ "$1" = 0.5 ]; then echo {"n" * 60}; else echo ny 1; fi; echo a = 1; echo b = 2'
    path = described(f"{RUN}timeout = 1\n{settings}", script)
    result = mc.optimize(path, SMALL, evaluations=4, initial=[[0.5]], workers=workers)
    assert result.failure_reasons == {"reading the outputs timed out after 1 s": 1}


def test_a_search_in_another_process_finds_the_same_and_survives_its_death():
    searchers, text = Searchers(), "Höhe = 1\n\U0001f600 höhe = −2 x\n"
    for pattern in ("(?i)höhe = (\\S+)", "^", "(x)?$", "(H|h)öhe = {number}"):
        for most in (None, 1):
            found = searchers.search(compiled(pattern), text, most, 60, set())
            assert found == search(compiled(pattern), text, most) != []
    ((searcher,),) = searchers._idle.values()
    searcher.process.kill()
    assert searchers.search(compiled("x"), text, None, 60, set())
