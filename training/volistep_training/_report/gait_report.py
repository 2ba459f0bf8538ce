"""The report of `gait report`: what the EEG does around each contact."""

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from volistep_edge._channels import standard_name
from volistep_edge._gait.adaptation import TONES_HZ
from volistep_edge._printable import printable
from volistep_edge._recordings.recording import Recording
from volistep_training._fitting.electrodes import choose_channels, in_region
from volistep_training._gait.conditions import OTHER, Walk, sort_contacts
from volistep_training._gait.events import FEET, Side
from volistep_training._gait.locked import (
    BAND_HZ,
    ERSP_TIMES_S,
    Average,
    Locked,
    lock_to_contacts,
)
from volistep_training._gait.summary import summarise
from volistep_training._report.figures import BLUE, CLASS_COLOURS, PAGE_WIDTH_IN, SOFT, drawing, picture
from volistep_training._report.page import Section, notice, table, tag, write_page
from volistep_training._report.scalp import scalp_maps
from volistep_training._scoring.identity import distinct_fingerprints

_MOST_SHOWN = 4
_PREFERRED = ("CP1", "CP2", "C3", "C4", "Cz")
_MAP_TIMES_S = (0.0, 0.1, 0.2, 0.3)
_MAP_REACH_S = 0.025
_PEAKS_WITHIN_S = 0.35  # the fastest tone's next contact follows soon after
_ERRORS_IN_95 = 1.96
_FOOT_NAMES: dict[Side, str] = {"left": "Left foot", "right": "Right foot", "": "Either foot"}
_TIME_AXIS = "Time from contact (s)"


def write_gait_report(
    path: str,
    recordings: Sequence[Recording],
    *,
    channels: Sequence[str] | None = None,
    conditions: Sequence[str] | None = None,
    ica: bool = False,
) -> None:
    walks = sort_contacts(recordings, conditions)
    usable = choose_channels(recordings, channels)
    distinct_fingerprints(recordings, usable)
    locked = lock_to_contacts(walks, usable, _choose_shown(usable, were_chosen=channels is not None), ica=ica)
    sections = [_walks(walks, locked), _potentials(locked), _motion(locked), _maps(locked), _spectra(locked)]
    title = f"Gait-locked EEG of {walks[0].name if len(walks) == 1 else f'{len(walks)} recordings'}"
    summary = (
        f"Filtered at {BAND_HZ[0]:g}–{locked.highest_hz:g} Hz without mains{', cleaned by ICA' * ica}, "
        "and averaged from 1 s before each contact to 1 s after. The second before is the baseline."
    )
    write_page(path, title, summary, sections)


def _choose_shown(channels: Sequence[str], *, were_chosen: bool) -> list[str]:
    spelt = {standard_name(name): name for name in channels}
    best = [spelt[name] for name in _PREFERRED if name in spelt] + in_region(channels, "central")
    return list(dict.fromkeys(channels if were_chosen or not best else best))[:_MOST_SHOWN]


def _conditions(locked: Locked) -> list[str]:
    ranks = {name: rank for rank, name in enumerate(TONES_HZ)} | {OTHER: len(TONES_HZ) + 1}
    return sorted(
        dict.fromkeys(name for name, _ in locked.averages), key=lambda name: ranks.get(name, len(TONES_HZ))
    )


def _by_foot(locked: Locked, condition: str | None = None) -> dict[Side, Average]:
    """Of one condition, or of all together."""
    found = {
        side: [
            each
            for (name, foot), each in locked.averages.items()
            if foot == side and condition in (None, name)
        ]
        for side in _FOOT_NAMES
    }
    return {side: functools.reduce(operator.add, each) for side, each in found.items() if each}


def _details(summary: str, *parts: Element) -> Element:
    return tag("details", tag("summary", summary), *parts)


