"""The largest sizes of input that moeacore accepts, and a few constants that all layers share.

Larger input is refused at once, rather than left to exhaust memory.
"""

POPULATION = 1_000_000
VARIABLES = 100_000  # each bit and each place of a permutation counts as one
GENES_PER_BATCH = 100_000_000
OBJECTIVES = 100
CONSTRAINTS = 100_000
WORKERS = 1_024
TIMEOUT = 2_000_000  # seconds; the system calls that wait count milliseconds in 32 bits
SPEC_LENGTH = 10_000
SPEC_DEPTH = 16
INTEGER = 2**53  # designs are held as doubles

DEFAULT_EVALUATIONS = 25_000
REJECTED = 1e9
"""With a precheck, a finite violation from here up is that of a design that was not evaluated."""
