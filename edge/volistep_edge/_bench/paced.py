"""From a packet to a subscriber, in real time, through `volistep run` in a process of its own.

This process plays the headset, the orthosis and the subscriber. So both ends of a latency are on one clock,
a stall anywhere between them counts in full, and the runtime's CPU time and memory are its own.
"""

import contextlib
import gc
import itertools
import json
import math
import os
import select
import socket
import time
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from volistep_bridge._broker import PASSWORD_VARIABLE, Broker
from volistep_bridge._orthosis import SimulatedOrthosis
from volistep_edge._bench.child import PATIENCE_S, Child
from volistep_edge._bench.job import Job
from volistep_edge._bench.packets import Packets, driver_for
from volistep_edge._bench.socket_source import GO
from volistep_edge._bench.subscriber import Subscriber
from volistep_edge._embedded_broker import LOOPBACK
from volistep_edge._errors import RunError
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._stream import BLOCK_MS, samples_in
from volistep_models._file import read_model
from volistep_models._spec import Windowing

_POLL_S = 0.05
_ENDING_WAIT_S = 3.0
_STRAGGLER_WAIT_S = 1.0  # twice the longest budget


@dataclass(frozen=True)
class PacedRun:
    """What one run showed.

    Attributes
    ----------
    to_subscriber_ms
        For each decision that was due, from the sending of the packet that completed its window until the
        subscriber had it, which is after any command. None if it never came.
    to_publish_ms
        The runtime's own `latency_ms`, from its reading of that packet, for the same decisions.
    commands
        How many commands the subscriber heard meanwhile.
    cpu_percent
        Of one core, from the first decision on.
    memory_mb
        The peak resident size, where the system gives it.
    cold_starts_s
        From each launch until the subscriber had the first `status`.
    """

    to_subscriber_ms: list[float | None]
    to_publish_ms: list[float | None]
    commands: int
    cpu_percent: float
    memory_mb: float | None
    cold_starts_s: list[float]


def measure_paced(job: Job, broker: Broker, seconds: float, *, launches: int = 1) -> PacedRun:
    """Launch the runtime `launches` times, and the last time measure `seconds` of decisions."""
    windowing = read_model(job.model).spec.windowing
    packets = Packets(driver_for(windowing))
    due = packets_due(windowing, packets.info.rate_hz, seconds)
    cold_starts_s = []
    for _ in range(launches - 1):
        with _launch(job, broker, packets) as launch:
            cold_starts_s.append(launch.cold_start_s)
    with _launch(job, broker, packets) as launch:
        first_packet, last_s = min(due.values()), max(due)
        sent_s, commands = array("d"), launch.subscriber.commands
        for at_s in pace(launch.stream, launch.send, due[last_s] + 1):
            sent_s.append(at_s)
            launch.subscriber.check()
            if len(sent_s) == max(first_packet, 1):
                launch.runtime.ask()
        launch.subscriber.wait_for_decision(last_s, _STRAGGLER_WAIT_S)
        launch.runtime.ask()
        before, after = launch.runtime.answer(), launch.runtime.answer()
        commands = launch.subscriber.commands - commands
    heard = {decision.time_s: decision for decision in launch.subscriber.decisions}
    pairs = [(heard.get(time_s), sent_s[packet]) for time_s, packet in due.items()]
    return PacedRun(
        to_subscriber_ms=[None if one is None else (one.heard_s - at_s) * 1000 for one, at_s in pairs],
        to_publish_ms=[None if one is None else one.latency_ms for one, _ in pairs],
        commands=commands,
        cpu_percent=100 * (after["cpu_s"] - before["cpu_s"]) / (after["at_s"] - before["at_s"]),
        memory_mb=after["mb"],
        cold_starts_s=[*cold_starts_s, launch.cold_start_s],
    )


