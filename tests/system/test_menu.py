"""From the simulated wearer's gaze to the simulated orthosis, on a real broker."""

import contextlib
import queue
import time
from dataclasses import replace

import numpy as np
import onnx
import pytest

from tests.support.command import volistep_process
from tests.support.menu import Page, menu_model
from tests.support.mosquitto import Witness
from tests.support.toy_model import toy_graph, toy_spec
from volistep_bridge._broker import Broker
from volistep_edge._control.pacer import Pacing
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._menu.session import MenuSession
from volistep_edge._runtime.runtime import Runtime
from volistep_edge._simulation.wearer import SimulatedWearer
from volistep_edge._sources.paced import PacedSource
from volistep_edge._stream import Block
from volistep_models._file import attach_spec, parse_model

pytestmark = pytest.mark.realtime


class WatchingWearer(PacedSource):
    """Menus open on a whole second of the signal, so the machine's load hardly changes what is decoded."""

    def __init__(self, session):
        self._wearer = SimulatedWearer(seed=7)
        super().__init__(self._wearer.info, time.monotonic, time.sleep)
        self._page = Page(session, self._wearer)
        self.wishes = queue.SimpleQueue()

    def _take(self, start, stop):
        if start % 250 == 0 and not self.wishes.empty():
            attended, is_walking = self.wishes.get()
            self._page.open_menu(attended, start / 250, is_walking=is_walking)
        self._page.paint(start / 250)
        return Block(self._wearer.read(stop - start), 0.0)


def resting_model():
    """An imagery model that reads this wearer as at rest."""
    spec = toy_spec()
    wide = ((1000.0, 1000.0),) * 2
    spec = replace(spec, limits=replace(spec.limits, start_uv=wide, going_on_uv=wide))
    graph = onnx.load_from_string(toy_graph(spec.windowing.window_shape))
    graph.graph.initializer[1].CopyFrom(onnx.numpy_helper.from_array(np.float32([10, -10]), "bias"))
    return parse_model(attach_spec(graph.SerializeToString(), spec), "resting.onnx")


@contextlib.contextmanager
def running(broker, model, pacing):
    session = MenuSession(menu_model())
    source = WatchingWearer(session)
    settings = RunSettings(pacing, arm=True, budget_ms=500)
    with (
        Witness(broker.port, "leg") as witness,
        volistep_process("orthosis", "--broker", broker.url, "--device", "leg"),
    ):
        witness.wait_for("controller", state="standing")
        with Runtime(model, source, Broker.from_url(broker.url), "leg", settings, companions=[session]):
            witness.wait_for("status", state="armed")
            yield witness, source


def test_with_a_p300_model_alone_the_wearer_picks_a_speed_and_then_stops(broker):
    with running(broker, menu_model(), Pacing(fastest_speed="high", menu_bout_s=30)) as (witness, source):
        source.wishes.put(("high", False))
        walking = witness.wait_for("controller", state="walking")
        source.wishes.put(("stop", True))
        stop = witness.wait_for("command", cmd="stop")
        witness.wait_for("controller", after_s=stop.time_s, ack=stop.body["seq"])
        assert stop.time_s - walking.time_s < 20
        assert {message.body["speed"] for message in witness.on("command", cmd="walk")} == {"high"}
        assert witness.on("status")[-1].body["state"] == "armed"


def test_beside_an_imagery_model_a_choice_stays_within_the_range_and_the_bout(broker):
    with running(broker, resting_model(), Pacing(fastest_speed="medium", menu_bout_s=1)) as (witness, source):
        source.wishes.put(("high", False))
        witness.wait_for("controller", state="walking")
        witness.wait_for("command", cmd="stop")
        assert [message.body["speed"] for message in witness.on("command", cmd="walk")] == ["medium"] * 5
