"""What a study gives back."""

import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

import moeacore as mc
from moea_study import exports, report, sheets, statistics
from moea_study.outline import Case, Outcome, Outline, RunKey
from moea_toolkit.csv_text import csv_text
from moea_toolkit.files import write_text
from moea_toolkit.studies import ProblemRuns
from moeacore import cli
from moeacore.comparing import Yardstick
from moeacore.parts import Array, suggest


class Study:
    """The runs of a study and their comparison. Each table is a list of dicts."""

    def __init__(
        self, outline: Outline, outcomes: Mapping[RunKey, Outcome], registry: mc.Registry, made: int
    ) -> None:
        self._outline, self._outcomes, self._registry = outline, outcomes, registry
        self.new_runs = made
        """How many runs this call made, beside those that the file already had."""
        self.missing_runs = len(outline.run_keys()) - len(outcomes)
        """How many runs of the definition have not been made yet."""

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
            for (problem, metric, algorithm), values in self._scored[0].items()
            for seed, value in values.items()
        ]

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """Median, interquartile range and verdict for each problem, metric and algorithm."""
        outline = self._outline
        return [
            row
            for case in outline.cases
            for metric in outline.metrics
            for row in self._compared(case, metric)
        ]

    @cached_property
    def ranking(self) -> list[dict[str, Any]]:
        """Wins, ties and losses against the baseline, and Friedman's mean rank, across problems."""
        ranking, labels = [], list(self._outline.algorithms)
        for metric in self._outline.metrics:
            rows = [row for row in self.summary if row["metric"] == metric]
            medians = np.reshape([row["median"] for row in rows], (-1, len(labels)))
            ranks, p = statistics.friedman(medians * self._sign(metric))
            for place, label in enumerate(labels):
                verdicts = Counter(row["verdict"] for row in rows[place :: len(labels)])
                counts = {
                    "wins": verdicts["better"],
                    "ties": verdicts["same"] + verdicts["too few"],
                    "losses": verdicts["worse"],
                }
                ranking.append(
                    {
                        "metric": metric,
                        "algorithm": label,
                        **counts,
                        "mean_rank": float(ranks[place]),
                        "friedman_p": p,
                    }
                )
        return ranking

    @cached_property
    def failures(self) -> list[dict[str, Any]]:
        """The runs that ended in an error. They are left out of every figure."""
        return [
            {"problem": case.label, "algorithm": label, "seed": seed, "error": outcome.error}
            for case in self._outline.cases
            for label in self._outline.algorithms
            for seed, outcome in self._runs(case, label, failed=True).items()
        ]

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know to trust the figures."""
        outline, notes = self._outline, []
        if pooled := [case.label for case in outline.cases if case.reference is None]:
            notes.append(
                f"No front is known for {', '.join(pooled)}: the reference is the pooled front of "
                "all runs, and its range gives one scaling for all. More runs change these values."
            )
        if any(row["too_few_seeds"] for row in self.summary):
            needed = statistics.seeds_needed(len(outline.algorithms) - 1, outline.alpha)
            notes.append(
                f"Too few seeds to tell: no difference can be significant "
                f"with fewer than {needed} runs each."
            )
        notes += self._scored[1]
        good = [outcome for outcome in self._outcomes.values() if not outcome.error]
        if empty := sum(not len(outcome.f) for outcome in good):
            notes.append(f"Runs that found nothing feasible, and score worst: {empty}.")
        if failed := sum(outcome.failures for outcome in good):
            notes.append(f"Evaluations that failed within runs: {failed:,}.")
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
        labels = self._outline.algorithms
        if algorithm not in labels:
            raise mc.ConfigError(
                f"The study has no algorithm {algorithm!r}. {suggest(algorithm, labels)}"
            )
        return {seed: run.f for seed, run in self._runs(self._case(problem), algorithm).items()}

    def report(self) -> None:
        """Print the tables."""
        report.print_study(self, self._outline.alpha, cli.console())

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str | None = None,
        problem: str | None = None,
        metric: Any = None,
        terminal: bool = False,
        scale: Any = None,
    ) -> Any:
        """Draw as `Result.plot` does; by default the convergence on the first problem."""
        outline = self._outline
        case = outline.cases[0] if problem is None else self._case(problem)
        groups = {label: list(self._runs(case, label).values()) for label in outline.algorithms}
        metric = metric or next(iter(outline.metrics))
        return self._registry.service("plot_runs")(
            case.label,
            case.objectives,
            {label: runs for label, runs in groups.items() if runs},
            case.reference,
            path,
            kind or "convergence",
            self._metric(metric) if metric in outline.metrics else metric,
            self._registry,
            terminal=terminal,
            **({} if scale is None else {"scale": scale}),  # a plugin's service need not take it
        )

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
            if (runs := self._runs(case, label))
        ]
        names = ("summary", "ranking", "failures", "notes")
        return {name: getattr(self, name) for name in names} | {
            "timings": {"new_runs": self.new_runs, "runs": seconds}
        }

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `summary`."""
        write_text(path, csv_text(list(self.summary[0]), self.summary))

    def to_markdown(self, path: str | os.PathLike[str] | None = None) -> str:
        """The tables as Markdown, saved to `path` if one is given."""
        return _saved(exports.markdown(self, self._outline.alpha), path)

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """The tables as LaTeX, saved to `path` if one is given."""
        return _saved(exports.latex(self, self._outline.alpha), path)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write one page that works offline: the tables, box plots, convergence and fronts."""
        outline = self._outline
        self._registry.service("write_study_page")(
            path,
            problems=[self._problem_runs(case) for case in outline.cases],
            is_lower_better={metric: self._sign(metric) > 0 for metric in outline.metrics},
            algorithms=outline.algorithms,
            seeds=outline.seeds,
            sheets=list(sheets.sheets(self)),
            legend=sheets.legend(self, outline.alpha),
            notes=self.notes,
        )

    def _repr_html_(self) -> str:
        return exports.html(self, self._outline.alpha)

    def __repr__(self) -> str:
        outline = self._outline
        sizes = f"{len(outline.algorithms)} algorithms, {len(outline.cases)} problems"
        return f"<Study of {sizes}, {len(outline.seeds)} seeds>"

    def _case(self, label: str) -> Case:
        cases = {case.label: case for case in self._outline.cases}
        if label not in cases:
            raise mc.ConfigError(f"The study has no problem {label!r}. {suggest(label, cases)}")
        return cases[label]

    def _runs(self, case: Case, label: str, *, failed: bool = False) -> dict[int, Outcome]:
        spec = self._outline.algorithms[label]
        found = {
            seed: self._outcomes.get(RunKey(case.key, spec, seed)) for seed in self._outline.seeds
        }
        return {seed: run for seed, run in found.items() if run and bool(run.error) == failed}

    def _yardstick(self, case: Case) -> Yardstick:
        runs = (self._runs(case, label) for label in self._outline.algorithms)
        fronts = [run.f for by_seed in runs for run in by_seed.values()]
        return Yardstick(fronts, case.signs, case.reference, self._registry)

    def _problem_runs(self, case: Case) -> ProblemRuns:
        labels, metrics = self._outline.algorithms, self._outline.metrics
        return ProblemRuns(
            case.label,
            case.objectives,
            case.reference,
            {label: list(self._runs(case, label).values()) for label in labels},
            {metric: self._samples(case, metric) for metric in metrics},
            partial(self._yardstick(case).score, metric=self._metric(next(iter(metrics)))),
        )

    def _samples(self, case: Case, metric: str) -> list[Array]:
        scores, labels = self._scored[0], self._outline.algorithms
        return [np.array(list(scores[case.label, metric, label].values())) for label in labels]

    def _metric(self, label: str) -> Any:
        outline = self._outline
        return outline.live_metrics.get(label) or self._registry.part(
            "metric", outline.metrics[label]
        )

    def _sign(self, metric: str) -> int:
        return 1 if self._metric(metric).lower_is_better else -1

    @cached_property
    def _scored(self) -> tuple[dict[tuple[str, str, str], dict[int, float]], list[str]]:
        """Every score, and what the metrics had to say. That is said once and not once per run."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", mc.MoeaWarning)
            values = self._values()
        remarks = Counter(str(warning.message) for warning in caught)
        return values, [f"In {runs:,} of the runs: {remark}" for remark, runs in remarks.items()]

    def _values(self) -> dict[tuple[str, str, str], dict[int, float]]:
        values = {}
        for case in self._outline.cases:
            runs = {label: self._runs(case, label) for label in self._outline.algorithms}
            yardstick = self._yardstick(case)
            for name in self._outline.metrics:
                metric = self._metric(name)
                for label, by_seed in runs.items():
                    values[case.label, name, label] = {
                        seed: yardstick.score(run.f, metric) for seed, run in by_seed.items()
                    }
        return values

    def _compared(self, case: Case, metric: str) -> Iterator[dict[str, Any]]:
        labels, sign = list(self._outline.algorithms), self._sign(metric)
        samples = self._samples(case, metric)
        spreads = [statistics.median_and_iqr(sample) for sample in samples]
        losses = statistics.as_compared([sign * median for median, _ in spreads])
        are_best = (np.isfinite(losses) & (losses == losses.min())).tolist()
        comparisons = statistics.against_baseline(
            [sign * sample for sample in samples], self._outline.alpha
        )
        for label, sample, (median, iqr), compared, is_best in zip(
            labels, samples, spreads, comparisons, are_best, strict=True
        ):
            yield {
                "problem": case.label,
                "algorithm": label,
                "metric": metric,
                "median": median,
                "iqr": iqr,
                "verdict": compared.verdict,
                "p": compared.p,
                "effect": compared.effect,
                "best": is_best,
                "runs": len(sample),
                "too_few_seeds": compared.has_too_few,
                "lower_is_better": sign > 0,
            }


def _saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        write_text(path, text)
    return text
