"""A picture of a detection: all of it, ten seconds up close, and the time of each step."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from volistep_training._export.destination import write_atomically
from volistep_training._gait.events import Detection, Kind, times_of
from volistep_training._gait.summary import Summary, bouts_of

_COLOURS = {"left": "#0072b2", "right": "#d55e00", "": "#444444"}  # apart for colour-blind eyes too
_MARKS = {"contact": ("v", "Contact"), "toe_off": ("^", "Toe-off")}
_CLOSE_UP_S = 10.0


def save_plot(detection: Detection, summary: Summary, title: str, path: Path) -> None:
    """The suffix of `path` chooses the format."""
    figure = Figure(figsize=(11, 8), layout="constrained")
    whole, timing, close = figure.subplots(3)
    timing.sharex(whole)
    figure.suptitle(f"{title}\n{_headline(summary)}", parse_math=False)
    times_s = detection.times_s
    _draw_signal(whole, detection, times_s[0], times_s[-1] + 1 / detection.rate_hz, ())

    bouts = bouts_of(detection.events)
    for side, colour in _COLOURS.items():
        if steps := [step for bout in bouts for step in bout if step.side == side]:
            ends_s, durations_s = [step.end_s for step in steps], [step.duration_s for step in steps]
            timing.plot(
                ends_s,
                durations_s,
                "s" if side == "right" else "o",
                color=colour,
                markersize=4,
                label=side.capitalize(),
            )
    timing.set(xlabel="Time (s)", ylabel="Step time (s)")
    if summary.left_step_time_s is not None:
        _legend(timing)

    start_s = max(times_s[0], max(bouts, key=len)[0].end_s - 2) if bouts else times_s[0]
    stop_s = min(start_s + _CLOSE_UP_S, whole.get_xlim()[1])
    whole.axvspan(start_s, stop_s, color="0.9", zorder=0)
    _draw_signal(close, detection, start_s, stop_s, ("contact", "toe_off"))
    close.set_title("The shaded part, up close", loc="left", fontsize="medium")
    _legend(close)

    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=110)
    write_atomically(path, content.getvalue())


def _headline(summary: Summary) -> str:
    parts = [f"{summary.contacts} contacts"]
    if summary.cadence_per_min is not None:
        parts.append(f"{summary.cadence_per_min:.0f} steps a minute")
    if summary.variability_percent is not None:
        parts.append(f"variability {summary.variability_percent:.1f}%")
    if summary.asymmetry_percent is not None:
        parts.append(f"asymmetry {summary.asymmetry_percent:.1f}%")
    return ", ".join(parts)


def _draw_signal(
    axes: Axes, detection: Detection, start_s: float, stop_s: float, kinds: tuple[Kind, ...]
) -> None:
    times_s = detection.times_s
    shown = (times_s >= start_s) & (times_s <= stop_s)
    for side, trace in detection.traces.items():
        axes.plot(
            times_s[shown],
            trace[shown],
            color=_COLOURS[side],
            linewidth=0.8,
            label=side.capitalize() or "Signal",
        )
        for kind in kinds:
            at_s = times_of(detection.events, kind, side)
            if len(at_s := at_s[(at_s >= start_s) & (at_s <= stop_s)]):
                mark, name = _MARKS[kind]
                fill = _COLOURS[side or "right"] if kind == "contact" else "white"
                label = f"{name}, {side}" if side else name
                axes.plot(
                    at_s,
                    np.interp(at_s, times_s, trace),
                    mark,
                    color=_COLOURS[side],
                    markerfacecolor=fill,
                    label=label,
                    zorder=3,
                )
    axes.set(xlim=(start_s, stop_s), xlabel="Time (s)")
    axes.set_ylabel(f"{detection.quantity} ({detection.unit})", parse_math=False)


def _legend(axes: Axes) -> None:
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, fontsize="small", borderpad=0
    )
