"""One round of the soak test: hit a run with a signal, resume it, and audit the model's own log.

No program can store a result in the instant in which a function returns it, so a signal can always
fall between the two. What must hold is this:

- Nothing is lost: a worker's evaluation is in the file before that worker begins another. Only the
  last of each worker may be missing, or where jobs are queued, as many as can be out at once.
- Nothing is paid for twice: resuming evaluates exactly what the file lacked, once each, and keeps
  what it held.

Linux only, since it adopts the orphans of the run in order to find them.
"""

import contextlib
import ctypes
import json
import os
import random
import runpy
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import psutil

import moeacore as mc
from support.processes import hear_signals, is_gone, lines_of, wait_until

CASES = [
    (how, target)
    for how in ("SIGKILL", "SIGTERM", "SIGHUP")
    for target in ("parent", "worker", "group")
]
ALGORITHM, EVALUATIONS = "nsga2(population=8)", 32
SECONDS_TO_END, SECONDS_TO_LEAVE = 120, 20
PR_SET_CHILD_SUBREAPER = 36

MODEL = """
import os, subprocess, time
import moeacore as mc

LOG, SECONDS, HAS_HELPER = {log!r}, {seconds!r}, {has_helper!r}
helpers = []

def note(event, x):
    with open(LOG, "a") as log:
        log.write(f'["{{event}}", {{os.getpid()}}, {{x.tolist()}}]\\n')

def function(x):
    note("began", x)
    if HAS_HELPER and not helpers:
        helpers.append(subprocess.Popen(["sleep", "600"]))
    time.sleep(SECONDS * (1 + x[2]))
    note("ended", x)
    return x[0], 1 - x[0] ** 0.5 + x[1] + x[2]

problem = mc.Problem(function, bounds=[(0, 1)] * 3, objectives=2)
"""


class Setting(NamedTuple):
    words: tuple = ("--workers", "2")
    seconds: float = 0.01
    """An evaluation sleeps for one to two times this."""
    has_helper: bool = True
    """Whether the model starts a process of its own in each worker, which must end with it."""
    is_repeatable: bool = True
    """If not, as when results are taken as they come, the front is not compared."""
    cluster: object = None
    """Workers that are not the run's own: their `process`, `most_out`, and `settle()`."""


class Outcome(NamedTuple):
    was_hit: bool
    """False if the run, or the worker, had ended before its moment came."""
    repeated: int
    """Evaluations that the model had finished, but that had not reached the file."""
    faults: list


class Event(NamedTuple):
    kind: str
    process: int
    design: tuple


def play(folder, seed, how, target, setting):
    """The seed fixes the run and the moment, as far as the order of processes allows."""
    chance = random.Random(seed)
    log, out = Path(folder, "log"), Path(folder, "r.moea")
    model = MODEL.format(log=str(log), seconds=setting.seconds, has_helper=setting.has_helper)
    Path(folder, "model.py").write_text(model)
    words = ["-a", ALGORITHM, "--evaluations", EVALUATIONS, "--seed", seed, *setting.words]
    # To the run, a worker that is killed looks like one that its design crashed.
    words += ["--retries", 1] * ((how, target) == ("SIGKILL", "worker"))
    faults = []
    with adopting_orphans() as orphans:
        with command(folder, words) as process:
            wait_for_moment(process, log, chance, target, setting)
            was_hit = hit(process, log, chance, signal.Signals[how], target, setting)
            faults += ending_faults(process, folder, how, was_hit)
        # After SIGKILL they may stay, but get a moment in which to finish what they were at.
        deadline = time.monotonic() + (1 if how == "SIGKILL" else SECONDS_TO_LEAVE)
        while (left := orphans()) and time.monotonic() < deadline:
            time.sleep(0.1)
        if left and how != "SIGKILL":
            faults.append(f"processes are left: {', '.join(child.name() for child in left)}")
    if setting.cluster:
        setting.cluster.settle()
    before, kept = events_in(log), rows_left_in(out)
    unstored = unstored_in(before, [row[1] for row in kept])
    faults += loss_faults(before, unstored, setting)
    log.unlink(missing_ok=True)
    try:
        resume(folder, seed, words, setting)
        faults += resuming_faults(out, kept, events_in(log))
        if setting.is_repeatable:
            faults += front_faults(folder, seed)
    except (mc.MoeaError, subprocess.SubprocessError) as error:
        faults.append(f"it does not resume: {error}")
    return Outcome(was_hit, unstored.total(), faults)


@contextlib.contextmanager
def adopting_orphans():
    """Gives a function that lists the living processes begun in this context, and ends them."""
    me, prctl = psutil.Process(), ctypes.CDLL(None).prctl
    older = set(me.children())

    def orphans():
        found = []
        for child in set(me.children()) - older:
            with contextlib.suppress(psutil.NoSuchProcess, ChildProcessError):
                if not os.waitpid(child.pid, os.WNOHANG)[0]:
                    found.append(child)
        return found

    prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))
    try:
        yield orphans
    finally:
        while left := orphans():
            for child in left:
                child.kill()
                child.wait()
        prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(0))


