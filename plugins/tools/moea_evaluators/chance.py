"""Notices when workers draw the same "random" numbers, each from its copy of one generator."""

import gc
import hashlib
import json
import random
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

import moeacore as mc


class Reply(NamedTuple):
    """What comes back from another process for one job."""

    outcome: Any
    drawn_from: tuple[str, ...] = ()
    """The first states of the generators that this job was the first to be seen using."""
    has_crashed: bool = False
    first_call: float | None = None
    """The seconds that the job itself took, if it was its worker's first. For the rest of its time
    it waited for that worker to start."""


def is_generator(thing: object) -> bool:
    kind = type(thing)
    is_one = issubclass(kind, np.random.BitGenerator | random.Random)
    return is_one and not issubclass(kind, random.SystemRandom)


def fingerprint(generator: Any) -> str:
    state = generator.getstate() if hasattr(generator, "getstate") else generator.state
    text = json.dumps(state, default=lambda value: np.asarray(value).tolist())
    return hashlib.sha256(text.encode()).hexdigest()


class Watched:
    """A task that has just been loaded, and the generators that exist at that moment."""

    def __init__(self, task: Callable[[Any], Any]) -> None:
        self.task = task
        self._calls = 0
        self._threads: set[int] = set()
        self._unused: dict[Any, str] = {}
        # The two global ones are older than a forked worker, and so hidden from its collector.
        numpys = np.random.get_bit_generator()  # type: ignore[attr-defined]
        for generator in [random, numpys, *gc.get_objects()]:
            if generator is random or is_generator(generator):
                try:
                    self._unused[generator] = fingerprint(generator)
                except Exception:  # another library's subclass, with a state of its own kind
                    continue

    def __call__(self, job: Any) -> Reply:
        began, thread = time.monotonic(), threading.get_ident()
        outcome = self.task(job)
        first_call = None if thread in self._threads else time.monotonic() - began
        self._threads.add(thread)
        return Reply(outcome, self._newly_used(), first_call=first_call)

    def _newly_used(self) -> tuple[str, ...]:
        self._calls += 1
        if self._calls.bit_count() > 1:  # looking after calls 1, 2, 4, 8, ... costs next to nothing
            return ()
        used = [one for one, first in list(self._unused.items()) if fingerprint(one) != first]
        return tuple({self._unused.pop(one, "") for one in used} - {""})


class CopyCheck:
    """Warns once, when a generator is used whose first state another copy shares."""

    def __init__(self, copied: Iterable[str] = ()) -> None:
        self._states = set(copied)
        self._is_due = self._has_warned = False

    def outcome_of(self, reply: Reply) -> Any:
        self._is_due = self._is_due or not self._states.isdisjoint(reply.drawn_from)
        self._states.update(reply.drawn_from)
        return reply.outcome

    def warn_if_due(self) -> None:
        """Apart from `outcome_of`, so that a warning that is raised costs no results."""
        if self._is_due and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                "The function draws from a random generator that was made outside it, and each "
                "worker has a copy. Unless it is seeded anew in every call, different evaluations "
                "get the same numbers. Draw from mc.current_evaluation().rng instead.",
                mc.MoeaWarning,
                stacklevel=2,
            )
