"""What converting the rate does to a model's output, on real EEG.

For each person of the PhysioNet motor imagery set, a model of rest against an imagined fist is trained on two
runs at 160 Hz. SciPy resamples the third run to each other rate, and the model reads it there. The EEG goes
in clean, and again with what a dry electrode adds: offsets of up to 500 mV, a drift, and 2 mV of mains.

    python benchmarks/rates.py FOLDER_WITH_S001R04.edf
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import logging
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from volistep_edge._channels import HEADSET_CHANNELS, find_channels
from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.event_map import labelled_periods
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_edge._stream import StreamInfo
from volistep_models._file import parse_model
from volistep_training._fitting.training import train_model
from volistep_training._scoring.scores import Tally, score

CHANNELS = HEADSET_CHANNELS["unicorn"]
EVENTS = {"T0": "idle", "T1": "walk", "T2": "walk"}
RATES_HZ = (160, 125, 128, 200, 250, 256, 500, 1000)
MICROVOLTS_PER_COUNT = 0.0894
SETTLED_ROWS = 10  # the notches take a moment to catch the mains


def as_headset(recording: Recording, rate_hz: int, *, dry: bool) -> Recording:
    columns = find_channels(CHANNELS, recording.info.channels, where=recording.name)
    original_uv = (recording.counts * recording.info.microvolts_per_count)[:, columns]
    microvolts = signal.resample(original_uv, round(recording.duration_s * rate_hz))
    time_s = np.arange(len(microvolts))[:, np.newaxis] / rate_hz
    if dry:
        microvolts += np.linspace(-500_000, 500_000, len(CHANNELS)) + 200 * time_s
        microvolts += 2000 * np.sin(2 * np.pi * time_s * np.resize([50, 60], len(CHANNELS)))
    info = StreamInfo.from_converter(CHANNELS, rate_hz, microvolts_per_count=MICROVOLTS_PER_COUNT, bits=24)
    counts = np.rint(microvolts / MICROVOLTS_PER_COUNT).astype(np.int32)
    gaps = recording.gaps[(time_s[:, 0] * recording.info.rate_hz).astype(int)]
    return replace(recording, info=info, counts=counts, gaps=gaps)


def main(folder: Path) -> None:
    logging.disable(logging.WARNING)
    figures = defaultdict(list)
    people = sorted(path.name[:4] for path in folder.glob("S*R12.edf"))
    for person in people:
        *runs, test = (read_recording(folder / f"{person}R{run:02}.edf") for run in (4, 8, 12))
        model = parse_model(train_model(runs, EVENTS, CHANNELS).content, person)
        native = list(decode_recording(model, test, Pacing()))[SETTLED_ROWS:]
        for dry in (False, True):
            for rate_hz in RATES_HZ:
                stream = as_headset(test, rate_hz, dry=dry)
                began_s = time.process_time()
                rows = list(decode_recording(model, stream, Pacing()))
                cost_us = (time.process_time() - began_s) / len(rows) * 1e6
                tally = Tally(model.spec.classes).add(rows, labelled_periods(stream, EVENTS))
                pairs = list(zip(native, rows[SETTLED_ROWS:], strict=True))
                change = np.mean([abs(a.probabilities[0] - b.probabilities[0]) for a, b in pairs])
                same_doubt = np.mean([a.doubt == b.doubt for a, b in pairs])
                figures[dry, rate_hz].append((score([tally]).auc, change, same_doubt, cost_us))
    print(f"{len(people)} people\n\nEEG    rate   AUC  worst AUC change  mean |change in p|  same doubt  µs")
    for (dry, rate_hz), each in figures.items():
        auc, change, same_doubt, cost_us = np.mean(each, axis=0)
        worst = np.abs(np.array(each) - figures[False, 160])[:, 0].max()
        print(
            f"{'dry' if dry else 'clean':5} {rate_hz:5} {auc:.3f} {worst:17.3f} {change:19.4f} "
            f"{same_doubt:11.1%} {cost_us:3.0f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    main(parser.parse_args().folder)
