"""`moea run`, `moea list` and `moea describe`. Each is imported when it is used."""

import moeacore as mc
from moea_toolkit.lazy import lazy_command, lazy_function
from moeacore.parts import Factories

MOEA_NEEDS = ["moea_evaluators"]


@mc.hookimpl
def moea_commands() -> Factories:
    return {
        "run": lazy_command("moea_commands.run", "run"),
        "list": lazy_command("moea_commands.catalogue", "list_names"),
        "describe": lazy_command("moea_commands.catalogue", "describe"),
    }


@mc.hookimpl
def moea_services() -> Factories:
    return {"repeat_command": lazy_function("moea_commands.repeating", "repeat_command")}
