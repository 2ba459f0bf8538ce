"""A walk that starts by imagery, and whose speed follows the wearer's wish."""

import itertools
import logging
import time
from collections.abc import Sequence

import numpy as np

from volistep_bridge._console import Display
from volistep_bridge._orthosis import SimulatedOrthosis
from volistep_edge._control.pacer import Pacing
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._embedded_broker import embedded_broker
from volistep_edge._gait.adaptation import TONES_HZ
from volistep_edge._gait.pace import PaceReader
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._runtime.narration import Narrator
from volistep_edge._runtime.runtime import Runtime
from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import WalkingWearer, simulate_paced_walk
from volistep_edge._sources.paced import PacedSource
from volistep_edge._stream import Block
from volistep_models._file import ModelFile, parse_model
from volistep_training._adaptation.scores import StrikeScores
from volistep_training._adaptation.training import train_on_strikes
from volistep_training._demo.following import follow
from volistep_training._fitting.training import train_model

_DEVICE = "demo-ankle"
_STRENGTHS = Strengths(response=2.0, imagery=3.0)  # the usual wearer cannot keep one walk going for so long
_TRIALS, _TRIAL_S = 10, 5.0
_TONE_BLOCKS = 8
_LIVE_SEED = 9  # a session in which the imagery never lapses
_SLOW_HZ, _NORMAL_HZ, _FAST_HZ = TONES_HZ.values()
_CALIBRATION_PACES_HZ = ((0.0,), (_SLOW_HZ, _NORMAL_HZ, _FAST_HZ), (_FAST_HZ, _NORMAL_HZ, _SLOW_HZ))
# From each time on: the imagery, the legs' pace, and the same in words.
_SCRIPT = (
    (0.0, "idle", 0.0, "the wearer rests"),
    (5.0, "walk", 0.0, "the wearer imagines walking"),
    (9.0, "walk", _SLOW_HZ, "the wearer walks slowly"),
    (15.0, "walk", _NORMAL_HZ, "the wearer wants to go faster"),
    (21.0, "walk", _FAST_HZ, "the wearer wants to go faster still"),
    (26.0, "walk", _NORMAL_HZ, "the wearer wants to slow down"),
    (31.0, "idle", 0.0, "the wearer rests"),
)
_LENGTH_S = 36.0
_WISHED = ("low", "medium", "high", "medium")

_NEXT_STEPS = """
This wearer's imagery and wishes were planted, and made unusually clear. No real EEG of walking was tried.
With a recording of your own from the paced-walking exercise:

  volistep train paced.bdf -o pace.onnx
  volistep run wearer.onnx --pace-model pace.onnx --fastest-speed medium --source unicorn:ADDRESS \\
      --broker mqtt://127.0.0.1:1883 --device left-ankle"""

_log = logging.getLogger(__name__)


class _ScriptedWalk(PacedSource):
    def __init__(self) -> None:
        self._walker = WalkingWearer(seed=_LIVE_SEED, strengths=_STRENGTHS)
        super().__init__(self._walker.info, time.monotonic, time.sleep)

    def _take(self, start: int, stop: int) -> Block:
        walker, time_s = self._walker, start / self._walker.info.rate_hz
        _, walker.wearer.intent, walker.pace_hz, _ = max(line for line in _SCRIPT if line[0] <= time_s)
        counts, moved_g = walker.read(stop - start if time_s < _LENGTH_S else 0)
        return Block(counts, 0.0, acceleration_g=moved_g)


def run_walking_demo() -> None:
    _log.info("Volistep is research software, not a medical device. All EEG in this demo is simulated.")
    imagery = _train_imagery()
    pace, scores = _train_pace()
    settings = RunSettings(Pacing(fastest_speed="high", longest_bout_s=_LENGTH_S), arm=True)
    narrator = Narrator(settings.budget_ms)
    speeds, steps = _run_live(imagery, pace, settings, narrator)
    print("Results on simulated EEG, from steps that the pace model never saw:")
    print(f"  Steady, faster or slower  {scores.accuracy:.0%} right, where chance is {scores.chance:.0%}")
    print(f"  The accelerometer alone   {scores.accelerometer_accuracy:.0%} right")
    print(f"  Speeds wished for         {', '.join(_WISHED)}")
    print(f"  Speeds commanded          {', '.join(speeds) or 'none'}")
    print(f"  Steps                     {steps}, taken by the simulated orthosis")
    print(f"  Latency                   {narrator.latency_summary()}")
    print(_NEXT_STEPS)


def _train_imagery() -> ModelFile:
    _log.info("Calibrating a simulated wearer's imagery, both standing and walking.")
    runs = [_imagery_run(seed, paces_hz) for seed, paces_hz in enumerate(_CALIBRATION_PACES_HZ, 1)]
    return parse_model(train_model(runs).content, "of imagery")


def _imagery_run(seed: int, paces_hz: Sequence[float]) -> Recording:
    """The legs do the same through rest and imagery, so the decoder learns to overlook them."""
    walker = WalkingWearer(seed=seed, strengths=_STRENGTHS)
    trials = [Event(n * _TRIAL_S, _TRIAL_S, ("idle", "walk")[n % 2]) for n in range(2 * _TRIALS)]
    pieces = []
    for trial, pace_hz in zip(trials, itertools.cycle(paces_hz)):
        walker.wearer.intent, walker.pace_hz = trial.label, pace_hz
        pieces.append(walker.read(round(_TRIAL_S * walker.info.rate_hz))[0])
    counts = np.vstack(pieces)
    gaps = np.zeros(len(counts), np.bool_)
    return Recording(f"simulated session {seed}", walker.wearer.info, counts, gaps, tuple(trials))


def _train_pace() -> tuple[ModelFile, StrikeScores]:
    walk = simulate_paced_walk(blocks=_TONE_BLOCKS, seed=5, strengths=_STRENGTHS)
    _log.info("Training a pace model on %.0f minutes of walking to three tones.", walk.duration_s / 60)
    trained = train_on_strikes([walk])
    return parse_model(trained.content, "of pace"), trained.scores


def _run_live(
    imagery: ModelFile, pace: ModelFile, settings: RunSettings, narrator: Narrator
) -> tuple[list[str], int]:
    """Return each new speed that was commanded, and how many steps the orthosis took."""
    speeds: list[str] = []
    script = list(_SCRIPT)
    with embedded_broker() as broker, SimulatedOrthosis(broker, _DEVICE) as orthosis:
        _log.info("Running for %.0f s in real time, through a broker on %s.", _LENGTH_S, broker.url)
        runtime = Runtime(imagery, _ScriptedWalk(), broker, _DEVICE, settings, companions=[PaceReader(pace)])
        with Display() as display, runtime:
            for name, fields in follow(runtime, orthosis, narrator, display):
                if name == "decision" and script and script[0][0] <= fields["time_s"]:
                    display.say(script.pop(0)[-1])
                elif name == "command" and "speed" in fields and speeds[-1:] != [fields["speed"]]:
                    speeds.append(fields["speed"])
        steps = orthosis.snapshot().steps
    return speeds, steps
