"""Arming, disarming and the view, against scripted statuses on an injected clock."""

import itertools

import pytest

from volistep_edge._errors import RunError
from volistep_edge._operator.desk import Status, parse_status
from volistep_edge._operator.requests import arm, disarm
from volistep_edge._operator.view import views

OLD_REFUSAL = "just started; cannot arm: no signal yet"


def said(time_s, state, reason="just started", *, retained=False):
    return Status(state, reason, "s", f"token at {time_s}", retained, time_s)


class ScriptedDesk:
    device, opened_s, is_connected, controller = "leg", 0.0, True, None

    def __init__(self, *statuses):
        self.sent = []
        self.now_s = 0.0
        self._statuses = {round(status.heard_s * 20): status for status in statuses}

    def request(self, **fields):
        self.sent.append(tuple(fields.values()))
        return self.is_connected

    def events(self):
        for tick in range(1200):
            self.now_s = tick / 20
            yield self._statuses.get(tick), self.now_s


def test_arm_uses_one_live_token_once():
    desk = ScriptedDesk(
        said(0, "disarmed", retained=True), said(0.5, "disarmed"), said(0.6, "armed", "by us")
    )
    assert arm(desk) == "by us"
    assert desk.sent == [("arm", "token at 0.5")]


@pytest.mark.parametrize("stale", ["armed", "disarmed", "offline"])
def test_arm_sends_nothing_without_a_live_runtime(stale):
    desk = ScriptedDesk(said(0, stale, retained=True))
    with pytest.raises(RunError, match="no runtime is answering"):
        arm(desk)
    assert desk.sent == []


def test_arm_leaves_an_armed_runtime_alone():
    desk = ScriptedDesk(said(0.5, "armed"))
    assert (arm(desk), desk.sent) == ("it already was", [])


def test_an_old_refusal_is_not_taken_for_the_answer():
    statuses = [said(time_s, "disarmed", OLD_REFUSAL) for time_s in (0, 1)]
    assert arm(ScriptedDesk(*statuses, said(1.9, "armed", "late"))) == "late"


@pytest.mark.parametrize(
    ("reason", "complaint"), [(OLD_REFUSAL, "Not armed: no signal yet"), ("just started", "may arm")]
)
def test_a_refused_arm_says_why_and_is_not_tried_again(reason, complaint):
    desk = ScriptedDesk(*(said(time_s, "disarmed", reason) for time_s in range(5)))
    with pytest.raises(RunError, match=complaint):
        arm(desk)
    assert desk.sent == [("arm", "token at 0")]


def test_an_unanswered_arm_is_taken_back():
    desk = ScriptedDesk(said(0, "disarmed"), said(1, "armed", retained=True))
    with pytest.raises(RunError, match="fell silent"):
        arm(desk)
    assert desk.sent == [("arm", "token at 0"), ("disarm",)]


def test_disarm_repeats_until_a_live_status_shows_that_it_arrived():
    obeyed = "disarmed by the operator"
    doubtful = [said(0, "disarmed", obeyed, retained=True), said(1, "disarmed"), said(2, "offline")]
    desk = ScriptedDesk(*doubtful, said(3, "disarmed", obeyed))
    disarm(desk, 10)
    assert desk.now_s == 3
    assert len(desk.sent) >= 12
    assert set(desk.sent) == {("disarm",)}


def test_an_unconfirmed_disarm_fails_and_points_to_the_own_stop():
    with pytest.raises(RunError, match=r"in 10 s \(its last status was armed\).*own stop"):
        disarm(ScriptedDesk(said(1, "armed")), 10)


def test_only_a_recent_live_status_is_shown_as_live():
    desk = ScriptedDesk(
        said(0, "armed", retained=True), said(4, "armed"), said(5, "armed"), said(9, "offline")
    )
    assert [(desk.now_s, view.state, view.live) for view in views(desk)] == [
        (2.5, "unknown", False),
        (4, "armed", True),
        (7.5, "unknown", False),
        (9, "offline", False),
    ]


def test_a_silent_controller_and_a_lost_broker_are_shown():
    desk = ScriptedDesk(said(0, "armed"))
    desk.controller = ("walking", 0.0)
    shown = views(desk)
    assert [view.controller for view in itertools.islice(shown, 2)] == ["walking", None]
    desk.is_connected = False
    assert next(shown).line() == "leg: unknown (the broker is lost); controller not heard"


def test_a_reason_cannot_move_the_cursor():
    assert "a\\x1b[2J\\n" in next(views(ScriptedDesk(said(0, "fault", "a\x1b[2J\n")))).line()


@pytest.mark.parametrize("payload", [b"", b"[]", b'{"state":["armed"]}', b'{"state":"dancing"}', b"\xff"])
def test_what_is_not_a_status_is_ignored(payload):
    assert parse_status(payload, retained=False, heard_s=0) is None
