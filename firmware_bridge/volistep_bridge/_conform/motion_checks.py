"""The state table and rules 1 to 6. Each check begins standing, and returns what it saw, or raises.

A command that must be refused is sound but for one thing, so that a failure names one rule. It is a walk
where either would do, since a step that takes no time shows in no state.
"""

import itertools
import json
from collections.abc import Callable

from volistep_bridge._conform.driver import ANSWER_MS, MOVEMENT_MS, MOVING, SLACK_MS, Command, Driver
from volistep_bridge._conform.findings import AbortError, BreachError, DoubtError, UnobservableError
from volistep_bridge._conform.listener import Beat
from volistep_bridge._protocol import MAX_LEASE_MS, MAX_PAYLOAD_BYTES, MAX_TICK_AGE_MS, new_id

_STALE_MS = MAX_TICK_AGE_MS + 60
_STILL_FRESH_MS = MAX_TICK_AGE_MS - 100
_BRIEFEST_TESTABLE_MS = 300


def _states_since(driver: Driver, first: int) -> list[str]:
    return [state for state, _ in itertools.groupby(beat.state for beat in driver.beats[first:])]


def _come_to_rest(driver: Driver, after: str) -> Beat:
    rest = driver.reach("standing", "fault")
    if rest is None:
        rule = {"a step": "rule 2", "the lease ended": "rule 1"}.get(after, "rule 3")
        raise AbortError(f"it was still {driver.latest.state} {MOVEMENT_MS // 1000} s after {after}", rule)
    if rest.state == "fault" and after != "a halt":
        raise AbortError(f"the controller went into fault after {after}. Clear that, and run this again")
    return rest


def _enter(driver: Driver, state: str) -> Beat:
    """Begin stepping or stopping. A step stopped at once has the most left to finish."""
    answer = driver.order(driver.command("step"))
    if state == "stopping":
        answer = driver.order(driver.command("stop"))
    return driver.reach(state, within_ms=SLACK_MS) or answer


# The state table


def standing_accepts_stop(driver: Driver) -> str:
    first = len(driver.beats)
    driver.order(driver.command("stop"))
    driver.wait(150)
    if _states_since(driver, first) != ["standing"]:
        raise BreachError(f"it went {', '.join(_states_since(driver, first))}")
    return "acknowledged, with no change"


def walks_at_each_speed(driver: Driver) -> str:
    driver.walk()
    for speed in ("medium", "high", "low"):
        driver.keep_walking(100, speed=speed)
    return "walking, and each renewal acknowledged"


def standing_refuses_renewal(driver: Driver) -> str:
    return driver.refuse(driver.command("renew"))


def walking_refuses(driver: Driver, kind: str) -> str:
    driver.later_than(driver.walk())
    return driver.refuse(
        driver.command(kind), excuse=lambda beat: beat.tick_ms >= driver.lease_end_ms - SLACK_MS
    )


def passing_state_refuses(driver: Driver, state: str) -> str:
    """Motion is rightly accepted once the state is over, so first see how long it lasts."""
    began = _enter(driver, state)
    first = len(driver.beats) - 1
    _come_to_rest(driver, "a step")
    lasts_ms = max((b.tick_ms for b in driver.beats[first:] if b.state == state), default=0) - began.tick_ms
    if began.state != state or lasts_ms < _BRIEFEST_TESTABLE_MS:
        raise UnobservableError(f"it is {state} for too short a time")
    for kind in ("step", "walk", "renew"):
        if driver.latest.state != state or driver.latest.tick_ms > began.tick_ms + lasts_ms // 3:
            _come_to_rest(driver, "a step")
            driver.stand()
            began = _enter(driver, state)
        if driver.later_than(began).state != state:
            raise UnobservableError(f"it is not always {state} for long enough")
        try:
            driver.refuse(driver.command(kind))
        except BreachError as error:  # this one may have been shorter than the first, but hardly each time
            raise DoubtError(f"{kind}: {error}") from None
    return "none was accepted"


def stepping_obeys_stop(driver: Driver) -> str:
    if _enter(driver, "stepping").state != "stepping":
        raise UnobservableError("its step takes no time")
    answer = driver.order(driver.command("stop"))
    last = driver.wait(ANSWER_MS, lambda b: b.state != "stepping" or b.tick_ms > answer.tick_ms + SLACK_MS)
    if last is not None and last.state == "stepping":
        raise BreachError("it acknowledged the stop, and was still stepping")
    _come_to_rest(driver, "a stop")
    return f"{answer.state} on the stop, and standing {driver.latest.tick_ms - answer.tick_ms} ms later"


# Rule 1


