"""What can truthfully be said of a device now, from messages of any age."""

from collections.abc import Iterator
from dataclasses import dataclass

from volistep_edge._control.controller_watch import LONGEST_SILENCE_S
from volistep_edge._control.status import INTERVAL_S
from volistep_edge._operator.desk import Desk, Status
from volistep_edge._printable import printable

SILENCE_S = 2.5 * INTERVAL_S

_HEARTBEAT_WAIT_S = 0.3


@dataclass(frozen=True)
class View:
    """The fields of `status --json`. Unless `live`, `state` is `offline` or `unknown`."""

    device: str
    live: bool
    state: str
    reason: str
    session: str | None
    controller: str | None

    def line(self) -> str:
        controller = self.controller or "not heard"
        return f"{self.device}: {self.state} ({printable(self.reason)}); controller {controller}"


def views(desk: Desk) -> Iterator[View]:
    """Yield the first view that has had time to be right, and then each change."""
    last: Status | None = None
    shown: View | None = None
    for status, now_s in desk.events():
        last = status or last
        view = _view(desk, last, now_s)
        patience_s = SILENCE_S if not view.live else 0 if view.controller else _HEARTBEAT_WAIT_S
        if view != shown and (shown is not None or now_s - desk.opened_s >= patience_s):
            shown = view
            yield view


def _view(desk: Desk, last: Status | None, now_s: float) -> View:
    if not desk.is_connected:
        return View(desk.device, False, "unknown", "the broker is lost", None, None)
    heartbeat = desk.controller
    controller = heartbeat[0] if heartbeat and now_s - heartbeat[1] < LONGEST_SILENCE_S else None
    if last is None:
        return View(desk.device, False, "unknown", "no runtime was heard", None, controller)
    is_live = last.state != "offline" and not last.retained and now_s - last.heard_s < SILENCE_S
    if is_live or last.state == "offline":
        return View(desk.device, is_live, last.state, last.reason, last.session, controller)
    return View(desk.device, False, "unknown", "the runtime is silent", last.session, controller)
