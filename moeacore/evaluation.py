"""What a plugin needs to write an evaluator, which runs the objective function on workers."""

from moeacore._base.processes import SECONDS_FOR_A_STOP_TO_SPREAD, kill_sessions, spare_tries
from moeacore._base.user_code import UserFile, load_file
from moeacore._driver.dispatch import open_workers
from moeacore._engine.evaluator import Evaluator, Evidence, Failure, ManagedFunction, Workers

__all__ = [
    "SECONDS_FOR_A_STOP_TO_SPREAD", "Evaluator", "Evidence", "Failure", "ManagedFunction",
    "UserFile", "Workers", "kill_sessions", "load_file", "open_workers", "spare_tries",
]  # fmt: skip
