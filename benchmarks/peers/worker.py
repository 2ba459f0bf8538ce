"""One stack in a process of its own, which holds only what that stack imports.

It prints a line when its first decision is made. Each line on its input, `COUNT PACE_S`, then has it make
that many decisions and print their costs and probabilities as JSON.
"""

import importlib
import json
import sys
import time
from pathlib import Path

import numpy as np


def main(folder: str, module: str, *options: str) -> None:
    stack = importlib.import_module(f"benchmarks.peers.{module}").Stack(Path(folder), *options)
    between = getattr(stack, "play_the_controller", lambda: None)
    # Read as they are needed, so that the session does not count as the stack's memory.
    with Path(folder, "chunks.npy").open("rb") as chunks:
        stack.decide(np.load(chunks))
        print("ready", flush=True)
        for line in sys.stdin:
            count, pace_s = line.split()
            costs_us, probabilities, due_s = [], [], time.monotonic()
            for chunk in [np.load(chunks) for _ in range(int(count))]:
                if pace := float(pace_s):
                    due_s += pace
                    time.sleep(max(0.0, due_s - time.monotonic()))
                began_ns = time.perf_counter_ns()
                probability = stack.decide(chunk)
                costs_us.append((time.perf_counter_ns() - began_ns) / 1000)
                probabilities.append(float(probability))
                between()
            print(json.dumps([costs_us, probabilities, getattr(stack, "obeyed_commands", None)]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
