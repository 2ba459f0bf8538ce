"""Times the stacks in turns, so that a busy moment falls on all, and launches the real `volistep run`."""

import contextlib
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.peers import job
from benchmarks.rig import Usage, wear_explore
from tests.support.bluez import BlueZ
from tests.support.command import volistep_process
from tests.support.mosquitto import Mosquitto, Witness
from volistep_bridge._protocol import new_id
from volistep_edge._recordings.recording import Recording


class Worker:
    """A stack at work. `start_s` runs from its launch to its first decision."""

    def __init__(self, folder: Path, words: Sequence[str]) -> None:
        began_s = time.monotonic()
        self._process = subprocess.Popen(
            [sys.executable, "-W", "ignore::UserWarning", "-m", "benchmarks.peers.worker", folder, *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        if not self._process.stdout.readline():
            raise SystemExit(f"{words[0]} did not start. Install the peers: pip install '.[peers]'")
        self.start_s = time.monotonic() - began_s
        self.probabilities = [0.0]
        self.obeyed_commands = None

    @property
    def memory_mb(self) -> float:
        return Usage.of(self._process.pid).peak_mb

    def mean_cost_us(self, count: int, pace_s: float) -> float:
        print(count, pace_s, file=self._process.stdin, flush=True)
        costs_us, probabilities, self.obeyed_commands = json.loads(self._process.stdout.readline())
        self.probabilities += probabilities
        return statistics.fmean(costs_us)

    def close(self) -> None:
        self._process.communicate()


def costs_us(workers: dict[str, Worker], *, rounds: int, count: int, pace_s: float) -> dict[str, float]:
    """The median over the rounds of a round's mean."""
    means_us = [[worker.mean_cost_us(count, pace_s) for worker in workers.values()] for _ in range(rounds)]
    return dict(zip(workers, map(statistics.median, zip(*means_us, strict=True)), strict=True))


def stack_start_s(folder: Path, words: Sequence[str]) -> float:
    with contextlib.closing(Worker(folder, words)) as worker:
        return worker.start_s


def launch_on_replay_s(model: Path, broker: Mosquitto) -> float:
    with _running(model, broker, "--source", f"replay:{model.with_name('replayed.bdf')}") as (launch_s, _, _):
        return launch_s


def run_on_bluetooth(model: Path, broker: Mosquitto, session: Recording) -> tuple[float, float, float]:
    """Return the time to the first status, the memory in MB, and the percentage of a core."""
    with BlueZ() as bluez:
        address = wear_explore(bluez, session).address
        source = "--source", f"explore:{address}", "--channels", ",".join(job.CHANNELS)
        with _running(model, broker, *source) as (launch_s, pid, witness):
            began, before = witness.wait_for("decision", time_s=2.0), Usage.of(pid)
            ended, after = witness.wait_for("decision", time_s=7.0), Usage.of(pid)
    return launch_s, after.peak_mb, 100 * (after.cpu_s - before.cpu_s) / (ended.time_s - began.time_s)


@contextlib.contextmanager
def _running(model: Path, broker: Mosquitto, *words: str) -> Iterator[tuple[float, int, Witness]]:
    device = new_id()
    place = "--broker", broker.url, "--device", device
    with Witness(broker.port, device) as witness:
        began_s = time.monotonic()
        with volistep_process("run", model, *place, "--arm", "--controller", "optional", *words) as process:
            yield witness.wait_for("status").time_s - began_s, process.pid, witness
