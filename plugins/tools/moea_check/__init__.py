"""`moea check` and `moeacore.check`: one evaluation of a problem, with all that it shows."""

from collections.abc import Mapping
from typing import Any

import moeacore as mc
from moea_toolkit.lazy import lazy_command
from moeacore.parts import Factories


@mc.hookimpl
def moea_commands() -> Factories:
    return {"check": lazy_command("moea_check.command", "check")}


@mc.hookimpl
def moea_check_problem(problem: mc.Problem, design: Mapping[str, Any]) -> Any:
    from moea_check.trial import try_design

    return try_design(problem, design)
