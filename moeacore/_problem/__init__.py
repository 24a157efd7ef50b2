"""Describes what is optimised: the variables, the goals and the user's function.

Three forms of a design occur here. The user sees a dict of values, or an array where bounds were
given. The rest of moeacore sees a row of doubles, the cells, and many such rows are the design
matrix `x`. Algorithms see genes, which the engine decodes to cells.
"""
