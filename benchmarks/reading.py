"""How the time and memory of reading a recording grow with its length.

Each file is simulated: noise on eight channels at 250 Hz. A fresh process reads it, after a short file of the
same kind has loaded the reader. Linear growth makes the long file cost ten times the short one.

    python benchmarks/reading.py [SHORT_MINUTES]
"""

import logging
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._recordings.reading import read_recording

RATE_HZ = 250
CHANNELS = HEADSET_CHANNELS["unicorn"]

Values = NDArray[np.float64]


def write_bdf(path: Path, values_uv: Values) -> None:
    signals = [
        edfio.BdfSignal(column, RATE_HZ, label=name, physical_dimension="uV")
        for name, column in zip(CHANNELS, values_uv.T, strict=True)
    ]
    edfio.Bdf(signals).write(path)


def write_fif(path: Path, values_uv: Values) -> None:
    import mne

    info = mne.create_info(list(CHANNELS), RATE_HZ, "eeg")
    mne.io.RawArray(values_uv.T * 1e-6, info, verbose="error").save(path, overwrite=True, verbose="error")


def write_csv(path: Path, values_uv: Values) -> None:
    table = np.column_stack([np.arange(len(values_uv)) / RATE_HZ, values_uv])
    np.savetxt(path, table, "%.3f", ",", header=",".join(["time", *CHANNELS]), comments="")


def write_brainflow(path: Path, values_uv: Values) -> None:
    """A Cyton's 24 columns, stamped in bursts, with a loss every minute."""
    samples = np.arange(len(values_uv))
    table = np.zeros((len(samples), 24))
    table[:, 0], table[:, 1:9], table[:, 11] = samples % 256, values_uv, 1
    table[:, 22] = 1.7e9 + samples // 10 * 10 / RATE_HZ
    np.savetxt(path, table[samples % (60 * RATE_HZ) // 10 != 500], "%.3f", "\t")


FORMATS: dict[str, tuple[str, Callable[[Path, Values], None]]] = {
    "BDF": (".bdf", write_bdf),
    "FIF": (".fif", write_fif),
    "CSV": (".csv", write_csv),
    "BrainFlow": (".tsv", write_brainflow),
}


def write(kind: str, path: Path, minutes: float) -> None:
    FORMATS[kind][1](path, np.random.default_rng(0).normal(0, 20, (round(minutes * 60 * RATE_HZ), 8)))


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(warm_up: Path, path: Path) -> tuple[float, float]:
    logging.disable(logging.WARNING)
    read_recording(warm_up)
    before_mb, before_s = peak_mb(), time.process_time()
    read_recording(path)
    return time.process_time() - before_s, peak_mb() - before_mb


def main() -> None:
    minutes = float(sys.argv[1]) if len(sys.argv) > 1 else 10
    lengths = f"{minutes:g} min | {10 * minutes:g} min"
    print(f"| Format | CPU s, {lengths} | Added MB, {lengths} |")
    print("|---|---|---|---|---|")
    # A child inherits its parent's peak, so the writing happens in children too.
    with tempfile.TemporaryDirectory() as folder, multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for kind, (suffix, _) in FORMATS.items():
            paths = [Path(folder, f"{name}{suffix}") for name in ("warm", "short", "long")]
            for path, length in zip(paths, (0.1, minutes, 10 * minutes), strict=True):
                pool.apply(write, (kind, path, length))
            (short_s, short_mb), (long_s, long_mb) = (
                pool.apply(measure, (paths[0], path)) for path in paths[1:]
            )
            print(f"| {kind} | {short_s:.2f} | {long_s:.2f} | {short_mb:.0f} | {long_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