def lease_ends(driver: Driver) -> str:
    driver.walk(driver.command("walk", lease_ms=600))
    seen = driver.await_lapse()
    _come_to_rest(driver, "the lease ended")
    driver.keeps_leases = True
    return seen


def renewals_prolong(driver: Driver) -> str:
    driver.walk()
    driver.keep_walking(MAX_LEASE_MS + 200)
    driver.order(driver.command("renew", driver.aged(250), lease_ms=600))
    return driver.await_lapse()


def lease_runs_from_the_tick(driver: Driver) -> str:
    driver.walk(driver.command("walk", driver.aged(250), lease_ms=800))
    return driver.await_lapse()


def lease_is_capped(driver: Driver) -> str:
    command = driver.command("walk", lease_ms=3 * MAX_LEASE_MS)
    driver.send(command)
    if driver.reach("walking", within_ms=400) is None:
        return "not accepted"
    driver.lease_end_ms = command["tick_ms"] + MAX_LEASE_MS
    return f"cut to {MAX_LEASE_MS} ms: {driver.await_lapse()}"


def _lapse(driver: Driver) -> Beat:
    """Let a short walk run out, and return a heartbeat from just before it did."""
    if not driver.keeps_leases:
        raise UnobservableError("it needs a lease that ends")
    driver.walk(driver.command("walk", lease_ms=500))
    driver.wait(2 * MAX_LEASE_MS, lambda beat: beat.state != "walking")
    _come_to_rest(driver, "the lease ended")
    return next(b for b in reversed(driver.beats) if b.state == "walking" and b.tick_ms < driver.lease_end_ms)


def late_renewal_starts_nothing(driver: Driver) -> str:
    _lapse(driver)
    driver.stand()
    return driver.refuse(driver.command("renew"))


def refuses_renewal(driver: Driver, **changes: object) -> str:
    driver.later_than(driver.walk())
    return driver.refuse(driver.command("renew", None, **changes))


# Rule 2


def steps_once(driver: Driver, side: str) -> str:
    first = len(driver.beats)
    answer = driver.order(driver.command("step", side=side))
    driver.wait(SLACK_MS, lambda beat: beat.state != "standing")
    rest = _come_to_rest(driver, "a step")
    driver.wait(500)
    states = _states_since(driver, first)
    if "walking" in states or states.count("stepping") > 1 or states[-1] != "standing":
        raise BreachError(f"it went {', '.join(states)}")
    if "stepping" not in states:
        return "acknowledged, and over at once"
    return f"stepping for {rest.tick_ms - answer.tick_ms} ms, and then it stayed standing"


# Rule 3


def obeys(driver: Driver, kind: str, **changes: object) -> str:
    walking = driver.walk()
    driver.send(driver.command(kind, None, **changes))
    ended = driver.wait(ANSWER_MS, lambda beat: beat.state != "walking")
    if ended is None or ended.tick_ms >= driver.lease_end_ms:
        raise DoubtError(f"it walked on after the {kind}")
    rest = _come_to_rest(driver, f"a {kind}")
    ended_ms, rest_ms = ended.tick_ms - walking.tick_ms, rest.tick_ms - walking.tick_ms
    return f"out of walking in {ended_ms} ms, {rest.state} in {rest_ms} ms"


def halts(driver: Driver, state: str) -> str:
    if state != "standing" and _enter(driver, state).state != state:
        raise UnobservableError(f"it is {state} for too short a time")
    answer = driver.order(driver.command("halt"))
    if answer.state in MOVING:
        driver.wait(ANSWER_MS, lambda b: b.state not in MOVING or b.tick_ms > answer.tick_ms + SLACK_MS)
        if driver.latest.state in MOVING:
            raise BreachError(f"it acknowledged the halt, and was still {driver.latest.state}")
    rest = _come_to_rest(driver, "a halt")
    took_ms = rest.tick_ms - answer.tick_ms
    if state == "stepping":
        driver.halt_ms = took_ms
    if state == "stopping" and driver.halt_ms is not None and took_ms > 1.5 * driver.halt_ms + 250:
        raise DoubtError(f"it took {took_ms} ms, against {driver.halt_ms} ms with no stop before it")
    return f"{rest.state} after {took_ms} ms"


# Rule 4


def refuses(driver: Driver, kind: str, **changes: object) -> str:
    return driver.refuse(driver.command(kind, None, **changes))


def refuses_stale(driver: Driver, kind: str) -> str:
    if kind == "renew":
        echo = driver.later_than(driver.walk())
        driver.order(driver.command("renew", echo))
        driver.stay_walking(_STALE_MS)
    else:
        echo = driver.aged(_STALE_MS)
    return driver.refuse(
        driver.command(kind, echo), excuse=lambda beat: beat.tick_ms - echo.tick_ms <= MAX_TICK_AGE_MS
    )


