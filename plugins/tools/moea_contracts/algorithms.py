"""The trials of an algorithm, which are whole runs."""

import functools
import itertools
import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from moea_contracts.samples import VARIABLES, objective_counts
from moea_contracts.trials import BrokenError, described, tried
from moea_toolkit.console import without_warnings
from moeacore import ConfigError, Optimizer, Problem, Result, optimize
from moeacore.parts import Algorithm, Array, Run
from moeacore.testing import Finding

BUDGET = "uses exactly its budget, unless it declares stops_itself"
ASK_TELL = "gives the same through ask and tell"
RESUMES = "resumes from a run file as if unbroken"
OVERLAPS = "takes any results in any order, if it declares overlaps"

_EVALUATIONS = 253
_WITH_A_MODEL = 23  # which makes each design a thousand times dearer


def _problem(variables: str, objectives: int, flavour: str) -> Problem:
    """A problem whose outputs are a hash of the design.

    It is vectorized, which an algorithm cannot tell and which makes the trials' runs quicker.
    """
    multiples = np.arange(1, objectives + 1)

    def function(**columns: Any) -> tuple[Array, Array]:
        rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
        totals = [sum(str(dict(zip(columns, row, strict=True))).encode()) for row in rows]
        f = np.sin(np.outer(totals, multiples))
        if flavour == "ties":
            f = f.round()
        if flavour == "failures":
            f[np.mod(totals, 3) == 0, 0] = np.nan
        g = np.zeros((len(totals), 1))
        if flavour in ("constraints", "nothing feasible"):
            g[:, 0] = [math.cos(total) + 2 * (flavour == "nothing feasible") for total in totals]
        return f, g

    senses = (["min", "max"] * objectives)[:objectives]
    return Problem(
        function, variables=VARIABLES[variables], objectives=senses, constraints=1, vectorized=True
    )


def _outputs(problem: Problem, designs: Iterable[Any]) -> list[tuple[Array, Array]]:
    """What `tell` takes for designs that `ask` gave."""
    assert problem.function is not None
    rows = list(designs)
    if not rows:
        return []
    f, g = problem.function(**{name: [row[name] for row in rows] for name in problem.variables})
    return list(zip(f, g, strict=True))


def _same(one: Result, other: Result) -> bool:
    return one.summary() == other.summary() and one.history == other.history


def of_algorithm(algorithm: Algorithm) -> Iterator[Iterator[Finding]]:
    counts = objective_counts(algorithm.objectives)
    usable = [v for v in VARIABLES if _accepts(algorithm, _problem(v, counts[0], ""))]
    if not usable:
        return
    budget = _WITH_A_MODEL if _uses_a_model(algorithm, usable[0], counts[0]) else _EVALUATIONS
    cases = [
        (usable[0], counts[0], flavour)
        for flavour in ("failures", "ties", "constraints", "nothing feasible")
    ]
    cases += [(variables, counts[0], "constraints") for variables in usable[1:]]
    cases += [(usable[0], count, "ties") for count in counts[1:]]
    for variables, objectives, flavour in cases:
        problem = _problem(variables, objectives, flavour)
        title = f"{variables} with {flavour} ({objectives} objectives)"
        yield from _run_trial(title, problem, algorithm, budget)
    problem = _problem(usable[0], counts[0], "constraints")
    for size in (2, 3) if "population" in algorithm.settings() else ():
        try:
            tiny = algorithm.replace(population=size)
        except ConfigError:
            continue
        yield from _run_trial(f"a population of {size}", problem, tiny, 21)
    for promise, check in ((BUDGET, _budget), (ASK_TELL, _ask_tell), (RESUMES, _resume)):
        yield _whole_run(
            promise,
            f"{usable[0]} with constraints",
            functools.partial(check, problem, algorithm, budget),
        )
    if algorithm.overlaps:
        failing = _problem(usable[0], counts[0], "failures")
        check = functools.partial(_overlap, failing, algorithm, budget)
        yield _whole_run(OVERLAPS, f"{usable[0]} with failures", check)


def _run_trial(title: str, problem: Problem, algorithm: Algorithm, budget: int) -> Iterator[Any]:
    """The trial of one run, unless the algorithm refuses the problem."""
    if _accepts(algorithm, problem):
        yield tried(title, functools.partial(_checked_run, problem, algorithm, budget), same=_same)


