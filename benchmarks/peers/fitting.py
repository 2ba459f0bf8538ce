"""Fits every stack on one simulated session, and lays out another for them to decode."""

import pickle
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from benchmarks.peers import job
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_training._fitting.training import train_model

_REPLAYED_S = 10


def prepare(folder: Path, *, trials: int) -> Recording:
    """Write all that the stacks load, and return the session to decode."""
    calibration = simulate_recording(trials=40, seed=1, channels=job.CHANNELS)
    session = simulate_recording(trials=trials, seed=2, channels=job.CHANNELS)
    for kind in ("onnx", "tflite"):
        model = train_model([calibration], pipeline="csp-lda", kind=kind)
        (folder / f"model.{kind}").write_bytes(model.content)
        default = train_model([simulate_recording(trials=20, seed=1)], kind=kind)
        (folder / f"default.{kind}").write_bytes(default.content)
    _fit_peers(calibration, folder)
    np.save(folder / "scale_uv.npy", session.info.microvolts_per_count)
    (folder / "info.pickle").write_bytes(pickle.dumps(session.info))
    with (folder / "chunks.npy").open("wb") as file:
        for chunk in session.counts.reshape(-1, job.CHUNK_SAMPLES, len(job.CHANNELS)):
            np.save(file, chunk)
    start = slice(_REPLAYED_S * job.RATE_HZ)
    replayed = replace(session, counts=session.counts[start], gaps=session.gaps[start], events=())
    write_recording(replayed, folder / "replayed.bdf")
    return session


def is_imagining(session: Recording, n_chunks: int) -> NDArray[np.bool_]:
    """Whether the middle of each chunk's window lies in imagery. Shape (n_chunks,)."""
    middles_s = (1 + np.arange(n_chunks)) * job.CHUNK_S - job.WINDOW_SAMPLES / job.RATE_HZ / 2
    walks = [event for event in session.events if event.label == "walk"]
    return np.any([(e.onset_s <= middles_s) & (middles_s < e.onset_s + e.duration_s) for e in walks], axis=0)


def _fit_peers(calibration: Recording, folder: Path) -> None:
    mne.set_log_level("ERROR")
    sections = signal.butter(job.FILTER_ORDER, job.BAND_HZ, "bandpass", fs=job.RATE_HZ, output="sos")
    filtered_uv = signal.sosfilt(sections, (calibration.counts * calibration.info.microvolts_per_count).T)
    starts = [
        (round((event.onset_s + delay_s) * job.RATE_HZ), event.label)
        for event in calibration.events[1:]
        for delay_s in (1, 2, 3)
    ]
    csp = mne.decoding.CSP(n_components=job.CSP_FILTERS)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    pipeline = make_pipeline(csp, lda).fit(
        np.array([filtered_uv[:, start : start + job.WINDOW_SAMPLES] for start, _ in starts]),
        [label for _, label in starts],
    )
    (folder / "mne.pickle").write_bytes(pickle.dumps(pipeline))
    (folder / "parts.pickle").write_bytes(pickle.dumps((csp.filters_[: job.CSP_FILTERS], lda)))
