"""Lets `moea ask` and `moea tell` take turns at a run file.

An `Optimizer` holds its file only during a call. A command makes several calls, and what it has
learnt from the first must still be true at the last.
"""

import contextlib
import os
import time
from typing import Any

import moeacore as mc
from moea_toolkit.console import say
from moeacore import storage

_SECONDS_TO_WAIT = 120.0
_NEVER_WRITTEN = storage.Format("lock", 0, 0, ())


def turn_at(run: str) -> contextlib.AbstractContextManager[Any]:
    """Wait until no other command is at work on `run`, and keep others out until it is closed."""
    path = f"{os.path.realpath(run)}-sheets"
    if not os.access(os.path.dirname(path), os.W_OK):  # opening the run will name the cause
        return contextlib.nullcontext()
    deadline, has_said = time.monotonic() + _SECONDS_TO_WAIT, False
    while True:
        try:
            # Only for its lock, which also works on network drives and leaves no file behind.
            return storage.Database(path, _NEVER_WRITTEN, write=True)
        except mc.ConfigError as error:
            if "is in use" not in str(error):
                raise
        if time.monotonic() > deadline:
            raise mc.ConfigError(
                f"{run} is in use by another moea ask or moea tell. Try again when that has ended."
            )
        if not has_said:
            say(f"Waiting up to {_SECONDS_TO_WAIT:g} s for another moea ask or moea tell.", "dim")
            has_said = True
