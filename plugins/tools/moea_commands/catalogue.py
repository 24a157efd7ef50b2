"""`moea list` and `moea describe`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from moeacore import ConfigError, Problem, Registry
from moeacore.catalogue import (
    BUILT_KINDS,
    REQUIRED,
    Entry,
    Setting,
    checked_kind,
    parse,
    spec_of,
    unmet_needs,
    value_text,
)
from moeacore.cli import console, plugin_option, print_json, quiet_stdout, text
from moeacore.parts import GENE_KINDS, Part, brief, listed, suggest

if TYPE_CHECKING:
    from rich.console import Group, RenderableType
    from rich.table import Table

# Headings that plugins make up follow these, and what has none comes last.
_HEADINGS = (
    "Start here",
    "Costly evaluations",
    "General purpose",
    "Many objectives",
    "Real variables",
    "Hard constraints",
    "Known goals or precision",
    "Around another algorithm",
    "For study",
)
_OTHERS = "Others"


@click.command("list")
@click.argument("kind", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the names as one JSON object.")
@plugin_option
def list_names(kind: str | None, as_json: bool, registry: Registry) -> None:
    """List the registered names, or those of one KIND with a line on each."""
    kinds = [checked_kind(kind)] if kind else list(BUILT_KINDS)
    faults = [f"The plugin {p.name} failed to load: {p.error}" for p in registry.plugins if p.error]
    for fault in faults + unmet_needs(registry.plugins):
        console(stderr=True).print(text(fault, "yellow"), soft_wrap=True)
    if as_json:
        print_json({kind: registry.names(kind) for kind in kinds})
        return
    console().print(_summaries(registry, kinds[0]) if kind else _overview(registry))


def _overview(registry: Registry) -> Table:
    table = _grid("bold cyan", "")
    for kind in BUILT_KINDS:
        for place, (heading, entries) in enumerate(_groups(registry, kind).items()):
            names = ", ".join(dict.fromkeys(entry.name for entry in entries.values()))
            lead = text(f"{heading}: " if heading else "", "bold")
            table.add_row("" if place else kind, text("") + lead + text(names))
    return table


def _summaries(registry: Registry, kind: str) -> Group:
    from rich.console import Group

    groups = _groups(registry, kind)
    width = max((len(name) for entries in groups.values() for name in entries), default=0)
    pieces: list[RenderableType] = []
    for heading, entries in groups.items():
        if heading:
            pieces.append(text(f"\n{heading}" if pieces else heading, "bold"))
        table = _grid("bold cyan", "")
        for name, entry in entries.items():
            summary = entry.doc.partition("\n\n")[0].replace("\n", " ")
            table.add_row(text(("  " if heading else "") + name.ljust(width)), text(summary))
        pieces.append(table)
    return Group(*pieces)


def _groups(registry: Registry, kind: str) -> dict[str, dict[str, Entry]]:
    """Entries by heading and by the name that picks them. Without any heading, there is one: ""."""
    groups: dict[str, dict[str, Entry]] = {heading: {} for heading in _HEADINGS}
    spellings = {heading.casefold(): heading for heading in (*_HEADINGS, _OTHERS)}
    for name in registry.names(kind):
        claims = registry.entries(kind, name)
        for entry in claims:
            asked = entry.listed_under or _OTHERS
            group = groups.setdefault(spellings.setdefault(asked.casefold(), asked), {})
            group[name if len(claims) == 1 else entry.full_name] = entry
    others = groups.pop(_OTHERS, {})
    groups = {heading: entries for heading, entries in groups.items() if entries}
    return groups | ({_OTHERS if groups else "": others} if others else {})


@click.command()
@click.argument("spec")
@click.option("--kind", help="The kind that is meant, where several share the name.")
@plugin_option
def describe(spec: str, kind: str | None, registry: Registry) -> None:
    """Show a part's settings with their defaults, or a problem's variables and goals."""
    if spec.endswith((".py", ".toml")) or (":" in spec and "(" not in spec):
        with quiet_stdout():
            problem = registry.problem(spec)
        console().print(text(problem, "bold"), _problem_table(problem))
        return
    parsed = parse(spec)
    kinds = [checked_kind(kind)] if kind else list(BUILT_KINDS)
    found = [kind for kind in kinds if registry.entries(kind, parsed.name)]
    if not found:
        known = [name for kind in kinds for name in registry.names(kind)]
        raise ConfigError(f"Unknown name {brief(parsed.name)}. {suggest(parsed.name, known)}")
    for shown in found:
        _describe(registry, shown, registry.entry(shown, parsed.name), spec)


def _describe(registry: Registry, kind: str, entry: Entry, spec: str) -> None:
    accepted = registry.settings(kind, parse(spec).name)
    lacks_settings = "(" not in spec and any(s.default is REQUIRED for s in accepted.values())
    made = None if lacks_settings else registry.part(kind, spec)
    out = console()
    out.print(text(made or entry.name, "bold"), text(f" {kind} from {entry.plugin.name}", "dim"))
    out.print(text(_unwrapped(entry.doc)))
    table = _grid("cyan", "bold", "dim")
    if isinstance(made, Part):
        _add_settings(registry, table, made, accepted, 0)
        if made.genes != GENE_KINDS:
            out.print(text(f"Works on {listed(sorted(made.genes))} genes."))
    else:
        given = parse(spec).settings
        for setting in accepted.values():
            _add_setting(table, setting, given.get(setting.name, setting.default), 0)
    if table.row_count:
        out.print()
        out.print(table)
    if isinstance(made, Problem):
        out.print()
        out.print(_problem_table(made))


def _add_settings(
    registry: Registry, table: Table, part: Part, accepted: dict[str, Setting], depth: int
) -> None:
    values = {**spec_of(part).settings, **part.settings(), **part.slots()}
    for setting in sorted(accepted.values(), key=lambda setting: setting.kind is not None):
        value = values.get(setting.name, setting.default)
        _add_setting(table, setting, value, depth)
        if setting.name in part.slots():
            _add_settings(registry, table, value, registry.settings(value.kind, value), depth + 1)


def _add_setting(table: Table, setting: Setting, value: Any, depth: int) -> None:
    shown = "(required)" if value is REQUIRED else value_text(value)
    note = setting.help
    if isinstance(value, Part):
        shown = spec_of(value).name
    default = setting.default if setting.kind and setting.default else value_text(setting.default)
    if setting.default is not REQUIRED and shown != default.partition("(")[0]:
        note = f"{note} (default: {default})".strip()
    table.add_row(text("  " * depth + setting.name), text(shown), text(note))


def _problem_table(problem: Problem) -> Table:
    table = _grid("cyan", "")
    groups: list[tuple[Any, list[str]]] = []
    for name, variable in problem.variables.items():
        if not groups or groups[-1][0] != variable:
            groups.append((variable, []))
        groups[-1][1].append(name)
    for variable, names in groups:
        shown = listed(names) if len(names) < 4 else f"{names[0]} ... {names[-1]}"
        table.add_row(text(shown), text(brief(variable, 200)))
    for name, rule in [*problem.objectives.items(), *problem.constraints.items()]:
        table.add_row(text(name), text(rule if isinstance(rule, str) else ", ".join(rule)))
    return table


def _grid(*styles: str) -> Table:
    from rich.table import Table

    table = Table.grid(padding=(0, 2))
    for style in styles:
        table.add_column(style=style, overflow="fold")
    return table


def _unwrapped(doc: str) -> str:
    return "\n".join(paragraph.replace("\n", " ") for paragraph in doc.split("\n\n"))
