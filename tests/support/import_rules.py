"""An import-linter contract that finds the plugins by itself, so that none has to be listed."""

from importlinter import Contract, ContractCheck, output


class PluginsApart(Contract):
    def check(self, graph, verbose):
        faults = [
            f"{importer} imports {imported}"
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if _is_forbidden(importer.split("."), imported)
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)


def _is_forbidden(importer, imported):
    """A plugin's modules are called plugins.GROUP.NAME here, but are imported as NAME.

    Only tool and problem plugins may import the toolkit, which itself may import no plugin.
    """
    if importer[0] == "moeacore":
        return imported.startswith("moea_")
    group, package = importer[1:3] if importer[2:] else ("", "")
    allowed = {package, "moea_toolkit"} if group in ("tools", "problems") else {package}
    is_another = imported.startswith("moea_") and imported.split(".")[0] not in allowed
    return is_another or imported.startswith("moeacore._")
