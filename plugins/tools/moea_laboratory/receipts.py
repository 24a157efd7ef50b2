"""Remembers which sheet each result came from, so that a sheet that is told again is known.

A row without an id can be a new measurement that happens to equal an old one, or the old one told
again. Only its sheet can say which. The receipts are kept in the run file, under the key "sheets".
"""

import os
import sys
from collections.abc import Collection, Sequence

import attrs

from moeacore import storage

_KEY = "sheets"
# Of any version: the optimizer has checked that, and only the table `meta` is used here.
_RUN_FILE = storage.Format("run file", int.from_bytes(b"MOEA"), sys.maxsize, ())


@attrs.frozen
class Receipt:
    """What one `moea tell` took from a sheet."""

    name: str
    """The sheet's file name, without its folder."""
    ids: list[int]
    """The ids by which the sheet is known: those that were answered, or failing that, all."""
    evaluations: list[int]
    """The ids of the evaluations that stand for the sheet's rows."""

    def is_of(self, path: str, ids: Collection[int], found: Collection[int]) -> bool:
        """Whether it is of the sheet that has these ids, and rows equal to the evaluations `found`.

        A sheet that had no ids is known by its name, or by still having all of its rows.
        """
        if self.ids:
            return any(number in ids for number in self.ids)
        has_its_name = not ids and self.name == os.path.basename(path)
        return has_its_name or all(number in found for number in self.evaluations)


def read_receipts(run: str) -> list[Receipt]:
    """The receipts in a run file. Results told from Python or by an older release have none."""
    with storage.Database(run, _RUN_FILE, write=False) as file, file.reading() as connection:
        is_there = connection.execute("SELECT 1 FROM meta WHERE key = ?", (_KEY,)).fetchone()
        return [Receipt(**facts) for facts in file.get(_KEY)] if is_there else []


def write_receipts(run: str, receipts: Sequence[Receipt]) -> None:
    with storage.Database(run, _RUN_FILE, write=True) as file, file.transaction():
        file.put(_KEY, [attrs.asdict(receipt) for receipt in receipts])
