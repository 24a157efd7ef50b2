"""Finds and starts a program on Windows, where it may be a batch file.

Windows itself adds only `.exe` to a name. It also hands a batch file's words to cmd.exe, which
takes `&` for the start of another command and `%` for a variable.
"""

import os
import re
import sys
from pathlib import Path

import moeacore as mc

_BATCH = (".bat", ".cmd")
_PLAIN_WORD = re.compile(r"[\w.+:/\\-]+", re.ASCII)
# A percent sign cannot be escaped on cmd.exe's command line, but a variable that holds one is
# expanded only once.
_PERCENT = "MOEA_PERCENT"


def is_windows() -> bool:
    return sys.platform == "win32"


def program_in(folder: Path, name: str) -> Path | None:
    """The file in `folder` that Windows users mean by `name`, such as solver.bat for solver."""
    if not is_windows():
        return None
    endings = (".com", ".exe", *_BATCH)
    names = [name] if name.lower().endswith(endings) else [name + ending for ending in endings]
    return next((folder / known for known in names if os.path.isfile(folder / known)), None)


def find_program(name: str, folder: Path) -> Path | None:
    """On Windows, the file of a path that starts from `folder`, or of a bare name on the PATH."""
    folders = [folder] if os.path.dirname(name) else map(Path, [".", *os.get_exec_path()])
    return next(filter(None, (program_in(place.absolute(), name) for place in folders)), None)


def launch_of(command: list[str], folder: Path) -> tuple[list[str] | str, dict[str, str]]:
    """What Popen needs to run the command in `folder`: its arguments, and more environment."""
    program = find_program(command[0], folder)
    if program is None:
        return command, {}
    if program.suffix.lower() not in _BATCH:
        # Windows has more places than the PATH in which it looks for a bare name.
        is_left = program.suffix.lower() == ".exe" and not os.path.dirname(command[0])
        return command if is_left else [str(program), *command[1:]], {}
    line = " ".join(map(_batch_word, [str(program), *command[1:]]))
    shell = os.environ.get("COMSPEC", "cmd.exe")
    # No AutoRun commands, no expansion of !name!, and only the outer quotes are removed.
    return f'"{shell}" /d /v:off /s /c "{line}"', {_PERCENT: "%"}


def _batch_word(word: str) -> str:
    """A word written so that cmd.exe passes it on as one argument, and acts on nothing in it."""
    if re.search(r'["\r\n]', word):
        raise mc.DesignFailedError(
            "a batch file cannot be given a double quote or a line break\n"
            f"Pass {word!r} in a template or in the input file."
        )
    if _PLAIN_WORD.fullmatch(word):
        return word
    # A program to which the batch file passes the word would read \" as an escaped quote.
    word = re.sub(r"\\+$", r"\g<0>\g<0>", word)
    return '"' + word.replace("%", f"%{_PERCENT}%") + '"'
