"""Walking in time with a metronome that changes between three tones."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from volistep_edge._errors import RunError
from volistep_edge._gait.adaptation import (
    BLOCK_STEPS,
    LONGEST_STEP_S,
    TONES_HZ,
    label_steps,
    measure_adaptation,
    tone_order,
)
from volistep_edge._gait.strikes import MAX_DELAY_S
from volistep_edge._home.exercises.stage import Cue, Exercise, Stage
from volistep_edge._recordings.recording import Event

_SETTING_OFF = "tone/normal"
_ROUNDS_BETWEEN_BREAKS = 4
_SILENCE_S = 5.0
_ROUND_S = sum(BLOCK_STEPS) / 2 * sum(1 / beat_hz for beat_hz in TONES_HZ.values())

_STAND_UP = Cue("helper", "Stand up with your helper", "Use your support as your therapist showed you.")
_BREAK = Cue(
    "helper", "Take a break", "Stop walking, and sit if you like. Stand up before you go on.", sound="done"
)
_FINISHED = Cue("done", "You can stop walking", sound="done")


async def _walk(stage: Stage) -> None:
    rounds = stage.settings.paced_rounds
    shuffler = np.random.default_rng(stage.random.getrandbits(32))
    stretches = []
    for first in range(0, rounds, _ROUNDS_BETWEEN_BREAKS):
        order = tone_order(min(_ROUNDS_BETWEEN_BREAKS, rounds - first), shuffler)
        stretches.append(order if order[0] == _SETTING_OFF else [_SETTING_OFF, *order])
    stage.progress = 0, sum(map(len, stretches))
    for number, order in enumerate(stretches):
        await stage.ask(_BREAK if number else _STAND_UP, {"go": "My helper and I are ready"})
        await _walk_stretch(stage, order)
    await stage.until(await stage.show(_FINISHED) + 2.0)


async def _walk_stretch(stage: Stage, order: Sequence[str]) -> None:
    tones: list[Event] = []
    uncounted = len(stage.strikes_s)
    try:
        for label in order:
            onset_s = await _sound(stage, label)
            length_s = stage.random.randint(*BLOCK_STEPS) / TONES_HZ[label]
            # A tone lasts until the next is heard. Only the last one's end is known beforehand.
            stage.mark(onset_s, label, length_s if len(tones) + 1 == len(order) else 0.0)
            if tones:
                tones[-1] = replace(tones[-1], duration_s=onset_s - tones[-1].onset_s)
                await stage.until(onset_s + MAX_DELAY_S)
                _score_last_block(stage, tones)
            tones.append(Event(onset_s, length_s, label))
            await stage.until(onset_s + length_s)
            stage.progress = stage.progress[0] + 1, stage.progress[1]
            stage.tally.steps += len(stage.strikes_s) - uncounted
            uncounted = len(stage.strikes_s)
        await stage.show(Cue("blank"))
    finally:
        stage.tally.steps += len(stage.strikes_s) - uncounted
        if stage.actor:
            stage.actor.pace_hz = 0.0
    # Silence for longer than a step, or the recording would show the tone after a break as a change of pace.
    await stage.until(stage.now_s() + LONGEST_STEP_S + MAX_DELAY_S)
    _score_last_block(stage, tones)


async def _sound(stage: Stage, label: str) -> float:
    """Change the tone at the next beat, and return when that beat was heard."""
    detail = {"tone": label.removeprefix("tone/"), "beat_hz": TONES_HZ[label]}
    await stage.show(Cue("beat", detail=detail))
    heard = await stage.next_stimulus(_SILENCE_S)
    if heard is None or not heard.is_sure:
        raise RunError("no sound")
    if stage.actor:
        stage.actor.pace_hz = TONES_HZ[label]
    return heard.time_s


def _score_last_block(stage: Stage, tones: Sequence[Event]) -> None:
    strikes_s, tally = list(stage.strikes_s), stage.tally
    tally.adaptations += [asdict(each) for each in measure_adaptation(strikes_s, tones[-2:])]
    for step in label_steps(strikes_s, tones[-2:]):
        if step.time_s > tones[-1].onset_s:
            stage.mark(step.time_s, f"step/{step.label}")
            tally.labelled_steps[step.label] = tally.labelled_steps.get(step.label, 0) + 1


PACED_WALK = Exercise(
    name="paced-walk",
    title="Walk to the beat",
    summary="Walk with your helper, in time with a beat that changes speed.",
    instructions=(
        "Do this only with a helper, and only if your therapist has said that you may.",
        "Turn the sound up, and keep this screen where you can reach it.",
        "Take one step at each beat. A low tone is slow, and a high tone is fast.",
        "Never go faster than feels safe. It is fine to miss beats.",
    ),
    script=_walk,
    minutes=lambda settings: settings.paced_rounds * _ROUND_S / 60,
    view="metronome",
    needs_model=False,
    needs_strikes=True,
    is_offered=lambda settings: settings.paced_walking,
)
