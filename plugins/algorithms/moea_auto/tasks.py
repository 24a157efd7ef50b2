"""Runs several sequential searches side by side, as one source of designs."""

import functools
from collections.abc import Generator
from contextlib import AbstractContextManager
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from moea_auto.sources import Source
from moeacore.parts import Array, Offspring, Population, Run

T = TypeVar("T")
Task: TypeAlias = Generator[Array, Population, T]
"""A search that yields genes, and is sent all their results together, in the same order."""

_SERIAL_COLUMN = "task_serial"
_IDLE_STARTS = 4  # tasks in one batch that may end without a design
_PATIENCE, _PATIENCE_PER_PENDING = 200, 10  # evaluations, after which a result is taken for lost


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS is another than NumPy's, and must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Keeps linear algebra on one thread: more would reorder sums, and spoil a replay."""
    context: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return context


def is_from_a_task(rows: Population) -> Array:
    """A mask of the rows that some task proposed."""
    return ~np.isnan(rows.columns.get(_SERIAL_COLUMN, np.full(len(rows), np.nan)))


@attrs.define(eq=False)
class _Request:
    """The genes that a task has yielded, on their way out and back."""

    task: Task[None]
    genes: Array
    first: int  # the serial number of its first row
    sent: int = 0
    sent_at: int = 0
    back: list[Population] = attrs.Factory(list)


class Tasks(Source):
    """A source whose designs come from tasks. A subclass says which to start."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._requests: list[_Request] = []
        self._serials = 0

    @property
    def running(self) -> int:
        """How many tasks are under way."""
        return len(self._requests)

    def start(self, places: int) -> Task[None] | None:
        """A new task for these free places of a batch, if there is one to start."""
        raise NotImplementedError

    def propose(self, count: int) -> Offspring | None:
        self._forget_lost()
        idle = 0
        # Huge outputs may overflow a model. Tasks check what comes of it, and then give up.
        with one_thread(), np.errstate(all="ignore"):
            while idle < _IDLE_STARTS and (free := count - self._unsent()) > 0:
                if (task := self.start(free)) is None:
                    break
                idle += not self._advance(task, None)
        genes, serials = [], []
        # Short requests go first, since a whole task waits for each.
        for request in sorted(self._requests, key=lambda each: len(each.genes) - each.sent):
            if len(rows := np.arange(request.sent, len(request.genes))[:count]):
                genes.append(request.genes[rows])
                serials.append(rows + float(request.first))
                request.sent, request.sent_at = request.sent + len(rows), self.run.evaluations
                count -= len(rows)
        if not genes:
            return None
        return Offspring(np.vstack(genes), {_SERIAL_COLUMN: np.concatenate(serials)})

    def receive(self, children: Population) -> Population:
        serials = children.columns[_SERIAL_COLUMN]
        with one_thread(), np.errstate(all="ignore"):
            for request in list(self._requests):
                is_its = (serials >= request.first) & (serials < request.first + request.sent)
                if is_its.any():
                    self._deliver(request, children.take(is_its))
        return children

    def _deliver(self, request: _Request, rows: Population) -> None:
        request.back.append(rows)
        if sum(map(len, request.back)) >= len(request.genes):
            self._requests.remove(request)
            if len(request.back) > 1 or len(rows) > 1:
                rows = Population.join(*request.back)
                rows = rows.take(rows.columns[_SERIAL_COLUMN].argsort())
            self._advance(request.task, rows)

    def _advance(self, task: Task[None], rows: Any) -> bool:
        """Run a task up to its next request, and say whether it made one."""
        try:
            genes = task.send(rows)
        except StopIteration:
            return False
        self._requests.append(_Request(task, genes, self._serials))
        self._serials += len(genes)
        return True

    def _unsent(self) -> int:
        return sum(len(request.genes) - request.sent for request in self._requests)

    def _forget_lost(self) -> None:
        """A design that the user gives up never comes back, and its task must not wait for ever."""
        run = self.run
        if run.wanted:
            patience = _PATIENCE + _PATIENCE_PER_PENDING * self.width
            self._requests = [
                request
                for request in self._requests
                if request.sent < len(request.genes) or run.evaluations - request.sent_at < patience
            ]
