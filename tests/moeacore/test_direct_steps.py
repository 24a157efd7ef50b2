"""The driver's shortcut for cheap functions must give what the usual way gives."""

import os
import signal
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moeacore._driver.driver import Driver
from support.samples import seeds

ALGORITHMS = ["nsga2(population=6)", "paes", "eps_moea(population=6)", "moead_de(population=6)"]
TROUBLES = [None, "nan", "raises", "declines", "interrupts"]


def model(trouble, at, rules, is_vectorized, calls):
    """Coarse outputs, so that they tie. The `trouble` comes with the evaluation of id `at`."""

    def outputs(x):
        evaluation = mc.current_evaluation()
        ids, x = evaluation.ids, np.atleast_2d(x)
        calls.append((ids.tolist(), x.tolist()))
        f = np.round([x[:, 0], x[:, 0] - x[:, 1]], 1)
        if at in ids and trouble == "nan":
            f[0, ids == at] = np.nan
        elif at in ids and trouble:
            errors = {"raises": ValueError, "declines": mc.DesignFailedError}
            raise errors.get(trouble, KeyboardInterrupt)("no")
        found = {"cost": f[0], "gain": f[1], "a": x[:, 1], "b": 100 * x[:, 0], "note": ids * 2.0}
        return found if is_vectorized else {name: cells[0] for name, cells in found.items()}

    return mc.Problem(
        outputs,
        bounds=[(0, 1)] * 2,
        objectives={"cost": "min", "gain": "max"},
        constraints=dict([("a", ">= 0.95"), ("b", "<= 70")][:rules]),
        vectorized=is_vectorized,
    )


def story(case, algorithm, **settings):
    """All that the function, a callback and the result show of a run."""
    calls, seen = [], []

    def watch(progress):
        seen.append((progress.evaluations, progress.f.tolist(), progress.glance().f.tolist()))

    try:
        result = mc.optimize(model(*case, calls), algorithm, callback=watch, **settings)
    except mc.EvaluationError as error:
        result = error.result
        seen.append(str(error))
    sample = result.sample()
    arrays = result.ids, result.x, result.f, sample.f, *(s.f for s in result.snapshots)
    counts = result.evaluations, result.failures, result.stop_reason, result.history
    return calls, seen, counts, result.rows(), [np.nan_to_num(a, nan=-9).tolist() for a in arrays]


@given(
    st.tuples(st.sampled_from(TROUBLES), st.integers(0, 40), st.integers(0, 2), st.booleans()),
    st.sampled_from(ALGORITHMS),
    st.fixed_dictionaries(
        {"seed": seeds, "evaluations": st.integers(20, 50), "keep_all": st.booleans()},
        optional={
            "on_error": st.just("skip"),
            "retries": st.just(1),
            "generations": st.integers(3, 6),
            "initial": st.just([[0.5, 0.97]]),
        },
    ),
)
def test_a_run_is_the_same_with_and_without_them(case, algorithm, settings):
    quick = story(case, algorithm, **settings)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Driver, "allows_direct_steps", False)
        assert story(case, algorithm, **settings) == quick


@pytest.mark.parametrize(("algorithm", "is_vectorized"), [("nsga2", True), ("paes", False)])
def test_only_the_first_batch_and_one_that_fails_are_queued(algorithm, is_vectorized, monkeypatch):
    asks, ask = [], Driver.ask
    monkeypatch.setattr(Driver, "ask", lambda self: asks.append(self.next_id) or ask(self))
    problem = model("nan", 200, 0, is_vectorized, [])
    assert mc.optimize(problem, algorithm, evaluations=400, seed=1).failures == 1
    assert asks == [0, 200]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_results_count_if_the_algorithm_is_stopped_before_it_has_them(error):
    def search(run):
        run.best = yield np.array([[0.9, 0.9]])
        yield np.array([[0.0, 0.0]])
        raise error

    try:
        result = mc.optimize(model(None, 0, 0, True, []), search, seed=1)
    except mc.PartError as raised:
        result = raised.result
    assert (result.evaluations, result.x.tolist()) == (2, [[0.0, 0.0]])


def test_a_log_that_is_asked_for_late_gets_all_results_from_then_on():
    logged = []

    def search(run):
        while True:
            run.log.is_kept = run.evaluations >= 3
            run.best = yield run.sample(1)
            logged.append(len(run.log.rows or ()))

    mc.optimize("zdt1", search, evaluations=6, seed=1)
    assert logged == [0, 0, 0, 1, 2, 3]


@pytest.mark.skipif(sys.platform == "win32", reason="os.kill ends the process there")
def test_a_signal_waits_until_a_finished_batch_is_counted(monkeypatch):
    tell = Driver.tell_directly
    monkeypatch.setattr(
        Driver, "tell_directly", lambda *given: os.kill(os.getpid(), signal.SIGINT) or tell(*given)
    )
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        result = mc.optimize("zdt1", "nsga2", seed=1)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.evaluations, result.stop_reason) == (200, "interrupted")


def test_the_limit_on_time_holds():
    result = mc.optimize("zdt1", "paes", seconds=0.05, seed=1)
    assert result.stop_reason == "seconds"
