"""A run's status as a few lines, of which the least telling go first where room is short."""

import numpy as np
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.segment import Segment
from rich.text import Text

from moea_reports.canvas import Layer, scatter
from moea_reports.penalties import penalised
from moea_reports.status import Status
from moea_reports.terminal import axis_labels, draw_front, scales_of
from moea_reports.trend import IMPROVING, LEVEL, SLOWING, UNSTEADY, Trend, trend_of
from moea_toolkit.formats import digits_for, shown
from moea_toolkit.wording import counted
from moeacore import cli

Lines = list[list[Segment]]

_LEAST_PLOT = 5, 30  # lines and columns
_MOST_LINES_OF_BESTS = 3
_VERDICTS = {
    IMPROVING: "still improving, by {} in the last quarter",
    SLOWING: "improving slowly, by {} in the last quarter",
    LEVEL: "no longer improving",
    UNSTEADY: "up and down, with no clear gain",
}


class Dashboard:
    """Keeps the costly parts for as long as no result comes."""

    def __init__(self, console: Console) -> None:
        self._console, self._is_ascii = console, console.options.ascii_only
        self._trend: tuple[object, Trend | None] = None, None
        self._plot: tuple[object, Lines] = None, []

    def lines(self, status: Status, width: int, height: int) -> Lines:
        """Exactly `height` lines of at most `width` cells."""
        pace = self._rendered(self._pace(status, width), width)[:2]
        facts = {
            "waiting": self._rendered(cli.text(status.waiting, "yellow"), width)[:2],
            "failures": self._rendered(_failures(status), width, wraps=False),
            "bests": self._rendered(_bests(status, width), width),
            "quality": self._rendered(self._quality(status, width), width)[:2],
            "workers": self._rendered(_workers(status), width)[:2],
            "front": self._rendered(_front(status), width)[:2],
            "title": self._rendered(self._title(status, width), width)[:2],
        }
        room = height - len(pace)
        needed = sum(map(len, facts.values()))
        has_strips = len(status.problem.objectives) > 3
        needed -= len(facts["bests"]) * has_strips  # which give the best values themselves
        has_plot = room - needed >= _LEAST_PLOT[0] and width >= _LEAST_PLOT[1] and len(status.f)
        facts["bests"] = [] if has_plot and has_strips else facts["bests"]
        for name, lines in facts.items():
            facts[name] = lines[: max(room, 0)]
            room -= len(facts[name])
        plot = self._picture(status, width, room) if has_plot else []
        order = ("bests", "quality", "front", "workers", "failures", "waiting")
        lines = [*facts["title"], *plot, *(line for name in order for line in facts[name]), *pace]
        return [*[[]] * (height - len(lines)), *lines][:height]

    def _rendered(self, what: RenderableType, width: int, *, wraps: bool = True) -> Lines:
        if isinstance(what, Text) and not what:
            return []
        if isinstance(what, Text) and not wraps and what.cell_len > width:
            what.truncate(max(width - 3, 0))
            what.append("...")
        options = self._console.options.update(width=width, height=None)
        return self._console.render_lines(what, options, pad=False)

    def _title(self, status: Status, width: int) -> Text:
        title = cli.text(f"{status.problem} with {status.algorithm}, seed {status.seed} ", "bold")
        return title + Text(("-" if self._is_ascii else "─") * (width - title.cell_len), "dim")

    def _pace(self, status: Status, width: int) -> Text:
        words = ", ".join(status.pace())
        if status.fraction is None or width < 60:
            return Text(words)
        size = 20 if width >= 76 else 8
        done, (full, empty) = int(size * status.fraction), "#-" if self._is_ascii else "━─"
        return Text.assemble((full * done, "green"), (empty * (size - done), "dim"), " ", words)

    def _quality(self, status: Status, width: int) -> Text:
        if self._trend[0] != (key := [snapshot.evaluations for snapshot in status.snapshots]):
            self._trend = key, trend_of(status.snapshots, status.problem.signs)
        if (trend := self._trend[1]) is None:
            return Text()
        at = np.linspace(trend.evaluations[0], trend.evaluations[-1], 20 if width >= 76 else 10)
        quality = np.interp(at, trend.evaluations, trend.quality)
        levels = "_.-~=*#" if self._is_ascii else "▁▂▃▄▅▆▇█"
        # A range of at least a twentieth, or a flat curve's jitter would fill the height.
        heights = (quality - quality.max()) / max(np.ptp(quality), 0.05) + 1
        curve = "".join(levels[n] for n in np.rint(heights * (len(levels) - 1)).astype(int))
        words = _VERDICTS[trend.verdict].format(trend.amount)
        words = "as measured, with its luck" if status.problem.noisy else words
        if len(status.problem.objectives) == 1:  # whose plot is its trend
            return Text.assemble(_heading("Trend"), words)
        return Text.assemble(_heading("Quality"), (curve, "cyan"), " ", words)

    def _picture(self, status: Status, width: int, height: int) -> Lines:
        if self._plot[0] != (key := (status.evaluations, status.f.tobytes(), width, height)):
            lines = self._rendered(self._drawn(status, width, height), width)
            if len(lines) > height and len(status.problem.objectives) == 3:
                lines = self._rendered(self._drawn(status, width, height, first=2), width)
            self._plot = key, lines if len(lines) <= height else []
        return self._plot[1]

    def _drawn(
        self, status: Status, width: int, height: int, first: int | None = None
    ) -> RenderableType:
        """With `first`, only so many objectives, which leaves long names the whole width."""
        objectives, is_ascii = status.problem.objectives, self._is_ascii
        if len(objectives) > 1:
            layers = [Layer(status.f[~penalised(status.f, objectives)[0], :first], "cyan")]
            objectives = dict(list(objectives.items())[:first])
            scales = scales_of(layers[0].points, status.problem)
            return draw_front(layers, objectives, width, height, scales=scales, ascii_only=is_ascii)
        known = [(s.evaluations, s.f[0, 0]) for s in status.snapshots if len(s.f)]
        at, best = np.array([*known, (status.evaluations, status.f[0, 0])]).T
        steps = np.linspace(at[0], at[-1], 2 * width)
        curve = Layer(np.column_stack([steps, np.interp(steps, at, best)]), "cyan")
        labels = "evaluations", axis_labels(objectives)[0]
        return scatter([curve], labels, width, height - 2, ascii_only=is_ascii)


