"""The heartbeat's duties. Each check returns what it saw, or raises."""

import itertools
import statistics
from collections import Counter

from volistep_bridge._conform.driver import ANSWER_MS, Driver, acknowledges
from volistep_bridge._conform.findings import BreachError, DoubtError, UnobservableError

_SLOWEST_MEDIAN_MS = 125
_LONG_GAP_MS = 280
_RUNTIME_GIVES_UP_MS = 1000


def counts_milliseconds(driver: Driver) -> str:
    if driver.latest.arrived_ms - driver.beats[0].arrived_ms < 1500:
        driver.wait(1500)
    half = len(driver.beats) // 2
    if half == 0:
        raise DoubtError("only one heartbeat came")
    pairs = zip(driver.beats, driver.beats[half:], strict=False)
    rate = statistics.median(
        (late.tick_ms - early.tick_ms) / max(1, late.arrived_ms - early.arrived_ms) for early, late in pairs
    )
    seen = f"{1000 * rate:.0f} ticks a second"
    if not 0.9 <= rate <= 1.1:
        driver.wait(1500)
        raise DoubtError(seen)
    return seen


def comes_each_100_ms(driver: Driver) -> str:
    ticks_ms = [beat.tick_ms for beat in driver.beats[-16:]]
    gap_ms = statistics.median(late - early for early, late in itertools.pairwise(ticks_ms))
    seen = f"the median gap was {gap_ms:.0f} ms"
    if gap_ms > _SLOWEST_MEDIAN_MS:
        driver.wait(1500)
        raise DoubtError(seen)
    return seen


def acknowledges_a_stop(driver: Driver) -> str:
    answer = driver.order(driver.command("stop"))
    return f"session {answer.session}, ack {answer.ack}"


def answers_at_once(driver: Driver) -> str:
    answers = [driver.order(driver.command("stop")) for _ in range(6)]
    gap_ms = statistics.median(late.tick_ms - early.tick_ms for early, late in itertools.pairwise(answers))
    if gap_ms < 75:
        return f"a round trip took {gap_ms:.0f} ms"
    # The link may be what is slow. If so, commands sent close together still get an answer each.
    first = len(driver.beats)
    stops = [driver.command("stop") for _ in range(10)]
    for stop in stops:
        driver.send(stop)
        driver.wait(30)
    driver.wait(ANSWER_MS)
    n_answered = sum(any(map(acknowledges(stop), driver.beats[first:])) for stop in stops)
    seen = f"{n_answered} of {len(stops)} commands sent 30 ms apart had a heartbeat of their own"
    if n_answered < 7:
        raise DoubtError(seen)
    return seen


def is_well_formed(driver: Driver) -> str:
    if driver.malformed:
        payload = driver.malformed[0]
        raise BreachError(
            f"{len(driver.malformed)} were not, such as these {len(payload)} bytes: {payload[:200]!r}"
        )
    return f"all {len(driver.beats)} were"


def keeps_coming(driver: Driver) -> str:
    total_ms: Counter[str] = Counter()
    silent_ms: Counter[str] = Counter()
    gaps = [(late.tick_ms - early.tick_ms, early.state) for early, late in itertools.pairwise(driver.beats)]
    if not gaps:
        raise UnobservableError("too few came")
    for gap_ms, state in gaps:
        total_ms[state] += gap_ms
        silent_ms[state] += gap_ms if gap_ms > _LONG_GAP_MS else 0
    longest_ms, state = max(gaps)
    seen = f"the longest gap was {longest_ms} ms, while {state}"
    if longest_ms >= _RUNTIME_GIVES_UP_MS:
        raise BreachError(seen)
    for state, state_ms in total_ms.items():
        if state_ms >= 1000 and silent_ms[state] > state_ms / 2:
            raise BreachError(f"gaps of over {_LONG_GAP_MS} ms took up most of the time that it was {state}")
    return seen
