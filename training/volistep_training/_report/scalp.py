"""Values at electrodes, drawn on a head seen from above."""

import contextlib
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke
from mne.viz import plot_topomap
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._simulation.scalp import positions
from volistep_training._report.figures import drawing, picture

_LEAST_PLACED = 3
_MOST_NAMED = 20


def scalp_maps(
    values: NDArray[np.float64],
    channels: Sequence[str],
    *,
    rows: Sequence[str],
    columns: Sequence[str],
    unit: str,
    description: str,
    caption: str,
    signed: bool = True,
) -> Element:
    """A grid of maps on one colour scale, or of bars where too few electrodes have a known place.

    Parameters
    ----------
    values : shape (n_rows, n_columns, n_channels)
    """
    places = _places(channels)
    if len(places) < _LEAST_PLACED:
        places = {}
    elif unplaced := [name for index, name in enumerate(channels) if index not in places]:
        caption += f" Not drawn, having no 10-10 position: {', '.join(unplaced)}."
    drawn = values[..., list(places)] if places else values
    largest = max(float(np.abs(drawn).max()), 1e-6)
    limits = (-largest, largest) if signed else (float(drawn.min()), float(drawn.max()) + 1e-6)
    colours = ScalarMappable(Normalize(*limits), "RdBu_r" if signed else "YlGnBu_r")
    with drawing(0.25 + 2.1 * len(rows), 1.2 + 2.2 * len(columns)) as figure:
        grid = figure.subplots(len(rows), len(columns), squeeze=False)
        for row, column in np.ndindex(grid.shape):
            if places:
                _draw_map(grid[row, column], drawn[row, column], places, channels, colours)
            else:
                _draw_bars(grid[row, column], drawn[row, column], channels, colours)
        for axes, title in zip(grid[0], columns, strict=True):
            axes.set_title(title)
        for axes, title in zip(grid[:, 0], rows, strict=True):
            axes.set_ylabel(title, fontsize=10)
        figure.colorbar(colours, ax=grid, label=unit, shrink=0.8 / len(rows), aspect=14)
        return picture(figure, description, caption)


def _places(channels: Sequence[str]) -> dict[int, NDArray[np.float64]]:
    """By channel index, on a disc whose rim runs through the nasion and the ears."""
    places: dict[int, NDArray[np.float64]] = {}
    for index, name in enumerate(channels):
        with contextlib.suppress(InputError):
            x, y, z = positions([name])[0]
            place = np.array([x, y]) * np.arccos(z) / (np.pi / 2) / max(np.hypot(x, y), 1e-9)
            if not any(np.allclose(place, other) for other in places.values()):
                places[index] = place
    return places


def _draw_map(
    axes: Any,
    values: NDArray[np.float64],
    places: dict[int, NDArray[np.float64]],
    channels: Sequence[str],
    colours: Any,
) -> None:
    plot_topomap(
        values,
        np.array(list(places.values())),
        axes=axes,
        sphere=1.0,
        extrapolate="head",
        cmap=colours.cmap,
        vlim=colours.get_clim(),
        image_interp="linear",  # a cubic overshoots, and shows peaks where no electrode is
        contours=0,
        show=False,
    )
    if len(places) <= _MOST_NAMED:
        halo = [withStroke(linewidth=1.6, foreground="white")]
        for index, (x, y) in places.items():
            axes.text(x, y + 0.04, channels[index], fontsize=7, ha="center", va="bottom", path_effects=halo)


def _draw_bars(axes: Any, values: NDArray[np.float64], channels: Sequence[str], colours: Any) -> None:
    axes.bar(range(len(values)), values, color=colours.to_rgba(values), edgecolor="grey", linewidth=0.5)
    axes.set_xticks(range(len(values)), map(printable, channels), rotation=90, fontsize=7)
    low, high = colours.get_clim()
    axes.set_ylim(min(low, 0), max(high, 0))
