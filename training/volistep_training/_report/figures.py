"""Matplotlib figures in one style, as pictures inside the page."""

import base64
import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import matplotlib
from matplotlib.figure import Figure

from volistep_training._report.page import tag

INK, SOFT, BLUE, RED, AMBER = "#1c2430", "#7b8594", "#1f66ad", "#b3261e", "#d98e04"
CLASS_COLOURS = {"idle": SOFT, "walk": "#1c8c64", "left": "#8a5cc2", "right": "#d9731a"}
PAGE_WIDTH_IN = 10.0
_PIXELS_PER_INCH = 96

_STYLE: dict[Any, Any] = {
    "axes.edgecolor": SOFT,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "svg.hashsalt": "volistep",  # the same input gives the same file
    "text.parse_math": False,  # a dollar in a channel's name is a dollar
    "text.usetex": False,
}


@contextlib.contextmanager
def drawing(height_in: float, width_in: float = PAGE_WIDTH_IN) -> Iterator[Figure]:
    """Give a figure to draw on. Call `picture` inside the block."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure((width_in, height_in), layout="constrained")


def picture(figure: Figure, description: str, caption: str = "") -> Element:
    """`description` stands in for the picture where it cannot be seen."""
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
    width, height = (str(round(inches * _PIXELS_PER_INCH)) for inches in figure.get_size_inches())
    image = tag("img", src=source, alt=description, width=width, height=height)
    return tag("figure", image, *([tag("figcaption", caption)] if caption else []))
