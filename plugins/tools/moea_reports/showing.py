"""Makes the figure for a plot without a file, which is shown in a window or a notebook."""

from typing import Any

from matplotlib import get_backend
from matplotlib.figure import Figure


class InlineFigure(Figure):
    """A figure that a notebook draws once, even if it is the value of a cell.

    The notebook draws that value, and then every figure that pyplot still has open.
    """

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from matplotlib import pyplot

        pyplot.close(self)
        return {}  # the notebook adds the picture itself


def figure_to_show() -> Figure:
    """An empty figure that pyplot knows, since no other can be shown."""
    from matplotlib import pyplot

    is_inline = "inline" in get_backend()
    return pyplot.figure(layout="constrained", FigureClass=InlineFigure if is_inline else Figure)
