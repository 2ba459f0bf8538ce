"""`volistep orthosis`: the simulated orthosis."""

import argparse
import re
import time
from dataclasses import dataclass

from volistep_bridge import SettingError
from volistep_bridge._console import Display, Keyboard, live_line, owns_terminal
from volistep_bridge._orthosis import INJECTIONS, SimulatedOrthosis
from volistep_bridge._signals import ended_by_signal
from volistep_edge._cli.broker_options import add_broker_arguments, broker_from

SUMMARY = "run a simulated orthosis that obeys the runtime's commands"

_POLL_S = 0.02


@dataclass(frozen=True)
class _Injection:
    word: str
    since: str  # start or motion
    delay_s: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser)
    parser.add_argument(
        "--inject",
        action="append",
        default=[],
        type=_parse_injection,
        metavar="WORD@TIME",
        help="do WORD at a time in seconds from the start (fault@10) or from the first motion "
        "(stop@motion+1.5); may be repeated",
    )
    parser.add_argument(
        "--stdin", action="store_true", help="read words from standard input even if it is not a terminal"
    )
    meanings = "; ".join(f"'{word}' to {meaning}" for word, meaning in INJECTIONS.items())
    parser.epilog = f"Words, to type at the terminal or give to --inject: {meanings}."


def execute(arguments: argparse.Namespace) -> int:
    broker = broker_from(arguments)
    orthosis = SimulatedOrthosis(broker, arguments.device)
    with ended_by_signal(), Display() as display:
        try:
            with orthosis:
                display.say(f"simulated orthosis {arguments.device} on {broker.url}: standing")
                if owns_terminal(0):
                    display.say(f"type a word and Enter: {', '.join(INJECTIONS)}")
                _attend(orthosis, display, Keyboard(read_pipe=arguments.stdin), list(arguments.inject))
        finally:
            for line in orthosis.news():
                display.say(line)
    return 0


def _attend(
    orthosis: SimulatedOrthosis, display: Display, keyboard: Keyboard, plan: list[_Injection]
) -> None:
    origins_s = {"start": time.monotonic()}
    plan.sort(key=lambda injection: injection.delay_s)
    while True:
        snapshot, now_s = orthosis.snapshot(), time.monotonic()
        if snapshot.pose.phase != "standing":
            origins_s.setdefault("motion", now_s)
        due = [
            item for item in plan if item.since in origins_s and now_s >= origins_s[item.since] + item.delay_s
        ]
        plan = [item for item in plan if item not in due]
        for word in [*(item.word for item in due), *keyboard.words()]:
            try:
                orthosis.inject(word)
            except SettingError as error:
                display.say(str(error))
        for line in orthosis.news():
            display.say(line)
        display.live = live_line(snapshot)
        time.sleep(_POLL_S)


def _parse_injection(text: str) -> _Injection:
    match = re.fullmatch(r"(\w+)@(motion\+)?([0-9]*\.?[0-9]+)", text)
    if match is None or match[1] not in INJECTIONS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not WORD@SECONDS or WORD@motion+SECONDS, with a word from {', '.join(INJECTIONS)}"
        )
    return _Injection(match[1], "motion" if match[2] else "start", float(match[3]))