def _walks(walks: Sequence[Walk], locked: Locked) -> Section:
    def text(value: float | None, form: str) -> str:
        return "–" if value is None else form.format(value)

    rows = []
    for walk in walks:
        gait = summarise(walk.events)
        rows.append(
            [
                *(walk.name, "accelerometer" if walk.is_felt else "annotations", str(gait.contacts)),
                *(text(gait.cadence_per_min, "{:.1f} a minute"), text(gait.step_time_s, "{:.3f} s")),
                *(text(gait.variability_percent, "{:.1f}%"), text(gait.asymmetry_percent, "{:.1f}%")),
            ]
        )
    feet = _by_foot(locked)
    counts = [
        [name, *(str(own[side].epochs) if side in (own := _by_foot(locked, name)) else "–" for side in feet)]
        for name in _conditions(locked)
    ]
    parts = [
        notice(
            "Each step also shakes the electrodes, and that survives averaging as the brain's response does. "
            "Nothing here proves that a wave comes from the brain."
        ),
        table(
            ["Recording", "Events from", "Contacts", "Cadence", "Step time", "Variability", "Asymmetry"], rows
        ),
        table(["Condition", *(_FOOT_NAMES[side] for side in feet)], counts, "Epochs averaged"),
    ]
    if "" in feet:
        parts.append(
            tag("p", "An accelerometer cannot tell the feet apart. Insoles, markers or a camera can.")
        )
    if locked.notes:
        parts += [tag("h3", "Left out"), tag("ul", *(tag("li", note) for note in locked.notes))]
    return Section("Steps", parts)


def _grid(figure: Any, rows: Sequence[str], columns: Sequence[str], unit: str) -> Any:
    grid = figure.subplots(len(rows), len(columns), squeeze=False, sharex=True, sharey=True)
    for axes in grid.flat:
        axes.axvline(0, color=SOFT, linewidth=0.8, zorder=3)
        axes.set_xlim(-1, 1)
    for top, bottom, title in zip(grid[0], grid[-1], columns, strict=True):
        top.set_title(printable(title))
        bottom.set_xlabel(_TIME_AXIS)
    for axes, title in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(f"{printable(title)[-24:]}\n{unit}".strip())
    return grid


def _legend(figure: Any, grid: Any) -> None:
    lines = {line.get_label(): line for axes in grid.flat for line in axes.get_legend_handles_labels()[0]}
    figure.legend(lines.values(), lines, loc="outside upper right", ncols=len(lines))


def _line_style(side: Side) -> dict[str, Any]:
    """The feet differ in more than colour."""
    dashes = (4, 1) if side == "right" else (None, None)
    return {
        "color": CLASS_COLOURS.get(side, BLUE),
        "dashes": dashes,
        "linewidth": 1.1,
        "label": _FOOT_NAMES[side],
    }


def _width_in(columns: int) -> float:
    return min(PAGE_WIDTH_IN, 1.5 + 3.2 * columns)


def _potentials(locked: Locked) -> Section:
    conditions, names = _conditions(locked), [locked.channels[place] for place in locked.shown]
    with drawing(0.9 + 1.7 * len(conditions), _width_in(len(names))) as figure:
        grid = _grid(figure, conditions, names, "µV")
        for row, condition in zip(grid, conditions, strict=True):
            for side, average in _by_foot(locked, condition).items():
                style, means_uv, errors_uv = (
                    _line_style(side),
                    average.mean_uv,
                    _ERRORS_IN_95 * average.error_uv,
                )
                for axes, mean, error in zip(
                    row, means_uv[locked.shown], errors_uv[locked.shown], strict=True
                ):
                    axes.plot(locked.times_s, mean, **style)
                    axes.fill_between(
                        locked.times_s,
                        mean - error,
                        mean + error,
                        color=style["color"],
                        alpha=0.18,
                        linewidth=0,
                    )
        _legend(figure, grid)
        curves = picture(
            figure,
            f"Mean potential around each contact at {', '.join(names)}, for each foot and condition",
            "Shading is the 95% interval of the mean. An epoch spans several steps, so the waves of the "
            "contacts before and after show too.",
        )
    peaks = table(["Condition and foot", *names], _peak_rows(locked))
    heading = f"Lowest and highest point within {_PEAKS_WITHIN_S * 1000:.0f} ms of the contact"
    return Section("Potentials", [curves, _details(heading, peaks)])


