"""Calibrate, train, export, run and score."""

import logging
from typing import Any

from volistep_bridge._console import Display
from volistep_bridge._orthosis import SimulatedOrthosis
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._embedded_broker import embedded_broker
from volistep_edge._offline import Row
from volistep_edge._recordings.recording import Recording
from volistep_edge._runtime.narration import Narrator
from volistep_edge._runtime.runtime import Runtime
from volistep_edge._simulation.headsets.streams import SimulatedUnicorn
from volistep_edge._simulation.wearer import simulate_recording
from volistep_edge._sources.simulated import through_headset
from volistep_models._file import ModelFile, parse_model
from volistep_training._demo.following import follow
from volistep_training._fitting.training import train_model
from volistep_training._scoring.scores import Tally, score

_DEVICE = "demo-ankle"
_CALIBRATION_SEEDS = (1, 2, 3)
_CALIBRATION_TRIALS = 10
_LIVE_SEED = 4
_LIVE_TRIALS = 3
_CUES = {"idle": "the wearer rests", "walk": "the wearer imagines walking"}

_NEXT_STEPS = """
For the same on real EEG, download S004R06.edf, S004R10.edf and S004R14.edf from PhysioNet's
EEG Motor Movement/Imagery Dataset (https://physionet.org/content/eegmmidb/1.0.0/), start Mosquitto, and run:

  volistep train S004R06.edf S004R10.edf -o wearer.onnx --events T0=idle,T2=walk --channels unicorn
  volistep orthosis --broker mqtt://127.0.0.1:1883 --device left-ankle &
  volistep run wearer.onnx --source replay:S004R14.edf \\
      --broker mqtt://127.0.0.1:1883 --device left-ankle --arm"""

_log = logging.getLogger(__name__)


def run_demo() -> None:
    _log.info("Volistep is research software, not a medical device. All EEG in this demo is simulated.")
    _log.info(
        "Calibrating a simulated wearer: %d runs of %d trials.", len(_CALIBRATION_SEEDS), _CALIBRATION_TRIALS
    )
    trained = train_model(
        [simulate_recording(trials=_CALIBRATION_TRIALS, seed=seed) for seed in _CALIBRATION_SEEDS]
    )
    model = parse_model(trained.content, "of the demo")
    _log.info("Exported to ONNX. Cross-validated AUC: %.2f.", trained.scores.auc)

    session = simulate_recording(trials=_LIVE_TRIALS, seed=_LIVE_SEED)
    settings = RunSettings(arm=True)
    narrator = Narrator(settings.budget_ms)
    rows, steps = _run_live(model, session, settings, narrator)

    scores = score([Tally(model.spec.classes).add(rows, session.events)])
    delay = "" if scores.start_delay_s is None else f", after a median of {scores.start_delay_s:.1f} s"
    print("Results on simulated EEG, from a session that the model never saw:")
    print(f"  Hits          {scores.hits} of {scores.imagery_periods}{delay}")
    print(f"  False starts  {scores.false_starts} in {scores.idle_minutes * 60:.0f} s of rest")
    print(f"  Overrun       still moving in {scores.overrun or 0:.0%} of rest, after its first 2 s")
    print(f"  Steps         {steps}, taken by the simulated orthosis")
    print(f"  Latency       {narrator.latency_summary()}")
    print(_NEXT_STEPS)


def _run_live(
    model: ModelFile, session: Recording, settings: RunSettings, narrator: Narrator
) -> tuple[list[Row], int]:
    """Return what the runtime decided, and how many steps the orthosis took."""
    rows: list[Row] = []
    cues = list(session.events)
    source = through_headset(session, SimulatedUnicorn())
    with embedded_broker() as broker, SimulatedOrthosis(broker, _DEVICE) as orthosis:
        _log.info(
            "Running for %.0f s in real time, through a simulated Unicorn and a broker on %s.",
            session.duration_s,
            broker.url,
        )
        with (
            Display() as display,
            Runtime(model, source, broker, _DEVICE, settings) as runtime,
        ):
            for name, fields in follow(runtime, orthosis, narrator, display):
                if name == "decision":
                    rows.append(_as_row(fields, model))
                    if cues and cues[0].onset_s <= rows[-1].time_s:
                        display.say(_CUES[cues.pop(0).label])
        steps = orthosis.snapshot().steps
    return rows, steps


def _as_row(fields: dict[str, Any], model: ModelFile) -> Row:
    return Row(
        fields["time_s"],
        [fields[f"p_{name}"] for name in model.spec.classes],
        fields["state"],
        fields["doubt"],
    )
