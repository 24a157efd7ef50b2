"""Shows a status again and again on standard error: in a terminal, a notebook or a log."""

import contextlib
import importlib
import io
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console
from rich.segment import Segment, Segments

from moea_reports.dashboard import Dashboard
from moea_reports.footer import Footer
from moea_reports.status import Status
from moea_toolkit.console import say
from moeacore import cli
from moeacore.parts import cause_of

_SECONDS_BETWEEN_FRAMES = 0.5
_SECONDS_BETWEEN_LOG_LINES = 10.0
_SHARE_OF_TIME = 0.015
_MOST_CROWDING = 4.0
_MOST_LINES, _MOST_COLUMNS = 24, 120
_NOTEBOOK_SIZE = 80, 18
_HTML = (
    '<pre class="tex2jax_ignore mathjax_ignore" style="line-height:1.15;white-space:pre;'
    'font-family:Menlo,DejaVu Sans Mono,Consolas,monospace">{code}</pre>'
)

_has_terminal = threading.Lock()


class Log:
    pause = _SECONDS_BETWEEN_LOG_LINES
    first_cost = 0.0
    """Processor seconds that the run must have earned before the first showing."""

    def __init__(self, console: Console) -> None:
        self._console = console

    def show(self, status: Status) -> None:
        self._console.print(cli.text(status.line()), soft_wrap=True)

    def close(self) -> None:
        pass


class Terminal(Log):
    pause, first_cost = _SECONDS_BETWEEN_FRAMES, 0.015

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._footer, self._dashboard = Footer(console), Dashboard(console)

    def show(self, status: Status) -> None:
        size = columns, rows = self._footer.size()
        if rows < 3 or columns < 2:
            return
        height = min(max(2 * rows // 3, 1), rows - 2, _MOST_LINES)
        # One column short, as erasing from the last one would take its character.
        lines = self._dashboard.lines(status, min(columns - 1, _MOST_COLUMNS), height)
        with self._console.capture() as captured:
            for line in lines:
                self._console.print(Segments([*line, Segment.line()]), crop=False)
        self._footer.paint(captured.get().split("\n")[:height], size)

    def close(self) -> None:
        try:
            self._footer.close()
        finally:
            _has_terminal.release()


class Notebook(Log):
    pause = 2 * _SECONDS_BETWEEN_FRAMES

    def __init__(self) -> None:
        super().__init__(Console(file=io.StringIO(), force_jupyter=False, record=True))
        self._dashboard = Dashboard(self._console)
        # Made in the cell's own thread, so that it belongs to that cell.
        display = importlib.import_module("IPython.display").display
        self._handle: Any = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, status: Status) -> None:
        self._console.file = io.StringIO()
        for line in self._dashboard.lines(status, *_NOTEBOOK_SIZE):
            self._console.print(Segments([*line, Segment.line()]), crop=False)
        html = self._console.export_html(inline_styles=True, code_format=_HTML)
        self._handle.update({"text/html": html, "text/plain": status.line()}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/plain": ""}, raw=True)


def _opened() -> Log:
    console = cli.console(stderr=True)
    if console.is_jupyter:
        return Notebook()
    can_paint = console.is_terminal and not (console.is_dumb_terminal or console.legacy_windows)
    # A second run at the same time, such as one inside a model, gets a log.
    return Terminal(console) if can_paint and _has_terminal.acquire(False) else Log(console)


@contextlib.contextmanager
def displayed(status: Callable[[], Status]) -> Iterator[None]:
    """A thread of its own does the showing, so that it goes on during a slow evaluation."""
    ended = threading.Event()
    with contextlib.closing(_opened()) as display:
        thread = threading.Thread(target=_repeat, args=(display, status, ended), daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()


def _crowding() -> float:
    """How many processes want each core. The run gets only its part, and so must the display."""
    with contextlib.suppress(AttributeError, OSError):  # not every system tells
        return min(max(os.getloadavg()[0] / (os.cpu_count() or 1), 1.0), _MOST_CROWDING)
    return 1.0


def _repeat(display: Log, status: Callable[[], Status], ended: threading.Event) -> None:
    cost = display.first_cost
    try:
        while not ended.wait(max(display.pause, cost / _SHARE_OF_TIME * _crowding())):
            began = time.thread_time()
            display.show(status())
            cost = time.thread_time() - began
    except Exception as error:
        words = f"The display has stopped, but the run goes on: {cause_of(error)}"
        say(words, "yellow", stderr=True)