def refuses_future(driver: Driver, kind: str, ahead_ms: int) -> str:
    tick_ms = driver.latest.tick_ms + ahead_ms
    return driver.refuse(driver.command(kind, tick_ms=tick_ms), excuse=lambda beat: beat.tick_ms >= tick_ms)


# Rule 5


def _refuses_overtaken(driver: Driver, echo: Beat, kind: str = "walk") -> str:
    if driver.latest.tick_ms - echo.tick_ms > _STILL_FRESH_MS:
        raise UnobservableError("by the time it stands, rule 4 refuses that tick anyway")
    return driver.refuse(driver.command(kind, echo))


def stop_overtakes(driver: Driver, kind: str) -> str:
    echo = driver.latest
    driver.order(driver.command("stop"))
    return _refuses_overtaken(driver, echo, kind)


def end_of_walk_overtakes(driver: Driver) -> str:
    echo = driver.walk()
    driver.send(driver.command("stop"))
    _come_to_rest(driver, "a stop")
    return _refuses_overtaken(driver, echo)


def lapse_overtakes(driver: Driver) -> str:
    return _refuses_overtaken(driver, _lapse(driver))


def step_overtakes(driver: Driver) -> str:
    echo = driver.latest
    _enter(driver, "stepping")
    _come_to_rest(driver, "a step")
    return _refuses_overtaken(driver, echo, "step")


def refuses_old_seq(driver: Driver, behind: int) -> str:
    stop = driver.command("stop")
    driver.later_than(driver.order(stop))
    return driver.refuse(driver.command("walk", seq=stop["seq"] - behind))


def repeated_renewal_prolongs_nothing(driver: Driver) -> str:
    if not driver.keeps_leases:
        raise UnobservableError("it needs a lease that ends")
    walk = driver.command("walk", lease_ms=600)
    driver.later_than(driver.walk(walk))
    driver.send(driver.command("renew", seq=walk["seq"]))
    return driver.await_lapse()


def ack_never_falls(driver: Driver) -> str:
    stop = driver.command("stop")
    answer = driver.order(stop)
    driver.send(driver.command("stop", seq=stop["seq"] - 500))
    driver.wait(300)
    if driver.latest.ack != answer.ack:
        raise BreachError(f"ack went from {answer.ack} to {driver.latest.ack}")
    return f"ack stayed {answer.ack}"


def new_session_counts_afresh(driver: Driver) -> str:
    driver.walk(driver.command("walk", session=new_id(), seq=1))
    return "its walk with seq 1 was accepted"


# Rule 6


def _padded(driver: Driver, command: Command, n_bytes: int) -> bytes:
    room = n_bytes - len(driver.encode(command | {"padding": ""}))
    return driver.encode(command | {"padding": "x" * room})


def ignores_oversized(driver: Driver) -> str:
    walk = driver.command("walk")
    return driver.refuse(walk, _padded(driver, walk, MAX_PAYLOAD_BYTES + 1))


def ignores_spoilt(driver: Driver, spoil: Callable[[bytes], bytes]) -> str:
    walk = driver.command("walk")
    return driver.refuse(walk, spoil(driver.encode(walk)))


def accepts_unknown_fields(driver: Driver) -> str:
    walk = {"note": "no stop, no halt", "gain": -1.5, "spare": None, "flag": False} | driver.command("walk")
    return _accepts(driver, walk, _padded(driver, walk, MAX_PAYLOAD_BYTES))


def accepts_any_layout(driver: Driver) -> str:
    walk = driver.command("walk")
    members = reversed(json.loads(driver.encode(walk)).items())
    return _accepts(driver, walk, json.dumps(dict(members), indent=1).encode())


def _accepts(driver: Driver, walk: Command, payload: bytes) -> str:
    try:
        driver.walk(walk, payload)
    except DoubtError as error:  # a plain walk is accepted, so the state table is not to blame
        raise DoubtError(str(error)) from None
    return "accepted"


def junk_changes_nothing(driver: Driver) -> str:
    driver.walk()
    for junk in (b"", b"\xff\x00\xfe", b"[" * 400, b"null", b"{}", b'{"cmd":7}', b'{"cmd":"dance"}'):
        driver.publish(junk)
        if driver.wait(
            40, lambda beat: beat.state != "walking" and beat.tick_ms < driver.lease_end_ms - SLACK_MS
        ):
            raise AbortError(f"the walk ended, in {driver.latest.state}, after {junk[:20]!r}", "rule 6")
    driver.order(driver.command("renew"))
    return "it walked on, and took a renewal"
