"""The cost of each stage for one decision, back to back, in the real driver, chain, gate and link.

As a program it takes a job, a stand-in's URL and a number of decisions, and prints their summaries.
"""

import argparse
import itertools
import json
import os
import sys
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any, cast

from volistep_bridge._broker import Broker
from volistep_bridge._link import Link
from volistep_bridge._protocol import encode
from volistep_edge._bench.job import Job
from volistep_edge._bench.packets import Packets, driver_for
from volistep_edge._bench.percentiles import summarise
from volistep_edge._cli.main import EXIT_BAD_INPUT
from volistep_edge._cli.model_options import model_from
from volistep_edge._cli.scheduling_options import apply_scheduling
from volistep_edge._control.gate import Fields
from volistep_edge._control.supervisor import RunSettings, Supervisor
from volistep_edge._decoding.chain import Chain
from volistep_edge._decoding.stages import Step
from volistep_edge._errors import InputError
from volistep_edge._headsets.capture import WireEvent
from volistep_edge._runtime.process import starting_up
from volistep_edge._sources.played import PlayedSource
from volistep_edge._stream import BLOCK_MS
from volistep_models import ModelError
from volistep_models._file import ModelFile

_LONGEST_S = 15.0
_PACKETS_AHEAD = 500


class Stopwatch:
    """Adds up each stage's time for one decision. A step that runs inside another is taken out of it."""

    def __init__(self, clock_ns: Callable[[], int] = time.perf_counter_ns) -> None:
        self._clock_ns = clock_ns
        self._spent_ns: dict[str, int] = {}
        self._counted_ns = 0

    def watch(self, stage: str, step: Step, /) -> Step:
        clock_ns, spent_ns = self._clock_ns, self._spent_ns
        spent_ns[stage] = 0

        def timed(*arguments: Any, **options: Any) -> Any:
            counted_ns, began_ns = self._counted_ns, clock_ns()
            result = step(*arguments, **options)
            whole_ns = clock_ns() - began_ns
            spent_ns[stage] += whole_ns - (self._counted_ns - counted_ns)
            self._counted_ns = counted_ns + whole_ns
            return result

        return cast("Step", timed)

    def lap(self) -> dict[str, float]:
        """Return the milliseconds since the last lap, with their `total`."""
        lap_ms = {stage: spent_ns / 1e6 for stage, spent_ns in self._spent_ns.items()}
        self._spent_ns.update(dict.fromkeys(lap_ms, 0))
        return lap_ms | {"total": sum(lap_ms.values())}


def laps(
    model: ModelFile, publish: Callable[[str, Fields], None], stopwatch: Stopwatch
) -> Iterator[dict[str, float]]:
    """Yield without end what each decision cost, with all the packets since the one before it.

    The gate runs on the signal's time, and arms as soon as it may.
    """
    spec, watch = model.spec, stopwatch.watch
    packets = Packets(driver_for(spec.windowing))
    events = (WireEvent(at * BLOCK_MS / 1000, "received", data) for at, data in enumerate(packets))
    ahead = deque([WireEvent(0.0, "connected"), next(events)])
    source = PlayedSource(packets.driver, iter(ahead.popleft, None), settle_s=0.0, clock=float, sleep=float)  # type: ignore[arg-type]
    chain = Chain(model, source.open(), where="The simulated headset", watch=watch)
    source.read(float("inf"))  # the sample by which the headset is known
    settings = RunSettings(arm=True, controller_optional=True)
    supervisor = Supervisor(spec.classes, spec.rule, settings, watch("publish", publish))
    supervisor.on_link(0.0, up=True)
    read = watch("parsing", source.read)
    on_data, on_time = watch("gate", supervisor.on_data), watch("gate", supervisor.on_time)
    on_decision, on_published = watch("gate", supervisor.on_decision), watch("gate", supervisor.on_published)
    decide = watch("other", next)
    while True:
        if not ahead:
            ahead.extend(itertools.islice(events, _PACKETS_AHEAD))
        block = read(float("inf"))
        assert block is not None
        now_s = block.arrival_s
        on_data(now_s, block.age_s, now_s)
        decisions = chain.feed(block.counts, block.gaps, block.acceleration_g)
        while (decision := decide(decisions, None)) is not None:
            on_decision(decision, now_s)
            on_published(decision, now_s)
            yield stopwatch.lap()
        if now_s >= supervisor.next_deadline_s():
            on_time(now_s)


def _measure(job: Job, broker: Broker, n_decisions: int) -> dict[str, Any]:
    # A real-time priority would starve the board, and Linux stalls such a busy process for 50 ms each second.
    arguments = argparse.Namespace(**vars(job) | {"realtime_priority": None})
    apply_scheduling(arguments)
    model, times_ms = model_from(arguments), defaultdict(list)
    with Link(broker, "bench", role="runtime", subscribe=(), on_message=lambda *_: None) as link:

        def publish(name: str, fields: Fields) -> None:
            link.publish(name, encode(fields))

        with starting_up():
            every = laps(model, publish, Stopwatch())
            next(every)  # it holds a whole window's packets
        give_up_s = time.monotonic() + _LONGEST_S
        for lap in itertools.islice(every, n_decisions):
            for stage, time_ms in lap.items():
                times_ms[stage].append(time_ms)
            if time.monotonic() > give_up_s:
                break
    return {stage: summarise(times) for stage, times in times_ms.items()}


def _end_with_the_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main(job_json: str, url: str, n_decisions: str) -> int:
    threading.Thread(target=_end_with_the_input, daemon=True).start()
    job = Job.from_json(job_json)
    job.hide_other_engines()
    try:
        print(json.dumps(_measure(job, Broker.from_url(url), int(n_decisions))), flush=True)
    except (InputError, ModelError) as error:
        print(error, file=sys.stderr)
        return EXIT_BAD_INPUT
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
