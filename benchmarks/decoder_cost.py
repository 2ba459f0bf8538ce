"""What the default decoder costs, from 4 to 32 channels and from 250 to 1,000 Hz, on simulated EEG.

Each figure is the median cost of one decision, back to back: the 200 ms of counts since the last one, through
the filters, the checks for doubt and the graph. `volistep bench` times the other stages too.

    python -m benchmarks.decoder_cost
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import platform
import time

import numpy as np

from volistep_edge._decoding.chain import Chain
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_edge._stream import BLOCK_MS, samples_in
from volistep_models._file import parse_model
from volistep_training._export.twin import make_twin
from volistep_training._fitting.training import train_model

CHANNELS = (  # noqa: SIM905
    "Cz C3 C4 Fz Pz PO7 Oz PO8 FC3 FCz FC4 C1 C2 CP3 CPz CP4 "
    "F3 F4 FC1 FC2 C5 C6 CP1 CP2 P3 P4 F7 F8 T7 T8 O1 O2"
).split()
CHANNEL_COUNTS = (4, 8, 16, 32)
RATES_HZ = (250, 500, 1000)


def median_cost_ms(content: bytes, session: Recording) -> float:
    chain = Chain(parse_model(content, "the default decoder"), session.info, where=session.name)
    size = samples_in(BLOCK_MS, session.info.rate_hz)
    costs_s, spent_s = [], 0.0
    for block in session.counts.reshape(-1, size, len(session.info.channels)):
        began_s = time.perf_counter()
        decisions = list(chain.feed(block))
        spent_s += time.perf_counter() - began_s
        if decisions:
            costs_s.append(spent_s)
            spent_s = 0.0
    return 1000 * float(np.median(costs_s))


if __name__ == "__main__":
    print(f"{platform.machine()}, Python {platform.python_version()}; ms a decision, onnxruntime / LiteRT")
    print("channels", *(f"{rate_hz:>10} Hz" for rate_hz in RATES_HZ))
    for n_channels in CHANNEL_COUNTS:
        cells = []
        for rate_hz in RATES_HZ:
            calibration, session = (
                simulate_recording(trials=12, seed=seed, channels=CHANNELS[:n_channels], rate_hz=rate_hz)
                for seed in (1, 2)
            )
            content = train_model([calibration]).content
            twin, _ = make_twin(parse_model(content, "the default decoder"))
            cells.append(f"{median_cost_ms(content, session):6.2f} /{median_cost_ms(twin, session):5.2f}")
        print(f"{n_channels:8}", *cells, flush=True)
