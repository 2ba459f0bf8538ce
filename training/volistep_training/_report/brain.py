"""The sections on the EEG. They read the recordings and the model's output, so any pipeline has them."""

from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray
from scipy.stats import t as student

from volistep_edge._printable import printable
from volistep_models._spec import IMAGERY_CLASSES
from volistep_training._estimators.covariance import signal_subspace
from volistep_training._estimators.csp import solve_filters
from volistep_training._report.figures import CLASS_COLOURS, SOFT, drawing, picture
from volistep_training._report.page import Section
from volistep_training._report.rhythms import BANDS_HZ, CURVE_TIMES_S, Rhythms
from volistep_training._report.scalp import scalp_maps
from volistep_training._report.subject import Subject

_BAND_TITLES = [f"{name}, {low_hz}–{high_hz} Hz" for name, (low_hz, high_hz) in BANDS_HZ.items()]
_CURVE_BANDS = (1, 2, 3)
_MOTOR_CHANNELS = ("C3", "Cz", "C4")
_LEAST_PERIODS = 3


def patterns(subject: Subject, rhythms: Rhythms) -> Section | None:
    channels, parts = subject.spec.windowing.channels, []
    if rhythms.following:
        parts.append(
            scalp_maps(
                np.mean(rhythms.following, axis=0)[None],
                channels,
                rows=["What the model follows"],
                columns=_BAND_TITLES,
                unit="Correlation",
                description="Scalp maps of the correlation between the model's output and band power",
                caption=f"How the probability of {subject.output_name} goes with each electrode's power: "
                "blue where it rises as the rhythm fades. Motor imagery is blue around C3, Cz and C4. "
                "Colour mainly at the back or front suggests vision or the eyes. The nose is at the top.",
            )
        )
    baseline, *compared = _classes(rhythms) or [""]
    if compared:
        means = {
            name: np.mean(_steadied(rhythms.covariances[name]), axis=0) for name in (baseline, *compared)
        }
        found = [list(map(fading_pattern, means[baseline], means[name])) for name in compared]
        parts.append(
            scalp_maps(
                -np.array(found),  # so that fading is blue on every map
                channels,
                rows=[f"{name} against {baseline}" for name in compared],
                columns=_BAND_TITLES,
                unit="Relative strength",
                description="Scalp maps of the source that fades most in each band",
                caption="The source that fades most in each band, as the electrodes see it: the common "
                "spatial pattern of these recordings, darkest blue where it is strongest. "
                "Colours between electrodes are interpolated.",
            )
        )
    return Section("Spatial patterns", parts) if parts else None


def fading_pattern(baseline: NDArray[np.float64], compared: NDArray[np.float64]) -> NDArray[np.float64]:
    """From two covariances to a pattern of shape (n_channels,), whose largest entry is one."""
    pooled = baseline + compared
    if not len(basis := signal_subspace(pooled)):
        return np.zeros(len(pooled))
    filters = solve_filters(np.array([baseline, compared]), basis)
    pattern: NDArray[np.float64] = pooled @ filters[((filters @ compared) * filters).sum(axis=1).argmin()]
    pattern /= pattern[np.abs(pattern).argmax()]
    return pattern


def power_maps(subject: Subject, rhythms: Rhythms) -> Section | None:
    if not rhythms.power_db:
        return None
    channels, (baseline, *compared) = subject.spec.windowing.channels, _classes(rhythms)
    baseline_db = np.mean(rhythms.power_db[baseline], axis=0)
    parts = [
        scalp_maps(
            baseline_db[None],
            channels,
            rows=[baseline],
            columns=_BAND_TITLES,
            unit="dB of 1 µV²",
            description=f"Scalp maps of band power during {baseline}",
            caption=f"Power during {baseline}. One electrode far from its neighbours may have poor contact.",
            signed=False,
        )
    ]
    if compared:
        parts.append(
            scalp_maps(
                np.array([np.mean(rhythms.power_db[name], axis=0) - baseline_db for name in compared]),
                channels,
                rows=[f"{name} against {baseline}" for name in compared],
                columns=_BAND_TITLES,
                unit="Change, dB",
                description=f"Scalp maps of the change in band power from {baseline}",
                caption=f"The change from {baseline}. Blue is a fading rhythm; -3 dB is half the power.",
            )
        )
    return Section("Power maps", parts)


