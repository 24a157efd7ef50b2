"""Loads the user's Python files, and reports errors in them without moeacore's own frames."""

import atexit
import contextlib
import hashlib
import shutil
import sys
import tempfile
import traceback
from collections.abc import Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from moeacore._base.errors import ConfigError, MoeaError, cause_of


def user_trace(error: BaseException) -> str:
    """The traceback from the first frame that is not moeacore's."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(
        ("moeacore.", "importlib", "contextlib")
    ):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


@contextlib.contextmanager
def running_user_code(doing: str) -> Iterator[None]:
    try:
        yield
    except MoeaError:
        raise
    except (Exception, SystemExit) as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        place = (
            "" if isinstance(error, SyntaxError) else f" ({where.filename}, line {where.lineno})"
        )
        raise ConfigError(f"{doing} failed with {cause_of(error)}{place}") from error


class UserFile(NamedTuple):
    """A Python file as it was when it was loaded, so that a worker can load the very same."""

    name: str
    path: str
    source: bytes

    @staticmethod
    def of(namespace: Mapping[str, Any]) -> "UserFile | None":
        """The file behind a module's globals, if it was loaded by its path."""
        return namespace.get("__moea_file__")

    def load(self) -> ModuleType:
        """Run it as a module that can import its neighbours."""
        import cloudpickle

        path = Path(self.path)
        if str(path.parent) not in sys.path:
            sys.path.insert(0, str(path.parent))
        module = sys.modules[self.name] = ModuleType(self.name)
        vars(module).update(__file__=self.path, __moea_file__=self)
        # A cluster's workers do not have the file, so its functions must travel whole.
        cloudpickle.register_pickle_by_value(module)
        with running_user_code(f"Loading {path.name}"):
            exec(compile(self.source, path, "exec"), vars(module))
        return module

    def make_importable(self, within: str | None = None) -> None:
        """Let the processes that this one starts import the file as `name`.

        The workers of a `multiprocessing.Pool` must, unless they are forked, or the pool hangs.
        They inherit `sys.path`, so a temporary module is put there, which loads the file's text.
        Its folder is made `within` another, by default the system's, and is deleted at exit.
        """
        with contextlib.suppress(OSError):
            folder = tempfile.mkdtemp(prefix="moea-", dir=within)
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            loader = f"from {__name__} import UserFile\n{self!a}.load()"
            Path(folder, f"{self.name}.py").write_text(loader, "ascii")
            sys.path.insert(1, folder)


def load_file(path: Path) -> ModuleType:
    """Run a user's Python file as a module that can import its neighbours."""
    if not path.is_file():
        raise ConfigError(f"There is no file {path}.")
    path = path.resolve()
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    with running_user_code(f"Loading {path.name}"):
        source = path.read_bytes()
    file = UserFile(_module_name(path), str(path), source)
    if file.name != path.stem:
        file.make_importable()
    return file.load()


def _module_name(path: Path) -> str:
    """The file's own name, unless that would hide another module."""
    if path.stem in sys.modules:
        owner = getattr(sys.modules[path.stem], "__file__", None)
    else:
        owner = getattr(PathFinder.find_spec(path.stem), "origin", None)
    if owner == str(path) and path.stem not in sys.stdlib_module_names:
        return path.stem
    return f"_user_{hashlib.sha256(str(path).encode()).hexdigest()[:12]}"
