"""Studies: many algorithms, problems and seeds, compared soundly. Imported when first used."""

import os
from typing import Any

import moeacore as mc
from moea_toolkit.lazy import lazy_command
from moeacore import storage
from moeacore.parts import Factories

MOEA_NEEDS = ["moea_evaluators", "moea_pages", "moea_reports"]

APPLICATION_ID = int.from_bytes(b"MOES")


@mc.hookimpl
def moea_run_study(
    definition: Any,
    registry: mc.Registry,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    executor: Any,
    progress: bool,
) -> Any:
    from moea_study.running import run_study

    return run_study(definition, registry, out, workers, executor, progress)


@mc.hookimpl
def moea_load_study(path: str | os.PathLike[str], registry: mc.Registry) -> Any:
    from moea_study.running import load_study

    return load_study(path, registry)


@mc.hookimpl
def moea_services() -> Factories:
    return {
        "study": moea_run_study,
        "load_study": moea_load_study,
        "is_study": lambda path: storage.is_database(path, APPLICATION_ID),
    }


@mc.hookimpl
def moea_commands() -> Factories:
    return {"study": lazy_command("moea_study.command", "study")}
