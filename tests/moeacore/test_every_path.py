"""Every feature keeps its promise on every way of running, which is called a path here.

To add a feature, write its promise under `@feature(...)`. To add a path, write a function under
`@path(...)` that makes a run with a run file. Each is then tried with all of the other kind.
"""

import functools
import itertools
import json
import random
import sqlite3
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np
import pytest

import moeacore as mc
from moeacore.evaluation import Evaluator, Workers
from support.processes import lines_of

# The first two take results as they come.
PLAIN, WITH_ARCHIVE, IN_WHOLE_BATCHES = "nsga2", "smsemoa", "gde3"
POPULATION = 6
BUDGET = 45  # which ends within a batch
LIMITS = ("evaluations", "generations", "seconds", "stagnation")


class Call(NamedTuple):
    id: int
    design: dict
    outputs: dict | None


@attrs.define
class Model:
    """The user's function. It notes its calls in a file, so that those on workers count too."""

    function: Callable
    notes: Path
    interrupt_at: int | None = None

    def __call__(self, a, b):
        number = mc.current_evaluation().id
        if number == self.interrupt_at:
            self.interrupt_at = None
            raise KeyboardInterrupt
        if (outputs := self.measure(number, {"a": a, "b": b})) is None:
            raise mc.DesignFailedError("it broke")
        return outputs

    def measure(self, number, design):
        """The outputs of this evaluation, or None for a failure."""
        outputs = self.function(number, **design)
        with self.notes.open("a") as file:
            file.write(json.dumps([number, design, outputs]) + "\n")
        return outputs

    @property
    def calls(self):
        calls = (Call(*json.loads(line)) for line in lines_of(self.notes))
        return sorted(calls, key=lambda call: call.id)


def trade_off(number, a, b):
    return {"cost": a + b / 8, "value": a**0.5 - b / 8}


@attrs.frozen
class Feature:
    promise: Callable
    """Asserts it, given the result and the function's calls."""
    settings: dict = attrs.Factory(dict)
    """Arguments of `optimize` and `Optimizer`."""
    problem: dict = attrs.Factory(dict)
    """Arguments of `Problem`."""
    function: Callable = trade_off
    stop_reason: str = "evaluations"
    midway: int = 15
    """The id of the evaluation that is interrupted, on paths that resume."""
    is_timed: bool = False


@attrs.frozen
class Way:
    run: Callable
    """Makes the run of a `Case`, and returns its result."""
    equals_batches: bool
    algorithms: Sequence[str]
    features: Iterable[str]


FEATURES, PATHS = {}, {}


def feature(**facts):
    def add(promise):
        FEATURES[promise.__name__] = Feature(promise, **facts)
        return promise

    return add


def path(*, equals_batches, algorithms=(PLAIN,), features=FEATURES):
    def add(run):
        PATHS[run.__name__] = Way(run, equals_batches, algorithms, features)
        return run

    return add


class Case:
    """One feature with one algorithm, ready for any path."""

    def __init__(self, feature, algorithm, folder):
        self.feature = feature
        self.model, self.out = Model(feature.function, folder / "calls"), folder / "run.moea"
        form = {"variables": {"a": mc.Real(0, 1), "b": mc.Real(0, 1)}} | feature.problem
        objectives = {"cost": "min", "value": "max"}
        self.problem = mc.Problem(self.model, objectives=objectives, name="trial", **form)
        spec = f"{algorithm}(population={POPULATION})"
        self.settings = {"algorithm": spec, "seed": 1, "evaluations": BUDGET} | feature.settings
        self.limits = {key: self.settings[key] for key in LIMITS if key in self.settings}

    def optimize(self, **more):
        return mc.optimize(self.problem, **self.settings | {"out": self.out} | more)

    def optimizer(self):
        return mc.Optimizer(self.problem, out=self.out, **self.settings)

    def interrupt(self, **more):
        self.model.interrupt_at = self.feature.midway
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*likely too good")
            assert self.optimize(**more).stop_reason == "interrupted"

    def measure(self, pending, ids):
        return [self.model.measure(number, pending[number]) for number in ids]


def pending_of(optimizer):
    """The pending designs by id. Each look opens the run file, so the paths look once a turn."""
    return dict(zip(optimizer.pending_ids, optimizer.pending, strict=True))


