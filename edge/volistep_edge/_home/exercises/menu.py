"""Choosing a speed from four flashing words, and the calibration for it."""

import asyncio

from volistep_edge._home.exercises.flashing import flashes, menu_cue
from volistep_edge._home.exercises.stage import Cue, Exercise, Stage
from volistep_edge._home.exercises.trials import show_for
from volistep_edge._menu.layout import FLASHES, OPTIONS, PERIOD_S, flash_order, label_of
from volistep_edge._menu.session import MenuProgress, MenuSession

_LOOKING_S = 3.0
_RESULT_S = 2.5
_LAST_EPOCH_S = 1.5  # from a flash until its epoch is whole and decoded
_POLL_S = 0.05
_MENU_S = _LOOKING_S + FLASHES * PERIOD_S + _LAST_EPOCH_S

_BREAK = Cue("menu", "Take a break", "Blink, and rest your eyes. Go on when you like.", sound="done")
_WHY_NOT = {
    "not looking": "Volistep could not tell. Keep your eyes on one word.",
    "doubtful signal": "The signal was not clear. Keep still, and blink less.",
}
_UNSTEADY = "This screen could not flash evenly. Close other apps."


async def _calibrate(stage: Stage) -> None:
    menus = stage.settings.menu_calibration_menus
    asked: list[str] = []
    for number in range(menus):
        stage.progress = number, menus
        if not asked:
            asked = stage.random.sample(OPTIONS, len(OPTIONS))
            if number:
                await stage.ask(_BREAK, {"go": "I am ready"})
        option = asked.pop()
        cue = menu_cue(
            f"Look at “{option.title()}”", "Count its flashes, silently.", marked=option, sound="cue"
        )
        await show_for(stage, cue, _LOOKING_S)
        async for flash in flashes(stage, cue, flash_order(stage.random), option):
            label = label_of(flash.name, option)
            stage.mark(flash.time_s, label)
            stage.tally.labelled_flashes[label] = stage.tally.labelled_flashes.get(label, 0) + 1
        stage.progress = number + 1, menus
        await stage.until(stage.now_s() + _LAST_EPOCH_S)


async def _practise(stage: Stage) -> None:
    assert stage.menu is not None
    menus = stage.settings.menus
    stage.progress = 0, menus
    stage.allow_motion(allowed=True)
    # A walk that a choice began keeps its menu, and so its Stop, until it ends.
    while len(stage.tally.menus) < menus or stage.is_walking:
        outcome = await _offer(stage, stage.menu)
        stage.mark(stage.now_s(), f"menu/{outcome.choice or 'none'}")
        stage.tally.menus.append(
            {"choice": outcome.choice, "reason": outcome.reason, "seconds": round(outcome.elapsed_s, 2)}
        )
        stage.progress = min(len(stage.tally.menus), menus), menus
        await show_for(stage, _tell(stage, outcome), _RESULT_S)


async def _offer(stage: Stage, session: MenuSession) -> MenuProgress:
    wish = "stop" if stage.is_walking else stage.settings.allowed_speed("high")
    text = f"The simulated wearer wants “{wish.title()}”." if stage.actor else "Count its flashes, silently."
    cue = menu_cue("Look at your choice", text, sound="cue")
    await show_for(stage, cue, _LOOKING_S)
    order = session.begin(is_walking=stage.is_walking, shuffler=stage.random)

    async def pass_on() -> None:
        async for flash in flashes(stage, cue, order, wish):
            stage.mark(flash.time_s, f"flash/{flash.name}")
            session.flash(flash.name, flash.time_s)
        await stage.until(stage.now_s() + _LAST_EPOCH_S)

    passing = asyncio.create_task(pass_on())
    try:
        while session.progress.state == "flashing" and not passing.done():
            await asyncio.sleep(_POLL_S)
        if passing.done():
            passing.result()
    finally:
        passing.cancel()
        session.cancel()
    return session.progress


def _tell(stage: Stage, outcome: MenuProgress) -> Cue:
    if not (choice := outcome.choice):
        return menu_cue("Nothing was chosen", _WHY_NOT.get(outcome.reason, _UNSTEADY))
    text = ""
    if choice != "stop":
        speed = stage.tally.chosen_speed = stage.settings.allowed_speed(choice)
        text = f"Your speed is now {speed}."
        if speed != choice:
            text = f"The nearest speed that your therapist allows is {speed}."
    return menu_cue(f"You chose “{choice.title()}”", text, marked=choice, sound="done")


MENU_CALIBRATION = Exercise(
    name="menu-calibration",
    title="Set up the speed menu",
    summary="Show Volistep how you respond to a flashing word.",
    instructions=(
        "Sit comfortably in a well-lit room, about an arm's length from the screen.",
        "Look at the word that is named, and silently count each time it flashes. Nothing will move.",
        "Press Stop at once if you feel dizzy, sick or strange.",
    ),
    script=_calibrate,
    minutes=lambda settings: settings.menu_calibration_menus * _MENU_S / 60,
    view="menu",
    needs_model=False,
    flashes=True,
    is_offered=lambda settings: settings.flashing_menu,
)
MENU = Exercise(
    name="menu",
    title="Choose a speed",
    summary="Pick Stop, Low, Medium or High by looking at it.",
    instructions=(
        "Look at the word that you want, and silently count its flashes. To choose nothing, look away.",
        "The speed that you choose is kept for the rest of this visit.",
        "The red Stop button is quicker than the menu. Press it at once if you feel dizzy, sick or strange.",
    ),
    script=_practise,
    minutes=lambda settings: settings.menus * _MENU_S / 60,
    view="menu",
    mode="continuous",
    needs_model=False,
    needs_menu_model=True,
    flashes=True,
    may_move_orthosis=True,
    is_offered=lambda settings: settings.flashing_menu,
)
