"""Failures, timeouts and workers. Functions are local, so that they travel to workers whole."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import moeacore as mc
from moeacore.evaluation import open_workers
from support.processes import is_gone, lines_of, moea_process, wait_until
from support.samples import Counted, line, line_problem, same

SMALL = "nsga2(population=6)"
MARKED = [[0.125, 0.125]]


def run(function, evaluations=18, vectorized=False, **settings):
    problem = line_problem(function, vectorized=vectorized)
    return mc.optimize(problem, SMALL, evaluations=evaluations, seed=1, **settings)


def misbehaving(act):
    """A function that does `act` for the one marked design."""

    def function(x):
        if tuple(x) == (0.125, 0.125):
            act()
        return x[0], 1 - x[0] + x[1]

    return function


def hang(log):
    def act():
        log.write_text(str(os.getpid()))
        time.sleep(600)

    return act


@pytest.fixture(scope="module")
def client():
    import dask
    import distributed

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        # On a very busy machine, even one restart can outlast the cluster's patience.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **settings
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_skipped_exceptions_are_counted_and_stored(tmp_path, moea):
    result = run(
        misbehaving(lambda: {}["[/mesh]"]), 6, on_error="skip", initial=MARKED, out=tmp_path / "r"
    )
    assert result.failure_reasons == {"KeyError: '[/mesh]'": 1}
    assert "1 evaluation failed: KeyError: '[/mesh]' (1)" in moea("show", "r").stdout
    listing = moea("show", "r", "--failures").stdout
    assert "Evaluation 0: x1=0.125, x2=0.125" in listing
    assert "in <lambda>" in listing


def test_a_function_can_declare_its_own_failure():
    def refuse():
        raise mc.DesignFailedError("no mesh")

    assert run(misbehaving(refuse), 6, initial=MARKED).failure_reasons == {"no mesh": 1}


@pytest.mark.parametrize(("bad_calls", "failures"), [({3}, 0), ({3, 4}, 1)])
def test_one_retry(bad_calls, failures):
    function = Counted(lambda x: 1 / 0 if len(function.calls) in bad_calls else line(x))
    result = run(function, retries=1)
    assert (result.failures, result.evaluations, len(function.calls)) == (failures, 18, 19)
    assert (function.calls[2] == function.calls[3]).all()


def test_retries_can_still_end_in_an_error():
    function = Counted(lambda x: 1 / 0)
    with pytest.raises(mc.EvaluationError):
        run(function, retries=2, on_error="raise")
    assert len(function.calls) == 3


@pytest.mark.parametrize(
    ("bad_calls", "reasons"), [({3}, {}), ({3, 4}, {"timed out after 1 s": 1})]
)
def test_a_timeout_ends_the_work_and_is_tried_again(tmp_path, bad_calls, reasons):
    log = tmp_path / "calls"

    def function(x):
        with log.open("a") as file:
            file.write(f"{os.getpid()}\n")
        if len(log.read_text().split()) in bad_calls:
            time.sleep(600)
        return x

    result = run(function, timeout=1, retries=1)
    assert (result.failure_reasons, result.evaluations, len(lines_of(log))) == (reasons, 18, 19)
    assert all(map(is_gone, lines_of(log)))


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_number_of_workers_does_not_matter(vectorized):
    def function(x):
        if (x[..., 1] > 0.8).any():
            raise ValueError("too high")
        return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)

    one, two = (run(function, 30, vectorized, workers=n, on_error="skip") for n in (1, 2))
    assert same(one, two)
    assert one.failures > 0


@pytest.mark.parametrize("die", [lambda: os._exit(3), lambda: os.kill(os.getpid(), signal.SIGKILL)])
def test_the_design_that_kills_its_worker_is_the_only_failure(die):
    result = run(misbehaving(lambda: die()), 6, workers=2, initial=MARKED)
    (reason,) = result.failure_reasons
    assert (result.failures, result.evaluations) == (1, 6)
    assert reason.startswith("the worker process died with")


def test_an_exception_in_a_worker_shows_its_frames_and_design():
    class UnpicklableError(Exception):
        def __init__(self, first, second):
            self.lock = threading.Lock()

    def act():
        raise UnpicklableError(1, 2)

    with pytest.raises(mc.EvaluationError, match="x1=0.125") as caught:
        run(misbehaving(act), workers=2, initial=MARKED)
    assert "in act" in caught.value.trace


def test_a_function_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(mc.ConfigError, match="cannot be sent"):
        run(lambda x: lock and x, workers=2)


@pytest.mark.parametrize(
    "make",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
)
def test_any_executor_gives_the_same_and_stays_usable(make):
    with make(2) as executor:
        assert same(run(lambda x: x, executor=executor), run(lambda x: x))
        assert executor.submit(abs, -1).result() == 1


def test_a_broken_executor_ends_the_run_with_its_work():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        pytest.raises(mc.EvaluationError, match="no more work") as caught,
    ):
        run(misbehaving(lambda: os._exit(1)), executor=executor, initial=[[0.5, 0.5], *MARKED])
    assert caught.value.result.evaluations == 1


def assert_loading_is_start_up(**settings):
    class SlowToLoad:
        def __reduce__(self):
            return time.sleep, (0.3,)

    load = SlowToLoad()
    workers = open_workers(lambda job: load or time.sleep(job), **settings)
    try:
        began = time.monotonic()
        list(workers.map(deque([0.2])))
        assert 0.3 <= workers.seconds_starting <= time.monotonic() - began - 0.2
    finally:
        workers.close()


def test_loading_counts_as_start_up():
    assert_loading_is_start_up(workers=2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_loading_is_start_up(executor=pool)


@pytest.mark.xdist_group("dask")
@pytest.mark.filterwarnings("ignore:The Dask cluster has had no workers")
class TestDask:
    @pytest.fixture(autouse=True)
    def whole_cluster(self, client):
        client.wait_for_workers(2)

    def test_a_client_and_an_address_give_the_same_as_no_cluster(self, client, moea, tmp_path):
        assert same(run(lambda x: x, executor=client), run(lambda x: x))
        (tmp_path / "remote.py").write_text(
            "import moeacore as mc\ndef f(x): return x\n"
            "p = mc.Problem(f, bounds=[(0, 1)] * 2, objectives=2)"
        )
        words = ["run", "remote.py:p", "--evaluations", 30, "--seed", 1, "--json"]
        assert moea(*words, "--dask", client.scheduler.address).stdout == moea(*words).stdout

    def test_a_worker_killed_mid_run_loses_nothing(self, client, tmp_path):
        def die_once():
            if not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os.kill(os.getpid(), signal.SIGKILL)

        on_cluster = run(misbehaving(die_once), executor=client, initial=MARKED)
        assert (tmp_path / "died").exists()
        assert same(on_cluster, run(misbehaving(die_once), initial=MARKED))

    def test_a_design_that_always_kills_is_the_only_failure(self, client):
        before = set(client.nthreads())
        result = run(misbehaving(lambda: os._exit(1)), 6, executor=client, initial=MARKED)
        assert len(before - set(client.nthreads())) == 1, "it must not get at the other worker"
        assert (result.failure_reasons, result.evaluations) == ({"the worker process died": 1}, 6)

    def test_a_timeout_ends_the_work(self, client, tmp_path):
        result = run(
            misbehaving(hang(tmp_path / "pid")), 3, executor=client, initial=MARKED, timeout=1
        )
        assert result.failure_reasons == {"timed out after 1 s": 1}
        wait_until(lambda: is_gone((tmp_path / "pid").read_text()))

    def test_a_module_that_the_workers_lack_is_named_and_they_live(self, client, moea, tmp_path):
        before = set(client.nthreads())
        (tmp_path / "only_here.py").write_text("def f(x): return x")
        (tmp_path / "needy.py").write_text(
            "import moeacore as mc, only_here\n"
            "p = mc.Problem(only_here.f, bounds=[(0, 1)] * 2, objectives=2)"
        )
        words = ["run", "needy.py:p", "--dask", client.scheduler.address, "--on-error", "skip"]
        assert "No module named 'only_here'" in moea(*words, code=1).stderr
        assert set(client.nthreads()) == before

    def test_the_model_is_built_once_per_worker_and_then_forgotten(self, client, tmp_path):
        class Model:
            def __call__(self, x):
                return x + self.rng.random()

            def __setstate__(self, state):
                vars(self).update(state)
                with open(tmp_path / "built", "a") as file:
                    print(os.getpid(), file=file)

        model = Model()
        model.rng = np.random.default_rng()
        with pytest.warns(mc.MoeaWarning, match="each worker has a copy"):
            run(model, 24, executor=client)
        built = lines_of(tmp_path / "built")
        assert len(set(built)) == len(built)
        assert str(os.getpid()) not in built, "the scheduler, which runs here, sees only bytes"
        assert not any("task" in held for held in client.cluster.scheduler.task_metadata.values())
        guests = client.run(lambda: len(sys.modules["moea_evaluators.remote"]._guests))
        assert not any(guests.values())

    def test_the_callers_filters_hold(self, client):
        function = misbehaving(lambda: warnings.warn("no convergence", stacklevel=1))
        with warnings.catch_warnings(action="error", category=UserWarning):
            result = run(function, 6, initial=MARKED, on_error="skip", executor=client)
        assert result.failure_reasons == {"UserWarning: no convergence": 1}

    def test_loading_counts_as_start_up(self, client):
        assert_loading_is_start_up(executor=client)

    def test_a_model_may_start_processes(self, client):
        def function(x):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                return pool.map(abs, x)

        assert same(run(function, 2, executor=client), run(lambda x: x, 2))

    def test_a_study_may_have_a_timeout(self, client):
        study = {"problems": ["zdt1"], "algorithms": [SMALL], "seeds": 1, "evaluations": 6}
        made = mc.study(study | {"timeout": 300}, executor=client)
        assert (made.failures, len(made.fronts("zdt1", SMALL))) == ([], 1)

    def test_as_many_jobs_as_slots_run_at_once(self, client, tmp_path):
        def meet(name):
            if name:
                (tmp_path / name).touch()
                while len(list(tmp_path.iterdir())) < 2:
                    time.sleep(0.01)
            return name

        workers = open_workers(meet, executor=client)
        list(workers.map(deque([""] * 40)))  # quick jobs, which would otherwise share a parcel
        assert workers.slots == 2
        workers.submit("a")
        workers.submit("b")
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        workers.close()

    def test_stopping_the_run_ends_its_programs(self, client, tmp_path):
        (tmp_path / "p.toml").write_text(
            'command = ["sh", "-c", "sleep 600 & echo $! >> ../../pids; wait # {x}"]\n'
            '[variables]\nx = [0.0, 1.0]\n[objectives]\na = "min"\nb = "min"'
        )
        words = ["run", "p.toml", "-a", SMALL, "--dask", client.scheduler.address]
        with moea_process(tmp_path, *words) as process:
            wait_until(lambda: len(lines_of(tmp_path / "pids")) == 2)
            process.terminate()
            assert process.wait(60) == 130
        wait_until(lambda: all(map(is_gone, lines_of(tmp_path / "pids"))))


def test_a_cluster_without_workers_is_announced(monkeypatch):
    import distributed

    monkeypatch.setattr("moea_evaluators.cluster._SECONDS_TO_FIRST_NOTICE", 0.1)
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        pytest.raises(mc.MoeaWarning, match=r"no workers for \d+ s"),
    ):
        run(lambda x: x, executor=client)
