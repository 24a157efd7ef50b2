"""What a plugin needs to show users the registered names, their specs and their settings."""

from moeacore._base.spec import Spec, parse, value_text
from moeacore._engine.part import spec_of
from moeacore._registry.factories import REQUIRED, Setting
from moeacore._registry.hooks import BUILT_KINDS
from moeacore._registry.plugins import Entry, unmet_needs
from moeacore._registry.registry import checked_kind

__all__ = [
    "BUILT_KINDS", "REQUIRED", "Entry", "Setting", "Spec", "checked_kind", "parse", "spec_of",
    "unmet_needs", "value_text",
]  # fmt: skip
