"""Runs an algorithm. It is the only layer with clocks, signals and workers.

`driver.py` is the state machine, with the verbs ask, tell and drop. Its clients are `dispatch.py`
for `optimize`, `optimizer.py` for callers who evaluate by themselves, and `replay.py` for resuming.
"""
