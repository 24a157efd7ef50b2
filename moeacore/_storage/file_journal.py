"""Keeps a driver's journal in a run file."""

from __future__ import annotations

import bisect
import os
from collections.abc import Iterator, Sequence
from typing import Any

from moeacore._problem.problem import Problem
from moeacore._results.records import Account, Records
from moeacore._storage.journal import Journal, Restart, State, Step
from moeacore._storage.run_file import RunFile


class FileJournal(Journal):
    """A journal in a run file. It writes only when it has news, so a refused file is untouched."""

    keeps = True

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._file = RunFile(path, write=True)
        self.name, self._path = str(self._file.database.path), self._file.database.path.resolve()
        self._replay: dict[str, Any] = {"budgets": [], "restart": None}
        self._size = (0, 0)  # evaluations and steps, to notice what another run adds
        self._is_migrated = self._file.database.is_new
        self._is_replay_saved = True
        self._is_void = False
        if not self._file.database.is_new:
            try:
                self._read()
            except BaseException:
                self.close()
                raise

    def begin(self, problem: Problem, header: dict[str, Any], known: Records) -> None:
        self._file.create(problem, header, known)
        self._catch_up()

    def budget(self, evaluations: int, limit: int | None) -> int | None:
        budgets = self._replay["budgets"]
        # A log holds its own budgets, and these are then only for the batches before it.
        is_new = evaluations >= self.stored and not self.has_log
        if not budgets or (is_new and budgets[-1][1] != limit):
            budgets.append([evaluations, limit])
            self._is_replay_saved = False
        return budgets[bisect.bisect(budgets, evaluations, key=lambda b: b[0]) - 1][1]

    def records(self, first: int, stop: int) -> Iterator[Records]:
        return self._file.records(first, min(stop, self.end)) if first < self.end else iter(())

    def append(self, records: Records) -> None:
        self._catch_up()
        self._file.append(records)
        self._size = self._size[0] + len(records), self._size[1]

    def steps(self) -> Iterator[Step]:
        return self._file.steps() if self.has_log else iter(())

    def log(self, steps: Sequence[Step]) -> None:
        self._catch_up()
        self._file.log(steps)
        self._size, self.has_log = (self._size[0], self._size[1] + len(steps)), True

    def recall(self, key: str) -> Step | None:
        return None if self._is_void else self._file.answer(key)

    def keep(self, key: str, answer: Step) -> None:
        self._catch_up()
        self._file.keep(key, answer)

    def save(self, state: State, account: Account) -> None:
        if self._is_void:
            self._catch_up()
        names = ("stop_reason", "seconds", "notes", "rejected")
        facts: dict[str, Any] = state._asdict() | {name: getattr(account, name) for name in names}
        facts["conduct"] = account.conduct._asdict()
        if (means := account.estimates) is not None:
            outputs = means.outputs
            facts["estimates"] = {
                "ids": means.ids,
                "values": outputs.values,
                "extras": outputs.extras,
            }
        self._file.save_state(facts, account.history, account.snapshots)

    def mark_restart(self) -> None:
        file = self._file
        self._catch_up()
        self.stored, self.end = file.extent()
        out = dict(self.restart.pending) if self.restart else {}
        first = max(self.end, self.restart.first if self.restart else 0)
        for facts, designs in file.steps():
            if designs is not None:
                out.update(zip(facts["ids"], designs.tolist(), strict=True))
                first = max(first, facts["ids"][-1] + 1)
            for number in facts["ids"] if facts["kind"] == "drop" else ():
                out.pop(number, None)
        for records in file.records():
            for number in records.ids.tolist():
                out.pop(number, None)
        mark = {"first": first, "generations": len(file.history()), "out": list(out.items())}
        self._replay["restart"] = mark
        with file.database.transaction() as connection:
            connection.execute("DELETE FROM steps")
            file.database.put("replay", self._replay)
        self._size, self.has_log = (self._size[0], 0), False
        self._read_restart()

    def is_there(self) -> bool:
        return self._path.exists()

    def reopen(self) -> bool:
        self._file.database.reopen()
        if self._size != (self._file.extent()[0], self._file.last_step()):
            self.close()
            return False
        return True

    def close(self) -> None:
        self._file.database.close()

    def _read(self) -> None:
        file = self._file
        # This also reads every checksum before anything is written.
        successes = sum(len(rows) - len(rows.outputs.reasons) for rows in file.records())
        self.header, self._replay = file.header, file.database.get("replay")
        state = file.database.get("state")
        self.seconds, self.stop_reason = state["seconds"], state["stop_reason"]
        self.evaluating = state.get("conduct", {}).get("evaluating")
        options = state.get("options") or self._inferred_options(state.get("conduct"))
        self.limits, self.keep_all = options["limits"], options["keep_all"]
        self._size = file.extent()[0], file.last_step()
        # Discard a run in which every evaluation failed, so that the user can fix the model and
        # reuse the file.
        self._is_void = not successes and state["stop_reason"] in ("error", "precheck")
        if self._is_void:
            self._replay, self._is_replay_saved = {"budgets": [], "restart": None}, False
        else:
            self.stored, self.end = file.extent()
            self.has_log = self._size[1] > 0
        self._read_restart()

    def _inferred_options(self, conduct: dict[str, Any] | None) -> dict[str, Any]:
        """The options of a run whose state does not list them, as far as the file tells."""
        budgets = self._replay["budgets"] or [(0, None)]
        settings = (conduct or {}).get("settings") or {}
        limits = {name: settings.get(name) for name in ("generations", "stagnation", "seconds")}
        limits["evaluations"] = conduct["limit"] if conduct else budgets[-1][1]
        return {"limits": limits, "keep_all": settings.get("keep_all", False)}

    def _read_restart(self) -> None:
        if mark := self._replay["restart"]:
            history = self._file.history()[: mark["generations"]]
            self.restart = Restart(
                mark["first"], history, self._file.snapshots(), dict(mark.get("out", ()))
            )

    def _catch_up(self) -> None:
        """Write what was put off until there was news."""
        if not self._is_migrated:
            self._file.migrate()
            self._is_migrated = True
        if self._is_void:
            self._file.forget_evaluations()
            self._is_void, self._size = False, (self._file.extent()[0], 0)
        if not self._is_replay_saved:
            with self._file.database.transaction():
                self._file.database.put("replay", self._replay)
            self._is_replay_saved = True
