"""Local worker processes. A thread here looks after each, so no timeout waits for the run."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import psutil

import moeacore as mc
from moea_evaluators.children import Children
from moea_evaluators.cores import usable_cores
from moea_evaluators.executors import ExecutorWorkers
from moea_evaluators.packing import pack
from moea_evaluators.surroundings import Preferences

# For the run file, for what Python imports, and for starting a worker.
_SPARE_FILES = 16


def on_processes(task: Callable[[Any], Any], count: int, timeout: float | None) -> ExecutorWorkers:
    _check_file_limit(count)
    payload = pack(task, is_local=True).payload
    children = Children(payload, timeout, Preferences.here(is_local=True), _thread_limits(count))
    return ExecutorWorkers(children, ThreadPoolExecutor(count), is_ours=True)


def _thread_limits(count: int) -> dict[str, str]:
    """Numerical libraries would otherwise each take every core, in every worker.

    OpenBLAS, MKL and BLIS fall back on OMP_NUM_THREADS, so whatever the user has set still holds.
    """
    if count == 1 or "OMP_NUM_THREADS" in os.environ:
        return {}
    share = str(max(1, usable_cores() // count))
    return {
        name: os.environ.get(name, share) for name in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
    }


def _check_file_limit(count: int) -> None:
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        needed = psutil.Process().num_fds() + count + _SPARE_FILES
        if limit != resource.RLIM_INFINITY and needed > limit:
            raise mc.ConfigError(
                f"{count} workers need about {needed} open files, but the limit is {limit}. Use "
                f"fewer workers, or raise it with `ulimit -n {needed}`."
            )
