"""Wraps `volistep run` or `volistep orthosis` for the fault tests, so that the product needs no hooks.

`run` gets a wearer for the toy model, steered by `WORDS` on standard input.
`orthosis` prints the monotonic time and name of each order that reaches its motors.
"""

import os
import sys
import threading
import time

import numpy as np

from volistep_edge._stream import Block, StreamInfo

RATE_HZ = 250.0
BLOCK_SAMPLES = 10
SLOW_INFERENCE_S = 0.18
WORDS = {
    "rest": {"imagining": False},
    "imagine": {"imagining": True},
    "stall": {"stalled": True},
    "flow": {"stalled": False},
    "slow": {"slowed": True},
    "quick": {"slowed": False},
}

state = WORDS["rest"] | WORDS["flow"] | WORDS["quick"]


class Wearer:
    """A source in real time. What comes due during a stall is delivered afterwards."""

    def open(self):
        self._position, self._started_s = 0, None
        self._noise = np.random.default_rng(0)
        return StreamInfo.from_converter(("C3", "Cz"), RATE_HZ, microvolts_per_count=0.1, bits=24)

    def read(self, timeout_s):
        self._started_s = self._started_s or time.monotonic()
        if state["stalled"]:
            time.sleep(timeout_s)
            return None
        samples = np.arange(self._position, self._position + BLOCK_SAMPLES)
        self._position += BLOCK_SAMPLES
        due_s = self._started_s + self._position / RATE_HZ
        time.sleep(max(0.0, due_s - time.monotonic()))
        rhythm = np.sin(2 * np.pi * 12 * samples / RATE_HZ)[:, None]
        signal_uv = rhythm * [20, 4 if state["imagining"] else 20] + self._noise.normal(
            size=(len(samples), 2)
        )
        return Block(np.round(signal_uv * 10).astype(np.int32), arrival_s=due_s)

    def close(self):
        pass


def steer_the_runtime():
    from volistep_edge._decoding.onnx_engine import OnnxEngine
    from volistep_edge._sources import opening

    def infer(engine, quick=OnnxEngine.infer):
        if state["slowed"]:
            time.sleep(SLOW_INFERENCE_S)
        return quick(engine)

    def listen():
        while chunk := os.read(0, 256):
            for word in chunk.decode().split():
                state.update(WORDS[word])

    opening.make_source = lambda *_, **__: Wearer()
    OnnxEngine.infer = infer
    threading.Thread(target=listen, daemon=True).start()


def report_the_motors():
    from volistep_bridge._gait import Gait

    def reported(name, order):
        def obey(*arguments):
            os.write(1, f"{time.monotonic()} {name} {time.time()}\n".encode())
            return order(*arguments)

        return obey

    for name in ("step", "walk", "stop", "halt"):
        setattr(Gait, name, reported(name, getattr(Gait, name)))


if __name__ == "__main__":
    if "FAKETIME_TIMESTAMP_FILE" in os.environ:
        # libfaketime 0.9.10 shifts the deadline of a monotonic clock_nanosleep, even when told not to.
        time.sleep = threading.Event().wait
    from volistep_edge._cli.main import main

    {"run": steer_the_runtime, "orthosis": report_the_motors}[sys.argv[1]]()
    sys.exit(main())
