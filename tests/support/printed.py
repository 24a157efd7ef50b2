"""Reads a program's outputs from a text, with no program or file."""

from moea_programs.answers import find_outputs
from moea_programs.logs import Log


def read_outputs(text, names):
    """The outputs in a text by name, with any extra ones."""
    readings, extras = find_outputs(Log.of(text), names)
    return extras | {name: reading.value for name, reading in readings.items()}
