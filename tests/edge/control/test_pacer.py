"""A letter is one decision, 200 ms after the last.

In: `.` rest, `w` `l` `r` imagery, `~` between the thresholds, `?` imagery and `,` rest that are doubtful for
starting, `!` imagery that is doubtful for going on too. Out: `.` stand, `W` walk, `L` and `R` a step.
"""

import pytest

from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.decision import Decision
from volistep_edge._offline import pace
from volistep_models._spec import DecisionRule

RULE = DecisionRule(start_above=0.7, stop_below=0.4)
LIKELIEST = {".": "idle", ",": "idle", "l": "left", "r": "right"}


def states(script, classes=("idle", "walk"), **pacing):
    decisions = []
    for index, letter in enumerate(script):
        probabilities = [float(name == LIKELIEST.get(letter, "walk")) for name in classes]
        doubts = "artefact" * (letter in "?,!"), "artefact" * (letter == "!")
        decisions.append(Decision(1 + index / 5, [0.5, 0.5] if letter == "~" else probabilities, *doubts))
    rows = pace(decisions, classes, RULE, Pacing(**pacing))
    return "".join("." if row.state == "stand" else row.state[0].upper() for row in rows)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        pytest.param(".wwww..", "...WW..", id="three in a row start, one at rest stops"),
        pytest.param(".ww.ww~ww", ".........", id="two in a row do not"),
        pytest.param(".www~~~.", "...WWWW.", id="between the thresholds a walk goes on"),
        pytest.param(
            "wwwww~www.www", "............W", id="intent that was there from the start is not fresh"
        ),
        pytest.param(",wwww", ".....", id="rest in a doubtful window is no proof of rest"),
        pytest.param(".ww????www", ".........W", id="11: doubt never starts, and resets the count"),
        pytest.param(".www????????", "...WWWWWWWWW", id="11: the limits for going on are apart"),
        pytest.param(".www!!!!w!!!!w", "...WWWWWWWWWWW", id="11: doubt under a second goes on"),
        pytest.param(".www!!!!!wwwwwww.www", "...WWWWW...........W", id="11: a second of doubt ends it"),
        pytest.param(".www.wwwwww", "...W.....WW", id="a new bout waits for the last step to finish"),
    ],
)
def test_continuous(script, expected):
    assert states(script) == expected


def test_rule_12_a_bout_has_a_longest_duration_and_then_needs_fresh_intent():
    assert states("." + "w" * 16 + ".www", longest_bout_s=1) == "...WWWWW" + "." * 12 + "W"


def test_rule_12_a_step_that_comes_too_soon_is_dropped_not_delayed():
    assert states(".www.wwwwwwwwwww.www", mode="switch") == "...L...............R"


@pytest.mark.parametrize(("side", "expected"), [("alternate", "LRL"), ("left", "LLL"), ("right", "RRR")])
def test_a_walk_model_takes_one_step_for_each_imagery(side, expected):
    assert states(".wwwwwwwww" * 3, mode="switch", side=side).replace(".", "") == expected


def test_a_left_and_right_model_steps_with_the_imagined_leg():
    classes = ("idle", "left", "right")
    assert states(".rrr......lrlrll.....rrr", classes, mode="switch") == "...R...................R"


def test_a_chosen_side_is_the_only_leg_that_steps():
    assert states(".rrrr.lll", ("idle", "left", "right"), mode="switch", side="left") == "........L"


def test_wavering_between_two_movements_is_no_rest():
    left, torn = [0.02, 0.9, 0.08], [0.3, 0.35, 0.35]
    script = [[1, 0, 0], *([left] * 10 + [torn]) * 4]
    decisions = [Decision(index / 5, probabilities) for index, probabilities in enumerate(script)]
    rows = pace(decisions, ("idle", "left", "right"), RULE, Pacing(mode="switch"))
    assert [row.state for row in rows if row.state != "stand"] == ["left"]


def test_in_continuous_mode_either_leg_means_walk_unless_the_model_knows_walking():
    assert states(".lrlr", ("idle", "left", "right")) == "...WW"
    assert states(".llll.www", ("idle", "walk", "left", "right")) == "........W"


def test_a_model_without_idle_never_moves():
    assert states("llllrrrrllll", ("left", "right"), mode="switch") == "." * 12
