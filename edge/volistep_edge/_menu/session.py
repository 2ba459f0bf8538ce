"""The menu on a live stream: a page tells it of flashes, and it answers with progress and a choice."""

import random
import threading
from dataclasses import dataclass, field

from volistep_edge._control.requests import Choice
from volistep_edge._decoding.decision import Decision, log_odds
from volistep_edge._decoding.epoch_chain import EpochChain
from volistep_edge._errors import InputError
from volistep_edge._menu.chooser import Chooser, readings_of
from volistep_edge._menu.layout import FLASHES, GROUPS, PERIOD_S, flash_order
from volistep_edge._printable import listed, printable
from volistep_edge._stream import Block, StreamInfo
from volistep_models._file import ModelFile

LONGEST_PAUSE_S = 5.0  # without a flash, after which a menu is given up

_FURTHEST_AHEAD_S = 1.0  # of the samples received: more than any link's delay that the runtime bears


@dataclass(frozen=True)
class MenuProgress:
    """How far a menu has come.

    Attributes
    ----------
    state
        `idle` before the first menu, `flashing`, then `chosen` or `no choice`.
    reason
        Why there was no choice: `not looking`, `doubtful signal`, `flashes stopped` or `cancelled`.
    flashes
        How many have been decoded.
    elapsed_s
        From the first flash to the outcome, or to now.
    """

    state: str = "idle"
    choice: str = ""
    reason: str = ""
    flashes: int = 0
    elapsed_s: float = 0.0


@dataclass(eq=False)
class _Menu:
    chooser: Chooser
    is_walking: bool
    opened_s: float
    flashes_s: list[float] = field(default_factory=list)


class MenuSession:
    """A `Companion` of the runtime. Without one, call `open` and `feed`, and give each choice to a pacer.

    `open` and `feed` belong to the decoder's thread. The rest may be called from any other, and never waits
    for a graph. Times are on the signal's clock: seconds from the stream's first sample.

    Attributes
    ----------
    progress
        Replaced whole, so that it can be read at any time.
    """

    def __init__(self, model: ModelFile) -> None:
        spec = model.spec
        if spec.task != "p300":
            raise InputError(
                f"The model {model.name} is no P300 decoder. Train one on a calibration of the menu."
            )
        if spec.is_chance_level:
            raise InputError(
                f"The model {model.name} scored no better than chance, so it cannot read the menu. "
                "Check the electrodes and calibrate again."
            )
        self._model = model
        self._readings, self._target = readings_of(model), spec.classes.index("target")
        self._lock = threading.Lock()
        self._menu: _Menu | None = None
        self._unmarked: list[tuple[float, _Menu, str]] = []
        self._now_s = 0.0
        self.progress = MenuProgress()

    def open(self, info: StreamInfo) -> None:
        """Start on a new stream, whose clock begins again at 0."""
        self._chain = EpochChain[tuple[_Menu, str]](self._model, info, where="The source")
        self._rate_hz, self._samples = info.rate_hz, 0
        self.cancel()
        with self._lock:
            self._unmarked, self._now_s = [], 0.0

    def begin(self, *, is_walking: bool = False, shuffler: random.Random | None = None) -> list[str]:
        """Open a menu in place of any other, and return the groups to flash, in order.

        If the wearer `is_walking`, its epochs are judged by the limits for going on.
        """
        with self._lock:
            self._menu = _Menu(Chooser(self._readings), is_walking, self._now_s)
            self._report(self._menu, "flashing")
        return flash_order(shuffler or random.Random())

    def flash(self, group: str, time_s: float) -> bool:
        """Tell of a flash that was painted, and return whether it counts.

        It does not if no menu is open, if it repeats or precedes the last one, or if its time is impossible.
        """
        if group not in GROUPS:
            raise InputError(f"'{printable(group)}' is no group of the menu. Choose from {listed(GROUPS)}.")
        with self._lock:
            menu = self._menu
            if menu is None or len(menu.flashes_s) == FLASHES:
                return False
            earliest_s = menu.flashes_s[-1] + PERIOD_S / 2 if menu.flashes_s else menu.opened_s - PERIOD_S
            if not earliest_s <= time_s <= self._now_s + _FURTHEST_AHEAD_S:  # true for NaN too
                return False
            menu.flashes_s.append(time_s)
            self._unmarked.append((time_s, menu, group))
            return True

    def cancel(self) -> None:
        with self._lock:
            if self._menu:
                self._close(self._menu, "cancelled")

    def feed(self, block: Block) -> list[Choice]:
        """Take the stream's next block. A menu's choice is returned once."""
        self._samples += len(block.counts)
        with self._lock:
            unmarked, self._unmarked = self._unmarked, []
            self._now_s = self._samples / self._rate_hz
        for time_s, flashed, group in unmarked:
            self._chain.mark(time_s, (flashed, group))
        decided = list(self._chain.feed(block.counts, block.gaps, block.acceleration_g))
        with self._lock:
            if (menu := self._menu) is None:
                return []
            if self._now_s - (menu.flashes_s[-1] if menu.flashes_s else menu.opened_s) > LONGEST_PAUSE_S:
                self._close(menu, "flashes stopped")
                return []
            own = [(group, decision) for (flashed, group), decision in decided if flashed is menu]
            return self._weigh(menu, own) if own else []

    def _weigh(self, menu: _Menu, decided: list[tuple[str, Decision]]) -> list[Choice]:
        chooser = menu.chooser
        for group, decision in decided:
            doubt = decision.doubt_going_on if menu.is_walking else decision.doubt
            chooser.add(group, None if doubt else log_odds(decision.probabilities[self._target]))
        if chooser.choice:
            self._close(menu, "")
            return [Choice(chooser.choice, menu.flashes_s[0])]
        if chooser.is_over:
            self._close(menu, "doubtful signal" if 2 * chooser.ignored >= chooser.flashes else "not looking")
        else:
            self._report(menu, "flashing")
        return []

    def _close(self, menu: _Menu, reason: str) -> None:
        self._menu = None
        self._report(menu, "no choice" if reason else "chosen", reason)

    def _report(self, menu: _Menu, state: str, reason: str = "") -> None:
        chooser = menu.chooser
        elapsed_s = self._now_s - menu.flashes_s[0] if menu.flashes_s else 0.0
        self.progress = MenuProgress(state, chooser.choice, reason, chooser.flashes, elapsed_s)
