"""The version of moeacore, kept apart so that `moea --version` imports nothing else."""

__version__ = "0.1.0"
"""The installed version of moeacore."""
