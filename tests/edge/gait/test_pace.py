from dataclasses import replace

import numpy as np
import pytest

from tests.support.paced import CLEAR, NO_RESPONSE, paced_walk, strike_model
from tests.support.toy_model import toy_model
from volistep_edge._control.pacer import Pacer, Pacing
from volistep_edge._control.requests import PaceChange
from volistep_edge._decoding.decision import Decision
from volistep_edge._errors import InputError
from volistep_edge._gait.pace import PaceReader, PaceRule
from volistep_edge._offline import decode_recording
from volistep_edge._simulation.walking import WalkingWearer
from volistep_edge._stream import Block
from volistep_models._spec import DecisionRule

# Steady, firmly faster, firmly slower, weakly faster, and firmly faster in doubt.
READINGS = {".": (0.9, 0.05, 0.05), "F": (0.1, 0.8, 0.1), "S": (0.1, 0.1, 0.8), "f": (0.3, 0.6, 0.1)}
READINGS["?"] = READINGS["F"]


@pytest.mark.parametrize(
    ("strikes", "wishes"),
    [
        (".FF.", ["faster"]),
        (".SSS.", ["slower"]),
        ("F.F.F", []),
        ("FSFS", []),
        ("ffff", []),
        ("F?F??", []),
        ("F    F", []),
        ("FFFFFFSS", ["faster"]),
        ("FF.FF.SS", ["faster", "faster", "slower"]),
    ],
)
def test_a_wish_takes_two_firm_strikes_and_the_next_a_steady_one_first(strikes, wishes):
    rule = PaceRule(("steady", "faster", "slower"), DecisionRule(0.7, 0.5, 2))
    decisions = [
        Decision(0.6 * index, READINGS[code], "", "artefact" * (code == "?"))
        for index, code in enumerate(strikes)
        if code != " "
    ]
    assert list(filter(None, map(rule.update, decisions))) == wishes


def opened(info):
    reader = PaceReader(strike_model())
    reader.open(info)
    return reader


def blocks_of(walk, size):
    for start in range(0, len(walk.counts), size):
        part = slice(start, start + size)
        yield Block(walk.counts[part], 0.0, gaps=walk.gaps[part], acceleration_g=walk.acceleration_g[part])


@pytest.mark.parametrize("size", [10, 333])
def test_live_decisions_are_those_of_decode(size):
    walk = paced_walk(3, blocks=1)
    reader = opened(walk.info)
    live = [decision for block in blocks_of(walk, size) for decision in reader.decide(block)]
    rows = list(decode_recording(strike_model(), walk, Pacing()))
    assert len(rows) > 25
    assert [(each.time_s, each.probabilities) for each in live] == [(r.time_s, r.probabilities) for r in rows]


def test_it_asks_for_each_change_of_tone_unless_the_signal_is_doubtful():
    walk = paced_walk(3, blocks=2)
    paces = [["slow", "normal", "fast"].index(e.label[5:]) for e in walk.events if e.label.startswith("tone")]

    def asked(recording):
        reader = opened(recording.info)
        return [request for block in blocks_of(recording, 50) for request in reader.feed(block)]

    assert asked(walk) == [PaceChange("faster" if change > 0 else "slower") for change in np.diff(paces)]
    assert asked(replace(walk, counts=walk.counts[0] + (walk.counts - walk.counts[0]) * 8)) == []


def test_a_block_without_acceleration_does_not_shift_the_later_strikes():
    walker = WalkingWearer(seed=1, strengths=CLEAR)
    reader = opened(walker.info)
    reader.feed(Block(walker.read(300)[0], 0.0))
    walker.pace_hz = 1.75
    counts, moved_g = walker.read(1000)
    last = reader.decide(Block(counts, 0.0, acceleration_g=moved_g))[-1]
    assert min(abs(last.time_s - step.contact_s) for step in walker.steps) < 0.02


def test_a_wish_while_standing_neither_starts_a_walk_nor_sets_its_speed():
    pacer = Pacer(("idle", "walk"), DecisionRule(), Pacing(fastest_speed="high"))
    for hop in range(50):
        pacer.take(PaceChange("faster"))
        assert (pacer.update(Decision(0.2 * hop, (0.9, 0.1))), pacer.speed) == ("stand", "low")


def test_models_and_sources_that_will_not_do_are_refused():
    with pytest.raises(InputError, match="no better than chance"):
        PaceReader(strike_model("pace-rcsp", NO_RESPONSE))
    for other in (toy_model(), strike_model("adaptation-rcsp")):
        with pytest.raises(InputError, match="must tell steady, faster and slower"):
            PaceReader(other)
    with pytest.raises(InputError, match="no accelerometer"):
        opened(replace(paced_walk().info, has_accelerometer=False))
