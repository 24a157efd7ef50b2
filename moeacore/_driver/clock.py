"""Measures a run's time: how much has passed, what went into evaluations, and workers' load."""

import time


class Clock:
    """The time since a run was started or resumed, and how busy its workers have been.

    As a context, it times evaluating, or waiting for the workers that do.
    """

    def __init__(self) -> None:
        self._began = time.monotonic()
        self.most_slots = 1
        self.running = self.slots = 0
        self._at = self._used = self._offered = self._starting = self._waited = 0.0
        self._since: float | None = None

    def __enter__(self) -> None:
        self._since = time.monotonic()

    def __exit__(self, *exception: object) -> None:
        self._waited, self._since = self._within, None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def evaluating(self) -> float:
        """The seconds within the context, less the share that went into starting workers."""
        return self._within * (max(1 - self._starting / self._used, 0) if self._used else 1)

    @property
    def _within(self) -> float:
        return self._waited + (0 if self._since is None else time.monotonic() - self._since)

    def note_load(self, jobs: int, slots: int, seconds_starting: float) -> None:
        """From now on there are this many jobs, queued or under way, for this many workers.

        So far, jobs have waited `seconds_starting` in sum for their workers to start.
        """
        now = time.monotonic()
        self._used += self.running * (now - self._at)
        self._offered += self.slots * (now - self._at)
        self.running, self.slots, self._at = min(jobs, slots), slots, now
        self.most_slots, self._starting = max(self.most_slots, slots), seconds_starting

    def busy(self, *, until_now: bool = False) -> float | None:
        """The share of the workers' time in which they had a job, from the first job on."""
        since = time.monotonic() - self._at if until_now else 0.0
        used, offered = self._used + self.running * since, self._offered + self.slots * since
        return min(used / offered, 1.0) if offered and self.most_slots > 1 else None
