"""What a function takes for granted in the user's process, and so must find in a worker."""

import contextlib
import copy
import locale
import logging
import multiprocessing
import os
import pickle
import socket
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from importlib.machinery import ModuleSpec
from typing import Any

import attrs

from moea_evaluators.arithmetic import Arithmetic
from moea_evaluators.packing import unpack
from moea_evaluators.warning_filters import Filter, current_filters, replace_filters


@attrs.frozen
class Preferences:
    """The part of the caller's state that also goes to the workers of an executor or a cluster."""

    start_method: str | None
    warning_filters: list[Filter]
    arithmetic: bytes
    """It is packed, since its functions can be built only after the model has been loaded."""

    @classmethod
    def here(cls, *, is_local: bool) -> "Preferences":
        return cls(
            multiprocessing.get_start_method(allow_none=True),
            current_filters(),
            Arithmetic.here().packed(is_local=is_local),
        )


@attrs.frozen
class Surroundings:
    """All that a worker process of our own takes over from the process that starts it."""

    preferences: Preferences
    scratch: str
    """A place for the workers' temporary files. The run deletes it, since they may be killed."""
    arguments: list[str]
    script: str | None
    main_module: str | None
    recursion_limit: int
    most_digits: int
    locale: str
    socket_timeout: float | None
    loggers: dict[str, tuple[int, bool, bool]]
    """Each one's level, whether it propagates, and whether it has handlers."""
    logging_disabled: int

    @classmethod
    def here(cls, preferences: Preferences) -> "Surroundings":
        loggers = {"": logging.root, **logging.root.manager.loggerDict}
        return cls(
            preferences,
            os.path.join(tempfile.gettempdir(), f"moea-{uuid.uuid4().hex}"),
            list(sys.argv),
            getattr(sys.modules["__main__"], "__file__", None),
            getattr(getattr(sys.modules["__main__"], "__spec__", None), "name", None),
            sys.getrecursionlimit(),
            sys.get_int_max_str_digits(),
            locale.setlocale(locale.LC_ALL),
            socket.getdefaulttimeout(),
            {
                name: (logger.level, logger.propagate, _has_handlers(logger))
                for name, logger in loggers.items()
                if isinstance(logger, logging.Logger)
            },
            logging.root.manager.disable,
        )

    def enter(self) -> None:
        sys.argv[:] = self.arguments
        sys.setrecursionlimit(self.recursion_limit)
        sys.set_int_max_str_digits(self.most_digits)
        locale.setlocale(locale.LC_ALL, self.locale)
        socket.setdefaulttimeout(self.socket_timeout)

    @contextlib.contextmanager
    def completed(self) -> Iterator[None]:
        """Take over the rest, after the model has been loaded.

        Its file may set the start method, which works only once. It may also have been loaded
        before the caller turned warnings into errors, or changed what the file had set.
        """
        if (method := self.preferences.start_method) in multiprocessing.get_all_start_methods():
            multiprocessing.set_start_method(method, force=True)
        # A process that the model spawns imports the main module by these.
        if self.main_module:
            sys.modules["__main__"].__spec__ = ModuleSpec(self.main_module, None)
        if self.script and os.path.isfile(self.script):
            sys.modules["__main__"].__file__ = self.script
        with unpack(self.preferences.arithmetic).applied():
            replace_filters(self.preferences.warning_filters)
            yield

    def forward_logs(self, send: Callable[[Any], None]) -> None:
        """The user's handlers stay where they are, and are sent the records."""
        logging.disable(self.logging_disabled)
        for name, (level, propagates, has_handlers) in self.loggers.items():
            logger = logging.getLogger(name)
            logger.setLevel(level)
            logger.propagate = propagates
            if has_handlers:
                logger.handlers = [_Forwarder(name, send)]


@attrs.frozen
class Logged:
    logger: str
    fields: dict[str, Any]

    def deliver(self) -> None:
        record = logging.makeLogRecord(self.fields)
        for handler in logging.getLogger(self.logger).handlers:
            if record.levelno >= handler.level:
                handler.handle(record)


class _Forwarder(logging.Handler):
    def __init__(self, logger: str, send: Callable[[Any], None]) -> None:
        super().__init__()
        self._logger, self._send, self._pid = logger, send, os.getpid()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if os.getpid() != self._pid:  # the model's own child has no line to the run
                print(self.format(record), file=sys.stderr)
                return
            record = copy.copy(record)
            self.format(record)  # which turns the arguments and any exception into text
            fields = vars(record) | {"msg": record.message, "args": None, "exc_info": None}
            self._send(Logged(self._logger, {key: _plain(fields[key]) for key in fields}))
        except Exception:
            self.handleError(record)


def _plain(value: Any) -> Any:
    if type(value) in (str, int, float, bool, type(None)):
        return value
    try:
        return pickle.loads(pickle.dumps(value))
    except Exception:
        return str(value)


def _has_handlers(logger: logging.Logger) -> bool:
    return any(not isinstance(handler, logging.NullHandler) for handler in logger.handlers)
