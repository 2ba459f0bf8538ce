"""Everything that the runtime needs beside the graph. A spec that exists is valid."""

from dataclasses import dataclass, field
from typing import Any

from volistep_models._cleaning import GaitCleaning

FORMAT_VERSION = 1
GRAPH_INPUT = "window"  # float32 µV, shape (n_windows, n_bands, n_channels, window_samples)
GRAPH_OUTPUT = "probabilities"  # float32, shape (n_windows, n_classes)
IMAGERY_CLASSES = ("idle", "walk", "left", "right")
P300_CLASSES = ("nontarget", "target")
# For each task, what its windows are locked to, and its classes. Intent is measured against `idle`, so no
# task but imagery can start motion.
TASKS = {
    "imagery": (None, IMAGERY_CLASSES),
    "phase": (None, ("left_support", "right_support", "double_support")),
    "p300": ("markers", P300_CLASSES),
    "pace": ("heel-strikes", ("steady", "faster", "slower")),
    "adaptation": ("heel-strikes", ("steady", "adapting")),
    "contact": ("heel-strikes", ("left", "right")),
}

MAX_CHANNELS = 256
MAX_BANDS = 32
MAX_SECTIONS = 16
MAX_RATE_HZ = 16_000
MAX_WINDOW_S = 10
MAX_EPOCH_S = 5
MAX_HOP_MS = 250  # renewals follow decisions, and may be at most 300 ms apart

Section = tuple[int, int, int, int, int]  # b0, b1, b2, a1, a2 in Q2.30
Table = tuple[tuple[float, ...], ...]


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise ValueError(complaint)


def _shape(table: Table) -> list[int]:
    return [len(row) for row in table]


@dataclass(frozen=True)
class Band:
    """One cascade of biquads, mains notch included."""

    low_hz: float
    high_hz: float
    sections: tuple[Section, ...]

    def __post_init__(self) -> None:
        _require(0 < self.low_hz < self.high_hz, f"a band runs from {self.low_hz} to {self.high_hz} Hz")
        _require(0 < len(self.sections) <= MAX_SECTIONS, f"a band needs 1 to {MAX_SECTIONS} sections")
        one = 1 << 30
        for section in self.sections:
            _require(all(-2 * one <= value < 2 * one for value in section), "a coefficient is outside Q2.30")
            a1, a2 = section[3:]
            _require(abs(a2) < one and abs(a1) < one + a2, "a filter section is unstable")


@dataclass(frozen=True)
class DecisionRule:
    """Intent begins after `start_count` windows in a row above `start_above`, and ends below `stop_below`.

    To begin, it also needs `start_evidence`: the sum of how far each window's log-odds lie above those of
    `start_above`, which never falls below zero (Page 1954). In switch mode any `step_above` stands in for
    `start_above`: one leg alone is less likely than either leg.
    """

    start_above: float = 0.5
    stop_below: float = 0.5
    start_count: int = 3
    start_evidence: float = 0.0
    step_above: float | None = None

    def __post_init__(self) -> None:
        _require(
            0 < self.stop_below <= self.start_above <= 1,
            f"the thresholds must obey 0 < stop ({self.stop_below}) <= start ({self.start_above}) <= 1",
        )
        _require(self.start_count >= 1, f"start_count is {self.start_count}, below 1")
        _require(self.start_evidence >= 0, f"start_evidence is {self.start_evidence}, below 0")
        _require(self.step_above is None or 0 < self.step_above <= 1, "step_above is no probability")


