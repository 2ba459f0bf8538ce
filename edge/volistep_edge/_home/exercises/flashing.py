"""One menu's flashes, as the page reports them."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import replace

from volistep_edge._home.exercises.stage import Cue, Stage, Stimulus
from volistep_edge._menu.layout import GROUPS, LIT_S, OPTIONS, PERIOD_S

MOST_REPEATS = 24  # the page shows a spoiled flash again at the end
SPOILED = "flash/spoiled"

_SILENCE_S = 5.0


def menu_cue(word: str, text: str = "", *, marked: str = "", sound: str = "") -> Cue:
    """The menu at rest, perhaps with one option pointed out."""
    return Cue("menu", word, text, sound, {"options": OPTIONS, "marked": marked})


async def flashes(stage: Stage, cue: Cue, order: Sequence[str], attended: str) -> AsyncIterator[Stimulus]:
    """Yield each flash whose time is sure, until the page has no more. The simulated wearer attends."""
    plan = {"order": order, "groups": GROUPS, "lit_s": LIT_S, "period_s": PERIOD_S, "repeats": MOST_REPEATS}
    await stage.show(replace(cue, sound="", detail={**cue.detail, "flashes": plan}))
    tally, previous_s = stage.tally, None
    while (flash := await stage.next_stimulus(_SILENCE_S)) and flash.name in GROUPS:
        if stage.actor:
            stage.actor.see_flash(flash.name, attended, flash.age_s)
        tally.flashes += 1
        if not flash.is_sure:
            tally.spoiled_flashes += 1
            stage.mark(flash.time_s, SPOILED)
            previous_s = None
            continue
        if previous_s is not None:
            tally.flash_intervals += 1
            tally.flash_error_s2 += (flash.time_s - previous_s - PERIOD_S) ** 2
        previous_s = flash.time_s
        yield flash
