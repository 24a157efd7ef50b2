"""Holds what algorithms are made of. `moeacore.parts` is the public face of this package.

It deals in genes and arrays alone, and never sees a file, a clock or the user's function.
"""
