"""Simulated headsets in real time, and a signal in which every sample tells its own number."""

import contextlib
import os
import select
import threading
import time
from pathlib import Path

import numpy as np

from tests.support.mosquitto import PATIENCE_S

RAMP = 2000


def sends_deltas(headset):
    return getattr(headset, "sends_deltas", False)


def ramp_step(headset):
    """One that the format carries exactly: a Ganglion rounds its samples, or its deltas."""
    return 1 if headset.bits == 12 else 129 if sends_deltas(headset) else 128


def ramp(headset):
    step = ramp_step(headset)
    return lambda number: [(number % RAMP - 7 * column) * step for column in range(headset.channels)]


def slips(headset, counts, gaps):
    """How far each ramp sample that arrived sits from its true place, given the first, in samples."""
    places = np.flatnonzero(~gaps)
    numbers = np.rint(counts[places] / ramp_step(headset)).astype(int) + 7 * np.arange(counts.shape[1])
    assert (numbers == numbers[:, :1]).all(), "the channels are mixed up, or a level is wrong"
    return (places - places[0] - numbers[:, 0] + numbers[0, 0] + RAMP // 2) % RAMP - RAMP // 2


def joined(blocks):
    """The counts and the gaps of some blocks."""
    gaps = [np.zeros(len(block.counts), bool) if block.gaps is None else block.gaps for block in blocks]
    return np.vstack([block.counts for block in blocks]), np.concatenate(gaps)


def read_until(source, condition):
    """Return the blocks read by the time that `condition` holds for them."""
    blocks, deadline = [], time.monotonic() + PATIENCE_S
    while not condition(blocks):
        assert time.monotonic() < deadline, f"still waiting after {len(blocks)} blocks"
        if (block := source.read(0.05)) is not None:
            blocks.append(block)
    return blocks


def read_samples(source, count):
    return read_until(source, lambda blocks: sum(len(b.counts) for b in blocks if b.gaps is None) >= count)


def read_past_a_gap(source):
    return read_until(
        source, lambda blocks: len(blocks) > 1 and blocks[-2].gaps is not None and blocks[-1].gaps is None
    )


def open_descriptors():
    return len(list(Path("/proc/self/fd").iterdir()))


class Worn:
    """A headset whose converter runs from now on. `signal` gives the counts of a sample from its number."""

    def __init__(self, headset, signal=None):
        self.headset, self.signal = headset, signal or ramp(headset)
        self.commands = []
        self.is_mute = False
        self.delay_s = 0.0
        self.began_s = time.monotonic()

    def obey(self, command):
        self.commands.append(command)
        return self.headset.obey(command)

    def due(self):
        stop = int((time.monotonic() - self.began_s - self.delay_s) * self.headset.rate_hz)
        sent = self.headset.measure(map(self.signal, range(self.headset.number, stop)))
        return [] if self.is_mute else sent


class Wire(Worn):
    """Serves a headset on a descriptor: a terminal's master, or one end of a socket pair."""

    def __init__(self, headset, signal=None):
        super().__init__(headset, signal)
        self._thread = self._leftovers = None
        self._lock = threading.Lock()  # a source that reconnects may plug while a test still unplugs

    def plug(self, descriptor):
        self.unplug()
        os.set_blocking(descriptor, False)
        with self._lock:
            self._unplugged = threading.Event()
            self._thread = threading.Thread(target=self._serve, args=(descriptor,), daemon=True)
            self._thread.start()

    def plug_terminal(self, path):
        """Make `path` a serial device, as plugging a dongle in would."""
        import pty
        import tty

        self.unplug()
        master, terminal = pty.openpty()
        tty.setraw(terminal)
        path.symlink_to(os.ttyname(terminal))
        self.plug(master)
        self._leftovers = (path, terminal)

    def unplug(self):
        with self._lock:
            if self._leftovers:
                # First, since anyone's next terminal may get the same name.
                self._leftovers[0].unlink()
            if self._thread is not None:
                self._unplugged.set()
                self._thread.join()
            if self._leftovers:
                os.close(self._leftovers[1])
            self._thread = self._leftovers = None

    def _serve(self, descriptor):
        size = len(self.headset.start_command)
        while not self._unplugged.is_set():
            with contextlib.suppress(OSError):
                sent = self.due()
                if select.select([descriptor], [], [], 0)[0] and (command := os.read(descriptor, size)):
                    sent += self.obey(command)
                os.write(descriptor, b"".join(data for _, data in sent))
            self._unplugged.wait(0.01)
        os.close(descriptor)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
