import compileall
import gc
import os
import shutil
import sys
from pathlib import Path

# Tests run side by side, so more threads would only wait for each other. NumPy reads this once.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from moea_auto import guidance
from moea_auto.algorithm import Auto
from moeacore._cli.main import main

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", "40")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent
MEMORY = "/dev/shm"
# These files hold the longest tests. Begun late, one of them would leave the other cores idle.
FIRST = {"test_docs.py", "test_site.py", "test_basins.py", "test_contracts.py"}

# Collecting makes 400,000 objects that last, and each search for garbage would go through them.
gc.disable()


def has_room_in_memory():
    """Whether MEMORY can hold all the tests' files, among which are programs that must run."""
    return (
        os.access(MEMORY, os.W_OK)
        and shutil.disk_usage(MEMORY).free > 2**31
        and not os.statvfs(MEMORY).f_flag & os.ST_NOEXEC
    )


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        # Run files are synced at every turn, and a core is idle while a disk does that.
        if sys.platform == "linux" and has_room_in_memory():
            os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", MEMORY)
        # Where Python writes no bytecode, each new process would compile the product again.
        for folder in ("moeacore", "plugins"):
            compileall.compile_dir(ROOT / folder, quiet=2)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in FIRST)


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop():
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()


@pytest.fixture(autouse=True)
def _evolution_alone(request, monkeypatch):
    """Tests are quick only without the default's models. The mark `guided` leaves them on."""
    if not (request.node.get_closest_marker("guided") or os.environ.get("ALL_TESTS_GUIDED")):
        monkeypatch.setattr(Auto, "_has_models", lambda self: bool(self.surrogate))


@pytest.fixture
def local_models(_evolution_alone, monkeypatch):
    """The default with all its models but the global one, which is the slowest."""
    monkeypatch.setattr(Auto, "_has_models", lambda self: self.surrogate is not False)
    monkeypatch.setattr(guidance, "_MOST_GENES", 0)


@pytest.fixture
def moea(tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))

    def run(*words, code=0, **environment):
        environment = {"COLUMNS": "80", "LINES": "24", **environment}
        done = CliRunner().invoke(
            main, list(map(str, words)), env=environment, catch_exceptions=False
        )
        assert done.exit_code == code, done.output
        return done

    yield run
    folder = str(tmp_path)
    for name, module in list(sys.modules.items()):  # or the next test's model.py would be this one
        if str(vars(module).get("__file__") if module else "").startswith(folder):
            del sys.modules[name]
