"""What a plugin needs to write an evaluator, which runs the objective function on workers."""

from collections.abc import Collection

from moeacore._base.helpers import helper
from moeacore._base.user_code import UserFile, load_file
from moeacore._driver.dispatch import open_workers
from moeacore._engine.evaluator import Evaluator, Evidence, Failure, ManagedFunction, Workers

__all__ = [
    "SECONDS_FOR_A_STOP_TO_SPREAD", "Evaluator", "Evidence", "Failure", "ManagedFunction",
    "UserFile", "Workers", "kill_sessions", "load_file", "open_workers", "spare_tries",
]  # fmt: skip

SECONDS_FOR_A_STOP_TO_SPREAD = 1.0
"""A batch system signals a job's processes one by one, and the run itself may be the last."""


def spare_tries(exit_code: int | None) -> int:
    """How often work that ended with this code is started again before its design is blamed."""
    return helper("spare_tries")(exit_code)


def kill_sessions(leaders: Collection[int], *, have_ended: bool = False) -> None:
    """Kill processes that were started with `start_new_session`, and all that they started."""
    helper("kill_sessions")(leaders, have_ended=have_ended)
