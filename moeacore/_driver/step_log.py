"""Writes down the steps of a run whose course depends on timing, so that it can be replayed."""

from __future__ import annotations

from typing import Any

from moeacore._base.arrays import Array
from moeacore._storage.journal import Journal, Step


class StepLog:
    """Collects the driver's steps, and stores them together when they begin to matter.

    Until it is opened it records nothing: whole batches follow from the seed alone.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._unsaved: list[Step] = []
        self.is_open = False

    def open(self, **facts: Any) -> None:
        self.is_open = True
        self.add("open", **facts)

    def add(self, kind: str, designs: Array | None = None, **facts: Any) -> None:
        """Note a step. docs/run-files.md lists the kinds and their facts."""
        self._unsaved.append(Step({"kind": kind, **facts}, designs))

    def save(self) -> None:
        if self._unsaved:
            self._journal.log(self._unsaved)
            self.discard()

    def discard(self) -> None:
        """Forget the steps that are not saved, because they repeat those that the journal holds."""
        self._unsaved = []
