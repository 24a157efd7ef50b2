"""What a study gives back."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

import moeacore as mc
from moea_study import drawing, exports, findings, report, sheets
from moea_study.outline import Outcome, Outline, RunKey
from moea_study.runs import Runs
from moea_toolkit.csv_text import csv_text
from moea_toolkit.files import write_text
from moea_toolkit.wording import counted
from moeacore import cli
from moeacore.parts import Array


class Study:
    """The runs of a study and their comparison. Each table is a list of dicts."""

    def __init__(
        self,
        outline: Outline,
        outcomes: Mapping[RunKey, Outcome],
        registry: mc.Registry,
        made: int,
        reused: int | None = None,
    ) -> None:
        self._outline, self._runs = outline, Runs(outline, outcomes, registry)
        self.new_runs = made
        """How many runs this call made, beside those that the file already had."""
        self.reused_runs = reused
        """How many runs this call took from the file `out`, or None if it was given none."""
        self.missing_runs = sum(key not in outcomes for key in outline.run_keys())
        """How many runs of the definition have not been made yet."""
        self.left_out = list(outline.left_out)
        """The combinations that cannot run, with the reason. None stands for every one."""

    @cached_property
    def scores(self) -> list[dict[str, Any]]:
        """One value for each problem, algorithm, metric and seed."""
        return [
            {
                "problem": problem,
                "algorithm": algorithm,
                "metric": metric,
                "seed": seed,
                "value": value,
            }
            for (problem, metric, algorithm), values in self._runs.scored[0].items()
            for seed, value in values.items()
        ]

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """The averages, spreads and verdict for each problem, metric and algorithm."""
        return findings.summary(self._runs)

    @cached_property
    def ranking(self) -> list[dict[str, Any]]:
        """Wins, ties and losses against the baseline, and Friedman's mean rank, across problems."""
        return findings.ranking(self._runs, self.summary)

    @cached_property
    def pairs(self) -> list[dict[str, Any]]:
        """The verdict on each algorithm against each earlier one, for each problem and metric."""
        return findings.pairs(self._runs)

    @cached_property
    def effects(self) -> list[dict[str, Any]]:
        """What each value in a grid is worth against its key's first, with all else equal."""
        return findings.effects(self._runs)

    @cached_property
    def failures(self) -> list[dict[str, Any]]:
        """The runs that ended in an error. They are left out of every figure."""
        return [
            {"problem": case.label, "algorithm": label, "seed": seed, "error": outcome.error}
            for case in self._outline.cases
            for label in self._outline.algorithms
            for seed, outcome in self._runs.of(case, label, failed=True).items()
        ]

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know to trust the figures."""
        notes = findings.notes(self._runs, self.summary)
        if self.failures:
            first = self.failures[0]
            notes.append(
                f"Runs that failed and are left out: {len(self.failures)}. The first, "
                f"{first['algorithm']} on {first['problem']}, seed {first['seed']}: "
                f"{first['error']}"
            )
        if self.missing_runs:
            notes.append(f"Runs not yet made: {self.missing_runs:,}. The same command resumes.")
        return notes

    def fronts(self, problem: str, algorithm: str) -> dict[int, Array]:
        """The final front of each seed, by the labels of its problem and algorithm."""
        return {
            seed: run.f for seed, run in self._runs.of(self._runs.case(problem), algorithm).items()
        }

    def report(
        self, *, layout: str | None = None, average: str = "median", pairs: bool = False
    ) -> None:
        """Print the tables, by default with a column for each algorithm if those fit."""
        style = sheets.Style(self._outline.alpha, layout, average, pairs)
        report.print_study(self, style, cli.console())
        if self.reused_runs is not None:
            reused = counted(self.reused_runs, "stored run")
            cli.console().print(cli.text(f"Reused {reused}, and made {self.new_runs:,}.", "dim"))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str | None = None,
        problem: str | None = None,
        metric: Any = None,
        terminal: bool = False,
        scale: Any = None,
        algorithms: Sequence[str] | None = None,
    ) -> Any:
        """Draw as `Result.plot` does; by default the convergence on the first problem.

        The kinds `critical_difference` and `targets` sum up all problems. With `algorithms`, a
        list of labels, the figure is that of a study of only those.
        """
        runs = self._runs.only(algorithms) if algorithms else self._runs
        return drawing.plot(runs, path, kind, problem, metric, scale, terminal=terminal)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Only "timings" differs between two runs of one study."""
        seconds = [
            {
                "problem": case.label,
                "algorithm": label,
                "median_seconds": np.median([r.seconds for r in runs.values()]),
            }
            for case in self._outline.cases
            for label in self._outline.algorithms
            if (runs := self._runs.of(case, label))
            and self._runs.spec(label) not in case.run_counts
        ]
        names = ("summary", "ranking", "effects", "left_out", "failures", "notes")
        return {name: getattr(self, name) for name in names} | {
            "timings": {"new_runs": self.new_runs, "reused_runs": self.reused_runs, "runs": seconds}
        }

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `summary`."""
        write_text(path, csv_text(list(self.summary[0]), self.summary))

    def to_markdown(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        layout: str = "long",
        average: str = "median",
        pairs: bool = False,
    ) -> str:
        """The tables as Markdown, saved to `path` if one is given."""
        style = sheets.Style(self._outline.alpha, layout, average, pairs)
        return _saved(exports.markdown(self, style), path)

    def to_latex(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        layout: str = "wide",
        average: str = "median",
        pairs: bool = False,
        label: str = "tab",
    ) -> str:
        """The tables as LaTeX, saved to `path` if one is given. Their labels start with `label`.

        A wide table of more than six algorithms is split.
        """
        style = sheets.Style(self._outline.alpha, layout, average, pairs)
        return _saved(exports.latex(self, style, label), path)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write one page that works offline: the tables, box plots, convergence and fronts."""
        outline, style = self._outline, sheets.Style(self._outline.alpha)
        self._runs.registry.service("write_study_page")(
            path,
            problems=[drawing.problem_runs(self._runs, case) for case in outline.cases],
            is_lower_better={metric: self._runs.sign(metric) > 0 for metric in outline.metrics},
            algorithms=outline.algorithms,
            seeds=outline.seeds,
            sheets=list(sheets.sheets(self, style)),
            legend=sheets.legend(self, style),
            notes=self.notes,
        )

    def _repr_html_(self) -> str:
        return exports.html(self, sheets.Style(self._outline.alpha))

    def __repr__(self) -> str:
        outline = self._outline
        sizes = f"{len(outline.algorithms)} algorithms, {len(outline.cases)} problems"
        return f"<Study of {sizes}, {len(outline.seeds)} seeds>"


def _saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        write_text(path, text)
    return text