def erd_curves(subject: Subject, rhythms: Rhythms) -> Section | None:
    cued = [
        name
        for name in _classes(rhythms)
        if name != "idle" and len(rhythms.curves_db[name]) >= _LEAST_PERIODS
    ]
    if not cued:
        return None
    channels = subject.spec.windowing.channels
    curves_db = {name: np.array(rhythms.curves_db[name]) for name in cued}
    if rested := "idle" in rhythms.power_db:
        baseline_db = np.mean(rhythms.power_db["idle"], axis=0)
    else:
        before = np.concatenate(list(curves_db.values()))[..., CURVE_TIMES_S < 0]
        baseline_db = np.ma.masked_invalid(before).mean(axis=(0, 3)).filled(np.nan)
    shown = [channels.index(name) for name in _MOTOR_CHANNELS if name in channels]
    if not shown:
        change_db = np.mean(rhythms.power_db[cued[0]], axis=0) - baseline_db
        shown = np.argsort(change_db[1:].mean(axis=0))[: len(_MOTOR_CHANNELS)].tolist()
    with drawing(5.6, 1 + 3 * len(shown)) as figure:
        grid = figure.subplots(len(_CURVE_BANDS), len(shown), sharex=True, sharey="row", squeeze=False)
        for (row, column), axes in np.ndenumerate(grid):
            band, channel = _CURVE_BANDS[row], shown[column]
            for name in cued:
                _draw_curve(axes, curves_db[name][:, band, channel] - baseline_db[band, channel], name)
            axes.set(
                title="" if row else printable(channels[channel]),
                ylabel="" if column else _BAND_TITLES[band],
                xlabel="Seconds from the cue" if row == len(grid) - 1 else "",
            )
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=len(cued))
        caption = (
            f"Power against {'rest' if rested else 'the 2 s before the cue'}, with its 95% interval over "
            "trials. A dip after the cue is event-related desynchronisation (ERD), which is what a decoder "
            "should read. Smoothing spreads a change by a quarter of a second each way."
        )
        return Section("ERD curves", [picture(figure, "Band power over time around the cue", caption)])


def _draw_curve(axes: Any, trials_db: NDArray[np.float64], name: str) -> None:
    counts = np.isfinite(trials_db).sum(axis=0)
    enough = counts >= max(_LEAST_PERIODS, len(trials_db) / 2)
    known_db, counts = trials_db[:, enough], counts[enough]
    mean_db = np.nanmean(known_db, axis=0)
    margin_db = student.ppf(0.975, counts - 1) * np.nanstd(known_db, axis=0, ddof=1) / np.sqrt(counts)
    low, middle, high = (10 ** ((mean_db + sign * margin_db) / 10) - 1 for sign in (-1, 0, 1))
    axes.fill_between(CURVE_TIMES_S[enough], low, high, color=CLASS_COLOURS[name], alpha=0.18, linewidth=0)
    axes.plot(
        CURVE_TIMES_S[enough], middle, color=CLASS_COLOURS[name], label=f"{name}, {len(trials_db)} trials"
    )
    axes.axhline(0, color=SOFT, linewidth=0.7)
    axes.axvline(0, color=SOFT, linewidth=0.7, linestyle="--")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _classes(rhythms: Rhythms) -> list[str]:
    """Those that were measured, with the one to compare against first."""
    return [name for name in IMAGERY_CLASSES if name in rhythms.power_db]


def _steadied(covariances: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Turn down periods of over twice the usual power, so that one artefact does not become the pattern."""
    stacked = np.array(covariances)
    power = np.einsum("pbcc->pb", stacked) + 1e-12
    steadied: NDArray[np.float64] = (
        stacked * np.minimum(2 * np.median(power, axis=0) / power, 1)[..., None, None]
    )
    return steadied
