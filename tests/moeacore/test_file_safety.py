"""Run and study files that are copied, read mid-run, or kept on a network file system."""

import contextlib
import errno
import fcntl
import gc
import io
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath

import pytest

import moeacore as mc
from moeacore._storage import disk, lock, presence, reader, run_file, writer
from moeacore.storage import Database, Format, writer_of
from support.processes import moea_process, wait_until
from support.samples import line_problem

NOTES = Format("notebook", 7, 1, ("CREATE TABLE notes (text)",))

# Another program's SQLite, which deletes the log if it believes that it is the last to leave.
LOOK = """
import sqlite3, sys
connection = sqlite3.connect(sys.argv[1], timeout=0)
try:
    print(connection.execute(f"SELECT count(*) FROM {sys.argv[2]}").fetchone()[0])
except sqlite3.Error as error:
    print(error)
connection.close()
"""

MODEL = """
import os, shutil, signal
import moeacore as mc

calls = 0

def function(x):
    global calls
    calls += 1
    if calls == 31:
        for name in os.listdir():
            if name.startswith("r.moea"):
                shutil.copy(name, "copy" + name[1:])
        os.kill(os.getpid(), signal.SIGSTOP)
    if calls == 61:
        os.kill(os.getpid(), signal.SIGKILL)
    return x[0], 1 - x[0] + x[1]

problem = mc.Problem(function, bounds=[(0, 1)] * 2, objectives=2)
"""

# Makes every kind of lock fail, for SQLite too.
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
int flock(int file, int how) { errno = CODE; return -1; }
#define REFUSE(name) int name(int file, int what, void *argument) { \\
    if ((what >= 5 && what <= 7) || (what >= 36 && what <= 38)) { errno = CODE; return -1; } \\
    return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, #name))(file, what, argument); }
REFUSE(fcntl)
REFUSE(fcntl64)
"""

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's locks")


def refuse_locks(monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    for name in ("flock", "lockf", "fcntl"):
        monkeypatch.setattr(fcntl, name, refuse)


def on_network(monkeypatch):
    monkeypatch.setattr(disk, "_is_local_folder", lambda folder: False)


@pytest.fixture(params=["local", "network", "ENOLCK", "ENOSYS"])
def place(request, monkeypatch):
    if request.param == "local":
        monkeypatch.setattr(disk, "_is_local_folder", lambda folder: True)
    elif request.param == "network":
        on_network(monkeypatch)
    else:
        refuse_locks(monkeypatch, getattr(errno, request.param))
    return request.param


@pytest.fixture
def tmp_path():
    """On a real disk, since the other tests' files may be in memory."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder).resolve()


@pytest.fixture(autouse=True)
def impatience(monkeypatch):
    monkeypatch.setattr(lock, "_SECONDS_TO_WAIT", 0.2)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "notes #1?.db"


def add(database, rows=1, text="note"):
    for _ in range(rows):
        with database.transaction() as connection:
            connection.execute("INSERT INTO notes VALUES (?)", (text,))


def count_in(database):
    with database.reading() as connection:
        return connection.execute("SELECT count(*) FROM notes").fetchone()[0]


def count(path):
    with Database(path, NOTES, write=False) as database:
        return count_in(database)


def look(path, table="notes"):
    return subprocess.check_output([sys.executable, "-S", "-c", LOOK, path, table], text=True)


def names(folder):
    return sorted(file.name for file in folder.iterdir())


def as_if_killed(path, folder):
    """What a kill at this moment would leave."""
    folder.mkdir()
    for file in path.parent.iterdir():
        if file.is_file() and not file.name.endswith("-lease"):
            shutil.copy(file, folder)
    return folder / path.name


