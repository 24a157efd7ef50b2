"""Gathers the names of `moeacore` itself, which it imports from here on first use."""

from typing import Any

from moeacore._base.current import current_evaluation
from moeacore._base.errors import (
    ConfigError,
    DesignFailedError,
    EvaluationError,
    MoeaError,
    MoeaWarning,
    PartError,
    StorageError,
)
from moeacore._driver.checking import check
from moeacore._driver.optimize import optimize
from moeacore._driver.optimizer import Optimizer
from moeacore._driver.progress import Progress
from moeacore._problem.problem import Problem
from moeacore._problem.variable import Variable
from moeacore._problem.variables import Binary, Choice, Integer, Permutation, Real
from moeacore._registry.plugins import installed
from moeacore._registry.registry import Registry, algorithm, names, part, problem
from moeacore._results.result import Result
from moeacore._results.scoring import score
from moeacore._results.studies import load_study, study
from moeacore._storage.loading import load, load_evaluations
from moeacore._version import __version__
from moeacore.hookspecs import hookimpl

__all__ = [
    "Binary", "Choice", "ConfigError", "DesignFailedError", "EvaluationError", "Integer",
    "MoeaError", "MoeaWarning", "Optimizer", "PartError", "Permutation", "Problem", "Progress",
    "Real", "Registry", "Result", "StorageError", "__version__", "algorithm", "hookimpl", "load",
    "load_evaluations", "load_study", "names", "optimize", "part", "problem", "score", "study",
    "check", "current_evaluation",
]  # fmt: skip


def bundled_kind(name: str) -> Any:
    """The class of a kind of variable that `moeacore` offers on behalf of `moea_encodings`.

    No `Registry` is made, since that loads outside plugins, and one of them may be the caller.
    Without the plugin, a stand-in explains why when it is used, so that `import *` still works.
    """
    reason = "is not installed"
    for plugin in (p.plugin for p in installed() if p.is_bundled and p.may_hold("moea_variables")):
        if kind := plugin.provides.get("variable", {}).get(name.lower()):
            return kind
        reason = "is disabled" if plugin.disabled else f"failed to load: {plugin.error}"

    def refuse(*values: Any, **settings: Any) -> None:
        raise ConfigError(f"{name} needs the plugin moea_encodings, which {reason}.")

    return type(name, (Variable,), {"__new__": refuse})
