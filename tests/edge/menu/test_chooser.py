import itertools
import random

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from volistep_edge._menu.chooser import Chooser, Readings
from volistep_edge._menu.layout import FLASHES, GROUPS, OPTIONS, flash_order

READINGS = Readings(separation=1.5, silent_log_odds=0.0)
HALF = 1.5**2 / 2


def run_menu(reading_of, seed=0, readings=READINGS, **options):
    chooser = Chooser(readings, **options)
    for group in flash_order(random.Random(seed)):
        chooser.add(group, reading_of(group))
    assert chooser.is_over
    return chooser


def attending(option):
    return lambda group: HALF if option in GROUPS[group] else -HALF


@pytest.mark.parametrize("seed", range(5))
def test_each_round_flashes_every_group_and_none_twice_running(seed):
    order = flash_order(random.Random(seed))
    assert [sorted(order[at : at + 4]) for at in range(0, len(order), 4)] == [sorted(GROUPS)] * 12
    assert all(one != other for one, other in itertools.pairwise(order))


@pytest.mark.parametrize("option", OPTIONS)
def test_both_rules_find_the_attended_option_and_one_stops_early(option):
    fixed, early = run_menu(attending(option), early_stopping=False), run_menu(attending(option))
    assert (fixed.choice, fixed.flashes) == (option, FLASHES)
    assert early.choice == option
    assert 8 <= early.flashes < FLASHES / 2


@pytest.mark.parametrize("level", [-HALF, 0.0, HALF, 1000.0, None])
def test_flashes_that_all_read_alike_choose_nothing(level):
    assert run_menu(lambda _: level).choice == ""


@pytest.mark.parametrize("mean", [-HALF, -HALF / 2, 0.0, HALF])
def test_noise_about_one_level_seldom_chooses(mean):
    noise = random.Random(1)
    choices = [run_menu(lambda _: noise.gauss(mean, 1.5), seed).choice for seed in range(200)]
    assert sum(map(bool, choices)) <= 10


def test_doubtful_epochs_are_no_evidence():
    chooser = run_menu(lambda group: None if group == "row2" else attending("low")(group))
    assert (chooser.choice, chooser.ignored) == ("", 12)


def test_one_wild_round_chooses_nothing():
    wild = iter(range(FLASHES))
    assert run_menu(lambda group: 100 * attending("high")(group) if next(wild) < 4 else -HALF).choice == ""


def test_a_model_that_separates_nothing_chooses_nothing():
    assert run_menu(attending("low"), readings=Readings(0.0, 0.0)).choice == ""


def test_the_probabilities_are_those_of_normal_readings_with_a_shared_offset():
    groups, values = flash_order(random.Random(0))[:7], np.random.default_rng(0).uniform(-2, 2, 7)
    chooser = Chooser(Readings(1.5, -HALF), early_stopping=False)
    for group, value in zip(groups, values, strict=True):
        chooser.add(group, value)

    def means_if(option):
        return [-HALF + 0.8 * 2 * HALF * (option in GROUPS[group]) for group in groups]

    covariance = 1.5**2 * np.eye(7) + (0.1 * 2 * HALF) ** 2
    weights = np.array(
        [
            prior * multivariate_normal(means_if(option), covariance).pdf(values)
            for option, prior in zip([*OPTIONS, None], [1, 1, 1, 1, 4], strict=True)
        ]
    )
    np.testing.assert_allclose(list(chooser.probabilities().values()), weights / weights.sum())
