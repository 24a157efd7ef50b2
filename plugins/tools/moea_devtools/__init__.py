"""`moea plugin`: list, create and check plugins."""

import moeacore as mc
from moea_toolkit.lazy import lazy_command
from moeacore.parts import Factories


@mc.hookimpl
def moea_commands() -> Factories:
    return {"plugin": lazy_command("moea_devtools.command", "plugin")}
