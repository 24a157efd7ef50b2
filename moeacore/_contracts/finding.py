"""`Finding`, in which a contract check reports that a part has broken a promise."""

import attrs


@attrs.frozen
class Finding:
    """A broken promise, the input that showed it, and what was seen."""

    promise: str
    input: str
    detail: str

    def __str__(self) -> str:
        return f"Promise: it {self.promise}. Broken on {self.input}: {self.detail}"
