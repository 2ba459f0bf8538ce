"""Extended Infomax ICA (Lee et al. 1999), with the artefact components picked by rule."""

import inspect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import periodogram
from scipy.stats import kurtosis
from sklearn.base import BaseEstimator, TransformerMixin, clone

from volistep_training._estimators.calibration import fit_on_trials
from volistep_training._estimators.covariance import batches, patterns_of, signal_subspace, whitener_within

_MOST_COMPONENTS = 20
_MOST_SAMPLES = 15_000
_MOST_REMOVED_SHARE = 0.25
_FRONTAL = re.compile(r"(Fp|AF|F)(z|\d+)")
_MOTOR = re.compile(r"(FC|C|CP)[z1-4]")  # no muscle lies under these, and their beta is the signal
_SLOW_HZ, _RHYTHMS_HZ, _FAST_HZ = (1, 5), (8, 20), (24, 40)
_EYES_SLOW_OVER_RHYTHMS = 15  # in power density; the EEG's own slope gives under ten
_EYES_KURTOSIS = 2
_ELECTRODE_KURTOSIS = 10
_ELECTRODE_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Cleaning:
    """A spatial filter that takes components out, and leaves all else as it was.

    Attributes
    ----------
    matrix : shape (n_channels, n_channels)
    removed
        For each component: `eyes`, `muscle` or `electrode`, and the channel where it is strongest.
    """

    matrix: NDArray[np.float64]
    components: int
    removed: tuple[tuple[str, str], ...]


def fit_cleaning(windows: NDArray[np.float32], channels: Sequence[str], rate_hz: float) -> Cleaning:
    """Decompose wide-band EEG, and remove up to a quarter of its components.

    Parameters
    ----------
    windows : shape (n_windows, n_channels, n_samples)
        They should not overlap.
    """
    signal = np.hstack(list(windows)).astype(np.float64)
    covariance = signal @ signal.T / signal.shape[1]
    basis = strongest_directions(covariance)
    most_removed = int(_MOST_REMOVED_SHARE * len(basis))
    if not most_removed:
        return Cleaning(np.eye(len(channels)), len(basis), ())
    unmixing = unmix(signal, whitener_within(basis, covariance))
    unmixing /= (unmixing @ signal).std(axis=1, keepdims=True)
    patterns = patterns_of(unmixing, covariance)
    kinds = [
        _judge(row @ windows, pattern, channels, rate_hz)
        for row, pattern in zip(unmixing, patterns, strict=True)
    ]
    loudest_first = np.argsort(-np.linalg.norm(patterns, axis=1))
    chosen = [index for index in loudest_first if kinds[index]][:most_removed]
    removed = tuple((kinds[index], channels[np.abs(patterns[index]).argmax()]) for index in chosen)
    return Cleaning(np.eye(len(channels)) - patterns[chosen].T @ unmixing[chosen], len(basis), removed)


def strongest_directions(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The part of `signal_subspace` that is decomposed."""
    return signal_subspace(covariance)[-_MOST_COMPONENTS:]


def unmix(signal: NDArray[np.float64], whitener: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return rows like those of `whitener` that give the components of `signal`, (n_channels, n_samples)."""
    from mne.preprocessing import infomax

    whitened = (whitener @ signal[:, :: -(-signal.shape[1] // _MOST_SAMPLES)]).T
    seed = "rng" if "rng" in inspect.signature(infomax).parameters else "random_state"  # MNE renamed it
    # MNE's defaults estimate the kurtosis after every block, and go on long after the weights have settled.
    unmixing: NDArray[np.float64] = infomax(
        whitened, extended=True, ext_blocks=20, w_change=1e-5, verbose="error", **{seed: 0}
    )
    return unmixing @ whitener


def _judge(
    source: NDArray[np.float64], pattern: NDArray[np.float64], channels: Sequence[str], rate_hz: float
) -> str:
    """Name the artefact that a component of shape (n_windows, n_samples) is, or nothing if it may be EEG."""
    frequencies_hz, spectra = periodogram(source, rate_hz, "hann")
    slow, rhythms, fast = (
        spectra[:, (low_hz <= frequencies_hz) & (frequencies_hz <= high_hz)].mean()
        for low_hz, high_hz in (_SLOW_HZ, _RHYTHMS_HZ, _FAST_HZ)
    )
    peakedness, shares = kurtosis(source, axis=None), np.square(pattern) / np.square(pattern).sum()
    strongest = channels[shares.argmax()]
    if (
        _FRONTAL.fullmatch(strongest)
        and slow > _EYES_SLOW_OVER_RHYTHMS * rhythms
        and peakedness > _EYES_KURTOSIS
    ):
        return "eyes"
    if fast > rhythms and not _MOTOR.fullmatch(strongest):
        return "muscle"
    if peakedness > _ELECTRODE_KURTOSIS and shares.max() > _ELECTRODE_SHARE:
        return "electrode"
    return ""


class Cleaned(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Any `features`, computed after `matrix` has mixed the channels of every band."""

    def __init__(self, matrix: NDArray[np.float64], features: Any) -> None:
        self.matrix = matrix
        self.features = features

    def fit(self, X: NDArray[np.float32], y: NDArray[np.intp], *, trials: NDArray[np.intp]) -> Self:
        self.features_ = fit_on_trials(clone(self.features), self._clean(X), y, trials)
        return self

    def transform(self, X: NDArray[np.float32]) -> NDArray[np.float64]:
        features: NDArray[np.float64] = self.features_.transform(self._clean(X))
        return features

    def _clean(self, X: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.concatenate([(self.matrix @ batch).astype(np.float32) for batch in batches(X)])
