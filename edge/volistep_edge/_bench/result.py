"""Runs the whole bench, and gathers its result. docs/bench.md has the format."""

import contextlib
import itertools
import logging
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from statistics import median
from typing import Any

from volistep_bridge._broker import Broker
from volistep_edge._bench.brokers import STAND_IN, private_broker, stand_in
from volistep_edge._bench.child import Child
from volistep_edge._bench.delay import decoder_delay
from volistep_edge._bench.job import Job
from volistep_edge._bench.paced import PacedRun, measure_paced
from volistep_edge._bench.packets import driver_for
from volistep_edge._bench.percentiles import summarise
from volistep_edge._bench.planning import check_model, fingerprint, plan, short_name
from volistep_edge._bench.saved import FORMAT, VERSION
from volistep_edge._bench.subscriber import Subscriber
from volistep_edge._board import read_board, read_condition
from volistep_edge._cleaning.for_models import open_cleaner
from volistep_edge._errors import InputError, RunError
from volistep_edge._extras import installed_version
from volistep_edge._filtering.kernels import available_kernels
from volistep_edge._stream import BLOCK_MS
from volistep_models._file import ModelFile

Result = dict[str, Any]

STAGE_DECISIONS = 3000
LAUNCHES = 3

# Shared among the engines, but never so thin that a hop of 200 ms gives no p99.
_DEFAULT_S, _LEAST_DEFAULT_S = 40.0, 20.0

_log = logging.getLogger(__name__)


def bench(job: Job, model: ModelFile, broker: Broker | None, seconds: float | None) -> Result:
    """Measure the job on each engine. Without a `broker` it starts its own."""
    check_model(model)
    driver = driver_for(model.spec.windowing)
    info = driver().info
    open_cleaner(model, info, where="The simulated headset")  # refuses what cannot run live
    jobs, left_out = plan(job, model)
    seconds = seconds or max(_DEFAULT_S / len(jobs), _LEAST_DEFAULT_S)
    began, before = datetime.now(UTC), read_condition()
    engines, failures = {}, []
    with private_broker() if broker is None else contextlib.nullcontext((broker, "given")) as (broker, kind):
        with Subscriber(broker):  # a broker that is down should be known at once
            pass
        for each in jobs:
            try:
                _log.info("Timing each stage with %s.", each.engine)
                stages = measure_stages(each)
            except (InputError, RunError) as error:
                failures.append(error)
                left_out[str(each.engine)] = str(error)
                continue
            _log.info("Running with %s in real time for %g s.", each.engine, seconds)
            run = measure_paced(each, broker, seconds, launches=LAUNCHES)
            paced = summarise_paced(run, job.budget_ms, has_broker=kind != STAND_IN)
            engines[each.engine] = {"version": installed_version(str(each.engine)), "stages": stages} | paced
    if not engines:
        raise failures[0]
    windowing, recentring = model.spec.windowing, model.spec.recentring
    return {
        "format": FORMAT,
        "version": VERSION,
        "date": began.isoformat(timespec="seconds"),
        "board": asdict(read_board()) | {"kernel": available_kernels()[0]},
        "before": asdict(before),
        "after": asdict(read_condition()),
        "job": {
            "volistep": installed_version("volistep"),
            "model": short_name(model),
            "fingerprint": fingerprint(model),
            "channels": len(windowing.channels),
            "rate_hz": windowing.rate_hz,
            "bands": len(windowing.bands),
            "window_s": windowing.window_s,
            "hop_ms": windowing.hop_ms,
            "recentring_s": recentring.baseline_s if recentring and recentring.active else None,
            "headset": driver.title,
            "headset_rate_hz": info.rate_hz,
            "packet_ms": BLOCK_MS,
            "broker": kind,
            "seconds": seconds,
            "budget_ms": job.budget_ms,
            "realtime_priority": job.realtime_priority,
            "cpu": job.cpu,
        },
        "engines": engines,
        "engines_left_out": left_out,
        "decoder_delay": decoder_delay(model.spec, info),
    }


def measure_stages(job: Job) -> Result:
    # Always to the stand-in: every board then does the same job, and nobody's broker is flooded.
    with (
        stand_in() as broker,
        Child("Timing the stages", "stages", [job.to_json(), broker.url, str(STAGE_DECISIONS)]) as child,
    ):
        stages: Result = child.answer()
    return stages


def summarise_paced(run: PacedRun, budget_ms: float, *, has_broker: bool) -> Result:
    """The verdict is on the longest path that was measured."""
    judged_ms = run.to_subscriber_ms if has_broker else run.to_publish_ms
    misses = [time_ms is None or time_ms > budget_ms for time_ms in judged_ms]
    return {
        "to_publish": summarise(_arrived(run.to_publish_ms)),
        "to_subscriber": summarise(_arrived(run.to_subscriber_ms)) if has_broker else None,
        "deadlines": {
            "due": len(misses),
            "missed": sum(misses),
            "never_came": judged_ms.count(None),
            "most_in_a_row": max(
                (len(list(row)) for miss, row in itertools.groupby(misses) if miss), default=0
            ),
        },
        "commands": run.commands,
        "cpu_percent": round(run.cpu_percent, 2),
        "memory_mb": run.memory_mb and round(run.memory_mb, 1),
        "cold_start_s": round(median(run.cold_starts_s), 3),
        "cold_starts_s": [round(time_s, 3) for time_s in run.cold_starts_s],
        "within_budget": not any(misses),
    }


def _arrived(times_ms: Sequence[float | None]) -> list[float]:
    return [time_ms for time_ms in times_ms if time_ms is not None]
