"""Turns a task into bytes for another process, and back.

On this machine, what the model's file defines is sent by name, and the worker loads the file.
Elsewhere the data and libraries that the file reads may be missing, so it is sent by value. Either
way, an object that cannot be pickled is sent by the name that it has in one of the user's modules.
"""

import contextlib
import ctypes
import functools
import importlib
import io
import os
import pickle
import re
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

import moeacore as mc
from moea_evaluators.chance import fingerprint, is_generator
from moea_evaluators.warning_filters import SCRIPT_IN_WORKER
from moeacore.evaluation import UserFile

_MAIN_GUARD = re.compile(rb"""^if\W+__name__\s*==\s*["']__main__["']""", re.MULTILINE)
_INSTALLED = tuple(map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))

_loaded: dict[UserFile, ModuleType] = {}


class Packed(NamedTuple):
    payload: bytes
    generators: set[str]
    """The fingerprints of the random generators of which the payload holds a copy."""


def pack(task: Any, *, is_local: bool) -> Packed:
    try:
        try:
            return _Pickler(is_local).pack(task)
        except Exception:
            return _NamingPickler(is_local).pack(task)
    except Exception as error:
        raise mc.ConfigError(
            f"The function cannot be sent to another process: {error}. Make what it uses, such "
            "as open files and connections, inside the function, or at the top level of a file "
            "that can be imported. A script can be, if it starts the run under "
            '`if __name__ == "__main__":`.'
        ) from None


def unpack(payload: bytes, scratch: str | None = None) -> Any:
    """What was packed. In a process of our own, give a `scratch` folder, which need not exist.

    What came as a copy can then be sent on to the processes that the model starts.
    """
    task, copies, files = _Unpickler(io.BytesIO(payload)).load()
    if scratch is not None:
        _publish(copies)
        for file in files:
            with contextlib.suppress(OSError):
                os.makedirs(scratch, 0o700, exist_ok=True)
                file.make_importable(scratch)
    return task


class _StrictPickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        if issubclass(type(thing), ctypes.CDLL):  # cloudpickle would copy its address
            raise TypeError(f"cannot pickle the library {thing!r}")
        return super().reducer_override(thing)


class _Pickler(_StrictPickler):
    def __init__(self, is_local: bool) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._is_local = is_local
        self._generators: set[str] = set()
        self._copies: dict[tuple[str, str], Any] = {}
        self._copied_files: set[UserFile] = set()
        self._bare: dict[FunctionType, FunctionType] = {}
        self._models = _models_in_files() if is_local else {}

    def pack(self, task: Any) -> Packed:
        # The last two are filled in by the time that their turn comes.
        self.dump((task, self._copies, self._copied_files))
        return Packed(self._file.getvalue(), self._generators)

    def reducer_override(self, thing: Any) -> Any:
        if id(thing) in self._models:
            return _member, self._models[id(thing)]
        if is_generator(thing):
            self._generators.add(fingerprint(thing))
        elif isinstance(thing, ModuleType):
            if self._is_local and (file := UserFile.of(vars(thing))):
                return _module, (file,)
        elif isinstance(thing, FunctionType | type):
            home = _home_of(thing)
            file, is_named = UserFile.of(home), _is_at_its_name(thing, home)
            if file and self._is_local and is_named:
                return _member, (file, thing.__qualname__)
            if file and self._is_local and isinstance(thing, FunctionType):
                # A lambda or closure has no name, but can still use the globals of its file.
                if thing not in self._bare:
                    self._bare[thing] = _with_globals(thing, {})
                return _at_home, (file, self._bare[thing])
            if is_named and (file or thing.__module__ == "__main__"):
                self._copies.setdefault((thing.__module__, thing.__qualname__), thing)
                self._copied_files.update([file] if file else [])
        return super().reducer_override(thing)


class _NamingPickler(_Pickler):
    """Slower, since it looks at every object."""

    def __init__(self, is_local: bool) -> None:
        self._names = {id(thing): name for thing, name in _named_objects()}
        super().__init__(is_local)

    def persistent_id(self, thing: Any) -> Any:
        if id(thing) not in self._names:
            return None
        try:
            _StrictPickler(io.BytesIO()).dump(thing)
        except Exception:
            return self._names[id(thing)]
        del self._names[id(thing)]
        return None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: Any) -> Any:
        return _member(*name)


