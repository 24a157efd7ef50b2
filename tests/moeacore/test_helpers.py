"""The helpers that the public modules offer to outside plugins, and that live in the toolkit."""

import subprocess
import sys

import click
import pytest

import moeacore as mc
from moeacore import cli, evaluation, tables


def test_files_are_written_and_read(tmp_path):
    path = tmp_path / "a.txt"
    tables.write_text(path, tables.csv_text(["a"], [{"a": "=é"}]))
    assert tables.read_text(path) == "a\r\n'=é\r\n" != tables.read_text(path, "latin-1")
    assert tables.unescaped("'=é") == "=é"
    tables.write_text(path, "a = 1")
    assert tables.read_toml(path, ["a", "b"]) == {"a": 1}
    with pytest.raises(mc.ConfigError, match="'b' is missing"):
        tables.read_toml(path, ["a", "b"], required=["b"])


def test_a_command_gets_the_reading_options():
    command = click.command()(cli.reading_options(lambda **options: None))
    assert {"columns", "separator"} < {option.name for option in command.params}


def test_a_killed_process_is_tried_again_once():
    waiting = [sys.executable, "-c", "import time; time.sleep(60)"]
    with subprocess.Popen(waiting, start_new_session=True) as process:
        evaluation.kill_sessions([process.pid])
        assert (evaluation.spare_tries(process.wait()), evaluation.spare_tries(1)) == (1, 0)