def _heading(word: str) -> tuple[str, str]:
    return word.ljust(8), "dim"


def _bests(status: Status, width: int) -> Text:
    if not len(status.f):
        return Text()
    signs = status.problem.signs
    bests = zip(status.problem.objectives, (status.f * signs).min(axis=0) * signs, strict=True)
    lines = [""]
    for number, (name, best) in enumerate(bests):
        cell = f"{shown(name)} {shown(best, digits_for(status.f[:, number]))}"
        if not number or cell_len(f"{lines[-1]}, {cell}") <= width - 9:
            lines[-1] += f"{', ' * bool(number)}{cell}"
        elif len(lines) < _MOST_LINES_OF_BESTS:
            lines.append(cell)
        else:
            lines.append(f"and {len(signs) - number} more")
            break
    return Text.assemble(_heading("Best"), cli.text((",\n" + " " * 8).join(lines)))


def _front(status: Status) -> Text:
    words = counted(len(status.f), "design")
    if not len(status.f):
        words = "no feasible design yet" if status.evaluations else "no result yet"
        words += f"; never met: {', '.join(map(shown, status.unmet))}" if status.unmet else ""
    elif status.problem.noisy:
        words += ", each measured once, so likely too good"
    elif status.feasible_share is not None and status.problem.constraints:
        words += f"; {status.feasible_share:.0%} of the population is feasible"
    return Text.assemble(_heading("Front"), cli.text(words))


def _workers(status: Status) -> Text:
    if status.busy is None:
        return Text()
    now = "" if status.running is None else f"{status.running:,} of "
    words = f"{now}{status.workers:,}{' at work' * bool(now)}, busy {status.busy:.0%} of the time"
    return Text.assemble(_heading("Workers"), words)


def _failures(status: Status) -> Text:
    if not status.failures:
        return Text()
    reasons = status.failure_reasons
    words = f"{status.failures:,}{', most often' * (len(reasons) > 1)}: "
    commonest = max(reasons, key=reasons.__getitem__).expandtabs(1)
    return Text.assemble(_heading("Failed"), cli.text(words + shown(commonest), "red"))
