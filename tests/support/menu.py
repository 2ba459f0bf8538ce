"""A P300 model of the simulated wearer, and a page that flashes the menu at them."""

import functools
import random

from volistep_edge._menu.layout import PERIOD_S
from volistep_edge._simulation.menu_calibration import simulate_menu_calibration
from volistep_models._file import parse_model
from volistep_training._p300.training import train_p300

STRENGTH = 2.0


@functools.cache
def menu_model():
    calibration = simulate_menu_calibration(menus=8, seed=1, strength=STRENGTH)
    return parse_model(train_p300([calibration]).content, "menu.onnx")


class Page:
    """Call `paint` as the signal's time passes."""

    def __init__(self, session, wearer):
        self._session, self._wearer = session, wearer
        wearer.flashes.strength = STRENGTH
        self._shuffler = random.Random(0)
        self._groups = []

    def open_menu(self, attended, time_s, **options):
        self._wearer.flashes.attended = attended
        self._groups, self._due_s = self._session.begin(shuffler=self._shuffler, **options), time_s

    def paint(self, time_s):
        if self._groups and time_s >= self._due_s and self._session.progress.state == "flashing":
            group = self._groups.pop(0)
            self._wearer.flashes.show(group, self._due_s)
            assert self._session.flash(group, self._due_s)
            self._due_s += PERIOD_S
