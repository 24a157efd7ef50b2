"""What a variable's kind says about how its values are to be shown."""

import moeacore as mc
from moeacore.parts import Variable


def holds_labels(variable: Variable | None) -> bool:
    """Whether a value is one option or a set of items, and so no array of quantities to plot."""
    if variable is None:
        return False
    return isinstance(variable, mc.Choice) or variable.subset_of is not None
