"""The parts of a trial that several exercises share."""

from volistep_edge._home.exercises.stage import Cue, Stage

IMAGERY_S = 5.0
GRACE_S = 1.0  # at the start of a rest, the decoder's window still holds what came before

# One arrow turned four ways, one short word and one tone: no class is brighter or louder than another.
CLASS_CUES = {
    name: Cue(name, word, sound="cue")
    for name, word in (("idle", "Rest"), ("walk", "Walk"), ("left", "Left"), ("right", "Right"))
}
READY = Cue("cross", "Ready", sound="ready")
PAUSE = Cue("blank")


async def show_for(stage: Stage, cue: Cue, seconds: float) -> None:
    await stage.until(await stage.show(cue) + seconds)


async def begin_imagery(stage: Stage, name: str) -> float:
    """Cue a class. The mark is made at once, so that a crash keeps it; readers clip it to the recording."""
    onset_s = await stage.show(CLASS_CUES[name], imagine=name)
    stage.mark(onset_s, name, IMAGERY_S)
    return onset_s


def count_trial(stage: Stage, name: str) -> None:
    stage.tally.trials[name] = stage.tally.trials.get(name, 0) + 1
    stage.progress = stage.progress[0] + 1, stage.progress[1]


def deal_rounds(stage: Stage, rounds: int) -> list[list[str]]:
    """Each round has every class once, in an order that the wearer cannot foresee."""
    classes = ["idle", *stage.movements]
    stage.progress = 0, rounds * len(classes)
    return [stage.random.sample(classes, len(classes)) for _ in range(rounds)]


async def watch_rest(stage: Stage, onset_s: float, seconds: float, *, scored: bool = True) -> str:
    """Count the false starts of a rest, and return the first one's class."""
    first, counted_s = "", onset_s + GRACE_S
    async for reading in stage.readings(counted_s, onset_s + seconds):
        first = first or reading.wish
        if scored:
            stage.tally.false_starts += bool(reading.wish)
            stage.tally.rest_s += reading.time_s - counted_s
        counted_s = reading.time_s
    return first
