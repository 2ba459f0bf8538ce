"""`volistep record`."""

import argparse
import contextlib

from volistep_edge._cli.numbers import between
from volistep_edge._cli.record_options import add_overwrite_argument, recorder_from
from volistep_edge._cli.source_options import add_source_arguments, source_from
from volistep_edge._errors import RunError
from volistep_edge._recordings.limits import MAX_HOURS

SUMMARY = "record a headset as BDF+"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE.bdf", help="the recording to write")
    parser.add_argument(
        "--seconds",
        type=between(0.1, MAX_HOURS * 3600),
        metavar="N",
        help="how long to record (default: until Ctrl-C, or the source's end)",
    )
    add_overwrite_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    from volistep_bridge._console import Display
    from volistep_bridge._signals import ended_by_signal
    from volistep_edge._recordings.recorder import RecordedSource
    from volistep_edge._sources.timed import TimedSource

    endless = source_from(arguments)
    recorder = recorder_from(arguments, endless, arguments.output, on_end=lambda _: None)
    source = TimedSource(endless, arguments.seconds)
    recorded = RecordedSource(source, recorder)
    with ended_by_signal(), Display() as display, recorder:
        info = recorded.open()
        with contextlib.closing(recorded), contextlib.suppress(EOFError):
            display.say(f"recording {len(info.channels)} channels at {info.rate_hz:g} Hz; Ctrl-C ends it")
            while not recorder.failure:
                is_silent = recorded.read(0.2) is None
                display.live = f"{source.elapsed_s:.0f} s{', and the source is silent' * is_silent}"
    if recorder.failure or not source.elapsed_s:
        raise RunError(recorder.summary())
    if source.complaint:
        raise RunError(f"{recorder.summary()} {source.complaint}")
    print(recorder.summary())
    return 0
