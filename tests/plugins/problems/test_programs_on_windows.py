"""What would be started on Windows. The platform is faked, and a stand-in answers."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

import moeacore as mc


@pytest.fixture
def started(monkeypatch, tmp_path):
    """Gives the arguments and the environment that Popen gets for a command and some files."""
    monkeypatch.setattr("moea_programs.windows.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setenv("COMSPEC", "cmd.exe")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    calls, popen = [], subprocess.Popen

    def record(arguments, **more):
        calls.append((arguments, more["env"]))
        return popen(["echo", "1", "2"], **more)

    monkeypatch.setattr("subprocess.Popen", record)

    def start(program, file, word="w"):
        for folder in ("bin", "model"):
            (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / file).touch()
        path = tmp_path / "model" / "p.toml"
        path.write_text(
            f"command = ['{program}', '{{x}}', '{{w}}']\nobjectives = 2\n"
            f"[variables]\nx = [-1, 1]\nw = ['{word}']"
        )
        failures = mc.problem(path).evaluate([{"x": -0.5, "w": word}]).failures
        return failures.get(0) or calls.pop()

    return start


@pytest.mark.parametrize(
    ("program", "file"),
    [
        ("solver", "bin/solver.bat"),
        ("solver", "model/solver.bat"),
        ("./solver", "model/solver.cmd"),
        ("{here}/solver", "model/solver.bat"),
        ("solver.bat", "model/solver.bat"),
        ("solver.v2", "bin/solver.v2.bat"),
    ],
)
def test_a_batch_file_is_found_without_its_ending(started, program, file, tmp_path):
    line, _ = started(program, file)
    assert line == f'"cmd.exe" /d /v:off /s /c "{tmp_path / file} -0.5 w"'


def test_an_exe_is_started_without_a_shell(started, tmp_path):
    assert started("solver", "bin/solver.exe", "a&b")[0] == ["solver", "-0.5", "a&b"]
    assert Path(started("solver", "model/solver.exe")[0][0]) == tmp_path / "model/solver.exe"


@pytest.mark.parametrize(
    ("word", "written"),
    [
        ("R&D", '"R&D"'),
        ("<5|^!(a)", '"<5|^!(a)"'),
        ("1,2", '"1,2"'),
        ("", '""'),
        ("%PATH%", '"%MOEA_PERCENT%PATH%MOEA_PERCENT%"'),
        ("a b\\", '"a b\\\\"'),
    ],
)
def test_a_word_stays_text_for_cmd(started, word, written):
    line, environment = started("solver", "model/solver.bat", word)
    assert line.endswith(f' -0.5 {written}"')
    assert environment["MOEA_PERCENT"] == "%"


def test_what_cannot_stay_text_or_be_found_is_refused(started):
    assert "cannot be given a double quote" in started("solver", "model/solver.bat", '2" pipe')
    with pytest.raises(mc.ConfigError, match="'other' was not found"):
        started("other", "model/other.txt")
