"""Everything from the counts to a command's bytes, on the signal's own clock.

It also does what no peer does: the checks of amplitudes and electrodes with their own bands, the decision
rule, and the gate, armed and answered by the reference receiver. `csp-lda` has no check of familiarity, and
the `decision` message, which follows the command, is left out.
"""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.peers.job import CHUNK_S
from volistep_bridge._command import parse_command
from volistep_bridge._core import ReceiverCore
from volistep_bridge._protocol import HEARTBEAT_INTERVAL_MS, encode, encode_heartbeat
from volistep_edge._control.gate import Fields
from volistep_edge._control.supervisor import RunSettings, Supervisor
from volistep_edge._decoding.chain import Chain
from volistep_models._file import read_model


class Stack:
    def __init__(self, folder: Path, kind: str) -> None:
        model = read_model(folder / f"model.{kind}")
        windowing = replace(model.spec.windowing, hop_ms=round(1000 * CHUNK_S))
        model = replace(model, spec=replace(model.spec, windowing=windowing))
        self._chain = Chain(model, pickle.loads((folder / "info.pickle").read_bytes()), where="The job")
        self._supervisor = Supervisor(model.spec.classes, model.spec.rule, RunSettings(arm=True), self._send)
        self._receiver = ReceiverCore("benchmrk")
        self._unsent: list[bytes] = []
        self._now_s = 0.0
        self._heartbeat_due_ms = self.obeyed_commands = 0
        self._supervisor.on_link(0.0, up=True)

    def decide(self, counts: NDArray[np.int32]) -> float:
        self._supervisor.on_data(self._now_s, 0.0, self._now_s)
        probability = 0.0
        for decision in self._chain.feed(counts):
            self._supervisor.on_decision(decision, self._now_s)
            probability = decision.probabilities[1]
        return probability

    def play_the_controller(self) -> None:
        """Not timed: the orthosis's share, and hearing its heartbeat, which is no part of a decision."""
        self._now_s += CHUNK_S
        tick_ms = round(self._now_s * 1000)
        if tick_ms < self._heartbeat_due_ms:
            return
        self._heartbeat_due_ms += HEARTBEAT_INTERVAL_MS
        for command in filter(None, map(parse_command, self._unsent)):
            if command.kind == "halt":
                raise SystemExit("Volistep halted. Disarmed, it would be timed on less than the whole job.")
            self._receiver.receive(command, tick_ms)
            self.obeyed_commands += self._receiver.state == "walking"
        self._unsent.clear()
        if self._receiver.state == "stopping":
            self._receiver.report("stood", tick_ms)
        heartbeat = encode_heartbeat(self._receiver.heartbeat(tick_ms))
        self._supervisor.on_message("controller", heartbeat, self._now_s, retained=False)

    def _send(self, name: str, fields: Fields) -> None:
        if name == "command":
            self._unsent.append(encode(fields))