@on_linux
@pytest.mark.parametrize("failure", [None, "ENOLCK"])
def test_a_run_is_copied_by_its_model_shown_killed_and_resumed(failure, tmp_path, moea):
    environment = dict(os.environ)
    if failure:
        if not shutil.which("cc"):
            pytest.skip("needs a C compiler")
        environment["LD_PRELOAD"] = str(tmp_path / "no_locks.so")
        build = ["cc", "-shared", "-fPIC", f"-DCODE={failure}", "-o", environment["LD_PRELOAD"]]
        subprocess.run([*build, "-xc", "-", "-ldl"], input=NO_LOCKS, text=True, check=True)
    (tmp_path / "model.py").write_text(MODEL)
    words = ["run", "model.py:problem", "-a", "nsga2(population=10)", "--seed", 1, "--json"]
    words += ["--evaluations", 70, "--out", "r.moea"]
    with moea_process(tmp_path, *words, env=environment) as process:
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]), process.stderr.read()
        assert "30 evaluations" in moea("show", "r.moea").stdout
        assert mc.load("copy.moea").evaluations == 30
        assert "in use" in moea(*words, code=2).stderr
        if not failure:
            assert look("r.moea", "evaluations") == "30\n"
        process.send_signal(signal.SIGCONT)
        assert process.wait(60) == -signal.SIGKILL
    assert mc.load(as_if_killed(tmp_path / "r.moea", tmp_path / "left")).evaluations == 60
    with moea_process(tmp_path, *words, env=environment) as process:
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    assert mc.load("r.moea").evaluations == 70
    assert [name for name in names(tmp_path) if name.startswith("r.")] == ["r.moea"]


def test_a_half_read_run_resumes_and_the_reading_goes_on(tmp_path, place):
    def run(evaluations):
        problem = mc.Problem(lambda x: x, bounds=[(0, 1)] * 2, objectives=2, vectorized=True)
        return mc.optimize(problem, "random", evaluations=evaluations, seed=1, out=tmp_path / "r")

    run(5000)
    rows = mc.load_evaluations(tmp_path / "r")
    next(rows)
    assert run(5200).evaluations == 5200
    assert [row.id for row in rows] == list(range(1, 5000))


def test_one_writer_and_any_reader(path, place):
    with Database(path, NOTES, write=True) as database:
        add(database, 3)
        with pytest.raises(mc.ConfigError, match="another run is writing"):
            Database(path, NOTES, write=True)
        with Database(path, NOTES, write=False) as watcher:
            assert count_in(watcher) == 3
            add(database, 2)
            assert count_in(watcher) == 5
        assert count(as_if_killed(path, path.parent / "left")) == 5
    assert names(path.parent) == ["left", path.name]
    assert look(path) == "5\n"


def test_a_killed_file_opens_without_writing_and_a_reader_makes_it_one_file(
    path, place, monkeypatch
):
    with Database(path, NOTES, write=True) as database:
        add(database, 5)
        left = as_if_killed(path, path.parent / "left")
    before = {file: file.read_bytes() for file in left.parent.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)  # permissions would not bind root
        assert count(left) == 5
    assert {file: file.read_bytes() for file in left.parent.iterdir()} == before
    assert count(left) == 5
    assert names(left.parent) == [path.name]
    assert left.read_bytes()[18:20] == b"\1\1"  # out of WAL mode, in which SQLite must write


def test_the_last_of_a_burst_is_synced_without_a_further_commit(path, place, monkeypatch):
    def alone():
        with database._writer.mutex:
            return count(shutil.copy(path, path.with_name("copy")))

    monkeypatch.setattr(writer, "_SECONDS_BETWEEN_SYNCS", 0.3)
    with Database(path, NOTES, write=True) as database:
        add(database, 8)
        wait_until(lambda: alone() == 8, 20)  # SQLite syncs the log before it folds it in


def test_a_large_file_has_its_log_synced_but_seldom_folded_in(path, place, monkeypatch):
    monkeypatch.setattr(writer, "_SECONDS_BETWEEN_SYNCS", 0)
    monkeypatch.setattr(writer, "_BYTES_COPIED_PER_SECOND", 1)
    with Database(path, NOTES, write=True) as database:
        add(database, 2)
        statements, before = [], path.read_bytes()
        database._writer.connection().set_trace_callback(statements.append)
        add(database)
        assert any("synchronous = FULL" in statement for statement in statements)
        assert (path.read_bytes(), count(path)) == (before, 3)
        monkeypatch.setattr(writer, "_BYTES_COPIED_PER_SECOND", 1e9)
        wait_until(lambda: path.read_bytes() != before, 20)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_copy_that_the_writer_tears_is_mended_or_made_again(path, place, monkeypatch, restarts):
    def tear(source, target):
        monkeypatch.setattr(reader.shutil, "copyfile", copyfile)
        first = source.read_bytes()[:8192]
        add(database, 20, "x" * 900)
        database._writer.connection().execute("PRAGMA wal_checkpoint")
        add(database, restarts)
        target.write_bytes(first + source.read_bytes()[8192:])

    copyfile = shutil.copyfile
    with Database(path, NOTES, write=True) as database:
        add(database, 20, "x" * 900)
        monkeypatch.setattr(reader.shutil, "copyfile", tear)
        with Database(path, NOTES, write=False, follow=False) as copy:
            assert count_in(copy) == 40 + restarts