# The features


def grid(size):
    return {"variables": {"a": mc.Integer(1, size), "b": mc.Integer(1, size)}}


def designs_of(rows):
    return [(row["a"], row["b"]) for row in rows]


def evaluated(calls):
    return designs_of(call.design for call in calls)


@feature()
def evaluations(result, calls):
    assert len(calls) == BUDGET


@feature(settings={"generations": 5, "evaluations": 90}, stop_reason="generations")
def generations(result, calls):
    assert result.generations == len(result.history) == 5
    assert 4 * POPULATION < len(calls) < 90


@feature(settings={"seconds": 500}, stop_reason="seconds", is_timed=True)
def seconds(result, calls):
    """Time is up during the twentieth evaluation. Only what had begun by then may follow."""
    assert 20 <= len(calls) <= 20 + POPULATION


REPEATING = {"stagnation": 4, "evaluations": 900, "cache": False}


@feature(settings=REPEATING, problem=grid(3), stop_reason="stagnation")
def stagnation(result, calls):
    assert result.generations > 4
    assert 4 * POPULATION < len(calls) < 900


@feature(settings={"cache": True}, problem=grid(25))
def cache(result, calls):
    assert len(set(evaluated(calls))) == len(calls)


@feature(settings={"cache": True}, problem=grid(2), stop_reason="exhausted", midway=2)
def cache_of_few_designs(result, calls):
    assert sorted(evaluated(calls)) == [(1, 1), (1, 2), (2, 1), (2, 2)]


PRECHECK = {"constraints": {"size": "<= 0.8"}, "precheck": lambda a, b: {"size": a + b}}


@feature(problem=PRECHECK)
def precheck(result, calls):
    assert all(a + b <= 0.8 for a, b in evaluated(calls))
    assert result.rejected > 0
    assert all(row["size"] == row["a"] + row["b"] for row in result.rows())


REPAIR = {"repair": lambda a, b: {"a": round(a, 2), "b": b}}


@feature(problem=REPAIR)
def repair(result, calls):
    assert all(a == round(a, 2) for a, _ in evaluated(calls))


EQUALITY = {"constraints": {"arc": "== 0.5"}, "precheck": lambda a, b: {"arc": a * a + b}}


@feature(problem=EQUALITY, settings={"initial": [{"a": 0.5, "b": 0.26}]})
def equality(result, calls):
    """Within the tolerance a design is left alone, so only most are solved tightly."""
    misses = [abs(a * a + b - 0.5) for a, b in evaluated(calls)]
    assert max(misses) <= 1e-4 and np.median(misses) < 1e-9
    assert evaluated(calls)[0] == pytest.approx((0.495, 0.255), abs=1e-4)
    assert result.rejected == 0


def on_an_arc(number, a, b):
    return trade_off(number, a, b) | {"arc": a * a + b}


LOCAL = {"algorithm": "polished(nsga2(population=6, variation=projected))", "evaluations": 70}


@feature(problem={"constraints": {"arc": "== 0.5"}}, function=on_an_arc, settings=LOCAL)
def local_models(result, calls):
    assert result.notes["landscape"] == "smooth"
    assert len(result.f) > 1 and all(abs(row["arc"] - 0.5) <= 1e-4 for row in result.rows())


CHEAP_VALUE = {"precheck": lambda a, b: {"value": a**0.5 - b / 8}}


def cost_alone(number, a, b):
    return None if number % 7 == 1 else {"cost": noisy(number, a, b)["cost"]}


@feature(settings={"evaluations": 80}, problem=CHEAP_VALUE | {"noisy": True}, function=cost_alone)
def cheap_objective(result, calls):
    assert all(row["value"] == row["a"] ** 0.5 - row["b"] / 8 for row in result.rows())
    assert (result.standard_errors[:, 0] > 0).all() and not result.standard_errors[:, 1].any()
    assert result.failures == sum(call.outputs is None for call in calls) > 0


def noisy(number, a, b):
    outputs = trade_off(number, a, b)
    return outputs | {"cost": outputs["cost"] + random.Random(number).gauss(0, 0.02)}


