"""What the live display costs, and how often the report's verdict on progress is right.

python tests/benchmarks/console.py [cost] [verdicts]
"""

import contextlib
import os
import pty
import sys
import termios
import threading
import time
import warnings
from collections import Counter

import numpy as np
from harness import heading, main, row

import moeacore as mc
from moea_reports.advice import progress_verdict
from moeacore.comparing import Yardstick

RUNS = [
    ("zdt1", "auto", 25_000),
    ("zdt1", "nsga2", 400_000),
    ("dtlz2", "nsga2(population=1000)", 1_000_000),
    ("dtlz2(objectives=10)", "nsga3", 150_000),
]
# None of these had a say in the verdict's thresholds.
PROBLEMS = ["zdt3", "zdt6", "mw3", "kur", "dtlz7", "wfg1", "uf1", "dtlz2(objectives=4)"]
BUDGETS = {"auto": (700, 3000), "nsga2": (1000, 5000, 15_000)}
VERDICTS = ("still improving:", "only slowly", "stopped improving", "gained nothing", "up and down")


@contextlib.contextmanager
def terminal():
    """Standard error as a terminal of 120 by 40, whose output is thrown away."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (40, 120))
    os.environ["TERM"] = "xterm-256color"

    def drain():
        with contextlib.suppress(OSError):
            while os.read(ours, 1 << 16):
                pass

    threading.Thread(target=drain, daemon=True).start()
    with open(theirs, "w", encoding="utf-8") as file, contextlib.redirect_stderr(file):
        yield


def cost():
    """A run waits while the display's thread computes, so that thread's time is the cost."""
    heading("Run", "Processor seconds", "The display's share", "At most", "With/without")
    for problem, algorithm, evaluations in RUNS:
        shares, times = [], {False: [], True: []}
        for seed in range(1, 8):
            for is_shown in (seed % 2 == 0, seed % 2 == 1):
                with terminal():
                    began = time.process_time(), time.thread_time()
                    settings = {"evaluations": evaluations, "seed": seed, "progress": is_shown}
                    mc.optimize(problem, algorithm, **settings)
                    ended = time.process_time(), time.thread_time()
                everything, own = np.subtract(ended, began)
                times[is_shown].append(everything)
                shares += [(everything - own) / everything] * is_shown
        ratio = np.median(np.divide(times[True], times[False]))
        row(
            f"`{algorithm}` on `{problem}`, {evaluations:,}",
            f"{np.median(times[False]):.1f}",
            f"{np.median(shares):.1%}",
            f"{max(shares):.1%}",
            f"{ratio:.3f}",
        )


def verdict_and_truth(problem, algorithm, budget, seed):
    """The verdict at `budget`, and the hypervolume that as many evaluations again then add."""
    halfway = []

    def look(progress):
        if progress.evaluations >= budget and not halfway:
            halfway.append(progress.result())

    planned = [(0, budget), (budget, 2 * budget)]
    later = mc.optimize(
        problem, algorithm, evaluations=2 * budget, planned=planned, seed=seed, callback=look
    )
    yardstick = Yardstick([halfway[0].f, later.f], later.problem.signs)
    before, after = (yardstick.score(result.f, "hypervolume") for result in (halfway[0], later))
    words = progress_verdict(halfway[0])[0]
    gain = 1 - before / after if after else 0.0  # a run may find nothing feasible
    return next((v for v in VERDICTS if v in words), "none"), gain


def verdicts():
    warnings.simplefilter("ignore", mc.MoeaWarning)
    counts = Counter()
    for problem in PROBLEMS:
        for algorithm, budgets in BUDGETS.items():
            for budget in budgets:
                for seed in range(1, 8):
                    verdict, gain = verdict_and_truth(problem, algorithm, budget, seed)
                    counts[verdict, int(gain > 0.005) + int(gain > 0.02)] += 1
        print(problem, "done", file=sys.stderr)
    heading("Verdict", "Then gained under 0.5%", "0.5% to 2%", "Over 2%")
    for verdict in (*VERDICTS, "none"):
        row(verdict.rstrip(":"), *(counts[verdict, gain] for gain in range(3)))


if __name__ == "__main__":
    main([cost, verdicts], "rich")
