from dataclasses import replace

import numpy as np
import pytest

from tests.support.menu import Page, menu_model
from tests.support.toy_model import toy_model
from volistep_edge._control.pacer import Pacer, Pacing
from volistep_edge._control.requests import Choice
from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError
from volistep_edge._menu.layout import OPTIONS
from volistep_edge._menu.session import MenuSession
from volistep_edge._simulation.wearer import SimulatedWearer
from volistep_edge._stream import Block


class Sitting:
    """The wearer before the page, with no broker."""

    def __init__(self, rate_hz=250):
        self.wearer = SimulatedWearer(seed=7, rate_hz=rate_hz)
        self.session = MenuSession(menu_model())
        self.session.open(self.wearer.info)
        self.page = Page(self.session, self.wearer)
        self.choices, self.time_s, self.spoil = [], 0.0, lambda counts: counts
        self.wait(1)

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.page.paint(self.time_s)
            self.time_s += 0.1
            counts = self.spoil(self.wearer.read(round(self.wearer.info.rate_hz / 10)))
            self.block = Block(counts, arrival_s=100.02 + self.time_s, age_s=0.02)
            self.choices += self.session.feed(self.block)

    def run_menu(self, attended, **options):
        self.page.open_menu(attended, self.time_s, **options)
        while self.session.progress.state == "flashing":
            self.wait(0.1)
        return self.session.progress


@pytest.mark.parametrize("rate_hz", [250, 500])
def test_the_wearer_picks_each_option_once(rate_hz):
    sitting, expected = Sitting(rate_hz), []
    for option in OPTIONS:
        expected.append(Choice(option, sitting.time_s))
        progress = sitting.run_menu(option)
        assert (progress.state, progress.choice) == ("chosen", option)
        assert progress.elapsed_s < 12
        sitting.wait(1)
    assert sitting.choices == expected


def test_a_menu_without_a_choice_takes_twelve_rounds():
    progress = Sitting().run_menu(None)
    assert (progress.choice, progress.flashes) == ("", 48)
    assert progress.elapsed_s == pytest.approx(15, abs=0.2)


def test_a_wearer_who_looks_away_gets_no_choice():
    sitting = Sitting()
    assert {sitting.run_menu(None).reason for _ in range(5)} == {"not looking"}
    assert not sitting.choices


def test_a_shaken_signal_counts_only_for_a_wearer_who_walks():
    sitting, noise = Sitting(), np.random.default_rng(0)
    # Within the muscle band's limits for going on, and past those for starting.
    limit_uv = max(menu_model().spec.limits.start_uv[1])
    wave = (2.2 * limit_uv * np.sin(2 * np.pi * 40 * np.arange(25) / 250) / 0.0894).astype(np.int32)[:, None]
    sitting.spoil = lambda counts: counts + wave + noise.integers(2, size=counts.shape, dtype=np.int32)
    assert sitting.run_menu("low").reason == "doubtful signal"
    assert sitting.run_menu("low", is_walking=True).choice == "low"


def test_a_cancelled_or_replaced_menu_leaves_no_evidence_behind():
    sitting = Sitting()
    sitting.page.open_menu("high", sitting.time_s)
    sitting.wait(2)
    sitting.session.cancel()
    assert sitting.session.progress.reason == "cancelled"
    assert not sitting.session.flash("row1", sitting.time_s)
    sitting.page.open_menu("high", sitting.time_s)
    sitting.wait(0.5)
    assert (sitting.session.progress.flashes, sitting.choices) == (0, [])


def test_a_menu_whose_page_has_gone_is_given_up():
    sitting = Sitting()
    sitting.session.begin()
    sitting.wait(5.1)
    assert (sitting.session.progress.state, sitting.session.progress.reason) == (
        "no choice",
        "flashes stopped",
    )


def test_repeated_and_impossible_flashes_do_not_count():
    session = Sitting().session
    session.begin()
    times_s = [float("nan"), float("inf"), 0.2, 3.0, 1.0, 1.0, 0.9, 1.3]
    assert [session.flash("row1", time_s) for time_s in times_s] == [False] * 4 + [True, False, False, True]
    with pytest.raises(InputError, match=r"no group of the menu.*row1"):
        session.flash("diagonal", 1.6)


def test_an_unfit_model_is_refused():
    with pytest.raises(InputError, match="no P300 decoder"):
        MenuSession(toy_model())
    useless = replace(menu_model(), spec=replace(menu_model().spec, training={"verdict": "chance"}))
    with pytest.raises(InputError, match="no better than chance"):
        MenuSession(useless)


@pytest.mark.parametrize(("menu_bout_s", "walked_s"), [(0.0, 0.0), (2.0, 2.0)])
def test_an_avatar_walks_on_a_choice_only_for_the_therapists_bout(menu_bout_s, walked_s):
    sitting, spec = Sitting(), menu_model().spec
    pacer = Pacer(spec.classes, spec.rule, Pacing(fastest_speed="high", menu_bout_s=menu_bout_s))
    chain, states = Chain(menu_model(), sitting.wearer.info, where="sim"), []
    chain_input = SimulatedWearer(seed=7).read(250)
    for decision in chain.feed(chain_input):
        pacer.update(decision)
    sitting.page.open_menu("medium", sitting.time_s)
    for _ in range(160):
        sitting.wait(0.1)
        states += [pacer.update(decision) for decision in chain.feed(sitting.block.counts)]
        if sitting.choices:
            pacer.take(sitting.choices.pop())
    assert pacer.speed == "medium"
    assert states.count("walk") * 0.2 == pytest.approx(walked_s)


def test_responses_are_the_same_however_the_stream_is_cut():
    def read(sizes):
        wearer = SimulatedWearer(seed=3)
        wearer.flashes.attended = "low"
        for number, group in enumerate(["row1", "row2", "column2"]):
            wearer.flashes.show(group, 0.3 * number)
        return np.vstack([wearer.read(size) for size in sizes])

    np.testing.assert_array_equal(read([7] * 100), read([700]))
    assert (read([700]) != SimulatedWearer(seed=3).read(700)).any()
