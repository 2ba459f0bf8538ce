"""Filters a recording with a model's bands, and saves every number that the kernel gave.

A program, so that the host and the emulated Python run the very same lines.
"""

import sys

import numpy as np

from volistep_edge._decoding.windower import Windower
from volistep_edge._filtering.bank import FilterBank
from volistep_edge._recordings.reading import read_recording
from volistep_models._file import read_model

model, path, output = sys.argv[1:]
windowing, recording = read_model(model).spec.windowing, read_recording(path)
counts = np.ascontiguousarray(recording.counts)

bank = FilterBank(windowing.all_bands, recording.info)
filtered = np.zeros((len(counts), len(windowing.all_bands), counts.shape[1]), np.int32)
bank.filter(counts, filtered)

windower = Windower(windowing, recording.info, where=path)
cuts = [(windower.window.copy(), windower.power_uv2.copy()) for _ in windower.feed(counts, None)]
windows, power_uv2 = zip(*cuts, strict=True)
np.savez(output, kernel=bank.kernel, filtered=filtered, windows=windows, power_uv2=power_uv2)
