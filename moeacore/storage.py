"""Lets a plugin read run files, and keep its own data in an SQLite file as safe as they are."""

from moeacore._base.files import is_database
from moeacore._storage.database import Database, Format, checksum
from moeacore._storage.loading import opened_run
from moeacore._storage.presence import writer_of

__all__ = ["Database", "Format", "checksum", "is_database", "opened_run", "writer_of"]