def test_a_reader_without_room_for_its_copy(path, monkeypatch):
    with Database(path, NOTES, write=True) as database:
        add(database)
    monkeypatch.setattr(reader.tempfile, "tempdir", str(path.parent / "missing"))
    assert (count(path), names(path.parent)) == (1, [path.name])
    monkeypatch.setattr(reader.shutil, "copyfile", lambda *_: open("/dev/null/full"))  # noqa: SIM115
    with pytest.raises(mc.StorageError, match="set TMPDIR"):
        count(path)


@on_linux
def test_on_a_network_other_programs_are_kept_out(path, monkeypatch):
    on_network(monkeypatch)
    with Database(path, NOTES, write=True) as database:
        add(database, 3)
        path.read_bytes()
        assert look(path) == "database is locked\n"
        assert not disk.beside(path, "shm").exists()
    with open(path, "rb") as other:
        disk.hold(other, *disk.DATABASE_IN_USE, exclusive=False)
        with pytest.raises(mc.ConfigError, match="another program has it open"):
            Database(path, NOTES, write=True)


def test_a_log_that_was_deleted_under_the_writer_is_not_lost(path, place, monkeypatch):
    with Database(path, NOTES, write=True) as database:
        add(database, 3)
        disk.beside(path, "wal").unlink()
        with monkeypatch.context() as patch:
            patch.setattr(writer, "_SECONDS_BETWEEN_SYNCS", 0)
            add(database)
        add(database, 2)
        assert count(as_if_killed(path, path.parent / "left")) == 6


def test_locks_that_hold_only_within_each_machine(path, monkeypatch):
    on_network(monkeypatch)
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    monkeypatch.setattr(fcntl, "fcntl", lambda *_: None)
    with Database(path, NOTES, write=True) as first:
        add(first, 3)
        monkeypatch.setattr(socket, "gethostname", lambda: "another-node")
        assert count(path) == 3
        add(first)  # the reader left it alone
        with Database(path, NOTES, write=True) as second:
            add(second, 2)
            with pytest.raises(mc.StorageError, match="taken it over"):
                add(first)
            first.close()
            gc.collect()
            add(second)
            assert count(path) == 7
    assert count(path) == 7


def test_without_locks_a_dead_run_on_another_machine_is_outwaited(path, monkeypatch):
    refuse_locks(monkeypatch, errno.ENOSYS)
    monkeypatch.setattr(lock, "_SECONDS_OF_LEASE", 0.6)
    lease = disk.beside(path, "lease")
    with Database(path, NOTES, write=True) as database:
        add(database, 3)
        claim = lease.read_text()
    lease.write_text(claim.replace(socket.gethostname(), "another-node"))
    monkeypatch.setattr(lock, "_SECONDS_TO_WAIT", 0)
    monkeypatch.setattr(lock, "_SECONDS_OF_GRACE", 60)
    with pytest.warns(mc.MoeaWarning, match="from another-node.*Waiting"):
        database = Database(path, NOTES, write=True)
    with database:
        add(database)
    assert (count(path), names(path.parent)) == (4, [path.name])


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_neither_holds_nor_harms_the_file(path, place):
    heard, tell = os.pipe()
    with Database(path, NOTES, write=True) as database:
        add(database, 3)
        if not (child := os.fork()):
            try:
                database.close()  # as on its way out through `sys.exit`
                gc.collect()
                os.write(tell, b"!")
                signal.pause()
            finally:
                os._exit(0)
        try:
            os.close(tell)
            assert os.read(heard, 1)
            add(database, 2)
            assert count(as_if_killed(path, path.parent / "left")) == 5
            database.close()
            database.reopen()
            add(database)
        finally:
            os.close(heard)
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    assert count(path) == 6


