"""The caller's state reaches the workers, and what cannot work on a platform is refused."""

import concurrent.futures
import contextvars
import decimal
import json
import multiprocessing
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
import scipy.special

import moeacore as mc
from moea_evaluators.warning_filters import ThreadFilters, current_filters
from support.samples import line_problem, same


def run(function, evaluations=12, **settings):
    problem = line_problem(function) if callable(function) else function
    return mc.optimize(problem, "nsga2(population=6)", evaluations=evaluations, seed=1, **settings)


@pytest.fixture(scope="module")
def pool():
    """Its worker is not forked, so it inherits nothing."""
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(int).result()  # so that it starts before a test changes the folder or the path
        yield pool


@pytest.fixture(params=["workers", "threads", "pool", "pool with a timeout"])
def way(request):
    if request.param.startswith("pool"):
        timeout = 300 if "timeout" in request.param else None
        return {"executor": request.getfixturevalue("pool"), "timeout": timeout}
    return {"workers": 2} if request.param == "workers" else {"executor": "threads(workers=2)"}


def test_warnings_and_arithmetic_are_as_in_series(way):
    class NotConvergedWarning(UserWarning):
        pass

    class HarmlessWarning(NotConvergedWarning):
        pass

    def refuse(kind, flag):
        raise ArithmeticError(kind)

    def function(x):
        warnings.warn("harmless by its class", HarmlessWarning, stacklevel=1)
        warnings.warn("Harmless by its words", NotConvergedWarning, stacklevel=1)
        match mc.current_evaluation().id:
            case 1 | 2:
                warnings.warn("no convergence", NotConvergedWarning, stacklevel=1)
            case 3:
                np.float64(1) / 0
            case 4:
                np.float64(1e-300) * 1e-300
            case 5:
                scipy.special.gammaln(0)
        return float(str(x[:1])[1:-1]), float(1 - decimal.Decimal(x[0]))

    with (
        warnings.catch_warnings(),
        np.errstate(divide="raise", under="call", call=refuse),
        np.printoptions(precision=2),
        decimal.localcontext(prec=3),
        scipy.special.errstate(singular="raise"),
    ):
        warnings.simplefilter("error", NotConvergedWarning)
        warnings.simplefilter("ignore", HarmlessWarning)
        warnings.filterwarnings("ignore", "harmless by its words")
        alone, shared = run(function, on_error="skip"), run(function, on_error="skip", **way)
    assert (alone.failures, len(alone.failure_reasons)) == (5, 4)
    assert shared.failure_reasons == alone.failure_reasons
    assert same(alone, shared)


def test_threads_see_the_callers_context():
    factor = contextvars.ContextVar("factor", default=1)
    factor.set(2)
    result = run(lambda x: x * factor.get(), executor="threads(workers=2)")
    assert (result.f == 2 * result.x).all()


def test_a_handler_that_cannot_travel_is_warned_of():
    lock = threading.Lock()
    with (
        np.errstate(under="call", call=lambda *_: lock),
        pytest.warns(mc.MoeaWarning, match="seterrcall"),
    ):
        assert run(lambda x: x * 1e-200 * 1e-200, workers=2).failures == 0


def test_a_clusters_own_threads_keep_their_filters():
    with warnings.catch_warnings(action="error"):
        strict = current_filters()
    with warnings.catch_warnings(action="ignore"), concurrent.futures.ThreadPoolExecutor() as other:
        before, filters = list(warnings.filters), ThreadFilters(strict)
        with filters.applied():
            other.submit(warnings.warn, "elsewhere").result()
            with pytest.raises(UserWarning):
                warnings.warn("here", stacklevel=1)
        warnings.warn("after the job", stacklevel=1)
        filters.remove()
        assert warnings.filters == before


SCRIPT = """
import json, locale, socket, sys, warnings
import moeacore as mc
from moea_evaluators import launching

def state():
    return repr((
        sys.flags, sys._xoptions, sys.get_int_max_str_digits(), locale.setlocale(locale.LC_ALL),
        socket.getdefaulttimeout(),
    ))

def function(x):
    assert state() == expected, state()
    if x[0] > 0.5:
        warnings.warn("no convergence")
    return x

warnings.simplefilter("error")
sys.set_int_max_str_digits(9000)
locale.setlocale(locale.LC_CTYPE, "C")
socket.setdefaulttimeout(77)
expected = state()
problem = mc.Problem(function, bounds=[(0, 1)] * 2, objectives=2)
for launching.CAN_FORK, workers in (False, 1), (False, 2), (launching.CAN_FORK, 2):
    result = mc.optimize(problem, "random", evaluations=9, seed=1, workers=workers, on_error="skip")
    print(json.dumps(result.failure_reasons))
"""


def test_a_scripts_flags_and_settings_reach_its_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT.replace("sys.flags,", "sys.flags[:17],"))
    flags = ["-Xutf8=1", "-Xfaulthandler", "-bb", "-I"]
    done = subprocess.run([sys.executable, *flags, tmp_path / "script.py"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    alone, *shared = map(json.loads, done.stdout.splitlines())
    assert list(alone) == ["UserWarning: no convergence"]
    assert shared == [alone, alone]


POOLED = """
import multiprocessing
import moeacore as mc

def double(value):
    return 2 * value

def f(x):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.map_async(double, x).get(60)

problem = mc.Problem(f, bounds=[(0, 1)] * 2, objectives=2)
"""


@pytest.mark.parametrize(("name", "words"), [("wave.py", []), ("model.v2.py", ["--timeout", 300])])
def test_a_pool_finds_a_file_that_cannot_be_imported_by_its_name(moea, tmp_path, name, words):
    (tmp_path / name).write_text(POOLED)
    summary = json.loads(moea("run", name, "--evaluations", 1, "--json", *words).stdout)
    assert summary["f"] == [[2 * summary["rows"][0][variable] for variable in ("x1", "x2")]]


def test_a_pool_within_an_executors_worker_finds_the_file(pool, moea, tmp_path):
    (tmp_path / "pooled.py").write_text(POOLED)
    result = run("pooled.py", 1, executor=pool, timeout=300)
    assert (result.f == 2 * result.x).all()


@pytest.mark.parametrize(("name", "value"), [("frozen", True), ("executable", "")])
@pytest.mark.parametrize("settings", [{"workers": 2}, {"timeout": 5}])
def test_a_program_without_an_interpreter_starts_none(monkeypatch, tmp_path, name, value, settings):
    monkeypatch.setattr(sys, name, value, raising=False)
    with pytest.raises(mc.ConfigError, match="has none to start"):
        run(lambda x: x, out=tmp_path / "r", **settings)
    assert not list(tmp_path.iterdir())
    assert run(lambda x: x, executor="threads(workers=2)").evaluations == 12


def test_a_pool_of_interpreters_is_refused():
    stand_in = type("InterpreterPoolExecutor", (concurrent.futures.ThreadPoolExecutor,), {})
    with (
        getattr(concurrent.futures, stand_in.__name__, stand_in)() as executor,
        pytest.raises(mc.ConfigError, match="NumPy cannot be loaded"),
    ):
        run(lambda x: x, executor=executor)
