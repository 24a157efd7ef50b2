"""Writes commands for the user to paste into the shell of their platform."""

import re
import shlex
import sys
from collections.abc import Iterable

# PowerShell reads a comma or a leading @ as its own syntax, so those are quoted too.
_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def command_line(words: Iterable[str]) -> str:
    """The words as one line: for a POSIX shell, or on Windows for cmd and PowerShell."""
    return " ".join(map(_quoted_for_windows if sys.platform == "win32" else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """cmd knows only double quotes. A backslash must be doubled just where one of them follows."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