def packets_due(windowing: Windowing, rate_hz: float, seconds: float) -> dict[float, int]:
    """Each decision to be measured: its `time_s`, and the index of the packet that completes its window."""
    first_hop = math.ceil(round(windowing.window_s * 1000 / windowing.hop_ms, 6))
    due, packet = {}, 0
    for hop in range(first_hop, first_hop + math.ceil(round(seconds * 1000 / windowing.hop_ms, 6))):
        end_sample = samples_in(hop * windowing.hop_ms, rate_hz)
        while samples_in((packet + 1) * BLOCK_MS, rate_hz) < end_sample:
            packet += 1
        due[round(end_sample / rate_hz, 4)] = packet
    return due


def pace(
    stream: Iterator[bytes],
    send: Callable[[bytes], None],
    n_packets: int,
    *,
    clock: Callable[[], float] = time.perf_counter,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[float]:
    """Send each packet at its time, so that delays never add up, and yield when it left.

    The next is made, and the caller has its turn, halfway between two: the subscriber is not kept waiting.
    """
    began_s = clock()
    for number, packet in enumerate(itertools.islice(stream, n_packets), 1):
        due_s = began_s + number * BLOCK_MS / 1000
        sleep(max(0.0, due_s - clock()))
        sent_s = clock()
        send(packet)
        sleep(max(0.0, due_s + BLOCK_MS / 2000 - clock()))
        yield sent_s


@dataclass(frozen=True)
class _Launch:
    runtime: Child
    subscriber: Subscriber
    cold_start_s: float
    stream: Iterator[bytes]
    send: Callable[[bytes], None]


@contextlib.contextmanager
def _launch(job: Job, broker: Broker, packets: Packets) -> Iterator[_Launch]:
    with contextlib.ExitStack() as stack:
        gc.freeze()  # a long collection in this process would count as the runtime's latency
        stack.callback(gc.unfreeze)
        subscriber = stack.enter_context(Subscriber(broker))
        device = subscriber.device
        stack.enter_context(SimulatedOrthosis(broker, device))
        subscriber.await_heartbeat()
        server = stack.enter_context(socket.create_server((LOOPBACK, 0)))
        connected = stack.enter_context(contextlib.ExitStack())  # outlasts the runtime, which would reconnect
        headset: dict[str, object] = {"port": server.getsockname()[1]}
        if packets.driver is not Unicorn:
            headset |= {"channels": packets.info.channels, "rate_hz": packets.info.rate_hz}
        words = [job.to_json(), json.dumps(headset), f"--device={device}", *_broker_options(broker)]
        env = os.environ | {PASSWORD_VARIABLE: broker._password or ""}
        launched_s = time.perf_counter()
        runtime = stack.enter_context(Child("The runtime", "run_process", words, env))

        _wait(runtime, lambda: select.select([server], [], [], _POLL_S)[0])
        wire = connected.enter_context(server.accept()[0])
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        wire.settimeout(PATIENCE_S)

        def send(packet: bytes) -> None:
            try:
                wire.sendall(packet)
            except OSError as error:
                runtime.check(_ENDING_WAIT_S)  # its own reason is the better one
                raise RunError(
                    "The runtime dropped the simulated headset. Try on a quieter machine."
                ) from error

        stream, said = iter(packets), bytearray()

        def has_said_go() -> bool:
            if select.select([wire], [], [], _POLL_S)[0]:
                said.extend(wire.recv(64))
            return GO in said

        send(next(stream))
        _wait(runtime, has_said_go)
        _wait(runtime, lambda: subscriber.has_status.wait(_POLL_S))
        yield _Launch(runtime, subscriber, subscriber.first_status_s - launched_s, stream, send)


def _wait(runtime: Child, is_done: Callable[[], object]) -> None:
    give_up_s = time.monotonic() + PATIENCE_S
    while not is_done():
        runtime.check()
        if time.monotonic() > give_up_s:
            raise runtime.silence()


def _broker_options(broker: Broker) -> list[str]:
    given = {
        "broker": broker.url,
        "username": broker._username,
        "ca-file": broker._ca_file,
        "cert-file": broker._cert_file,
        "key-file": broker._key_file,
    }
    options = [f"--{name}={value}" for name, value in given.items() if value is not None]
    return options + ["--allow-unencrypted"] * broker._allow_unencrypted
