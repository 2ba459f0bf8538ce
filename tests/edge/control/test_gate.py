import pytest

from volistep_edge._control.gate import TRANSITIONS, Event, Gate, State

MOTIONS = (Event.STEP, Event.WALK, Event.RENEW)


@pytest.mark.parametrize("state", State)
@pytest.mark.parametrize("event", MOTIONS)
def test_motion_leaves_only_where_the_table_lists_it(state, event):
    sent = []
    gate = Gate("session1", sent.append)
    gate.state = state
    allowed = (state, event) in {
        (State.STANDING, Event.STEP),
        (State.STANDING, Event.WALK),
        (State.STARTING, Event.RENEW),
        (State.WALKING, Event.RENEW),
    }
    assert gate.move(event, {}, None, 0.0) == bool(sent) == allowed


def test_only_arming_leads_out_of_a_disarmed_state():
    disarmed = {State.DISARMED, State.FAULT, State.OFFLINE}
    ways_out = {event for state in disarmed for event, to in TRANSITIONS[state].items() if to not in disarmed}
    assert ways_out == {Event.ARM}


def test_an_unanswered_stop_bars_motion_and_arming():
    gate = Gate("session1", lambda _: None)
    assert gate.arm()
    assert gate.move(Event.WALK, {}, None, 0.0)
    gate.stop(Event.STOP, 0.0)
    assert not gate.move(Event.WALK, {}, None, 0.0)
    gate.stop(Event.DISARM, 0.0)
    assert not gate.arm()
