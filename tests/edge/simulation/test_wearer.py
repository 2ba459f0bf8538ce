import mne
import numpy as np
import pytest
from mne.decoding import CSP
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from volistep_edge._errors import InputError
from volistep_edge._simulation.scalp import positions
from volistep_edge._simulation.wearer import SimulatedWearer, simulate_recording

C3, CZ, C4, OZ = 1, 2, 3, 6


def filtered_uv(recording, band_hz):
    sections = signal.butter(4, band_hz, "bandpass", fs=recording.info.rate_hz, output="sos")
    scaled = (recording.counts - recording.counts[0]) * recording.info.microvolts_per_count
    return signal.sosfilt(sections, scaled, axis=0)


def windows(recording, band_hz=(8, 30)):
    """One-second windows that end from 2 s into each period, and the class of each."""
    data = filtered_uv(recording, band_hz)
    ends = [
        (round(250 * (event.onset_s + at_s)), event.label)
        for event in recording.events
        for at_s in (2, 3, 4, 5)
    ]
    return np.array([data[end - 250 : end].T for end, _ in ends]), np.array([label for _, label in ends])


def textbook(X, y):
    with mne.use_log_level("error"):
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        return make_pipeline(CSP(6, log=True), lda).fit(X, y)


def auc(decoder, X, y):
    return roc_auc_score(y == "walk", decoder.decision_function(X))


@pytest.fixture(scope="module")
def sessions():
    return simulate_recording(trials=20, seed=1), simulate_recording(trials=40, seed=2)


def test_the_textbook_decoder_does_well_but_not_perfectly(sessions):
    calibration, held_out = sessions
    assert 0.9 < auc(textbook(*windows(calibration)), *windows(held_out)) < 0.97


@pytest.mark.parametrize("band_hz", [(1, 6), (32, 45)])
def test_a_wrong_band_lowers_the_score(sessions, band_hz):
    calibration, held_out = sessions
    assert auc(textbook(*windows(calibration, band_hz)), *windows(held_out, band_hz)) < 0.75


@pytest.mark.parametrize("other", [C3, OZ])
def test_swapped_channels_lower_the_score(sessions, other):
    X, y = windows(sessions[1])
    X[:, [CZ, other]] = X[:, [other, CZ]]
    assert auc(textbook(*windows(sessions[0])), X, y) < 0.75


def test_a_side_weakens_the_opposite_hemisphere():
    X, y = windows(simulate_recording(trials=15, seed=0, classes=("left", "right")))
    left, right = X[y == "left"].var(axis=(0, 2)), X[y == "right"].var(axis=(0, 2))
    assert (np.sum(y == "left"), np.sum(y == "right")) == (60, 60)
    assert left[C4] < 0.9 * right[C4]
    assert right[C3] < 0.9 * left[C3]


def test_the_signal_has_the_features_of_dry_eeg(sessions):
    recording = sessions[0]
    data_uv = recording.counts * recording.info.microvolts_per_count
    hz, power = signal.welch(data_uv, 250, nperseg=250, axis=0, detrend="linear")
    assert hz[10] == 10
    assert power[3, CZ] > 1.5 * power[6, CZ] > 4 * power[40, CZ]
    assert power[9:11, OZ].mean() > 3 * max(power[6, OZ], power[9:11, 0].mean())
    assert np.all(power[50] > 10 * power[45])
    assert 50_000 < np.abs(data_uv.mean(axis=0)).max() < 200_000
    blinks_uv = np.abs(filtered_uv(recording, (1, 5))).max(axis=0)
    assert blinks_uv[0] > 1.25 * blinks_uv[OZ]
    correlation = np.corrcoef(filtered_uv(recording, (25, 40)).T)
    assert correlation[0, CZ] > correlation[0, OZ] + 0.2


def test_the_rhythms_follow_the_intent_after_a_lag():
    resting, walking = SimulatedWearer(seed=0), SimulatedWearer(seed=0)
    walking.intent = "walk"
    first_change = np.flatnonzero(resting.read(500)[:, CZ] != walking.read(500)[:, CZ])[0]
    assert 0.2 <= first_change / 250 <= 0.65


def test_cutting_the_stream_changes_nothing():
    whole, cut = SimulatedWearer(seed=3), SimulatedWearer(seed=3)
    random = np.random.default_rng(0)
    for intent, samples in [("idle", 700), ("walk", 30), ("left", 900), ("idle", 1200)]:
        whole.intent = intent
        pieces = []
        for length in np.diff([0, *np.sort(random.integers(0, samples, 60)), samples]):
            cut.intent = intent
            pieces.append(cut.read(length))
        np.testing.assert_array_equal(np.vstack(pieces), whole.read(samples))


def test_the_person_is_seeded_apart_from_the_session():
    def anatomy(**seeds):
        return SimulatedWearer(**seeds)._activity.motor_spread

    np.testing.assert_array_equal(anatomy(seed=0, person=1), anatomy(seed=5, person=1))
    assert not np.allclose(anatomy(seed=0, person=1), anatomy(seed=0, person=2))
    assert not np.array_equal(SimulatedWearer(seed=0).read(10), SimulatedWearer(seed=1).read(10))


def test_the_amplitude_is_the_same_at_any_rate_and_with_any_channels():
    def rms_uv(rate_hz, channels):
        recording = simulate_recording(trials=0, seed=0, rest_s=120, rate_hz=rate_hz, channels=channels)
        return filtered_uv(recording, (8, 30))[:, 0].std()

    assert rms_uv(125, ["cz."]) == pytest.approx(rms_uv(500, ["Cz", "FC1", "M2"]), rel=0.1)


def test_electrodes_lie_near_their_places_in_mne():
    montage = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    names = [name for name in montage if name not in ("P9", "P10", "Iz")]
    ours, theirs = positions(names), np.array([montage[name] for name in names])
    # That montage puts the ring through Fpz and T7 at 92 degrees from Cz, and ours puts it at 72.
    bearings = [
        points[:, :2] / (np.linalg.norm(points[:, :2], axis=1, keepdims=True) + 1e-9)
        for points in (ours, theirs)
    ]
    np.testing.assert_allclose(*bearings, atol=0.2)
    from_cz = np.arccos(theirs[:, 2] / np.linalg.norm(theirs, axis=1))
    np.testing.assert_allclose(np.arccos(ours[:, 2]), from_cz * 72 / 92, atol=0.1)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"channels": ["Cz", "Ch1"]}, "no electrode 'Ch1'"),
        ({"channels": []}, "at least one channel"),
        ({"rate_hz": 20}, "64 to 16000 Hz"),
        ({"classes": ["jump"]}, "'jump' is not an intent"),
        ({"person": -1}, "0 or more"),
        ({"rest_s": 0}, "longer than 0 s"),
    ],
)
def test_bad_settings_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate_recording(trials=1, seed=0, **options)
