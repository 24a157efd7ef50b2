"""An export replaces an existing file whole, or not at all."""

import contextlib
import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import moeacore as mc
from moea_toolkit.files import write_bytes
from moeacore.tables import write_text

resource = pytest.importorskip("resource")


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old.csv").write_text("old")
    return Path("old.csv")


@contextlib.contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        with pytest.MonkeyPatch.context() as patch:
            # Python would keep the cut-off bytecode of a module that is imported meanwhile.
            patch.setattr(sys, "dont_write_bytecode", True)
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["old.csv", "new.csv"])
@pytest.mark.parametrize(("write", "unit"), [(write_text, "x"), (write_bytes, b"x")])
def test_a_full_disk_leaves_the_folder_as_it_was(old, name, write, unit):
    with pytest.raises(mc.ConfigError, match=f"Cannot write {name}"), room_for(1000):
        write(name, unit * 2000)
    assert os.listdir() == ["old.csv"] and old.read_text() == "old"


def test_a_full_disk_keeps_an_earlier_export(moea, old, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    mc.optimize("zdt1", "nsga2", evaluations=100, seed=1, out="r.moea")
    monkeypatch.setattr(os, "fsync", full)
    said = moea("export", "r.moea", "--csv", old, code=2).stderr
    assert "Cannot write old.csv" in said and old.read_text() == "old"


def test_a_link_and_the_permissions_stay(old):
    old.chmod(0o640)
    Path("link.csv").symlink_to(old)
    write_text("link.csv", "né")
    assert Path("link.csv").is_symlink() and old.read_bytes() == "né".encode()
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


def test_a_file_that_cannot_be_renamed_over_is_written_in_place(old, monkeypatch):
    def refuse(*paths):
        raise PermissionError

    monkeypatch.setattr(os, "replace", refuse)
    write_text(old, "new")
    assert os.listdir() == ["old.csv"] and old.read_text() == "new"


def test_a_pipe_is_written_to():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        write_text("pipe", "through")
        assert pipe.read() == b"through"


def test_standard_output_stays_connected_to_its_file(old):
    code = "from moeacore.tables import write_text; write_text('/dev/stdout', 'a'); print('b')"
    with open(old, "a") as file:
        subprocess.run([sys.executable, "-c", code], stdout=file, check=True)
    assert old.read_text() == "ab\n"


@pytest.mark.parametrize("name", ["f.png", "f.svg", "f.pdf", "p.html", "s.html", "s.tex", "s.csv"])
def test_a_full_disk_keeps_an_earlier_figure_page_or_table_of_a_study(name):
    if name.startswith("s"):
        plan = {"problems": ["sch"], "algorithms": ["random"], "seeds": 1, "evaluations": 9}
        write = getattr(mc.study(plan), f"to_{name[2:].replace('tex', 'latex')}")
    else:
        result = mc.optimize("sch", "random", evaluations=9, seed=1)
        write = result.plot if name.startswith("f") else result.to_html
    write(name)  # libraries fill their caches now, while there is room
    Path(name).write_text("old")
    with pytest.raises(mc.ConfigError, match=f"Cannot write {name}"), room_for(100):
        write(name)
    assert Path(name).read_text() == "old"
