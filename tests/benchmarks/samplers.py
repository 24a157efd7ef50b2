"""Optuna's samplers on the costly suite. They take about an hour, so they are cached.

They need `pip install optuna greenlet torch`. PyTorch's CPU build is enough, and without greenlet
the Gaussian-process sampler is slower.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from costly_suite import NAMES, NESTED, problem_named

import moeacore as mc
from moeacore import pareto

SAMPLERS = ("GP", "TPE")
TRIALS = 100
CACHE = Path(os.environ.get("MOEA_BENCH_CACHE", tempfile.gettempdir()), "optuna-fronts")


def samplers_for(name):
    """GP sits out with five objectives, where a run takes over a quarter of an hour.

    It also does with conditions, since it models only the variables that all trials share.
    """
    return ("TPE",) if name in NESTED or len(problem_named(name).objectives) >= 5 else SAMPLERS


def seeds_for(name):
    """The nested problems have more, since their results scatter and TPE alone is quick."""
    return range(1, 8 if name in NESTED else 4)


def _suggested(trial, name, variable):
    if isinstance(variable, mc.Choice):
        return trial.suggest_categorical(name, variable.options)
    if isinstance(variable, mc.Binary):
        return trial.suggest_categorical(name, [False, True])
    suggest = trial.suggest_int if isinstance(variable, mc.Integer) else trial.suggest_float
    return suggest(name, variable.low, variable.high, log=variable.log)


def _design(trial, variables):
    """Only the active variables are asked for. Each must come after those that it depends on."""
    design = {}
    for name, variable in variables.items():
        is_active = all(design[other] in values for other, values in (variable.when or {}).items())
        design[name] = _suggested(trial, name, variable) if is_active else None
    return design


def _sampled(problem, sampler, seed):
    """One design at a time, with default settings, and told every constraint by itself."""
    import optuna

    if sampler == "GP":
        import torch  # noqa: F401  (so that its import is not timed)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * len(problem.objectives),
        sampler=getattr(optuna.samplers, f"{sampler}Sampler")(seed=seed),
    )
    feasible, began = [np.zeros((0, len(problem.objectives)))], time.process_time()
    for _ in range(TRIALS):
        trial = study.ask()
        found = problem.evaluate([_design(trial, problem.variables)])
        if not np.isfinite(found.violation[0]):
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            continue
        if problem.constraints:
            excess = problem._goals.excess(np.hstack([found.f, found.g]))[0]
            for name, value in zip(problem.constraints, excess.tolist(), strict=True):
                trial.set_constraint(name, value)
        study.tell(trial, (found.f[0] * problem.signs).tolist())
        feasible.append((found.f * problem.signs)[found.violation == 0])
    f = np.vstack(feasible)
    return f[pareto.nondominated(f)], time.process_time() - began


def sampler_run(name, sampler, seed):
    """The minimised front of all its trials, and its processor time."""
    path = CACHE / f"{name} {sampler} {seed}.npz"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, *_sampled(problem_named(name), sampler, seed))
    with np.load(path) as stored:
        front, seconds = stored.values()
    return front, float(seconds)


if __name__ == "__main__":
    for name in NAMES:
        for seed in seeds_for(name):
            print(
                seed,
                name,
                *(f"{sampler_run(name, s, seed)[1]:.0f} s" for s in samplers_for(name)),
                flush=True,
            )
