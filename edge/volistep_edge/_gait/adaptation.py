"""The metronome's tones in a paced walk, and how the steps follow their changes."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from volistep_edge._recordings.recording import Event

TONES_HZ = {"tone/slow": 0.875, "tone/normal": 1.75, "tone/fast": 2.625}
BLOCK_STEPS = (18, 30)  # the fewest and the most beats for which a tone lasts
LONGEST_STEP_S = 2.5  # a longer time between two strikes is a pause
LABELLED_STEPS = 3

Change = Literal["faster", "slower"]

_ROUNDING_S = 1e-6


@dataclass(frozen=True)
class Adaptation:
    """The answer to one change of tone. The last four are None for a block of under three steps.

    Attributes
    ----------
    time_s, steps
        From the change to the end of the first step within one standard deviation of the block's mean.
        That step is counted.
    step_time_s, step_time_sd_s
        The block's mean and standard deviation.
    """

    onset_s: float
    tone: str
    change: Change
    time_s: float | None = None
    steps: int | None = None
    step_time_s: float | None = None
    step_time_sd_s: float | None = None


@dataclass(frozen=True)
class LabelledStep:
    """A heel strike. Steps of one `block` belong on the same side of a split."""

    time_s: float
    label: Change | Literal["steady"]
    block: int


@dataclass(frozen=True)
class _Block:
    """One tone, with the strikes under it that end a step, and how long each of those steps took."""

    onset_s: float
    tone: str
    change: Change | None
    strikes_s: NDArray[np.float64]
    durations_s: NDArray[np.float64]


def tone_order(blocks: int, shuffler: np.random.Generator) -> list[str]:
    """Return `blocks` of each tone, in shuffled rounds, and never the same one twice running."""
    order: list[str] = []
    while len(order) < blocks * len(TONES_HZ):
        tones = [str(tone) for tone in shuffler.permutation(list(TONES_HZ))]
        if tones[:1] != order[-1:]:
            order += tones
    return order


def measure_adaptation(strikes_s: ArrayLike, events: Iterable[Event]) -> list[Adaptation]:
    """Return one result for each change of tone. Events that are no tones are passed over."""
    results = []
    for block in _blocks(strikes_s, events):
        if block.change is None:
            continue
        if len(block.durations_s) < LABELLED_STEPS:
            results.append(Adaptation(block.onset_s, block.tone, block.change))
            continue
        mean_s, sd_s = float(block.durations_s.mean()), float(block.durations_s.std(ddof=1))
        first = int(np.argmax(np.abs(block.durations_s - mean_s) <= sd_s + _ROUNDING_S))
        time_s = float(block.strikes_s[first]) - block.onset_s
        results.append(Adaptation(block.onset_s, block.tone, block.change, time_s, first + 1, mean_s, sd_s))
    return results


def label_steps(strikes_s: ArrayLike, events: Iterable[Event]) -> list[LabelledStep]:
    """Label the first three strikes after a change `faster` or `slower`, and a block's middle three `steady`.

    A block too short to keep the two apart has no steady steps. Other strikes are left out.
    """
    steps = []
    for number, block in enumerate(_blocks(strikes_s, events)):
        times_s = block.strikes_s.tolist()
        # Someone who stood still at the change is setting off, not adapting.
        if block.change is not None and times_s and times_s[0] - block.durations_s[0] <= block.onset_s:
            steps += [LabelledStep(time_s, block.change, number) for time_s in times_s[:LABELLED_STEPS]]
        if (middle := (len(times_s) - LABELLED_STEPS) // 2) >= LABELLED_STEPS:
            steady_s = times_s[middle : middle + LABELLED_STEPS]
            steps += [LabelledStep(time_s, "steady", number) for time_s in steady_s]
    return steps


def _blocks(strikes_s: ArrayLike, events: Iterable[Event]) -> Iterator[_Block]:
    times_s = np.unique(np.asarray(strikes_s, dtype=np.float64))
    durations_s = np.diff(times_s, prepend=-math.inf)
    is_step = durations_s <= LONGEST_STEP_S
    times_s, durations_s = times_s[is_step], durations_s[is_step]
    for onset_s, end_s, tone, change in _tones(events):
        inside = slice(*np.searchsorted(times_s, [onset_s, end_s], side="right"))
        yield _Block(onset_s, tone, change, times_s[inside], durations_s[inside])


def _tones(events: Iterable[Event]) -> list[tuple[float, float, str, Change | None]]:
    """A tone lasts for its duration, or without one until the next. After a silence it changes nothing."""
    tones = sorted((event for event in events if event.label in TONES_HZ), key=lambda event: event.onset_s)
    spans: list[tuple[float, float, str, Change | None]] = []
    for index, tone in enumerate(tones):
        next_s = tones[index + 1].onset_s if index + 1 < len(tones) else math.inf
        end_s = min(next_s, tone.onset_s + (tone.duration_s or math.inf))
        if not spans or tone.onset_s - spans[-1][1] > LONGEST_STEP_S:
            spans.append((tone.onset_s, end_s, tone.label, None))
        elif tone.label == spans[-1][2]:
            spans[-1] = (spans[-1][0], end_s, tone.label, spans[-1][3])
        else:
            is_faster = TONES_HZ[tone.label] > TONES_HZ[spans[-1][2]]
            spans.append((tone.onset_s, end_s, tone.label, "faster" if is_faster else "slower"))
    return spans
