"""Hours of a Unicorn's packets at full speed, on the signal's own clock, with the recording on.

The driver, chain, supervisor, narrator and reference receiver are the real ones. There is no socket. Packets
are lost now and then, and both the sample counter and the controller's clock wrap in the first hour.
"""

import itertools
import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import Usage
from benchmarks.soak.audit import Audit
from benchmarks.soak.verdict import report
from volistep_bridge._command import parse_command
from volistep_bridge._core import ReceiverCore
from volistep_bridge._protocol import TICK_MODULUS, encode, encode_heartbeat
from volistep_edge._control.gate import Fields
from volistep_edge._control.supervisor import RunSettings, Supervisor
from volistep_edge._decoding.chain import Chain
from volistep_edge._recordings.recorder import RecordedSource, Recorder
from volistep_edge._runtime.narration import Narrator
from volistep_edge._simulation.headsets.streams import SimulatedUnicorn
from volistep_edge._simulation.headsets.wearing import PIECE_S, Piece, transmit
from volistep_edge._simulation.wearer import SimulatedWearer
from volistep_edge._sources.played import PlayedSource
from volistep_models._file import ModelFile

_WRAP_S = 1800
_LOSS_INTERVAL_S = 97
_USAGES = 16


class _Bench:
    """The runtime's control and the orthosis's, joined without a broker."""

    def __init__(self, model: ModelFile, recorder: Recorder) -> None:
        self.supervisor = Supervisor(model.spec.classes, model.spec.rule, RunSettings(arm=True), self._send)
        self.audit, self.narrator = Audit(model.spec.rule), Narrator(RunSettings.budget_ms)
        self._receiver, self._recorder = ReceiverCore("soak"), recorder
        self._commands: list[bytes] = []

    def answer(self, now_s: float) -> None:
        tick_ms = round((now_s - _WRAP_S) * 1000) % TICK_MODULUS
        for command in filter(None, map(parse_command, self._commands)):
            self._receiver.receive(command, tick_ms)
        self._commands.clear()
        if self._receiver.state == "stopping":
            self._receiver.report("stood", tick_ms)
        heartbeat = encode_heartbeat(self._receiver.heartbeat(tick_ms))
        self.supervisor.on_message("controller", heartbeat, now_s, retained=False)
        self.supervisor.on_time(now_s)

    def _send(self, name: str, fields: Fields) -> None:
        payload = encode(fields)
        self.audit.hear(name, json.loads(payload))
        self.narrator.hear(name, fields)
        if name == "command":
            self._commands.append(payload)
            self._recorder.note_command(fields)


def _pieces(wearer: SimulatedWearer) -> Iterator[Piece]:
    random, size = np.random.default_rng(0), round(PIECE_S * wearer.info.rate_hz)
    numbers = itertools.count(1)
    for wearer.intent in itertools.cycle(["idle", "walk"]):
        for number in itertools.islice(numbers, round(random.uniform(3, 12) / PIECE_S)):
            is_lost = number % round(_LOSS_INTERVAL_S / PIECE_S) == 0
            yield wearer.read(size) * wearer.info.microvolts_per_count, np.full(size, is_lost), None


def soak(model: ModelFile, folder: Path, hours: float) -> bool:
    wearer, headset = SimulatedWearer(seed=3), SimulatedUnicorn()
    headset.number = (1 << 32) - round(_WRAP_S * headset.rate_hz)
    events = transmit(headset, _pieces(wearer))
    played = PlayedSource(headset.driver, events, settle_s=0.0, clock=float, sleep=float)
    now_s, usages = 0.0, []
    with Recorder(folder / "soak.bdf", on_end=print, clock=lambda: now_s) as recorder:
        source, bench = RecordedSource(played, recorder), _Bench(model, recorder)
        chain, supervisor = Chain(model, source.open(), where="The soak"), bench.supervisor
        supervisor.on_link(now_s, up=True)
        for until_s in np.linspace(0, hours * 3600, _USAGES + 1)[1:]:
            while now_s < until_s:
                block = source.read(float("inf"))
                now_s = block.arrival_s
                supervisor.on_data(now_s, block.age_s, now_s)
                for decision in chain.feed(block.counts, block.gaps, block.acceleration_g):
                    supervisor.on_decision(decision, now_s)
                    supervisor.on_published(decision, now_s)
                bench.answer(now_s)
            usages.append(Usage.of(os.getpid()))
    print(f"{bench.narrator.summary().partition(';')[0]}; at the end: {bench.narrator.live_line}")
    causes = bench.audit.finish()
    # Nobody arms it again, so the hours after a halt would have no commands to explain.
    never_halted = not any(cause.startswith("halt") for cause in causes)
    further = {"it stayed armed": never_halted, "the recording is whole": not recorder.failure}
    return report(usages, causes, further)
