"""Arming and disarming. Only a status that the runtime sends while we listen counts as an answer."""

import logging
from collections.abc import Iterator

from volistep_edge._control.status import INTERVAL_S, TOKEN_LIFE_S
from volistep_edge._errors import RunError
from volistep_edge._operator.desk import Desk, Status
from volistep_edge._operator.view import SILENCE_S
from volistep_edge._printable import printable

_logger = logging.getLogger(__name__)

_REPEAT_INTERVAL_S = 0.2
_OWN_STOP = "If the orthosis is moving, use its own stop."
# The runtime's words. `disarmed` alone proves nothing: a runtime that is waiting to obey --arm says it too.
_DISARM_OBEYED = "disarmed by the operator"
_OBSTACLE_MARK = "cannot arm: "


def arm(desk: Desk) -> str:
    """Send one `arm`, and return the runtime's reason for being armed, or raise RunError."""
    events = desk.events()
    offer = _first_live_status(desk, events)
    if offer.state == "armed":
        return "it already was"
    if not desk.request(action="arm", token=offer.token):
        raise RunError("Not armed: the broker was lost before the request could leave. Try again.")
    # A refusal may be left over from an earlier request, so it is final only once our token is dead.
    dead_s = offer.heard_s + TOKEN_LIFE_S
    try:
        for status, now_s in events:
            if status is not None and _is_live(status):
                if status.state == "armed":
                    return printable(status.reason)
                if status.heard_s >= dead_s:
                    raise RunError(_explain_refusal(status))
            if now_s >= dead_s + 2 * INTERVAL_S:
                break
    except KeyboardInterrupt:
        desk.request(action="disarm")
        raise
    desk.request(action="disarm")
    raise RunError(
        "The runtime fell silent before it answered, so a disarm was sent after the arm. "
        "Look at 'volistep status' before going on."
    )


def disarm(desk: Desk, timeout_s: float) -> None:
    """Send `disarm` until the runtime shows that it has obeyed, or raise RunError."""
    desk.request(action="disarm")
    last: Status | None = None
    sent_s = desk.opened_s
    has_warned = False
    for status, now_s in desk.events():
        last = status or last
        if (
            status
            and _is_live(status)
            and status.state == "disarmed"
            and status.reason.startswith(_DISARM_OBEYED)
        ):
            return
        if now_s - sent_s >= _REPEAT_INTERVAL_S:
            sent_s = now_s
            desk.request(action="disarm")
        if now_s - desk.opened_s >= timeout_s:
            break
        if now_s - desk.opened_s >= INTERVAL_S and not has_warned:
            has_warned = True
            _logger.warning("No answer yet; still asking. %s", _OWN_STOP)
    raise RunError(
        f"No runtime confirmed the disarm in {timeout_s:g} s ({_describe_last(last)}). {_OWN_STOP}"
    )


def _first_live_status(desk: Desk, events: Iterator[tuple[Status | None, float]]) -> Status:
    last: Status | None = None
    for status, now_s in events:
        if status is not None and _is_live(status):
            return status
        last = status or last
        if now_s - desk.opened_s >= SILENCE_S:
            break
    raise RunError(
        f"Not armed: no runtime is answering for {desk.device} ({_describe_last(last)}). "
        "Start 'volistep run', or check the device and the login."
    )


def _is_live(status: Status) -> bool:
    return not status.retained and status.state != "offline"


def _explain_refusal(status: Status) -> str:
    _, mark, obstacle = printable(status.reason).partition(_OBSTACLE_MARK)
    if mark:
        return f"Not armed: {obstacle}. Put that right, and arm again."
    return (
        f"Not armed: the runtime says {status.state} ({printable(status.reason)}). "
        "Check that this login may arm, and that nobody is disarming."
    )


def _describe_last(status: Status | None) -> str:
    return "no status was heard" if status is None else f"its last status was {status.state}"
