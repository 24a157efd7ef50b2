"""Writes files so that no existing one is lost."""

import os

from moeacore.tables import write_text


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a binary file, such as a figure. An existing one stays unless all is written."""
    write_text(path, [data])


def is_same_file(one: str, other: str) -> bool:
    """Whether two paths lead to one file, by a link or another spelling. It need not exist yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
