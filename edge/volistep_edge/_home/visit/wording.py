"""The runtime's reasons, as a wearer needs to hear them: what happened, and what to do."""

_HEADSET = "Check that the headset is switched on, charged and close by. Then start again."
_TOO_SLOW = (
    "Volistep could not keep up",
    "Start again. If it happens often, switch the Volistep box off and on, and tell your therapist.",
)
_ORTHOSIS_LOST = (
    "The orthosis cannot be reached",
    "Sit down. Check that the orthosis is switched on and charged, then start again.",
)
_PAGE_LEFT = (
    "The page was closed or hidden",
    "Keep this page in front, and the screen on. You can start again.",
)
_FAULTS = {
    "headset silent": ("The headset stopped sending", _HEADSET),
    "data too old": ("The headset's signal came too late", _HEADSET),
    "no decision": _TOO_SLOW,
    "latency budget missed": _TOO_SLOW,
    "controller silent": _ORTHOSIS_LOST,
    "broker lost": _ORTHOSIS_LOST,
    "controller fault": (
        "The orthosis reports a fault",
        "Sit down, and do not walk with it. Clear the fault on the orthosis itself, or call your therapist.",
    ),
    "controller restarted": ("The orthosis restarted", "Sit down. Check its battery, then start again."),
    "controller stopped unasked": (
        "The orthosis stopped by itself",
        "If you pressed its own stop button, all is well. If not, sit down and call your therapist.",
    ),
    "page closed": _PAGE_LEFT,
    "page hidden": _PAGE_LEFT,  # a tab that closes may be hidden first
    "page lost": ("The connection to this screen was lost", "Move closer to the Wi-Fi, then start again."),
    "no sound": (
        "The beat could not be played",
        "Stop walking, and sit down. End any call or other app that uses the sound, then start again.",
    ),
    "recording failed": (
        "The recording could not be saved",
        "The storage may be full. Ask your therapist to export and delete old data.",
    ),
}

# By how the runtime's obstacle begins.
_OBSTACLES = {
    "no signal yet": "The headset's signal is not ready yet. Wait a moment.",
    "doubtful signal": "The signal is not clear. Keep still, relax your face, and try again.",
    "no heartbeat": "The orthosis does not answer. Check that it is switched on.",
    "the controller reports fault": "The orthosis reports a fault. Clear it on the orthosis itself.",
    "the controller reports": "The orthosis is still moving. Wait until it stands.",
    "no broker": "The orthosis cannot be reached. Check that it is switched on.",
    "another runtime": "Another program is using this orthosis. Ask your therapist to stop it.",
}


def explain_fault(reason: str) -> dict[str, str]:
    """A reason that is not listed is an error's own message, which has its remedy in it."""
    title, advice = _FAULTS.get(reason, ("The exercise could not go on", reason))
    return {"title": title, "advice": advice}


def explain_obstacle(status_reason: str) -> str:
    obstacle = status_reason.partition("cannot arm: ")[2]
    known = (text for start, text in _OBSTACLES.items() if obstacle.startswith(start))
    return next(known, "The orthosis could not be armed just now. Wait a moment and try again.")