def test_a_model_may_change_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    optimizer = mc.Optimizer(line_problem(None), "nsga2(population=10)", out="r.moea")
    (tmp_path / "case").mkdir()
    os.chdir("case")
    optimizer.tell(optimizer.ask())
    assert (mc.load(tmp_path / "r.moea").evaluations, names(tmp_path / "case")) == (10, [])


def test_a_path_on_a_windows_share(path):
    assert disk.uri_of(PureWindowsPath(r"C:\runs\a#.moea")) == "file:///C:/runs/a%23.moea"
    share = PureWindowsPath("/" + path.as_posix())  # its first folder stands for the server
    assert not share.as_uri().startswith("file:///")
    with Database(path, NOTES, write=True) as database:
        add(database)
    with contextlib.closing(sqlite3.connect(disk.uri_of(share), uri=True)) as connection:
        assert connection.execute("SELECT count(*) FROM notes").fetchone() == (1,)


@on_linux
def test_a_python_without_the_name_of_linuxs_lock_takes_it_all_the_same(path, monkeypatch):
    assert getattr(fcntl, "F_OFD_SETLK", disk._F_OFD_SETLK) == disk._F_OFD_SETLK
    monkeypatch.delattr(fcntl, "F_OFD_SETLK", raising=False)
    on_network(monkeypatch)
    with Database(path, NOTES, write=True) as database:
        add(database, 3)
        path.read_bytes()  # which would end an ordinary lock
        assert look(path) == "database is locked\n"


@pytest.mark.parametrize(
    "fault",
    [AttributeError, TypeError, KeyError, sqlite3.ProgrammingError, sqlite3.OperationalError],
)
@pytest.mark.parametrize("place", [(disk, "has_locks"), (run_file.RunFile, "_decoded")])
def test_a_fault_of_ours_is_not_called_damage(tmp_path, monkeypatch, fault, place):
    def fail(*arguments):
        raise fault("ours")

    mc.optimize("sch", evaluations=5, out=tmp_path / "r")
    monkeypatch.setattr(disk, "_is_local_folder", lambda folder: True)
    monkeypatch.setattr(*place, fail)
    with pytest.raises(mc.MoeaError, match="ours.*keep the file") as caught:
        mc.optimize("sch", evaluations=9, out=tmp_path / "r")
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM meta WHERE key = 'state'",
        "UPDATE snapshots SET front = x'0102'",
        "UPDATE evaluations SET designs = 1.5",
        "UPDATE meta SET value = CAST(x'ff' AS TEXT)",
    ],
)
def test_damage_that_sqlite_overlooks_is_called_so(tmp_path, statement):
    mc.optimize("sch", "nsga2(population=4)", evaluations=20, out=tmp_path / "r")
    with contextlib.closing(sqlite3.connect(tmp_path / "r")) as connection, connection:
        connection.execute(statement)
    with pytest.raises(mc.ConfigError, match="is damaged"):
        mc.load(tmp_path / "r")


@pytest.mark.parametrize("is_first_byte_locked", [False, True])
def test_a_writer_is_found_by_a_new_or_an_old_signature(path, monkeypatch, is_first_byte_locked):
    class AsOnWindows(io.FileIO):
        def read(self, size):
            if is_first_byte_locked and self.tell() == 0:
                raise PermissionError
            return super().read(size)

    monkeypatch.setattr(presence, "open", lambda path, *_, **__: AsOnWindows(path), raising=False)
    ours = socket.gethostname(), os.getpid(), True
    with Database(path, NOTES, write=True):
        assert writer_of(path)[:3] == ours
        monkeypatch.setattr(socket, "gethostname", lambda: "another-node")
        assert writer_of(path)[:3] == (*ours[:2], False)
    disk.beside(path, "lock").write_text(f"another-node {os.getpid()}")
    assert writer_of(path)[:3] == ("another-node", os.getpid(), True)


def test_a_lease_of_this_machine_is_known_however_filelock_names_it(path, monkeypatch):
    refuse_locks(monkeypatch, errno.ENOSYS)
    monkeypatch.setattr(socket, "gethostname", lambda: "büro 7")  # which filelock escapes
    with Database(path, NOTES, write=True):
        assert writer_of(path).is_local
        with pytest.raises(mc.ConfigError, match="another run is writing"):
            Database(path, NOTES, write=True)
        monkeypatch.setattr(socket, "gethostname", lambda: "another-node")
        assert not writer_of(path).is_local
