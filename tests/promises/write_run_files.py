"""Writes a release's run files: python write_run_files.py FOLDER, with that release installed.

Each comes with a JSON record of what the release itself read from it. Never rewrite old ones.
"""

import json
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import moeacore as mc

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import releases
from support.clock import VirtualWorkers, log_normal
from support.releases import coating, failing_workshop, model_of
from support.samples import Counted, mixed_problem

NSGA2 = "nsga2(population=6)"


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def interrupt():
    raise KeyboardInterrupt


def stopping(function, call, stop):
    """The function, but for that call, which is to `stop`."""
    counted = Counted(lambda **design: stop() if len(counted.calls) == call else function(**design))
    return counted


def problem_for(out, call=None, stop=interrupt):
    function, problem_of = model_of(out.stem)
    return problem_of(stopping(function, call, stop))


def overlapping():
    return {"executor": VirtualWorkers(3, log_normal(1)).evaluator(), "asynchronous": True}


def with_other_chance():
    """A run that is made in this context will not replay, as if it came from another processor."""
    default_rng = np.random.default_rng
    return mock.patch("numpy.random.default_rng", lambda seed: default_rng(99))


def measured(design):
    try:
        return coating(**design)
    except mc.DesignFailedError:
        return None


def finished(out):
    first = {"size": 1.0, "count": 2, "metal": "tin", "extras": [1, 0, 1], "order": [3, 2, 1, 0]}
    initial = [first, first | {"count": 1} | failing_workshop(**first | {"count": 1})]
    problem = mixed_problem(failing_workshop)
    mc.optimize(problem, "auto", evaluations=80, seed=3, out=out, initial=initial, cache=True)


def killed(out):
    problem = mixed_problem(stopping(failing_workshop, 28, kill))
    mc.optimize(problem, "nsga2(population=10)", evaluations=60, seed=4, out=out)


def asked(out):
    optimizer = mc.Optimizer(mixed_problem(None), NSGA2, seed=5, out=out)
    for _ in range(2):
        optimizer.tell([failing_workshop(**design) for design in optimizer.ask()])
    write_json(out.with_suffix(".designs.json"), releases.as_json(optimizer.ask()))


def guided(out):
    mc.optimize(problem_for(out), evaluations=18, seed=1, out=out)


def asynchronous(out):
    mc.optimize(problem_for(out), NSGA2, evaluations=30, seed=2, out=out, **overlapping())


def asynchronous_killed(out):
    mc.optimize(problem_for(out, 14, kill), NSGA2, evaluations=30, seed=3, out=out, **overlapping())


def noisy(out):
    mc.optimize(problem_for(out), NSGA2, evaluations=60, seed=4, out=out)


def noisy_interrupted(out):
    """It stops while designs are measured again, before the finalists are."""
    warnings.filterwarnings("ignore", ".*likely too good")
    mc.optimize(problem_for(out, 52), NSGA2, evaluations=60, seed=5, out=out, **overlapping())


def laboratory(out):
    """It has an own design, a changed one, one given up, a failure and some still pending."""
    optimizer = mc.Optimizer(problem_for(out), NSGA2, seed=6, out=out)
    designs, ids = optimizer.ask(7), optimizer.pending_ids
    made = [designs[4], designs[1] | {"heat": 40.0}, {"heat": 55.0, "time": 4, "resin": "epoxy"}]
    optimizer.tell(list(map(measured, made)), designs=made, ids=[ids[4], ids[1], None])
    optimizer.give_up(ids=[ids[2]])
    optimizer.tell([None], ids=[ids[3]])
    for count in (3, 2, 4):
        optimizer.ask(count)
        made = optimizer.pending[:-4:-1]
        optimizer.tell(list(map(measured, made)), designs=made)
    optimizer.ask(2)


def repaired(out):
    """It has shares, a subset and a condition, and stops within a batch."""
    mc.optimize(problem_for(out, 22), NSGA2, evaluations=40, seed=7, out=out)


def cached(out):
    """It has starting designs and was extended, and its algorithm plans by the budget."""
    first = {"heat": 30.0, "time": 2, "resin": "epoxy"}
    initial = [first, first | {"time": 5} | coating(**first | {"time": 5})]
    settings = {"seed": 8, "out": out, "initial": initial, "cache": True, "keep_all": True}
    for evaluations in (20, 33):
        mc.optimize(problem_for(out), "rvea(population=6)", evaluations=evaluations, **settings)


def restarted(out):
    with with_other_chance():
        mc.optimize(problem_for(out), NSGA2, evaluations=15, seed=9, out=out)
    with warnings.catch_warnings(record=True) as heard:
        mc.optimize(problem_for(out), evaluations=31, out=out)
    assert "warm start" in str(heard[0].message)


def restarted_laboratory(out):
    """A design that was asked for before the warm start is still pending."""
    with with_other_chance():
        optimizer = mc.Optimizer(problem_for(out), NSGA2, seed=10, out=out)
        made = optimizer.ask(8)[2:]
        optimizer.tell(list(map(measured, made)), designs=made)
    with warnings.catch_warnings(record=True) as heard:
        optimizer = mc.Optimizer(problem_for(out), out=out)
    assert "warm start" in str(heard[0].message)
    made = [optimizer.pending[0], *optimizer.ask(5)[1:]]
    optimizer.tell(list(map(measured, made)), designs=made)
    optimizer.ask(2)


def write_json(path, value):
    path.write_text(json.dumps(value) + "\n")


def write_run(write, folder):
    out = folder / f"{write.__name__}.moea"
    process = multiprocessing.Process(target=write, args=(out,))
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    for suffix in ("lock", "shm"):  # they are of no use elsewhere, and the lock names this machine
        out.with_name(f"{out.name}-{suffix}").unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as aside:  # reading would fold in a killed run's WAL
        copy = shutil.copytree(folder, Path(aside, "copy")) / out.name
        facts = releases.contents(copy)
        if write in (asynchronous_killed, laboratory, restarted_laboratory):
            facts["pending"] = releases.pending_in(copy, problem_for(out))
    write_json(out.with_suffix(".json"), facts)


def write_study(folder):
    mc.study(releases.STUDY, out=folder / "study.db")
    study = mc.load_study(folder / "study.db")
    facts = {"scores": releases.as_json(study.scores), "fronts": releases.fronts_of(study)}
    write_json(folder / "study.json", facts)


WRITERS = [
    finished, killed, asked, guided, asynchronous, asynchronous_killed, noisy, noisy_interrupted,
    laboratory, repaired, cached, restarted, restarted_laboratory,
]  # fmt: skip

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    for write in WRITERS:
        write_run(write, folder)
    write_study(folder)
    (folder / "arithmetic.txt").write_text(releases.arithmetic() + "\n")