@feature(settings={"evaluations": 80}, problem={"noisy": True}, function=noisy)
def noise(result, calls):
    """Each row is the mean of the last measurements of its design, and not of a lucky first."""
    for row in result.rows():
        costs = [c.outputs["cost"] for c in calls if evaluated([c]) == designs_of([row])]
        assert 1 < row["measurements"] < len(costs)
        assert row["cost"] == pytest.approx(np.mean(costs[-row["measurements"] :]))


def failing(number, a, b):
    outputs = trade_off(number, a, b)
    return {1: None, 4: outputs | {"cost": np.nan}}.get(number % 7, outputs)


@feature(function=failing)
def failures(result, calls):
    failed = {call.id for call in calls if call.id % 7 in (1, 4)}
    assert result.failures == len(failed) > 0
    assert sum(result.failure_reasons.values()) == len(failed)
    assert failed.isdisjoint(result.ids.tolist())


NEW = [{"a": 0.25, "b": 0.125}, {"a": 0.5, "b": 0.25}]
KNOWN = [
    {"a": 0.1, "b": 0.3, "cost": -1.0, "value": 0.0},
    {"a": 0.2, "b": 0.3, "cost": 5.0, "value": 9.0},
]


@feature(settings={"initial": NEW})
def starting_designs(result, calls):
    assert [call.design for call in calls[:2]] == NEW


def as_known(number, a, b):
    same = [row for row in KNOWN if (row["a"], row["b"]) == (a, b)]
    return {key: same[0][key] for key in ("cost", "value")} if same else trade_off(number, a, b)


@feature(settings={"initial": KNOWN}, function=as_known)
def starting_designs_with_outputs(result, calls):
    """Nothing beats them, so they are the ends of the front, at no cost."""
    assert (result.trusted, calls[0].id) == (2, 2)
    assert KNOWN[0].items() <= result.rows()[0].items()
    assert KNOWN[1].items() <= result.rows()[-1].items()


REPLICATES = [{"a": 0.1, "b": 0.3, "cost": cost, "value": 9.0} for cost in (-1.0, -3.0, -8.0)]


def near_replicates(number, a, b):
    return {"cost": -4.0, "value": 9.0} if (a, b) == (0.1, 0.3) else trade_off(number, a, b)


@feature(settings={"initial": REPLICATES}, function=near_replicates)
def replicates(result, calls):
    """Their mean beats all else, and the luckiest of them does not stand for it."""
    (row,) = result.rows()
    assert row["cost"] == -4 and row["measurements"] == 3 + evaluated(calls).count((0.1, 0.3))


@feature(settings={"keep_all": True})
def keep_all(result, calls):
    points = {(call.outputs["cost"], call.outputs["value"]) for call in calls}
    beaten = {p for p in points for q in points if q != p and q[0] <= p[0] and q[1] >= p[1]}
    assert set(map(tuple, result.f.tolist())) == points - beaten
    assert len(result.f) > POPULATION


@feature(settings={"initial": NEW, "cache": True}, problem=PRECHECK | REPAIR, function=failing)
def several_together(result, calls):
    for promise in (cache, precheck, repair, failures, starting_designs):
        promise(result, calls)


# The paths


class ShuffledWorkers(Workers):
    """Three workers in this process, whose jobs end in an order that chance decides."""

    capacity = 3

    def __init__(self, task):
        self._task, self._jobs, self._chance = task, [], random.Random(1)

    def submit(self, job):
        self._jobs.append(job)

    def wait(self):
        job = self._jobs.pop(self._chance.randrange(len(self._jobs)))
        return [(job, self._task(job))]


@attrs.frozen
class Shuffling(Evaluator):
    def open(self, task, timeout):
        return ShuffledWorkers(task)


def overlapping():
    return {"executor": Shuffling(), "asynchronous": True}


@path(equals_batches=True)
def batches(case):
    return case.optimize()


@path(equals_batches=True)
def workers(case):
    return case.optimize(executor=Shuffling())


@path(equals_batches=True, features=["noise", "cheap_objective", "several_together"])
def processes(case):
    """They are slow to start, so only what travels to them and back is tried."""
    return case.optimize(workers=2)


@path(equals_batches=False, algorithms=[PLAIN, WITH_ARCHIVE])
def asynchronous(case):
    return case.optimize(**overlapping())


