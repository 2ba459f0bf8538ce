"""Cuts recordings into blocks, deals the blocks out, and only then takes windows from inside each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.matrices import covariances_of
from volistep_edge._decoding.windower import RINGING_S, Windower
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import MAX_HOP_MS, Windowing
from volistep_training._phase.frames import frame_samples, to_frames, whitening_of
from volistep_training._phase.labels import CLASSES, UNKNOWN, phase_of_samples
from volistep_training._phase.scores import BLOCK_S

LEAST_BLOCKS = 12
PARTS = ("training", "validation", "test")

_VALIDATION_SHARE, _TEST_SHARE = 0.1, 0.2
_LEAST_WALKING_SHARE = 0.25  # of a block
_LEAST_WINDOWS_A_CLASS = 5
_MOST_BYTES = 1 << 30
_CHECKED_WINDOWS = 500
_REMEDY = "Look for gaps and railed electrodes with 'volistep info', or record a longer walk."


@dataclass(frozen=True)
class Block:
    """The samples from `start` up to `stop` of the recording numbered `run`. `part` is one of `PARTS`."""

    run: int
    start: int
    stop: int
    part: str


@dataclass(frozen=True, eq=False)
class Examples:
    """Sound windows in order of time, labelled with the phase at their last sample.

    Attributes
    ----------
    frames : shape (n_windows, n_frames, n_features)
    motion_g : shape (n_windows, n_frames, 3), or None unless every recording has an accelerometer
    power_uv2 : shape (n_windows, 2, n_bands, n_channels)
    labels, blocks, ends : shape (n_windows,)
        Places in `CLASSES` and in the list of blocks, and the number of samples up to the window's end.
    some_windows_uv : shape (n_some, n_bands, n_channels, window_samples)
        Evenly spread, to check an export with.
    """

    frames: NDArray[np.float32]
    motion_g: NDArray[np.float32] | None
    power_uv2: NDArray[np.float64]
    labels: NDArray[np.int64]
    blocks: NDArray[np.intp]
    ends: NDArray[np.intp]
    some_windows_uv: NDArray[np.float32]


def deal_blocks(recordings: Sequence[Recording], seed: int) -> list[Block]:
    """Of the blocks with walking in them, 70% train, 10% validate and 20% test."""
    spans = []
    for run, recording in enumerate(recordings):
        is_usable = (phase_of_samples(recording) != UNKNOWN) & ~recording.gaps
        size = round(BLOCK_S * recording.info.rate_hz)
        for start in range(0, len(is_usable), size):
            if is_usable[start : start + size].sum() >= _LEAST_WALKING_SHARE * size:
                spans.append((run, start, min(start + size, len(is_usable))))
    if len(spans) < LEAST_BLOCKS:
        raise InputError(
            f"Only {len(spans)} blocks of {BLOCK_S:g} s have walking with contacts and toe-offs in turn, and "
            f"the phase decoder needs {LEAST_BLOCKS}. Record a longer walk, or give more recordings."
        )
    tested, validated = (int(np.ceil(share * len(spans))) for share in (_TEST_SHARE, _VALIDATION_SHARE))
    parts = np.repeat(PARTS, [len(spans) - validated - tested, validated, tested])
    dealt = np.random.default_rng(seed).permutation(parts)
    return [Block(*span, str(part)) for span, part in zip(spans, dealt, strict=True)]


def _windows_in_blocks(
    recordings: Sequence[Recording], blocks: Sequence[Block], windowing: Windowing
) -> Iterator[tuple[Windower, int, int, int]]:
    """Yield the windower, label, block and end of each sound window with a known phase.

    A window counts only if it, and the filters' ringing before it, lie inside one block.
    """
    for run, recording in enumerate(recordings):
        phases = phase_of_samples(recording)
        windower = Windower(windowing, recording.info, where=recording.name)
        reach = round((windowing.window_s + RINGING_S + windower.delay_s) * recording.info.rate_hz)
        owners = np.full(len(phases) + 1, -1)
        for number, block in enumerate(blocks):
            if block.run == run:
                owners[block.start + reach : block.stop + 1] = number
        for end in windower.feed(recording.counts, recording.gaps):
            if owners[end] >= 0 and phases[end - 1] != UNKNOWN and not windower.damage:
                yield windower, phases[end - 1], owners[end], end


def fit_whitening(
    recordings: Sequence[Recording], blocks: Sequence[Block], windowing: Windowing
) -> NDArray[np.float32]:
    """From the training blocks alone. Each window weighs alike, so that a loud one cannot rule."""
    training = [block for block in blocks if block.part == PARTS[0]]
    n_bands, n_channels, _ = windowing.window_shape
    total, powers_uv2 = np.zeros((n_bands, n_channels, n_channels)), []
    for windower, *_ in _windows_in_blocks(recordings, training, replace(windowing, hop_ms=MAX_HOP_MS)):
        covariances = covariances_of(windower.window[0])
        powers_uv2.append(covariances.trace(axis1=1, axis2=2)[:, None, None] + np.finfo(np.float32).eps)
        total += covariances / powers_uv2[-1]
    if not powers_uv2:
        raise InputError(f"The training blocks have no sound window. {_REMEDY}")
    return whitening_of(total / len(powers_uv2) * np.median(powers_uv2, axis=0))


def cut_examples(
    recordings: Sequence[Recording],
    blocks: Sequence[Block],
    windowing: Windowing,
    whitening: NDArray[np.float32],
) -> Examples:
    size = frame_samples(windowing.rate_hz)
    n_frames = windowing.window_samples // size
    most_windows = round(len(blocks) * BLOCK_S * 1000 / windowing.hop_ms)
    if most_windows * np.prod(windowing.window_shape) // size * np.float32().nbytes > _MOST_BYTES:
        raise InputError(
            f"The walks make over {_MOST_BYTES >> 30} GiB of windows. "
            "Choose fewer channels with --channels, or give fewer recordings."
        )
    has_motion = all(recording.acceleration_g is not None for recording in recordings)
    frames: list[NDArray[np.float32]] = []
    motions, powers, facts, some = [], [], [], []
    for windower, label, block, end in _windows_in_blocks(recordings, blocks, windowing):
        if len(frames) % -(-most_windows // _CHECKED_WINDOWS) == 0:
            some.append(windower.window[0].copy())
        frames.append(to_frames(windower.window, whitening, size)[0])
        powers.append(windower.power_uv2.copy())
        facts.append((label, block, end))
        recording = recordings[blocks[block].run]
        if has_motion and recording.acceleration_g is not None:
            step = int(windowing.window_s * recording.info.rate_hz / n_frames + 1e-6) or 1
            moved_g = recording.acceleration_g[end - n_frames * step : end]
            motions.append(moved_g.reshape(n_frames, step, 3).mean(axis=1))
    labels, owned, ends = np.array(facts, dtype=np.int64).reshape(-1, 3).T
    motion_g = np.nan_to_num(motions) if has_motion else None
    return Examples(np.array(frames), motion_g, np.array(powers), labels, owned, ends, np.array(some))


def members_of_parts(examples: Examples, blocks: Sequence[Block]) -> list[NDArray[np.bool_]]:
    """Mark the windows of each of `PARTS`."""
    parts = np.array([block.part for block in blocks])[examples.blocks]
    for part in PARTS:
        counts = np.bincount(examples.labels[parts == part], minlength=len(CLASSES))
        if counts.min() < _LEAST_WINDOWS_A_CLASS:
            raise InputError(
                f"The {part} blocks have only {counts.min()} sound windows of {CLASSES[counts.argmin()]}. "
                + _REMEDY
            )
    return [parts == part for part in PARTS]