def _peak_rows(locked: Locked) -> Iterable[list[str]]:
    after = (locked.times_s >= 0) & (locked.times_s <= _PEAKS_WITHIN_S)
    times_ms = locked.times_s[after] * 1000
    for condition in _conditions(locked):
        for side, average in _by_foot(locked, condition).items():
            cells = [
                "; ".join(
                    f"{wave[at]:+.1f} µV at {times_ms[at]:.0f} ms" for at in (wave.argmin(), wave.argmax())
                )
                for wave in average.mean_uv[locked.shown][:, after]
            ]
            yield [f"{condition}, {_FOOT_NAMES[side].lower()}", *cells]


def _motion(locked: Locked) -> Section | None:
    conditions = [
        name for name in _conditions(locked) if any(each.felt for each in _by_foot(locked, name).values())
    ]
    if not conditions:
        return None
    with drawing(2.5, _width_in(len(conditions))) as figure:
        grid = _grid(figure, [""], conditions, "Acceleration (g)")
        for axes, condition in zip(grid[0], conditions, strict=True):
            for side, average in _by_foot(locked, condition).items():
                if average.felt:
                    axes.plot(locked.times_s, average.motion_g / average.felt, **_line_style(side))
        _legend(figure, grid)
        caption = "The headset's accelerometer over the same epochs. Suspect any potential that follows it."
        return Section(
            "Head movement", [picture(figure, "Mean size of the acceleration around each contact", caption)]
        )


def _maps(locked: Locked) -> Section:
    conditions = _conditions(locked)
    parts = [_map_grid(locked, None)]
    if len(conditions) > 1:
        parts += [_details(condition, _map_grid(locked, condition)) for condition in conditions]
    return Section("Scalp maps", parts)


def _map_grid(locked: Locked, condition: str | None) -> Element:
    feet = _by_foot(locked, condition)
    waves_uv = {_FOOT_NAMES[side]: average.mean_uv for side, average in feet.items()}
    if condition is None and {*FEET} <= {*feet}:
        waves_uv["Left less right"] = feet["left"].mean_uv - feet["right"].mean_uv
    spans = [np.abs(locked.times_s - time_s) <= _MAP_REACH_S for time_s in _MAP_TIMES_S]
    caption = f"Means over {2000 * _MAP_REACH_S:.0f} ms, for {condition or 'all conditions together'}."
    if len(waves_uv) > len(feet):
        caption += " Shaking that is the same for both feet cancels in their difference."
    return scalp_maps(
        np.array([[wave[:, span].mean(axis=1) for span in spans] for wave in waves_uv.values()]),
        locked.channels,
        rows=list(waves_uv),
        columns=[f"{time_s * 1000:.0f} ms" for time_s in _MAP_TIMES_S],
        unit="µV",
        description=f"The potential over the scalp after a contact, for {condition or 'all conditions'}",
        caption=caption,
    )


def _spectra(locked: Locked) -> Section:
    names = [locked.channels[place] for place in locked.shown]
    largest_db = max(float(np.abs(average.ersp_db).max()) for average in locked.averages.values())
    limit_db, parts = max(largest_db, 1.0), []
    for condition in _conditions(locked):
        feet = _by_foot(locked, condition)
        with drawing(0.7 + 1.6 * len(feet), _width_in(len(names))) as figure:
            grid = _grid(figure, [_FOOT_NAMES[side] for side in feet], names, "Hz")
            for row, average in zip(grid, feet.values(), strict=True):
                for axes, ersp_db in zip(row, average.ersp_db, strict=True):
                    mesh = axes.pcolormesh(
                        *(ERSP_TIMES_S, locked.frequencies_hz, ersp_db),
                        cmap="RdBu_r",
                        vmin=-limit_db,
                        vmax=limit_db,
                        rasterized=True,
                    )
            figure.colorbar(mesh, ax=grid, label="dB", shrink=0.8, aspect=14)
            description = f"Change of power by time and frequency at {', '.join(names)}, for {condition}"
            parts += [tag("h3", condition), picture(figure, description)]
    method = (
        "Mean power against that of the second before the contact, on one colour scale. "
        "It includes the power of the potentials above. Red is more, and blue less."
    )
    return Section("Spectral perturbation (ERSP)", [tag("p", method), *parts])