@dataclass(frozen=True)
class ArtefactLimits:
    """Root-mean-square amplitudes, each of shape (n_bands + n_watch_bands, n_channels).

    Attributes
    ----------
    start_uv
        A window above this is doubtful while standing.
    going_on_uv
        A window above this is doubtful while walking, which itself shakes the electrodes.
    floor_uv
        A window whose newest quarter lies below this has a flat electrode.
    going_on_gap_s
        How much of a window may be lost while walking. Any loss is doubtful while standing.
    sudden_uv
        A window whose newest quarter lies above this is doubtful while standing: a long window hides a blink.
    """

    start_uv: Table
    going_on_uv: Table
    floor_uv: Table
    going_on_gap_s: float = 0.05
    sudden_uv: Table | None = None

    def __post_init__(self) -> None:
        _require(0 <= self.going_on_gap_s <= 0.5, f"going_on_gap_s is {self.going_on_gap_s}, not 0 to 0.5")
        for rows in zip(self.floor_uv, self.start_uv, self.going_on_uv, strict=True):
            for floor, start, going_on in zip(*rows, strict=True):
                _require(
                    0 <= floor < start <= going_on, "the limits must obey 0 <= floor < start <= going on"
                )
        _require(
            self.sudden_uv is None or _shape(self.sudden_uv) == _shape(self.start_uv),
            "sudden_uv does not have one value for each band and channel",
        )


@dataclass(frozen=True)
class Familiarity:
    """How far a window's covariances may lie from calibration's mean, by the Riemannian distance.

    Attributes
    ----------
    whitening : shape (n_bands, rank, n_channels)
        Turns that mean into the identity.
    start_distances, going_on_distances : shape (1 + n_bands,)
        The limits while standing and while walking: over all bands together, then in each.
    """

    whitening: tuple[Table, ...]
    start_distances: tuple[float, ...]
    going_on_distances: tuple[float, ...]

    def __post_init__(self) -> None:
        _require(
            len(self.start_distances) == len(self.going_on_distances) == 1 + len(self.whitening),
            "the distances are not one for all bands and one for each",
        )
        for start, going_on in zip(self.start_distances, self.going_on_distances, strict=True):
            _require(0 < start <= going_on, "the distances must obey 0 < start <= going on")


@dataclass(frozen=True)
class Recentring:
    """How a stream's first `baseline_s` of rest are made to look like the rest that the model knows.

    Attributes
    ----------
    active
        Whether it is done unasked.
    whitening : shape (n_bands, rank, n_channels)
        Turns the known rest's mean covariances into the identity.
    ignored_ratio, largest_ratio
        A change of power up to the first is left alone, and no correction exceeds the second.
    start_above
        The rule's thresholds when recentring is asked for. A baseline is noisy, so they are higher.
    rest_probability, largest_shift
        The odds of moving are shifted, by at most `largest_shift` in their logarithm, so that at rest the
        probability of moving stays near `rest_probability`. With a `largest_shift` of 0 they are not.
    """

    active: bool
    baseline_s: float
    whitening: tuple[Table, ...]
    ignored_ratio: float
    largest_ratio: float
    start_above: float
    rest_probability: float = 0.5
    largest_shift: float = 0.0

    def __post_init__(self) -> None:
        _require(1 <= self.baseline_s <= 600, f"baseline_s is {self.baseline_s}, not 1 to 600")
        _require(min(self.ignored_ratio, self.largest_ratio) >= 1, "a ratio for recentring is below 1")
        _require(
            0 < self.rest_probability < 1 and 0 < self.start_above <= 1 and 0 <= self.largest_shift <= 100,
            "a probability or shift for recentring is out of range",
        )


@dataclass(frozen=True)
class Windowing:
    """How counts become the windows that a graph reads.

    `bands` feed the graph. `watch_bands` are only measured, to find artefacts.
    """

    channels: tuple[str, ...]
    rate_hz: float
    bands: tuple[Band, ...]
    watch_bands: tuple[Band, ...]
    window_samples: int
    hop_ms: int = 200

    def __post_init__(self) -> None:
        _require(0 < len(self.channels) <= MAX_CHANNELS, f"a model needs 1 to {MAX_CHANNELS} channels")
        _require(len(set(self.channels)) == len(self.channels), "a channel is named twice")
        _require(0 < self.rate_hz <= MAX_RATE_HZ, f"the rate is {self.rate_hz} Hz, not up to {MAX_RATE_HZ}")
        _require(bool(self.bands) and len(self.all_bands) <= MAX_BANDS, f"it needs 1 to {MAX_BANDS} bands")
        _require(
            4 <= self.window_samples <= MAX_WINDOW_S * self.rate_hz,
            f"the window is {self.window_samples} samples, not 4 samples to {MAX_WINDOW_S} s",
        )
        _require(
            1000 / self.rate_hz <= self.hop_ms <= MAX_HOP_MS,
            f"the hop is {self.hop_ms} ms, not one sample to {MAX_HOP_MS} ms",
        )

    @property
    def all_bands(self) -> tuple[Band, ...]:
        return self.bands + self.watch_bands

    @property
    def window_s(self) -> float:
        return self.window_samples / self.rate_hz

    @property
    def window_shape(self) -> tuple[int, int, int]:
        return len(self.bands), len(self.channels), self.window_samples


