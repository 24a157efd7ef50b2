"""Interactive pages of runs and studies. Each piece is imported when first used."""

import importlib.util
import os
from collections.abc import Sequence
from typing import Any

import moeacore as mc
from moea_toolkit.lazy import lazy_command
from moeacore.parts import Factories


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("bokeh", "jinja2"))):
        raise mc.ConfigError("A page needs Bokeh: install moeacore's 'html' extra.")


@mc.hookimpl
def moea_write_page(
    results: Sequence[mc.Result], path: str | os.PathLike[str], registry: mc.Registry, scale: Any
) -> bool:
    require_extra()
    from moea_pages.runs import write_runs

    write_runs(results, path, registry, scale)
    return True


def _write_study(path: str | os.PathLike[str], **findings: Any) -> None:
    require_extra()
    from moea_pages.studies import write_study

    write_study(path, **findings)


@mc.hookimpl
def moea_services() -> Factories:
    return {"write_study_page": _write_study, "check_pages": require_extra}


@mc.hookimpl
def moea_commands() -> Factories:
    return {"report": lazy_command("moea_pages.command", "report")}
