"""Live progress of a run in this process."""

from contextlib import AbstractContextManager

import moeacore as mc
from moea_reports.displays import displayed
from moea_reports.status import LONG_WAIT, Status
from moea_toolkit.formats import duration


class Follower:
    def __init__(self, progress: mc.Progress) -> None:
        self._progress = progress
        # A resumed run starts part of the way, and that part says nothing of the pace.
        self._origin = progress.fraction or 0.0, progress.seconds
        self._news = progress.evaluations, progress.seconds

    def status(self) -> Status:
        progress = self._progress
        evaluations, seconds, fraction = progress.evaluations, progress.seconds, progress.fraction
        glance = progress.glance()
        if evaluations != self._news[0]:
            self._news = evaluations, seconds
        done, left = (fraction or 0.0) - self._origin[0], None
        if fraction is not None and done > 0:
            left = (seconds - self._origin[1]) / done * (1 - fraction)
        waiting = ""
        if (quiet := seconds - self._news[1]) >= LONG_WAIT:
            waiting = f"Waiting for the next result ({duration(quiet)} so far)."
        return Status(
            problem=progress.problem,
            algorithm=progress.algorithm,
            seed=progress.seed,
            evaluations=evaluations,
            fraction=fraction,
            seconds=seconds,
            seconds_left=left,
            feasible_share=progress.feasible_share if progress.generations else None,
            waiting=waiting,
            **glance._asdict(),
        )


def show_progress(progress: mc.Progress) -> AbstractContextManager[None]:
    return displayed(Follower(progress).status)
