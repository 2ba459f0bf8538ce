from tests.edge.control.rig import Rig


def test_a_hold_ends_a_walk_and_starts_none_but_stays_armed():
    rig = Rig().walk()
    held_ms = rig.now_ms + 1
    rig.supervisor.hold(rig.now_s, held=True)
    assert rig.commands()[-1] == "stop"
    rig.run(2, imagining=False).run(3, imagining=True)
    assert rig.commands(held_ms) == []
    assert (rig.status["state"], rig.core.state) == ("armed", "standing")


def test_intent_from_during_a_hold_does_not_outlast_it():
    rig = Rig()
    rig.supervisor.hold(0.0, held=True)
    rig.run(2).run(2, imagining=True)
    rig.supervisor.hold(rig.now_s, held=False)
    assert rig.run(2).commands() == []
    rig.walk()
