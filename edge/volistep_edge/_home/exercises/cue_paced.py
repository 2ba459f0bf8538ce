"""Cued trials of 11 s that end in feedback, true or modified."""

from dataclasses import replace
from functools import partial

from volistep_edge._home.exercises.stage import STEP_S, Cue, Exercise, Stage
from volistep_edge._home.exercises.trials import (
    IMAGERY_S,
    READY,
    begin_imagery,
    count_trial,
    deal_rounds,
    show_for,
    watch_rest,
)

BASELINE_S = 3.0
FEEDBACK_S = 3.0
MODIFIED_SHARE = 0.7
AGREED, CONTRADICTED, MODIFIED = "feedback/agreed", "feedback/contradicted", "feedback/modified"

_WORDS = {"idle": "Stayed still", "walk": "Walking", "left": "Left step", "right": "Right step"}


def choose_modified(stage: Stage, rounds: list[list[str]]) -> set[tuple[int, str]]:
    """The study's runs 3 to 8 of 10 are here the middle three fifths of the rounds."""
    margin = round(len(rounds) / 5)
    middle = [(number, name) for number in range(margin, len(rounds) - margin) for name in rounds[number]]
    return set(stage.random.sample(middle, round(MODIFIED_SHARE * len(middle))))


async def _practise(stage: Stage, *, modify: bool = False) -> None:
    rounds = deal_rounds(stage, stage.settings.cued_rounds)
    modified = choose_modified(stage, rounds) if modify else set()
    for number, classes in enumerate(rounds):
        for name in classes:
            await _trial(stage, name, is_modified=(number, name) in modified)


async def _trial(stage: Stage, name: str, *, is_modified: bool) -> None:
    await show_for(stage, READY, BASELINE_S)
    onset_s = await begin_imagery(stage, name)
    if name == "idle":
        decoded = await watch_rest(stage, onset_s, IMAGERY_S, scored=not is_modified) or "idle"
    else:
        decoded = await _watch_imagery(stage, onset_s)
    count_trial(stage, name)
    if is_modified:
        stage.tally.modified_trials += 1
        await _feed_back(stage, name, name, MODIFIED)
        return
    if name != "idle":
        stage.tally.cues += 1
        stage.tally.hits += decoded == name
    if stage.with_orthosis:  # it has moved already, or not, and the avatar with it
        await show_for(stage, _verdict(name, decoded), FEEDBACK_S)
        return
    if decoded == name != "idle":
        stage.tally.steps += FEEDBACK_S / STEP_S[stage.settings.speed] if name == "walk" else 1
    await _feed_back(stage, name, decoded, AGREED if decoded == name else CONTRADICTED)


async def _watch_imagery(stage: Stage, onset_s: float) -> str:
    # An orthosis can only move while the intent lasts. The avatar alone waits for the feedback.
    stage.allow_motion(allowed=stage.with_orthosis)
    wishes = [reading.wish async for reading in stage.readings(onset_s, onset_s + IMAGERY_S) if reading.wish]
    stage.allow_motion(allowed=False)
    return wishes[0] if wishes else "idle"


async def _feed_back(stage: Stage, cued: str, shown: str, label: str) -> None:
    stage.animate("stand" if shown == "idle" else shown)
    onset_s = await stage.show(replace(_verdict(cued, shown), word=_WORDS[shown]))
    stage.mark(onset_s, label, FEEDBACK_S)
    await stage.until(onset_s + FEEDBACK_S)
    stage.animate("stand")


def _verdict(cued: str, shown: str) -> Cue:
    return Cue("done", "Well done") if cued == shown else Cue("missed", "Not this time")


CUE_PACED = Exercise(
    name="cue-paced",
    title="Follow the cues",
    summary="Imagine the movement when the arrow asks, and see what Volistep read.",
    instructions=(
        "At “Walk”, “Left” or “Right”, imagine how that movement feels. At “Rest”, do nothing.",
        "The bar rises when Volistep sees you imagining. Try to lift it past the line.",
        "The figure shows the movement that Volistep read.",
    ),
    script=_practise,
    minutes=lambda settings: settings.cued_rounds * (len(settings.movements) + 1) * 11 / 60,
    may_move_orthosis=True,
)
MODIFIED_FEEDBACK = replace(
    CUE_PACED,
    name="modified",
    title="Follow the cues, with help",
    summary="Your therapist has chosen that the figure sometimes follows the cue by itself.",
    script=partial(_practise, modify=True),
    may_move_orthosis=False,
    is_offered=lambda settings: settings.modified_feedback,
)
