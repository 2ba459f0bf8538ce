"""Changes of pace and choices from a menu, through the same gate as imagery."""

import itertools

import pytest

from tests.edge.control.rig import Rig
from volistep_edge._control.requests import Choice, PaceChange, Report


def ask(rig, request):
    rig.supervisor.on_request(request, rig.now_s)
    return rig


def choose(rig, option):
    began_s = rig.now_s
    return ask(rig.run(2), Choice(option, began_s))


def speeds(rig):
    return [
        speed for speed, _ in itertools.groupby(c["speed"] for c in rig.messages("command") if "speed" in c)
    ]


def test_pace_moves_one_level_at_a_time_and_stays_in_range():
    rig = Rig(speed="medium", slowest_speed="medium", fastest_speed="high").walk()
    for direction in ("slower", "faster", "faster", "slower", "slower"):
        ask(rig, PaceChange(direction)).run(3.2)
    assert speeds(rig) == ["medium", "high", "medium"]


def test_one_wish_over_several_steps_counts_once_and_the_next_walk_begins_as_set():
    rig = Rig(fastest_speed="high").walk()
    for _ in range(3):
        ask(rig, PaceChange("faster")).run(0.6)
    assert speeds(rig.walk()) == ["low", "medium", "low"]


def test_a_change_of_pace_never_starts_a_walk_or_alters_the_next():
    rig = Rig(fastest_speed="high", menu_bout_s=5).run(1)
    assert ask(rig, PaceChange("faster")).run(2).commands() == []
    assert speeds(rig.walk()) == ["low"]


def test_a_chosen_speed_is_held_to_the_range_and_lasts_but_starts_nothing():
    rig = choose(Rig(fastest_speed="medium").run(1), "high").run(2)
    assert rig.commands() == []
    assert speeds(choose(rig.walk().walk(), "low").run(0.2)) == ["medium", "low"]


def test_a_chosen_stop_leaves_at_once_and_the_imagery_cannot_undo_it():
    rig = choose(Rig().walk(), "stop")
    assert rig.commands()[-1] == "stop"
    assert rig.run(4).commands()[-1] == "stop"


def test_a_chosen_stop_follows_a_step_that_is_still_on_its_way():
    rig = Rig(mode="switch").run(1.4).run(0.6, imagining=True, command_delay_ms=lambda: 300)
    assert rig.commands() == ["step"]
    ask(rig.run(0.02, command_delay_ms=lambda: 0), Choice("stop", began_s=0)).run(2)
    assert (rig.commands(), rig.actions) == (["step", "stop"], [])


@pytest.mark.parametrize("trouble", [{"doubt": "unfamiliar"}, {"age_s": 0.3}])
@pytest.mark.parametrize(
    ("wish", "expected"),
    [
        (PaceChange("faster"), ["medium"]),
        (Choice("high", began_s=0), ["medium"]),
        (PaceChange("slower"), ["medium", "low"]),
        (Choice("low", began_s=0), ["medium", "low"]),
    ],
)
def test_in_doubt_a_walk_may_slow_down_but_not_speed_up(trouble, wish, expected):
    rig = Rig(speed="medium", fastest_speed="high").walk().run(0.2, **trouble)
    ask(rig, wish).run(1, doubt="", age_s=0.0)
    assert (speeds(rig), rig.core.state) == (expected, "walking")


@pytest.mark.parametrize(("menu_bout_s", "longest_bout_s"), [(3, 30), (30, 3)])
def test_where_enabled_a_choice_starts_one_bounded_bout(menu_bout_s, longest_bout_s):
    rig = Rig(menu_bout_s=menu_bout_s, longest_bout_s=longest_bout_s).run(1)
    choose(choose(rig, "low"), "low").run(10)
    assert rig.commands() == ["walk", *["renew"] * 14, "stop"]


def test_doubt_ends_a_chosen_bout():
    rig = choose(Rig(menu_bout_s=20).run(1), "low").run(1).run(1, doubt="flat")
    assert rig.commands()[-1] == "stop"


@pytest.mark.parametrize("settings", [{"arm": False}, {"mode": "switch"}])
def test_a_choice_starts_nothing_while_disarmed_or_in_switch_mode(settings):
    assert choose(Rig(menu_bout_s=5, **settings).run(1), "low").run(2).commands() == []


def test_a_chosen_start_that_meets_doubt_is_dropped_not_delayed():
    rig = choose(Rig(menu_bout_s=5).run(1), "low").run(0.2, doubt="gap")
    assert rig.run(3, doubt="").commands() == []


def test_a_menu_that_began_before_arming_or_before_the_last_stop_starts_nothing():
    rig = Rig(arm=False, menu_bout_s=1).run(1)
    rig.run(0.1).arm()
    assert ask(rig.run(2), Choice("low", began_s=1.05)).run(2).commands() == []
    began_s = choose(rig, "low").run(0.4).now_s
    assert ask(rig.run(4), Choice("low", began_s)).run(2).commands().count("walk") == 1


def test_a_report_goes_to_a_topic_of_its_own():
    rig = ask(Rig(), Report("gait", {"phase": "left"}))
    assert rig.messages("gait") == [{"session": rig.supervisor.session, "phase": "left"}]
    with pytest.raises(ValueError, match="protocol's topic command"):
        Report("command", {"cmd": "walk"})
