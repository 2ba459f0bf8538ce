"""What no message can bring about, so that someone at the controller must."""

from volistep_bridge._conform.driver import PERSON_MS, SLACK_MS, Driver, acknowledges
from volistep_bridge._conform.findings import AbortError, BreachError, DoubtError, UnobservableError
from volistep_bridge._protocol import new_id

_RESUBSCRIBING_MS = 2000


def _require_person(driver: Driver) -> None:
    if not driver.is_attended:
        raise UnobservableError("it needs --attended")


def own_stop_holds(driver: Driver) -> str:
    _require_person(driver)
    driver.walk()
    driver.ask("It is walking. Press the controller's own stop")
    deadline_ms = driver.wire.now_ms() + PERSON_MS
    while driver.latest.state == "walking":
        if driver.wire.now_ms() > deadline_ms:
            raise BreachError(f"it was still walking after {PERSON_MS // 1000} s")
        renewal = driver.command("renew")
        driver.send(renewal)
        if driver.wait(200, lambda beat: beat.state != "walking") is None:
            is_renewed = acknowledges(renewal)(driver.latest)
            driver.lease_end_ms = (
                renewal["tick_ms"] + renewal["lease_ms"] if is_renewed else driver.lease_end_ms
            )
    if driver.latest.tick_ms >= driver.lease_end_ms - SLACK_MS:
        raise DoubtError("the lease ran out first")
    echo = next(beat for beat in reversed(driver.beats) if beat.state == "walking")
    driver.reach("standing", "fault")
    driver.refuse(driver.command("walk", echo))
    driver.refuse(driver.command("renew"))
    return "neither a walk from before it nor a renewal was accepted"


def fault_holds(driver: Driver) -> str:
    """A fault may be there already, since a halt may end in one."""
    if driver.latest.state != "fault":
        _require_person(driver)
        driver.ask("Cause a fault at the controller, and leave it until asked to clear it")
        if driver.reach("fault", within_ms=PERSON_MS) is None:
            raise AbortError("no fault was reported")
    first = len(driver.beats)
    for kind in ("step", "walk", "renew", "stop", "halt", "walk"):
        if driver.later_than(driver.latest).state != "fault":
            raise UnobservableError("the controller cleared the fault by itself")
        if kind in ("stop", "halt"):
            if driver.order(driver.command(kind)).state == "standing":
                raise BreachError(f"a {kind} cleared it")
        else:
            driver.refuse(driver.command(kind), excuse=lambda _: True)
    if any(beat.state != "fault" for beat in driver.beats[first:]):
        raise UnobservableError("the controller cleared the fault by itself")
    return "motion was refused, and stop and halt acknowledged"


def restart_forgets(driver: Driver) -> str:
    """MQTT 3.1.1 marks a message as retained only for a new subscriber. A stop is harmless to leave."""
    _require_person(driver)
    stop = driver.command("stop", session=new_id())
    driver.publish(driver.encode(stop), retain=True)
    before = driver.order(driver.command("stop"))
    driver.ask("Restart the controller (behind a serial bridge, the bridge too)")
    driver.may_restart = True
    try:
        after = driver.wait(
            PERSON_MS, lambda beat: beat.boot != before.boot or beat.session != before.session
        )
        if after is None:
            raise AbortError("no restart was seen")
        driver.wait(_RESUBSCRIBING_MS)
        if acknowledges(stop)(driver.latest):
            raise BreachError("it acknowledged a retained stop")
        if after.boot == before.boot:
            raise AbortError(f"boot was {before.boot} again after a restart", "rule 4")
    finally:
        driver.may_restart = False
    return f"boot is now {after.boot}, and a retained stop was ignored"
