"""Workers and run files: python tests/benchmarks/evaluation.py [SECTION ...]"""

import functools
import itertools
import tempfile
import time
from collections import deque
from pathlib import Path

from harness import heading, in_turns, main, peak_megabytes, row

import moeacore as mc
from moeacore.evaluation import open_workers


def _busy(x):
    end = time.thread_time() + 0.02
    while time.thread_time() < end:
        pass
    return x


def workers():
    from distributed import Client, LocalCluster

    problem = mc.Problem(_busy, bounds=[(0, 1)] * 2, objectives=2)

    def run(seed, **settings):
        return mc.optimize(problem, "nsga2", evaluations=1000, seed=seed, **settings)

    (one, _), (two, _) = in_turns([run, functools.partial(run, workers=2)], 3)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        ((dask, _),) = in_turns([functools.partial(run, executor=client)], 3)
    heading("1,000 evaluations of 20 ms of processor time", "Seconds", "Ratio")
    row("one process", f"{one:.1f}", "")
    row("`workers=2`, with their start-up", f"{two:.1f}", f"{one / two:.2f}×")
    row("Dask, two local workers", f"{dask:.1f}", f"{one / dask:.2f}×")


def many_workers():
    heading("256 workers, jobs that sleep 50 ms", "Start (s)", "Results a second", "Close (s)")
    for title, threads in (("processes", False), ("threads", True)):
        began = time.perf_counter()
        pool = open_workers(time.sleep, workers=256, threads=threads)
        list(pool.map(deque([2.0] * 256)))
        started = time.perf_counter()
        list(pool.map(deque([0.05] * 10_000)))
        worked = time.perf_counter()
        pool.close()
        rate, closing = 10_000 / (worked - started), time.perf_counter() - worked
        row(title, f"{started - began - 2:.1f}", f"{rate:,.0f}", f"{closing:.1f}")


def run_files():
    heading("NSGA-II", "No file (s)", "With a file (s)", "Ratio", "Added per evaluation (ms)")
    single = mc.Problem(lambda x: x[:2], bounds=[(0, 1)] * 30, objectives=2)
    numbers = itertools.count()
    with tempfile.TemporaryDirectory() as folder:
        for title, problem, evaluations in (
            ("ZDT1, vectorized", "zdt1", 25_000),
            ("30 variables, one design at a time", single, 5_000),
        ):
            run = functools.partial(mc.optimize, problem, "nsga2", evaluations=evaluations)
            (bare, _), (stored, _) = in_turns(
                [
                    lambda seed, run=run: run(seed=seed),
                    lambda seed, run=run: run(seed=seed, out=Path(folder, str(next(numbers)))),
                ],
                11,
            )
            added = 1000 * (stored - bare) / evaluations
            row(
                f"{title}, {evaluations:,}",
                f"{bare:.3f}",
                f"{stored:.3f}",
                f"{stored / bare:.1f}×",
                f"{added:.3f}",
            )


def memory():
    heading("Peak (MB) on ZDT1", "100,000 evaluations", "1,000,000 evaluations")
    with tempfile.TemporaryDirectory() as folder:
        for title, code in (
            ("no file", "mc.optimize('zdt1', 'nsga2', evaluations={n})"),
            ("with a file", "mc.optimize('zdt1', 'nsga2', evaluations={n}, out={out!r})"),
            ("replaying it", "mc.optimize('zdt1', 'nsga2', evaluations={n}, out={out!r})"),
            ("loading it", "mc.load({out!r})"),
        ):
            peaks = (peak_megabytes(code.format(n=n, out=f"{folder}/{n}")) for n in (10**5, 10**6))
            row(title, *(f"{peak:.0f}" for peak in peaks))


if __name__ == "__main__":
    main([workers, many_workers, run_files, memory], "distributed")