@path(equals_batches=True, algorithms=[WITH_ARCHIVE, IN_WHOLE_BATCHES])
def resumed(case):
    case.interrupt()
    return case.optimize()


@path(equals_batches=True)
def resumed_with_limits_alone(case):
    """What is not given is taken from the file."""
    case.interrupt()
    return mc.optimize(case.problem, out=case.out, **case.limits)


@path(equals_batches=False)
def resumed_asynchronously(case):
    case.interrupt(**overlapping())
    return case.optimize(**overlapping())


@path(equals_batches=True, algorithms=[PLAIN, IN_WHOLE_BATCHES])
def told_in_batches(case):
    optimizer = case.optimizer()
    while not optimizer.done:
        optimizer.ask()
        pending = pending_of(optimizer)
        optimizer.tell(case.measure(pending, pending))
    return optimizer.result()


@path(equals_batches=True)
def asked_and_then_optimized(case):
    optimizer = case.optimizer()
    optimizer.ask()
    pending = pending_of(optimizer)
    ids = list(pending)[1::2]
    optimizer.tell(case.measure(pending, ids), ids=ids)
    return case.optimize()


@path(equals_batches=False, algorithms=[WITH_ARCHIVE, IN_WHOLE_BATCHES])
def told_in_pieces(case):
    """Results come out of order and the oldest last. The file is reopened between calls."""
    warnings.filterwarnings("ignore", ".*(works in whole batches|is known, pending)")
    chance, optimizer, pending = random.Random(1), case.optimizer(), []
    for turn in range(200):
        if not optimizer.done:
            if turn % 4 == 1 and not case.feature.is_timed:  # each opening has its `seconds` anew
                optimizer = case.optimizer()
            optimizer.ask(max(POPULATION + 2 - len(pending), 1))
        designs = pending_of(optimizer)
        pending = list(designs)
        if not pending and optimizer.done:
            return optimizer.result()
        if turn % 4 == 3 and not optimizer.done:
            optimizer = case.optimizer()
        ids = chance.sample(pending[1:], min(len(pending[1:]), POPULATION - 1)) or pending
        optimizer.tell(case.measure(designs, ids), ids=ids)
        pending = [number for number in pending if number not in ids]
    raise AssertionError("the run does not end")


def without(*names):
    return [name for name in FEATURES if name not in names]


# A warm start begins the counts of generations and time anew, and replaces a noisy run's rounds.
AMENDABLE = without(
    "generations", "seconds", "stagnation", "noise", "cheap_objective", "local_models"
)


@path(equals_batches=False, algorithms=[PLAIN, IN_WHOLE_BATCHES], features=AMENDABLE)
def amended(case):
    """One result is first told in part, then with a typo, then withdrawn, and then corrected."""
    warnings.filterwarnings("ignore", ".*(works in whole batches|is known, pending)")
    optimizer = case.optimizer()
    optimizer.ask(3)
    first, *others = pending = pending_of(optimizer)
    (truth,) = case.measure(pending, [first])
    optimizer.tell([{"cost": -510.0}], ids=[first], partial=True)
    case.optimizer().tell([(truth or {}) | {"cost": -510.0, "value": 510.0}], ids=[first])
    optimizer.withdraw(first)
    case.optimizer().correct(first, truth)
    optimizer.tell(case.measure(pending_of(optimizer), others), ids=others)
    return case.optimize()


# Starting designs must be asked for before a value is fixed.
FIXABLE = without("stagnation", "generations", "starting_designs", "equality", "several_together")


@path(equals_batches=False, features=FIXABLE)
def asked_with_terms(case):
    warnings.filterwarnings("ignore", ".*(has no surrogate|is known, pending)")
    optimizer = mc.Optimizer(case.problem, out=case.out, digits=3, **case.settings)
    designs = optimizer.ask(2, same=["b"])
    assert designs[0]["b"] == designs[1]["b"]
    pending = pending_of(optimizer)
    optimizer.tell(case.measure(pending, pending))
    return case.optimize()


# What holds in every cell


def facts_of(result):
    facts = result.summary() | {"ids": result.ids.tolist(), "history": result.history}
    del facts["failure_reasons"]  # a failure that is told has its own wording
    return facts


