"""This package holds what a run gives back: its evaluated designs, its history and its result."""