def _modules() -> list[ModuleType]:
    return [module for module in list(sys.modules.values()) if type(module) is ModuleType]


def _models_in_files() -> dict[int, tuple[UserFile, str]]:
    """By id, the problems' functions that loading a file builds, with all that they hold."""
    return {
        id(function): (file, name)
        for module in _modules()
        if (file := UserFile.of(vars(module)))
        for function, name in _models_in(module)
    }


def _models_in(module: ModuleType) -> Iterator[tuple[Any, str]]:
    for name, thing in list(vars(module).items()):
        function = thing.function if isinstance(thing, mc.Problem) else None
        is_plain = isinstance(function, FunctionType) and not function.__closure__
        if function is not None and not is_plain and not isinstance(function, BuiltinFunctionType):
            yield function, f"{name}.function"


def _named_objects() -> Iterator[tuple[Any, tuple[UserFile | str, str]]]:
    """The data at the top level of the user's modules. A later name is the better one."""
    for module in sorted(_modules(), key=lambda module: module.__name__ != "__main__"):
        if (source := _source_of(module)) is not None:
            yield from ((function, (source, name)) for function, name in _models_in(module))
            for name, thing in list(vars(module).items()):
                if not isinstance(thing, FunctionType | type | ModuleType) and name[:2] != "__":
                    yield thing, (source, name)


def _source_of(module: ModuleType) -> UserFile | str | None:
    """What another process can load one of the user's modules from."""
    if file := UserFile.of(vars(module)):
        return file
    path = vars(module).get("__file__") or ""
    if not path.endswith(".py") or path.startswith(_INSTALLED) or not os.path.isfile(path):
        return None
    if module.__name__ != "__main__":
        return None if module.__name__.startswith(("moeacore", "moea_")) else module.__name__
    text = Path(path).read_bytes()
    return UserFile(SCRIPT_IN_WORKER, path, text) if _MAIN_GUARD.search(text) else None


def _home_of(thing: FunctionType | type) -> dict[str, Any]:
    if isinstance(thing, FunctionType):
        # A decorator from another module takes the name of the function that it wraps.
        named = getattr(sys.modules.get(thing.__module__), "__dict__", {})
        return named if _is_at_its_name(thing, named) else thing.__globals__
    return getattr(sys.modules.get(thing.__module__), "__dict__", {})


def _is_at_its_name(thing: FunctionType | type, home: dict[str, Any]) -> bool:
    first, *rest = thing.__qualname__.split(".")
    found = home.get(first)
    for name in rest:
        found = getattr(found, name, None)
    return found is thing


def _module(source: UserFile | str) -> ModuleType:
    if isinstance(source, str):
        return importlib.import_module(source)
    if source not in _loaded:
        # A neighbour may have imported it already.
        module = sys.modules.get(source.name)
        is_there = getattr(module, "__file__", None) == source.path
        is_ours = module is not None and UserFile.of(vars(module))
        _loaded[source] = module if module and is_there and not is_ours else source.load()
    return _loaded[source]


def _member(source: UserFile | str, name: str) -> Any:
    module, (first, *rest) = _module(source), name.split(".")
    if first.endswith("()"):  # a function that makes the problem
        setattr(module, first, getattr(module, first.removesuffix("()"))())
    return functools.reduce(getattr, [first, *rest], module)


def _at_home(file: UserFile, bare: FunctionType) -> FunctionType:
    return _with_globals(bare, vars(_module(file)))


def _with_globals(function: FunctionType, namespace: dict[str, Any]) -> FunctionType:
    made = FunctionType(
        function.__code__, namespace, function.__name__, function.__defaults__, function.__closure__
    )
    made.__kwdefaults__, made.__qualname__ = function.__kwdefaults__, function.__qualname__
    vars(made).update(vars(function))
    return made


def _publish(copies: dict[tuple[str, str], Any]) -> None:
    """Put what came by value under its name, where a multiprocessing.Pool's pickle looks for it."""
    for (module_name, name), thing in copies.items():
        if module_name not in sys.modules:
            sys.modules[module_name] = ModuleType(module_name)
            cloudpickle.register_pickle_by_value(sys.modules[module_name])
        if "." not in name and _is_stand_in(module := sys.modules[module_name]):
            setattr(module, name, thing)


def _is_stand_in(module: ModuleType) -> bool:
    """Whether it is empty but for what we put there."""
    return getattr(module, "__file__", None) is None and module.__spec__ is None