@dataclass(frozen=True)
class Locking:
    """The events at which the graph reads a window, in place of one at every hop.

    Attributes
    ----------
    to
        `markers` or `heel-strikes`.
    markers
        Each label that it was trained with, and that label's class.
    start_s
        Where the window begins, from its event.
    separation
        For two classes, how many deviations apart their log-odds lay on held-out epochs. 0 if unknown.
    """

    to: str
    markers: tuple[tuple[str, str], ...] = ()
    start_s: float = 0.0
    separation: float = 0.0

    def __post_init__(self) -> None:
        _require(self.to in ("markers", "heel-strikes"), f"windows cannot be locked to {self.to!r}")
        _require(bool(self.markers) or self.to != "markers", "it is locked to markers, and names none")
        _require(len(dict(self.markers)) == len(self.markers), "a marker is named twice")
        _require(abs(self.start_s) <= MAX_EPOCH_S, f"start_s is {self.start_s}, beyond {MAX_EPOCH_S} s")
        _require(0 <= self.separation <= 100, f"separation is {self.separation}, not 0 to 100")


@dataclass(frozen=True)
class ModelSpec:
    """A decoder as data. `classes` orders the graph's output; `training` says how it was made and scored.

    Without `locking`, its window slides.
    """

    windowing: Windowing
    classes: tuple[str, ...]
    rule: DecisionRule
    limits: ArtefactLimits
    training: dict[str, Any] = field(default_factory=dict)
    familiarity: Familiarity | None = None
    recentring: Recentring | None = None
    locking: Locking | None = field(default=None, metadata={"may_be_absent": True})
    cleaning: GaitCleaning | None = field(default=None, metadata={"may_be_absent": True})

    def __post_init__(self) -> None:
        _require(
            len(set(self.classes)) == len(self.classes) >= 2 and bool(self.task),
            f"the classes are {list(self.classes)}, not two or more of "
            + " or of ".join(str(list(classes)) for classes in self._possible_tasks().values()),
        )
        if self.locking:
            _require(self.windowing.window_s <= MAX_EPOCH_S, f"an epoch is longer than {MAX_EPOCH_S} s")
            _require(
                all(name in self.classes for _, name in self.locking.markers), "a marker has an unknown class"
            )
        row_lengths = [len(self.windowing.channels)] * len(self.windowing.all_bands)
        _require(
            _shape(self.limits.start_uv) == row_lengths,
            "the artefact limits do not have one value for each band and channel",
        )
        n_bands, n_channels, _ = self.windowing.window_shape
        for part in [each for each in (self.familiarity, self.recentring) if each]:
            rank = len(part.whitening[0]) if part.whitening else 0
            _require(
                0 < rank <= n_channels
                and list(map(_shape, part.whitening)) == [[n_channels] * rank] * n_bands,
                "a whitening does not fit the bands and channels",
            )
        _require(self.recentring is None or "idle" in self.classes, "recentring needs the class idle")

    def _possible_tasks(self) -> dict[str, tuple[str, ...]]:
        locked_to = self.locking.to if self.locking else None
        return {task: classes for task, (to, classes) in TASKS.items() if to == locked_to}

    @property
    def task(self) -> str:
        """One of `TASKS`."""
        tasks = self._possible_tasks()
        return next((task for task, classes in tasks.items() if set(self.classes) <= set(classes)), "")

    @property
    def is_generic(self) -> bool:
        """Whether it was trained on other people than its wearer."""
        return self.training.get("generic") is True

    @property
    def is_chance_level(self) -> bool:
        """Whether training found a personal model no better than chance."""
        return self.training.get("verdict") == "chance" and not self.is_generic
