"""The lowest layer of the core: errors, limits, checks of input, and access to files."""
