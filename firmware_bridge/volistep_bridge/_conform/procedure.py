"""The checks in their order, and how a run begins and ends."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from volistep_bridge._conform import attended_checks as attended
from volistep_bridge._conform import heartbeat_checks as heartbeat
from volistep_bridge._conform import motion_checks as motion
from volistep_bridge._conform.driver import Driver, RefusalError, acknowledges
from volistep_bridge._conform.findings import (
    HEARTBEAT,
    TABLE,
    AbortError,
    BreachError,
    DoubtError,
    Finding,
    Report,
    UnobservableError,
)
from volistep_bridge._conform.wire import Wire

_logger = logging.getLogger(__name__)

_LISTEN_MS = 2000  # as rule 13 has a runtime do
_FIRST_HEARTBEAT_MS = 3000
_TRIES = 3
_PARTING_MS = 3000
_STRANGER = "conform-stranger"


@dataclass(frozen=True)
class Check:
    rule: str
    title: str
    run: Callable[[Driver], str]
    begins_standing: bool = True
    is_vital: bool = False  # if it fails, the rest would prove nothing


def _check(rule: str, title: str, run: Callable[..., str], *arguments: object, **changes: object) -> Check:
    return Check(rule, title, lambda driver: run(driver, *arguments, **changes))


_vital = partial(Check, is_vital=True)
_in_any_state = partial(Check, begins_standing=False)

# The ways of stopping come before the rest of the motion. Halts come last: one may rightly end in a fault.
CHECKS = (
    _vital(HEARTBEAT, "tick_ms counts milliseconds", heartbeat.counts_milliseconds, begins_standing=False),
    _in_any_state(HEARTBEAT, "it comes each 100 ms", heartbeat.comes_each_100_ms),
    _vital(HEARTBEAT, "it acknowledges a stop", heartbeat.acknowledges_a_stop),
    Check(HEARTBEAT, "it comes at once after a command", heartbeat.answers_at_once),
    Check(TABLE, "standing accepts a stop", motion.standing_accepts_stop),
    _check("rule 3", "a stop ends a walk", motion.obeys, "stop"),
    Check("rule 1", "silence ends a walk", motion.lease_ends),
    Check(TABLE, "walking takes renewals at each speed", motion.walks_at_each_speed),
    _check("rule 2", "a left step", motion.steps_once, "left"),
    _check("rule 2", "a right step", motion.steps_once, "right"),
    Check(TABLE, "standing refuses a renewal", motion.standing_refuses_renewal),
    _check(TABLE, "walking refuses a step", motion.walking_refuses, "step"),
    _check(TABLE, "walking refuses a new walk", motion.walking_refuses, "walk"),
    _check(TABLE, "walking refuses another session's renewal", motion.refuses_renewal, session=_STRANGER),
    _check(TABLE, "stepping refuses motion", motion.passing_state_refuses, "stepping"),
    _check(TABLE, "stopping refuses motion", motion.passing_state_refuses, "stopping"),
    Check("rule 1", "the lease runs from the echoed tick", motion.lease_runs_from_the_tick),
    Check("rule 1", "each renewal sets a new lease", motion.renewals_prolong),
    Check("rule 1", "a lease of 3,000 ms", motion.lease_is_capped),
    Check("rule 1", "a renewal after the lapse", motion.late_renewal_starts_nothing),
    Check("rule 3", "a stop during a step", motion.stepping_obeys_stop),
    _check("rule 3", "a stop with an old seq", motion.obeys, "stop", seq=1),
    _check("rule 3", "a stop from another session", motion.obeys, "stop", session=_STRANGER),
    _check("rule 3", "a stop with another boot and an old tick", motion.obeys, "stop", boot="0", tick_ms=0),
    _check("rule 4", "a step for another boot", motion.refuses, "step", boot="0badb007"),
    _check("rule 4", "a walk for another boot", motion.refuses, "walk", boot="0badb007"),
    _check("rule 4", "a renewal for another boot", motion.refuses_renewal, boot="0badb007"),
    _check("rule 4", "a walk with no boot", motion.refuses, "walk", boot=None),
    _check("rule 4", "a walk with no tick", motion.refuses, "walk", tick_ms=None),
    _check("rule 4", "a stale step", motion.refuses_stale, "step"),
    _check("rule 4", "a stale walk", motion.refuses_stale, "walk"),
    _check("rule 4", "a stale renewal", motion.refuses_stale, "renew"),
    _check("rule 4", "a walk from 300 ms ahead", motion.refuses_future, "walk", 300),
    _check("rule 4", "a step from a minute ahead", motion.refuses_future, "step", 60_000),
    _check("rule 5", "a walk overtaken by a stop", motion.stop_overtakes, "walk"),
    _check("rule 5", "a step overtaken by a stop", motion.stop_overtakes, "step"),
    Check("rule 5", "a walk from before the last walk was stopped", motion.end_of_walk_overtakes),
    Check("rule 5", "a walk from before a lapse", motion.lapse_overtakes),
    Check("rule 5", "a second step on one tick", motion.step_overtakes),
    _check("rule 5", "a walk with seq equal to ack", motion.refuses_old_seq, 0),
    _check("rule 5", "a walk with seq below ack", motion.refuses_old_seq, 1),
    Check("rule 5", "a renewal with seq equal to ack", motion.repeated_renewal_prolongs_nothing),
    Check("rule 5", "an old stop does not lower ack", motion.ack_never_falls),
    Check("rule 5", "a new session counts afresh", motion.new_session_counts_afresh),
    Check("rule 6", "a walk of 513 bytes", motion.ignores_oversized),
    _check("rule 6", "a walk cut short", motion.ignores_spoilt, lambda walk: walk[:-1]),
    _check("rule 6", "a walk in an array", motion.ignores_spoilt, lambda walk: b"[%s]" % walk),
    _check("rule 6", "a walk with bytes after it", motion.ignores_spoilt, lambda walk: walk + b"}x"),
    _check("rule 6", "an unknown command", motion.refuses, "walk", cmd="walkabout"),
    _check("rule 6", "an unknown speed", motion.refuses, "walk", speed="ludicrous"),
    Check("rule 6", "a walk of 512 bytes with unknown fields", motion.accepts_unknown_fields),
    Check("rule 6", "a walk with spaces and its fields reversed", motion.accepts_any_layout),
    Check("rule 6", "junk during a walk", motion.junk_changes_nothing),
    _check("rule 3", "a halt with an old seq ends a walk", motion.obeys, "halt", seq=1),
    _check("rule 3", "a halt from another session", motion.obeys, "halt", session=_STRANGER),
    _check("rule 3", "a halt during a step", motion.halts, "stepping"),
    _check("rule 3", "a halt overrides a stop", motion.halts, "stopping"),
    _check("rule 3", "a halt while standing", motion.halts, "standing"),
    _in_any_state("rule 3", "no message clears a fault", attended.fault_holds),
    Check("rule 5", "the controller's own stop", attended.own_stop_holds),
    _in_any_state(HEARTBEAT, "it keeps coming in every state", heartbeat.keeps_coming),
    _in_any_state("rule 6", "a retained command at a restart", attended.restart_forgets),
)
_WELL_FORMED = _in_any_state(HEARTBEAT, "each is well formed", heartbeat.is_well_formed)


def examine(wire: Wire, *, is_attended: bool = False) -> Report:
    """Run every check, and leave the controller halted.

    Raises AbortError, having sent nothing, if the device is in use or no controller answers.
    """
    driver = Driver(wire, is_attended=is_attended)
    driver.may_restart = True  # it may only just have been switched on
    driver.wait(_LISTEN_MS)
    if not driver.beats and not driver.malformed and driver.wait(_FIRST_HEARTBEAT_MS, bool) is None:
        raise AbortError(
            "no heartbeat came from it", remedy="Start the controller, with this broker and device."
        )
    driver.may_restart = False
    report = Report([])
    try:
        if driver.beats:
            _run_checks(driver, report)
        else:
            report.cut_short = "no heartbeat could be read"
        report.findings.append(_judge(driver, _WELL_FORMED))
    finally:
        report.parting = _part(driver)
    return report


def _run_checks(driver: Driver, report: Report) -> None:
    for number, check in enumerate(CHECKS, 1):
        _logger.info("[%d/%d] %s: %s", number, len(CHECKS), check.rule, check.title)
        n_malformed = len(driver.malformed)
        try:
            finding = _judge(driver, check)
        except AbortError as error:
            if error.rule is not None:
                report.findings.append(Finding(error.rule, f"seen at '{check.title}'", "fail", str(error)))
            report.cut_short = str(error)
            return
        if finding.outcome == "fail" and len(driver.malformed) > n_malformed:
            report.cut_short = "heartbeats that cannot be read hide what the controller does"
            return
        report.findings.append(finding)
        if finding.outcome == "fail" and (check.is_vital or finding.rule != check.rule):
            report.cut_short = "the other checks depend on the one that failed"
            return


def _judge(driver: Driver, check: Check) -> Finding:
    doubts: list[DoubtError] = []
    while len(doubts) < _TRIES:
        try:
            if check.begins_standing:
                _stand(driver)
            seen = check.run(driver)
        except DoubtError as doubt:
            doubts.append(doubt)
            driver.wait(300)  # lets anything that was delayed arrive
        except BreachError as breach:
            return Finding(check.rule, check.title, "fail", str(breach))
        except UnobservableError as reason:
            return Finding(check.rule, check.title, "skip", str(reason))
        else:
            earlier = f" (on try {len(doubts) + 1}; before that, {doubts[-1]})" if doubts else ""
            return Finding(check.rule, check.title, "pass", seen + earlier)
    # Until something has moved, a refusal can only be the state table's fault.
    is_table = isinstance(doubts[-1], RefusalError) and not any(b.state == "walking" for b in driver.beats)
    return Finding(TABLE if is_table else check.rule, check.title, "fail", f"{doubts[-1]}, in {_TRIES} tries")


def _stand(driver: Driver) -> None:
    is_stuck = driver.was_halted and driver.latest.state == "fault" and not driver.is_attended
    if is_stuck and driver.reach("standing", within_ms=1000) is None:
        raise UnobservableError("a halt left it in fault, and clearing that needs --attended")
    driver.stand()


def _part(driver: Driver) -> str:
    """Halt until acknowledged, and take away any retained command. Nothing cuts this short."""
    halt = driver.command("halt")
    answer = None
    is_clear = False
    for _ in range(_PARTING_MS // 200):
        driver.publish(driver.encode(halt))
        is_clear = is_clear or driver.publish(b"", retain=True)
        if answer := driver.wait_regardless(200, acknowledges(halt)):
            break
    if answer is not None and answer.state not in ("standing", "fault"):
        answer = driver.wait_regardless(_PARTING_MS, lambda beat: beat.state in ("standing", "fault"))
    retained = "" if is_clear else " The broker was out of reach, and may hold a retained command."
    if answer is None:
        return f"WARNING: the controller did not confirm the last halt. Stop it by hand.{retained}"
    return f"The controller was halted, and reports {answer.state}.{retained}"
