"""The public surface as {name: parameters or None}.

To record a release, run this file with that release installed: python surface.py > NAME.json
"""

import functools
import importlib
import inspect
import json
import pkgutil
import tempfile
from pathlib import Path

import attrs
import click

import moeacore as mc
from moeacore import hookspecs
from moeacore._cli.main import main
from moeacore.catalogue import BUILT_KINDS
from moeacore.storage import writer_of

# `hookspecs` has no __all__. These are its public names beside the hooks.
HOOK_TYPES = [
    "HOOK_API", "hookimpl", "Factories", "PickingRule", "Drawing", "Section", "Check", "Finding",
    "NoisePolicy", "Repeats", "Table", "Scene", "ProgressView", "RegistryView", "ResultView",
]  # fmt: skip


def parameters(function):
    """[name, position or None, whether it is required] for each; * and ** stand for the rest."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        [
            stars.get(p.kind) or ("/" if p.kind is p.POSITIONAL_ONLY else p.name),
            place if p.kind <= p.POSITIONAL_OR_KEYWORD else None,
            p.default is p.empty and p.kind not in stars,
        ]
        for place, p in enumerate(found)
    ]


def of_value(name, value):
    yield name, parameters(value) if inspect.isfunction(value) else None
    if inspect.ismodule(value):
        yield from ((f"{name}.{key}", None) for key in vars(value) if key.isupper())
    if inspect.isclass(value) and value.__module__.startswith("moea"):
        if not issubclass(value, BaseException) and value not in (mc.Result, mc.Progress):
            yield f"{name}()", parameters(value)  # those two are only ever handed out
        for base in value.__mro__[1:-1]:
            if not base.__name__.startswith("_"):
                yield f"{name} is a {base.__name__}", None
        yield from of_members(name, value)


def of_members(name, value):
    inherited = dir(Exception) + dir(tuple)
    for member in dir(value):
        if member == "__call__" or not (member.startswith("_") or member in inherited):
            found = inspect.getattr_static(value, member, None)
            found = getattr(found, "__func__", found)
            yield f"{name}.{member}", parameters(found) if inspect.isfunction(found) else None


def of_modules():
    names = [found.name for found in pkgutil.iter_modules(mc.__path__, "moeacore.")]
    for name in ["moeacore", *(name for name in names if "._" not in name)]:
        module = importlib.import_module(name)
        public = getattr(module, "__all__", [])
        if module is hookspecs:
            public = [key for key in vars(module) if key.startswith("moea_")] + HOOK_TYPES
        for key in public:
            yield from of_value(f"{name}.{key}", getattr(module, key))


def objects_of_a_run():
    """The objects that a run gives to an algorithm, a function, a callback and its caller."""
    seen = {}

    def search(run):
        run.best = yield run.sample(4)
        seen.update(run=run, genome=run.genome, population=run.best, log=run.log)
        yield run.sample(4)

    def function(x):
        seen["current evaluation"] = mc.current_evaluation()
        return x[0], 1 - x[0]

    def callback(progress):
        seen.update(progress=progress, glance=progress.glance(), writer=writer_of(out))

    problem = mc.Problem(function, bounds=[(0, 1)], objectives=2)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        result = mc.optimize(problem, search, out=out, callback=callback)
        seen["evaluation"] = list(mc.load_evaluations(out))[0]  # noqa: RUF015
    return seen | {
        "result": result,
        "conduct": result.conduct,
        "sample": result.sample(),
        "generation": result.history[0],
        "snapshot": result.snapshots[0],
        "explanation": result.explain(),
        "problem": problem,
        "evaluated": problem.evaluate([[0.0]]),
    }


def other_objects():
    registry = mc.Registry()
    definition = {"problems": ["sch"], "algorithms": ["random", "nsga2"], "seeds": 1}
    variables = [
        mc.Real(0, 1), mc.Integer(0, 1), mc.Choice(["a", "b"]), mc.Binary(2), mc.Permutation(2),
        mc.Shares(2), mc.Subset(2),
    ]  # fmt: skip
    return {
        "optimizer": mc.Optimizer("sch"),
        "plugin": registry.plugins[0],
        "entry": registry.entry("algorithm", "nsga2"),
        "check": mc.check("sch"),
        "study": mc.study(definition | {"evaluations": 5}),
        **{f"{type(variable).__name__} variable": variable for variable in variables},
    }


def of_objects():
    """Members that only instances have, those of classes that no module exports, and dict keys."""
    seen = objects_of_a_run() | other_objects()
    for name, value in seen.items():
        yield from of_members(f"a {name}", value)
        if isinstance(value, tuple):  # a program may unpack it, so the order of its fields counts
            yield f"a {name}[]", [[key, place, False] for place, key in enumerate(value._fields)]
    study = seen["study"]
    dicts = {
        "summary": seen["result"].summary(),
        "study's dict": study.to_dict(),
        "study's summary": study.summary[0],
        "study's score": study.scores[0],
        "study's ranking": study.ranking[0],
    }
    yield from ((f"a {name}.{key}", None) for name, keys in dicts.items() for key in keys)


def of_registry():
    registry = mc.Registry()
    for plugin in registry.plugins:
        yield f"plugin {plugin.name}", None
        for kind, factories in plugin.provides.items():
            for name, factory in factories.items():
                yield f"{kind} {name}", None
                own = vars(factory) if hasattr(factory, "__dict__") else {}
                aliases = own.get("aliases", getattr(factory, "aliases", ()) if not own else ())
                yield from ((f"{kind} {name} is also {alias}", None) for alias in aliases)
                if kind in (*BUILT_KINDS, "variable"):
                    yield f"{kind} {plugin.name}.{name}()", settings(registry, kind, name, factory)
                elif kind not in ("command", "service"):  # a hook fixes how these are called
                    yield f"{kind} {plugin.name}.{name}", None


def settings(registry, kind, name, factory):
    if hasattr(factory, "base"):  # a preset
        factory = type(registry.part(kind, name))
    if attrs.has(factory):
        return [[key, place, False] for key, place, _ in parameters(factory)]
    return parameters(factory)


def of_command(name, command, context):
    yield name, None
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    options = [p for p in command.params if p not in arguments]
    yield f"{name} ...", [
        *(["/", place, p.required] for place, p in enumerate(arguments)),
        *([flag, None, p.required] for p in options for flag in p.opts + p.secondary_opts),
    ]  # fmt: skip
    if isinstance(command, click.Group):
        for inner in command.list_commands(context):
            yield from of_command(f"{name} {inner}", command.get_command(context, inner), context)


@functools.cache
def surface():
    with click.Context(main) as context:
        commands = list(of_command("moea", main, context))
    return dict(sorted([*of_modules(), *of_objects(), *of_registry(), *commands], key=str))


def breaks(released, current):
    """What a program written against `released` would miss in `current`."""
    for name, old in released.items():
        if name not in current:
            yield f"{name} is gone"
        elif old is not None:
            yield from (f"{name}: {fault}" for fault in _call_breaks(old, current[name] or []))


def _call_breaks(old, new):
    def key(name, place):
        return f"argument {place + 1}" if name == "/" else name

    before = {key(name, place): (place, needed) for name, place, needed in old}
    after = {key(name, place): (place, needed) for name, place, needed in new}
    for name, (place, _) in before.items():
        if name not in after:
            yield f"{name} is gone"
        elif place is not None and after[name][0] != place:
            yield f"{name} has moved"
    for name, (_, needed) in after.items():
        if needed and not before.get(name, (None, False))[1]:
            yield f"{name} is now required"


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
