"""Loads plugins, calls their hooks, and builds the parts that specs name."""
