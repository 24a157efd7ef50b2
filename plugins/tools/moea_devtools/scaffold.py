"""Writes a new plugin project from the files in `template`."""

import importlib.util
import keyword
import re
from importlib import resources
from pathlib import Path
from string import Template

import moeacore as mc
from moea_toolkit.shell import command_line

_FILES = {
    "pyproject.toml": "pyproject.toml.in",
    "README.md": "README.md.in",
    "src/{package}/__init__.py": "init.py.in",
    "tests/test_{package}.py": "test.py.in",
}


def write_project(folder: Path, registry: mc.Registry) -> list[str]:
    """Returns the commands to try next."""
    if not re.fullmatch(r"[A-Za-z]([A-Za-z0-9_-]{0,60}[A-Za-z0-9])?", folder.name):
        raise mc.ConfigError(
            f"{folder.name!r} cannot name a plugin. Start with a letter, "
            "and use letters, digits, - and _."
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise mc.ConfigError(f"{folder} already exists.")
    package = re.sub(r"[-_]+", "_", folder.name.lower())
    algorithm = re.sub(r"^moea_(?=[a-z])", "", package)
    _check_free(package, algorithm, registry)
    values = {
        "project": folder.name,
        "package": package,
        "algorithm": algorithm,
        "truncation": f"{algorithm}_gaps",
        "version": mc.__version__,
    }
    try:
        for target, source in _FILES.items():
            text = (resources.files("moea_devtools") / "template" / source).read_text("utf-8")
            path = folder / target.format(package=package)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(Template(text).substitute(values), "utf-8")
    except OSError as error:
        raise mc.ConfigError(f"Cannot write {folder}: {error.strerror}.") from None
    place = f"{folder if folder.is_absolute() else f'./{folder}'}[test]"
    return [
        command_line(["pip", "install", "-e", place]),
        command_line(["pytest", str(folder)]),
        f"moea plugin check {package}",
        f"moea run zdt1 -a {algorithm}",
    ]


def _check_free(package: str, algorithm: str, registry: mc.Registry) -> None:
    if keyword.iskeyword(algorithm) or algorithm in ("true", "false", "none"):
        raise mc.ConfigError(f"{algorithm} is a reserved word. Choose another name.")
    # A bare folder of that name, such as the empty target itself, is not a module.
    found = importlib.util.find_spec(package)
    if found is not None and found.origin is not None:
        raise mc.ConfigError(
            f"A module called {package} is already installed. Choose another name."
        )
    taken = {name.replace("_", "") for name in registry.names("algorithm")}
    if algorithm.replace("_", "") in taken:
        raise mc.ConfigError(f"There is already an algorithm {algorithm}. Choose another name.")