def check_accounts(case, result):
    """Each call was paid for once, under an id of its own, and the file holds just those."""
    calls, stored = case.model.calls, list(mc.load_evaluations(case.out))[result.trusted :]
    assert result.stop_reason == case.feature.stop_reason
    assert result.evaluations == len(calls) == len({call.id for call in calls})
    if case.feature.stop_reason == "evaluations":
        assert len(calls) == case.settings["evaluations"]
    assert [(row.id, row.design) for row in stored] == [(call.id, call.design) for call in calls]
    for row, call in zip(stored, calls, strict=True):
        assert row.failure or call.outputs.items() <= row.outputs.items()


def check_front(case, result):
    """Each row of the front is the evaluation that its id names, and the file gives the same."""
    stored = {row.id: row for row in mc.load_evaluations(case.out)}
    assert len(set(result.ids.tolist())) == len(result.f) > 0
    for number, row in zip(result.ids.tolist(), result.rows(), strict=True):
        outputs = {} if result.measurements.any() else stored[number].outputs
        outputs.pop("amendments", None)
        assert (stored[number].design | outputs).items() <= row.items()
    assert facts_of(mc.load(case.out)) == facts_of(result)


@functools.cache
def in_plain_batches(feature, algorithm):
    """The run that others must equal: in this process, and without a run file."""
    with tempfile.TemporaryDirectory() as folder:
        case = Case(FEATURES[feature], algorithm, Path(folder))
        return facts_of(case.optimize(out=None)), evaluated(case.model.calls)


@pytest.fixture(autouse=True)
def _without_waiting_for_the_disk(monkeypatch, tmp_path):
    """Syncing would take most of the time here, and has no bearing on these promises."""
    if tmp_path.is_relative_to("/dev/shm"):  # in memory it costs less than turning it off does
        return
    connect = sqlite3.connect

    def keep_it_off(action, name, *rest):
        is_change = (action, name) == (sqlite3.SQLITE_PRAGMA, "synchronous")
        return sqlite3.SQLITE_IGNORE if is_change else sqlite3.SQLITE_OK

    def connect_unsynced(*arguments, **settings):
        connection = connect(*arguments, **settings)
        connection.execute("PRAGMA synchronous = OFF")
        connection.set_authorizer(keep_it_off)
        return connection

    monkeypatch.setattr(sqlite3, "connect", connect_unsynced)


def make_calls_slow(model, monkeypatch):
    """From the twentieth call on, each seems to take a thousand seconds."""
    real = time.monotonic
    late = lambda: real() + 1000 * max(len(lines_of(model.notes)) - 19, 0)  # noqa: E731
    monkeypatch.setattr(time, "monotonic", late)


def cells():
    for name, way in PATHS.items():
        yield from itertools.product(way.features, [name], way.algorithms)


@pytest.mark.parametrize(("feature_name", "path_name", "algorithm"), list(cells()))
def test_a_feature_keeps_its_promise(feature_name, path_name, algorithm, tmp_path, monkeypatch):
    feature, way = FEATURES[feature_name], PATHS[path_name]
    case = Case(feature, algorithm, tmp_path)
    if feature.is_timed:
        make_calls_slow(case.model, monkeypatch)
    result = way.run(case)
    check_accounts(case, result)
    feature.promise(result, case.model.calls)
    check_front(case, result)
    if way.equals_batches and not feature.is_timed:
        found = facts_of(result), evaluated(case.model.calls)
        assert found == in_plain_batches(feature_name, algorithm)


@pytest.mark.parametrize("feature_name", ["evaluations", "keep_all", "failures", "precheck"])
@pytest.mark.parametrize("algorithm", [PLAIN, WITH_ARCHIVE])
def test_the_file_gives_the_result_while_an_old_design_is_pending(
    feature_name, algorithm, tmp_path
):
    case = Case(FEATURES[feature_name], algorithm, tmp_path)
    optimizer = case.optimizer()
    for _ in range(4):
        optimizer.ask(10)
        pending = pending_of(optimizer)
        ids = list(pending)[1:]
        optimizer.tell(case.measure(pending, ids), ids=ids)
    check_front(case, optimizer.result())
