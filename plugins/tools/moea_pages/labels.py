"""The labels that tell the runs on one page apart."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence

import moeacore as mc


class ResultsOfFiles(list[mc.Result]):
    """The results that `moea report` gives to `moea_write_page`, with the files that held them.

    To any other plugin that implements the hook, this is an ordinary list.
    """

    def __init__(self, results: Iterable[mc.Result], files: Sequence[str]) -> None:
        super().__init__(results)
        self.files = files


def labels_of(results: Sequence[mc.Result]) -> list[str]:
    """A different label for each result: its file's name if it has one, or else how it was run."""
    labels = _by_file(results.files) if isinstance(results, ResultsOfFiles) else _by_run(results)
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label} ({place})" for place, label in enumerate(labels, 1)]


def title_of(problem: mc.Problem) -> str:
    """The problem's name as a page's title."""
    name = (problem.name or str(problem)).removesuffix(".py:problem")
    return "Unnamed problem" if name in ("<lambda>", "problem") else name


def _by_file(files: Sequence[str]) -> list[str]:
    names = [os.path.basename(file) for file in files]
    return names if len(set(names)) == len(names) else list(files)


def _by_run(results: Sequence[mc.Result]) -> list[str]:
    """The algorithm, with the problem and the seed where those are needed too."""
    is_mixed = len({title_of(result.problem) for result in results}) > 1
    labels = [f"{title_of(r.problem)}, " * is_mixed + r.algorithm for r in results]
    uses = Counter(labels)
    return [
        label + f", seed {result.seed}" * (uses[label] > 1)
        for label, result in zip(labels, results, strict=True)
    ]
