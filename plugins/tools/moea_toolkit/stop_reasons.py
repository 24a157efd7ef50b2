"""Words for why a run stopped."""

UNFINISHED = ("interrupted", "error", "unfinished")
"""The stop reasons of a run that has not reached any of its limits."""

_WORDS = {
    "evaluations": "Reached the limit on evaluations",
    "generations": "Reached the limit on generations",
    "seconds": "Reached the time limit",
    "stagnation": "Stopped because the front no longer moved",
    "callback": "Stopped by the callback",
    "converged": "The algorithm stopped by itself",
    "capped": "The algorithm ran out of its own generations before it converged",
    "exhausted": "Stopped because no new design was left to try",
    "repeats": "Stopped because the algorithm only repeats designs that are known",
    "precheck": "Stopped because designs keep failing the precheck",
    "interrupted": "Interrupted",
    "error": "Stopped by an error",
    "unfinished": "Not finished",
}


def why_stopped(stop_reason: str) -> str:
    """The start of a sentence for a result's stop reason. One that is not known stays as it is."""
    return _WORDS.get(stop_reason, stop_reason)
