"""Writes files so that no existing one is lost."""

import os
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from moeacore import ConfigError
from moeacore.tables import check_export

_DESCRIPTOR = re.compile(r"/dev/(std|fd/)|/proc/")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write an export as UTF-8, in the way of `write_bytes`."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """Write an export, which may come in pieces.

    An existing file stays as it was unless all is written, and a run or study file is refused.
    """
    check_export(path)
    pieces = [data] if isinstance(data, bytes) else data
    target = Path(os.path.realpath(path))  # a link stays, and the file behind it is replaced
    is_stream = _DESCRIPTOR.match(os.path.abspath(path)) or Path(path).exists() != target.is_file()
    try:
        if is_stream or not os.access(target.parent, os.W_OK):  # nothing can take its place
            with open(path, "wb") as file:
                file.writelines(pieces)
        else:
            _replace(target, pieces)
    except OSError as error:
        raise ConfigError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    """Write a draft beside `target`, with its permissions and owner, and then rename the draft."""
    draft = target.with_name(f".moea-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError, AttributeError):  # the file may be new; Windows has no chown
                shutil.copymode(target, draft)
                os.chown(draft, target.stat().st_uid, target.stat().st_gid)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())  # some file systems report a full disk only here
        try:
            os.replace(draft, target)
        except OSError:  # a file that is mounted, or another user's in /tmp, cannot be renamed over
            shutil.copyfile(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def is_same_file(one: str, other: str) -> bool:
    """Whether two paths lead to one file, by a link or another spelling. It need not exist yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