@contextlib.contextmanager
def command(folder, words):
    words = [sys.executable, "-m", "moeacore", "run", "model.py:problem", "--out", "r.moea", *words]
    with Path(folder, "output").open("w") as output:
        process = subprocess.Popen(
            list(map(str, words)),
            cwd=folder,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=hear_signals,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for_moment(process, log, chance, target, setting):
    """Mostly amid the evaluations, but also as the run starts its workers and as it ends."""
    share, lines = chance.random(), chance.randint(1, 2 * EVALUATIONS)
    delay = chance.uniform(0, 2 * setting.seconds)
    is_early = share < 0.1 and target != "worker"
    if is_early:
        delay = 0.5 * chance.random() ** 2
    elif share > 0.9:
        lines = 2 * EVALUATIONS

    def has_come():
        if is_early:
            return log.with_name("r.moea-lock").exists()
        return len(lines_of(log)) >= lines

    wait_until(lambda: process.poll() is not None or has_come(), SECONDS_TO_END)
    time.sleep(delay)


def hit(process, log, chance, how, target, setting):
    if process.poll() is not None:
        return False
    if target != "worker":
        (os.killpg if target == "group" else os.kill)(process.pid, how)
        return True
    owner = setting.cluster.process if setting.cluster else process
    named = {event.process for event in events_in(log)}
    family = psutil.Process(owner.pid).children(recursive=True)
    workers = [child for child in family if child.pid in named and not is_gone(child.pid)]
    with contextlib.suppress(psutil.NoSuchProcess, IndexError):
        chance.choice(sorted(workers, key=lambda child: child.pid)).send_signal(how)
        return True
    return False


def ending_faults(process, folder, how, was_hit):
    try:
        code = process.wait(SECONDS_TO_END)
    except subprocess.TimeoutExpired:
        return [f"the run had not ended after {SECONDS_TO_END} s"]
    number, output = signal.Signals[how], Path(folder, "output").read_text()
    if code not in ((0, 130, 128 + number, -number) if was_hit else (0,)):
        return [f"the run ended with {code}: {output[-300:]}"]
    if how != "SIGKILL" and "Traceback" in output:
        return [f"the run printed a traceback: {output[-300:]}"]
    return []


def events_in(log):
    whole = [line for line in lines_of(log) if line.endswith("]]")]
    return [Event(kind, process, tuple(x)) for kind, process, x in map(json.loads, whole)]


def designs(events, kind):
    """Counted, because an algorithm may propose a design more than once."""
    return Counter(event.design for event in events if event.kind == kind)


def unstored_in(events, stored):
    return designs(events, "ended") - Counter(stored)


def rows_in(out):
    return [
        (row.id, tuple(row.design.values()), row.failure or tuple(row.outputs.values()))
        for row in mc.load_evaluations(out)
    ]


def rows_left_in(out):
    """Read from a copy, so that the run resumes from the very files that the signal left."""
    (aside := out.parent / "aside").mkdir()
    for file in out.parent.glob(f"{out.name}*"):
        shutil.copy(file, aside)
    try:
        return rows_in(aside / out.name)
    except mc.ConfigError as error:
        if "There is no run file" in str(error) or "is empty" in str(error):
            return []
        raise


def loss_faults(events, unstored, setting):
    if setting.cluster:
        lost = max(0, unstored.total() - setting.cluster.most_out)
    else:
        last_of_each = {event.process: event for event in events}.values()
        lost = (unstored - designs(last_of_each, "ended")).total()
    return [f"{lost} finished evaluations were lost"] if lost else []


def in_series(folder, seed, out):
    """In this process, which costs next to nothing."""
    problem = runpy.run_path(str(Path(folder, "model.py")))["problem"]
    problem.function.__globals__.update(SECONDS=0, HAS_HELPER=False)
    return mc.optimize(problem, ALGORITHM, evaluations=EVALUATIONS, seed=seed, out=out)


def resume(folder, seed, words, setting):
    if setting.is_repeatable:
        in_series(folder, seed, Path(folder, "r.moea"))
        return
    with adopting_orphans(), command(folder, words) as process:
        if process.wait(SECONDS_TO_END):
            raise subprocess.SubprocessError(Path(folder, "output").read_text()[-300:])


def resuming_faults(out, kept, events):
    rows = rows_in(out)
    added = Counter(row[1] for row in set(rows) - set(kept))
    failures = {row[2] for row in rows if isinstance(row[2], str)}
    checks = {
        "stored evaluations were changed or dropped": set(kept) <= set(rows),
        "resuming did not evaluate exactly what was missing": designs(events, "began") == added,
        f"it ended with {len(rows)} evaluations": len(rows) == EVALUATIONS,
        f"designs were stored as failed: {', '.join(failures)}": not failures,
    }
    return [fault for fault, holds in checks.items() if not holds]


def front_faults(folder, seed):
    resumed, unbroken = Path(folder, "r.moea"), Path(folder, "unbroken.moea")
    front = in_series(folder, seed, unbroken).f.tolist()
    is_same = mc.load(resumed).f.tolist() == front and rows_in(resumed) == rows_in(unbroken)
    return [] if is_same else ["it differs from an unbroken run"]
