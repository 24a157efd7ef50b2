"""A study's runs have the plugins that the study was given, or it says that they do not."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import moeacore as mc

PLAN = {"problems": ["sch"], "algorithms": ["random"], "seeds": 3, "evaluations": 9}
LOGGER = """
import pathlib, threading
import moeacore as mc

lock = threading.Lock()

@mc.hookimpl
def moea_run_started():
    with lock, open(pathlib.Path(__file__).with_name("log"), "a") as file:
        file.write("started\\n")

@mc.hookimpl
def moea_noise_policy(problem):
    raise mc.ConfigError("my policy was asked")
"""
NOISY = """
import moeacore as mc
problem = mc.Problem(lambda x: x, bounds=[(0, 1)] * 2, objectives=2, noisy=True)
"""


class Listener:
    def __init__(self):
        self.seeds = []

    @mc.hookimpl
    def moea_run_ended(self, result):
        self.seeds.append(result.seed)


def registry_with(plugin):
    registry = mc.Registry()
    registry.load(plugin)
    return registry


@pytest.mark.parametrize("workers", [1, 2])
def test_a_plugin_file_acts_in_every_run(moea, workers):
    Path("mine.py").write_text(LOGGER)
    Path("noisy.py").write_text(NOISY)
    Path("s.toml").write_text(
        'problems = ["sch", "noisy.py"]\nalgorithms = ["nsga2"]\nseeds = 3\nevaluations = 200'
    )
    done = moea("study", "s.toml", "--plugin", "mine.py", "--workers", workers)
    assert Path("log").read_text().split() == ["started"] * 3
    assert "my policy was asked" in " ".join(done.stdout.split())
    assert not done.stderr


def test_a_listener_hears_each_run_in_series_and_on_threads():
    listener = Listener()
    mc.study(PLAN, registry=registry_with(listener))
    assert listener.seeds == [1, 2, 3]
    with ThreadPoolExecutor(2) as executor:
        mc.study(PLAN, registry=registry_with(listener), executor=executor)
    assert sorted(listener.seeds[3:]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("lock", "message"), [(None, "own copy"), (threading.Lock(), "go without")]
)
def test_a_listener_that_workers_cannot_reach_is_warned_of(lock, message):
    listener = Listener()
    listener.lock = lock
    with pytest.warns(mc.MoeaWarning, match=f"{message}.* Listener"):
        study = mc.study(PLAN, registry=registry_with(listener), workers=2)
    assert (study.new_runs, study.failures) == (3, [])
