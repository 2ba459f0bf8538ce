"""Cues without feedback, after short examples of what must never start a walk."""

from volistep_edge._home.exercises.stage import Cue, Exercise, Stage
from volistep_edge._home.exercises.trials import (
    CLASS_CUES,
    IMAGERY_S,
    PAUSE,
    READY,
    begin_imagery,
    count_trial,
    deal_rounds,
    show_for,
)

_READY_S = 2.0
_PAUSE_S = (1.5, 2.5)
_ROUNDS_BETWEEN_BREAKS = 10
_WALKING_S = 30.0
_LONG_REST_S = 60.0  # minds wander in a long rest, and false starts with them
_GO_ON = {"go": "I am ready"}

# The label, its seconds, the word on the screen, and what the wearer is told beforehand.
_IDLE_BLOCKS = (
    (
        "idle/eyes-closed",
        20.0,
        "Close your eyes",
        "Close your eyes at the tone. Open them when you hear a chime.",
    ),
    ("idle/blink", 8.0, "Blink", "Blink about once a second, until the chime."),
    (
        "idle/jaw",
        8.0,
        "Clench your jaw",
        "Gently clench your teeth and let go, again and again, until the chime.",
    ),
    (
        "idle/hands",
        8.0,
        "Move your hands",
        "Open and close one hand or both, again and again, until the chime.",
    ),
)
_WALKING = Cue(
    "helper",
    "Walk with your helper",
    "Walk for 30 seconds, supported as your therapist showed you. Skip this if no helper is with you.",
)
_SIT_DOWN = Cue("helper", "Sit down again", "Take your time, and make yourself comfortable.")
_LONG_REST = Cue("idle", "Next: rest for a minute", "Keep your eyes open, and do nothing until the chime.")
_EXPLANATION = Cue(
    "walk",
    "Now follow the arrows",
    "At “Walk”, “Left” or “Right”, imagine how that movement feels, but keep still. At “Rest”, do nothing.",
)
_BREAK = Cue("done", "Take a break", "Blink, swallow and stretch. Go on when you like.", sound="done")


async def _calibrate(stage: Stage) -> None:
    rounds = deal_rounds(stage, stage.settings.calibration_rounds)
    choices = {"go": "My helper is here", "skip": "Skip"}
    if stage.settings.assisted_walking and await stage.ask(_WALKING, choices) == "go":
        await _block(stage, "assisted-walking", _WALKING_S, Cue("helper", _WALKING.word, sound="cue"))
        await stage.ask(_SIT_DOWN, _GO_ON)
    for label, seconds, word, instruction in _IDLE_BLOCKS:
        symbol = label.removeprefix("idle/")
        await stage.ask(Cue(symbol, f"Next: {word.lower()}", instruction), _GO_ON)
        await _block(stage, label, seconds, Cue(symbol, word, sound="cue"))
    await stage.ask(_LONG_REST, _GO_ON)
    await _block(stage, "idle", _LONG_REST_S, CLASS_CUES["idle"])
    for number, classes in enumerate(rounds):
        if number % _ROUNDS_BETWEEN_BREAKS == 0:
            await stage.ask(_BREAK if number else _EXPLANATION, _GO_ON)
        for name in classes:
            await show_for(stage, READY, _READY_S)
            await stage.until(await begin_imagery(stage, name) + IMAGERY_S)
            count_trial(stage, name)
            await show_for(stage, PAUSE, stage.random.uniform(*_PAUSE_S))


async def _block(stage: Stage, label: str, seconds: float, cue: Cue) -> None:
    await show_for(stage, Cue("cross", "Ready"), _READY_S)
    onset_s = await stage.show(cue)
    stage.mark(onset_s, label, seconds)
    await stage.until(onset_s + seconds)
    await show_for(stage, Cue("done", "Thank you", sound="done"), 1.5)


CALIBRATION = Exercise(
    name="calibration",
    title="Calibration",
    summary="Show Volistep what rest and imagined movement look like for you.",
    instructions=(
        "Sit comfortably with both feet on the floor, and turn the sound up.",
        "First come a few small tasks, such as closing your eyes.",
        "Then arrows tell you when to imagine moving and when to rest. Nothing will move.",
    ),
    script=_calibrate,
    minutes=lambda settings: 2.5 + settings.calibration_rounds * (len(settings.movements) + 1) * 9 / 60,
    view="cues",
    needs_model=False,
)
