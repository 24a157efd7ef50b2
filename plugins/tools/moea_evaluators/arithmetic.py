"""Carries to workers the settings of a thread that change what a computation gives."""

import contextlib
import decimal
import importlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any, Self

import attrs
import numpy as np

import moeacore as mc
from moea_evaluators.packing import pack


@attrs.frozen
class Arithmetic:
    """How NumPy, SciPy and `decimal` treat errors, round, and write numbers as text."""

    float_errors: dict[str, Any]
    float_handler: Any
    """What `np.seterrcall` was given, if any kind of error goes to it."""
    printing: dict[str, Any]
    special_errors: dict[str, str]
    """The errors that `scipy.special` does not ignore."""
    decimals: decimal.Context

    @classmethod
    def here(cls) -> Self:
        errors, special = dict(np.geterr()), sys.modules.get("scipy.special")
        acts = special.geterr() if special else {}
        return cls(
            errors,
            np.geterrcall() if {"call", "log"} & set(errors.values()) else None,
            dict(np.get_printoptions()),
            # Lack of memory raises by default, which is no reason for a worker to import SciPy.
            {kind: act for kind, act in acts.items() if act != "ignore" and kind != "memory"},
            decimal.getcontext().copy(),
        )

    def packed(self, *, is_local: bool) -> bytes:
        """These settings for another process. They may hold functions of the user's."""
        try:
            return pack(self, is_local=is_local).payload
        except mc.ConfigError:
            warnings.warn(
                "What was given to np.seterrcall, or as a formatter to np.set_printoptions, "
                "cannot be sent to another process. The workers do without both.",
                mc.MoeaWarning,
                stacklevel=2,
            )
        errors = {kind: a for kind, a in self.float_errors.items() if a not in ("call", "log")}
        printing = self.printing | {
            name: None for name in ("formatter", "override_repr") if name in self.printing
        }
        plain = attrs.evolve(self, float_errors=errors, float_handler=None, printing=printing)
        return pack(plain, is_local=is_local).payload

    @contextlib.contextmanager
    def applied(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            stack.enter_context(np.errstate(call=self.float_handler, **self.float_errors))
            stack.enter_context(decimal.localcontext(self.decimals))
            # Before NumPy 2.1 these hold for all threads, so they are left alone where they can be.
            if dict(np.get_printoptions()) != self.printing:
                stack.enter_context(np.printoptions(**self.printing))
            if self.special_errors:
                special = importlib.import_module("scipy.special")
                stack.enter_context(special.errstate(**self.special_errors))
            yield
