"""Every option that a message names exists for the commands that show that message."""

import ast
import re
from pathlib import Path

import click

from moeacore._cli.main import main

ROOT = Path(__file__).parents[3]
READERS = ("pick", "score", "plot", "explain", "report")
# A module that defines commands shows its messages in those. These others serve several commands.
# What a module names that is neither kind must at least be an option of some command.
SHOWN_BY = {
    "moeacore._driver": ("run", "ask"),
    "moeacore._problem": ("run", "ask", "tell", "check", "study"),
    "moeacore._storage": ("run", "ask", "tell", "show", "export", *READERS),
    "moea_laboratory.sheet": ("ask", "tell"),
    "moea_laboratory.telling": ("ask", "tell"),
    "moea_tables": (*READERS, "run", "ask", "tell"),
    "moea_tables.reading": READERS,  # it words its advice otherwise where it reads designs
    "moea_reports.fronts": READERS,
    "moea_reports.columns": READERS,
    "moea_reports.tabled": ("explain", "report"),
    "moea_reports.limits": ("pick",),
    "moea_reports.sketches": ("plot",),
    "moea_explain": ("explain",),
}
OPTION = re.compile(r"(?<![\w(-])--[a-z][a-z-]*")


def commands_of(group):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield name, command
        if isinstance(command, click.Group):
            yield from ((f"{name} {inner}", each) for inner, each in commands_of(command))


def messages_in(node, function=None):
    """Each text but docstrings and option names, with the outermost function that holds it."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("option"):
        return
    if isinstance(node, ast.JoinedStr):
        yield function, ast.unparse(node)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield function, node.value
    else:
        function = function or (node.name if isinstance(node, ast.FunctionDef) else None)
        for child in ast.iter_child_nodes(node):
            yield from messages_in(child, function)


def modules():
    """Those that may name an option."""
    for folder in (ROOT, *ROOT.glob("plugins/*")):
        for path in folder.glob("moea*/**/*.py"):
            name = ".".join(path.relative_to(folder).with_suffix("").parts)
            if "--" in (source := path.read_text("utf-8")):
                yield name, ast.parse(source)


def test_every_option_that_a_message_names_exists():
    commands = dict(commands_of(main))
    options = {
        name: {"--help", *(o for p in command.params for o in (*p.opts, *p.secondary_opts))}
        for name, command in commands.items()
    }
    faults, count = [], 0
    for module, tree in modules():
        own = {
            c.callback.__name__: n
            for n, c in commands.items()
            if c.callback and c.callback.__module__ == module
        }
        package = max((p for p in SHOWN_BY if module.startswith(p)), key=len, default=None)
        for function, text in messages_in(tree):
            shown_by = (
                [own[function]] if function in own else own.values() or SHOWN_BY.get(package, ())
            )
            advised = [options[name] for name in re.findall(r"moea (\w+)", text) if name in options]
            known = [options[name] for name in shown_by] or [set().union(*options.values())]
            for option in OPTION.findall(text) if " " in text else ():
                count += 1
                if not (all(option in o for o in known) or any(option in o for o in advised)):
                    faults.append(f"{module} names {option}: {text[:80]}")
    assert count > 20 and not faults
