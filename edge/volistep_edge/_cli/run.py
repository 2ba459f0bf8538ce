"""`volistep run`."""

import argparse
import contextlib
import math
from collections.abc import Callable

from volistep_edge._cli.broker_options import add_broker_arguments, broker_from
from volistep_edge._cli.model_options import add_model_arguments, model_from, notes_on
from volistep_edge._cli.numbers import between
from volistep_edge._cli.pacing_options import add_pacing_arguments, pacing_from
from volistep_edge._cli.phase_option import add_phase_argument, phase_reporters
from volistep_edge._cli.record_options import add_overwrite_argument, recorder_from
from volistep_edge._cli.scheduling_options import add_scheduling_arguments, apply_scheduling
from volistep_edge._cli.source_options import add_source_arguments, source_from
from volistep_edge._cli.speed_options import add_speed_arguments, pace_readers, with_speed_range
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._runtime.process import starting_up

SUMMARY = "decode live EEG and command an orthosis over MQTT"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = RunSettings()
    add_model_arguments(parser)
    add_source_arguments(parser)
    add_broker_arguments(parser)
    parser.add_argument(
        "--arm", action="store_true", help="arm once, when the signal is good and the controller stands"
    )
    parser.add_argument(
        "--allow-chance", action="store_true", help="let a model arm that scored no better than chance"
    )
    parser.add_argument(
        "--budget-ms",
        type=between(0.001, 500),
        default=defaults.budget_ms,
        metavar="N",
        help="the longest time from a packet's arrival to the publish (default: %(default)g)",
    )
    parser.add_argument(
        "--controller",
        choices=("required", "optional"),
        default="required",
        help="optional suits an avatar or a logger: no heartbeat is needed, and no real controller moves",
    )
    add_speed_arguments(parser)
    add_phase_argument(parser)
    add_pacing_arguments(parser)
    parser.add_argument("--record", metavar="FILE.bdf", help="also record the EEG, with cues and commands")
    add_overwrite_argument(parser)
    add_scheduling_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    apply_scheduling(arguments)
    with contextlib.ExitStack() as running:
        with starting_up():
            narrate = _start(arguments, running)
        narrate()
    return 0


def _start(arguments: argparse.Namespace, running: contextlib.ExitStack) -> Callable[[], None]:
    """Start all that `running` will end, and return what tells of the run for as long as it lasts."""
    from volistep_bridge._console import Display
    from volistep_bridge._signals import ended_by_signal
    from volistep_edge._runtime.narration import Narrator
    from volistep_edge._runtime.runtime import Runtime
    from volistep_edge._stream import BLOCK_MS

    broker = broker_from(arguments)
    settings = RunSettings(
        pacing=with_speed_range(pacing_from(arguments), arguments),
        arm=arguments.arm,
        budget_ms=arguments.budget_ms,
        controller_optional=arguments.controller == "optional",
        allow_chance=arguments.allow_chance,
    )
    model = model_from(arguments)
    # A phase model has a hop of its own, and no window may wait for a block's end.
    block_ms = 0 if arguments.phase_model else math.gcd(BLOCK_MS, model.spec.windowing.hop_ms)
    source = source_from(arguments, need_names=True, block_ms=block_ms)
    companions, pace_notes = pace_readers(arguments, model)
    companions += phase_reporters(arguments, model)
    display = Display()
    recorder = None
    if arguments.record is not None:
        from volistep_edge._recordings.recorder import RecordedSource

        recorder = recorder_from(arguments, source, arguments.record, display.say)
        source = RecordedSource(source, recorder)
    runtime = Runtime(model, source, broker, arguments.device, settings, companions=companions)
    narrator = Narrator(settings.budget_ms)
    for note in [*notes_on(model, allow_chance=settings.allow_chance), *pace_notes]:
        display.say(note)

    def narrate() -> None:
        for name, fields in runtime.messages():
            if recorder and name == "command":
                recorder.note_command(fields)
            if line := narrator.hear(name, fields):
                display.say(line)
            display.live = narrator.live_line

    def sum_up() -> None:
        runtime.stop()
        narrate()
        display.say(narrator.summary())
        if runtime.saturations:
            display.say(f"the filters saturated {runtime.saturations} times: check the electrodes")

    for part in (ended_by_signal(), display, recorder or contextlib.nullcontext(), runtime):
        running.enter_context(part)
    running.callback(sum_up)
    return narrate
