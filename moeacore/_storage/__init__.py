"""This package keeps runs in run files, and guards the SQLite files that those are built on."""