def _accepts(algorithm: Algorithm, problem: Problem) -> bool:
    try:
        genome, rng = algorithm.genome(problem.variables), np.random.default_rng(1)
        names, constraints = list(problem.variables), len(problem.constraints)
        algorithm.check(Run(genome, problem.signs, rng, variables=names, constraints=constraints))
    except Exception as error:  # any other is met again by the trials, which report it
        return not isinstance(error, ConfigError)
    return True


def _uses_a_model(algorithm: Algorithm, variables: str, objectives: int) -> bool:
    try:
        with without_warnings():
            result = _checked_run(_problem(variables, objectives, ""), algorithm, _WITH_A_MODEL)
    except Exception:
        return False  # the trials meet it again, and report it
    return "surrogate" in result.notes


def _checked_run(problem: Problem, algorithm: Algorithm, evaluations: int) -> Result:
    result = optimize(problem, algorithm, evaluations=evaluations, seed=1)
    if result.feasible and not np.array_equal(problem.evaluate(result.x).f, result.f):
        raise BrokenError("the designs of its front do not have the objectives that it gives.")
    return result


def _whole_run(promise: str, title: str, check: Callable[[], str | None]) -> Iterator[Finding]:
    try:
        with without_warnings():
            fault = check()
    except Exception as error:
        fault = described(error)
    if fault:
        yield Finding(promise, title, fault)


def _budget(problem: Problem, algorithm: Algorithm, budget: int) -> str | None:
    for limit in (1, 7, budget):
        result = optimize(problem, algorithm, evaluations=limit, seed=1)
        if result.evaluations != limit and not algorithm.stops_itself:
            return f"it ended after {result.evaluations} of {limit} evaluations."
    return None


def _ask_tell(problem: Problem, algorithm: Algorithm, budget: int) -> str | None:
    """Two optimizers take turns, which shows up any state that runs share."""
    optimizers = [Optimizer(problem, algorithm, evaluations=budget, seed=seed) for seed in (1, 2)]
    for optimizer in itertools.takewhile(
        lambda _: not optimizers[0].done, itertools.cycle(optimizers)
    ):
        if not optimizer.done:
            optimizer.tell(_outputs(problem, optimizer.ask()))
    if _same(optimizers[0].result(), _checked_run(problem, algorithm, budget)):
        return None
    return "the result differs from that of optimize. Do runs share state?"


def _resume(problem: Problem, algorithm: Algorithm, budget: int) -> str | None:
    settings: dict[str, Any] = {"evaluations": budget, "seed": 1}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        optimize(problem, algorithm, out=out, callback=lambda p: p.generations == 2, **settings)
        resumed = optimize(problem, algorithm, out=out, **settings)
    if _same(resumed, optimize(problem, algorithm, **settings)):
        return None
    return "stopped after two generations and resumed, it ends elsewhere."


def _overlap(problem: Problem, algorithm: Algorithm, budget: int) -> str | None:
    results = [_disorderly_run(problem, algorithm, budget, whole) for whole in (0, 1, 1)]
    for result in results:
        if result.evaluations != budget and not algorithm.stops_itself:
            return f"it ended after {result.evaluations} of {budget} evaluations."
        if not np.array_equal(problem.evaluate(result.x).f, result.f):
            return "the designs of its front do not have the objectives that it gives."
    if not _same(results[1], results[2]):
        return "the same results in the same order gave another front, so it cannot be replayed."
    return None


def _disorderly_run(
    problem: Problem, algorithm: Algorithm, budget: int, begins_whole: int
) -> Result:
    """Asks for a few designs at a time, and tells none, some, or others than it asked for."""
    optimizer = Optimizer(problem, algorithm, evaluations=budget, seed=1)
    rng, known = np.random.default_rng(1), []
    if begins_whole:
        optimizer.ask()
    for turn in range(10 * budget):
        if optimizer.done:
            break
        optimizer.ask(int(rng.choice([1, 2, 7, 30])))
        if turn == 3:
            optimizer.give_up(ids=optimizer.pending_ids[:1])
        out = dict(zip(optimizer.pending_ids, optimizer.pending, strict=True))
        ids: list[Any] = rng.permutation(list(out))[: rng.choice([0, 1, 3, 40])].tolist()
        designs = [out[number] for number in ids]
        known += designs
        if known and turn % 4 == 1 and len(known) + len(out) < budget // 2:
            ids, designs = [*ids, None], [*designs, known[0]]
        if ids:
            optimizer.tell(_outputs(problem, designs), designs, ids=ids)
    return optimizer.result()
