"""Trials in which the wearer decides when to move, each after a rest that counts false starts."""

from dataclasses import replace
from functools import partial

from volistep_edge._home.exercises.self_paced_rules import LONGEST_TRIAL_S, SelfPacedTrial
from volistep_edge._home.exercises.stage import Cue, Exercise, Stage
from volistep_edge._home.exercises.trials import CLASS_CUES, show_for, watch_rest

REST_S = 8.0

_RESULT_S = 3.0
_RELAX = Cue("idle", "Relax")
_RESULTS = {
    "success": Cue("done", "You did it", sound="done"),
    "standstill": Cue("missed", "Not this time", "The pause was too long."),
    "time": Cue("missed", "Not this time", "The time ran out."),
}


async def _practise(stage: Stage, mode: str) -> None:
    trials = stage.settings.self_paced_trials
    for number in range(trials):
        stage.progress = number, trials
        onset_s = await stage.show(CLASS_CUES["idle"])
        stage.mark(onset_s, "self-paced/rest", REST_S)
        await watch_rest(stage, onset_s, REST_S)
        result = (await _trial(stage, mode)).result()
        stage.tally.self_paced.append(result)
        stage.progress = number + 1, trials
        await show_for(stage, _RESULTS[result["outcome"]], _RESULT_S)
        stage.goal = None


async def _trial(stage: Stage, mode: str) -> SelfPacedTrial:
    sides = [name for name in stage.movements if name != "walk"] if mode == "switch" else []
    if stage.settings.side in sides:
        sides = [stage.settings.side]
    asked = sides[0] if sides else stage.movements[0]
    word = "Walk" if mode == "continuous" else "Step"
    cue = Cue("walk", word, sound="cue")
    onset_s = await stage.show(cue, imagine=asked)
    stage.mark(onset_s, f"self-paced/{mode}")
    stage.allow_motion(allowed=True)
    trial = SelfPacedTrial(mode, onset_s, chooses_sides=len(sides) > 1)
    must_relax = False
    async for reading in stage.readings(onset_s, onset_s + LONGEST_TRIAL_S + 1):
        trial.update(reading.time_s, reading.state)
        stage.goal = trial.share_of_goal
        if trial.outcome:
            # Only a walk has to be ended. A stop now would cut the last step short.
            if reading.state in ("left", "right"):
                await stage.until(reading.time_s + 0.8)
            stage.mark(reading.time_s, f"self-paced/{trial.outcome}")
            break
        if reading.state in ("left", "right"):  # the next step needs a moment of rest first
            asked = next((side for side in sides if side != reading.state), asked)
            must_relax = True
            await stage.show(_RELAX)
        elif must_relax and reading.is_at_rest:
            must_relax = False
            await stage.show(replace(cue, sound=""), imagine=asked)
    stage.allow_motion(allowed=False)
    return trial


CONTINUOUS = Exercise(
    name="continuous",
    title="Walk at your own pace",
    summary="The walk goes on for as long as you imagine it.",
    instructions=(
        "At “Rest”, do nothing. At “Walk”, imagine walking, and keep it up.",
        "The goal is 12 seconds of walking within 24, with no pause of 5 seconds.",
        "If the walk stops, relax for a moment and imagine it afresh.",
    ),
    script=partial(_practise, mode="continuous"),
    minutes=lambda settings: settings.self_paced_trials * 0.5,
    mode="continuous",
    may_move_orthosis=True,
)
SWITCH = replace(
    CONTINUOUS,
    name="switch",
    title="Step at your own pace",
    summary="Each time you imagine moving, you take one step.",
    instructions=(
        "At “Rest”, do nothing. At “Step”, imagine the movement until a step is taken.",
        "Relax until the bar drops, then imagine the next step.",
        "The goal is 6 steps within 24 seconds, with no pause of 5 seconds.",
    ),
    script=partial(_practise, mode="switch"),
    mode="switch",
)
