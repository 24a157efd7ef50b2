"""Keeps a command from writing over a file that it also reads or writes."""

import os


def is_same_file(one: str, other: str) -> bool:
    """Whether two paths lead to one file, by a link or another spelling. It need not exist yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
