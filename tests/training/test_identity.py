import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from tests.support.command import volistep
from volistep_edge._errors import InputError
from volistep_edge._recordings.fingerprint import Fingerprint
from volistep_edge._recordings.reading import read_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_training._scoring.identity import distinct_fingerprints

CHANNELS = ("C3", "Cz")
FEET = ("--events", "T0=idle,T2=walk")


@pytest.fixture(scope="module")
def runs():
    return [simulate_recording(trials=2, seed=seed, rate_hz=125) for seed in (0, 1)]


@pytest.mark.parametrize("start", [0, 1, 777, 2800])
def test_any_stretch_of_two_and_a_half_seconds_is_recognised(runs, start):
    record = {"recordings": [Fingerprint(runs[0], CHANNELS).as_entry()]}
    spliced = replace(runs[1], counts=np.vstack([runs[1].counts, runs[0].counts[start : start + 312] + 5]))
    assert Fingerprint(spliced, CHANNELS).is_in(record)
    assert not Fingerprint(runs[1], CHANNELS).is_in(record)
    with pytest.raises(InputError, match="hold the same EEG in part"):
        distinct_fingerprints([spliced, runs[0]], CHANNELS)


def test_padding_is_not_shared_eeg(runs):
    padded = [replace(run, counts=np.pad(run.counts, [(600, 600), (0, 0)])) for run in runs]
    tiny = replace(runs[0], counts=runs[0].counts[:1])
    assert len(distinct_fingerprints([*padded, tiny], CHANNELS)) == 3


@pytest.mark.parametrize(
    ("convert", "rate_hz"),
    [
        (lambda counts: counts * 32, 160),
        (lambda counts: signal.resample_poly(counts * 11.0, 25, 16), 250),
        (lambda counts: signal.lfilter(*signal.butter(4, (8, 30), "band", fs=160), counts * 9, axis=0), 160),
    ],
    ids=["rescaled", "resampled", "filtered"],
)
def test_a_converted_copy_of_a_run_is_no_other_run(eegmmidb, convert, rate_hz):
    run, other = (read_recording(eegmmidb / f"S004R{number}.edf") for number in ("06", "10"))
    copy = replace(run, counts=convert(run.counts).astype(np.int32), info=replace(run.info, rate_hz=rate_hz))
    assert len(distinct_fingerprints([other, copy], CHANNELS)) == 2
    with pytest.raises(InputError, match="the same EEG in two forms"):
        distinct_fingerprints([run, other, copy], CHANNELS)


def test_steady_interference_is_not_shared_eeg():
    noise = np.random.default_rng(0).normal(0, 30, (2, 60 * 125, len(CHANNELS)))
    hum = 1e5 * signal.sawtooth(2 * np.pi * np.arange(60 * 125) / 125)[:, None]
    run = simulate_recording(trials=1, seed=0, rate_hz=125, channels=CHANNELS)
    hummed = [replace(run, counts=(each + hum).astype(np.int32)) for each in noise]
    assert len(distinct_fingerprints(hummed, CHANNELS)) == 2


def test_the_stored_marks_never_change(runs):
    counts = (np.arange(600 * 8, dtype=np.int32).reshape(600, 8) ** 2) % 1009
    assert (
        Fingerprint(replace(runs[0], counts=counts), CHANNELS).as_entry()["marks"]
        == "aSM4PdNQzitfMcJo9Ng93Fxo"
    )


@pytest.mark.parametrize("entries", [None, [7], [{"marks": 7}], [{"marks": "é"}], [{"marks": "AAA"}]])
def test_a_record_of_another_shape_matches_nothing(runs, entries):
    assert not Fingerprint(runs[0], CHANNELS).is_in({"recordings": entries})


def test_a_file_cut_short_is_not_held_out(eegmmidb, tmp_path):
    whole, cut, model = eegmmidb / "S004R06.edf", tmp_path / "cut.edf", tmp_path / "wearer.onnx"
    cut.write_bytes(whole.read_bytes()[:1_500_000])
    options = ("-o", model, *FEET, "--channels", "unicorn", "--pipeline", "csp-lda")
    assert "hold the same EEG in part" in volistep("train", whole, cut, *options).stderr
    assert volistep("train", whole, *options).returncode == 0
    assert json.loads(volistep("evaluate", model, cut, *FEET, "--json").stdout)["held_out"] is False
