"""The look that all pictures share. They are drawn without pyplot, so they need no display."""

import io
from typing import Literal

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure


def figure(width: float, height: float, layout: Literal["constrained"] | None = "constrained") -> Figure:
    """A blank figure, its size in inches at 100 pixels each."""
    picture = Figure((width, height), dpi=100, layout=layout, facecolor="white")
    FigureCanvasAgg(picture)
    return picture


def png(picture: Figure) -> bytes:
    """The figure as a PNG file."""
    buffer = io.BytesIO()
    picture.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
