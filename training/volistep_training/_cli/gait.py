"""`volistep gait`, with its actions `events` and `align`."""

import argparse
import json
import logging
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from volistep_edge._cli.numbers import between
from volistep_edge._cli.reading_options import add_reading_arguments, reading_from, text_encoding
from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_edge._printable import listed, printable
from volistep_training._cli import gait_phase, gait_report

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording
    from volistep_training._gait.alignment import Alignment
    from volistep_training._gait.reading import GaitStream

SUMMARY = "find heel strikes and toe-offs, put them on an EEG recording's clock, and study that EEG"

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(needs=("train", "Gait analysis", "scipy", "matplotlib"))
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def add_action(name: str, summary: str) -> argparse.ArgumentParser:
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.add_argument(
            "--debug", action="store_true", default=argparse.SUPPRESS, help="show details and tracebacks"
        )
        return action

    events = add_action("events", "print a file's gait events as CSV, and a summary of the walk")
    _add_gait_arguments(events, "FILE", "--")
    events.add_argument("--plot", type=_plot_path, metavar="IMAGE", help="draw them, as .png, .svg or .pdf")
    events.add_argument("--json", action="store_true", help="print the summary and the events as JSON")
    events.set_defaults(act=_events, trigger_column=None)

    align = add_action("align", "find a gait stream's offset and drift against the EEG, and merge the two")
    align.add_argument("recording", metavar="REC", help="the EEG")
    _add_gait_arguments(align, "GAIT", "--gait-")
    align.add_argument(
        "-o", "--output", metavar="FILE.bdf", help="the merged recording (default: only report)"
    )
    align.add_argument("--overwrite", action="store_true", help="replace the output if it exists")
    align.add_argument(
        "--by",
        choices=("triggers", "gait"),
        help="what to match (default: triggers if both have some, else the steps that the headset felt)",
    )
    align.add_argument(
        "--trigger",
        action="append",
        metavar="LABEL",
        help="the EEG's events that are triggers; may be repeated",
    )
    align.add_argument("--trigger-column", metavar="NAME", help="the gait file's trigger column or C3D input")
    align.add_argument(
        "--trigger-times", metavar="FILE", help="a table of the triggers' times on the gait stream's clock"
    )
    align.add_argument(
        "--near",
        type=between(-1e10, 1e10),
        metavar="SECONDS",
        help="the offset, to within half the time between triggers or steps; it settles an ambiguous match",
    )
    align.add_argument(
        "--delay-ms",
        type=between(-10_000, 10_000),
        default=0.0,
        metavar="N",
        help="how much later the EEG marks a trigger or a step than the gait stream does, if you measured it",
    )
    align.add_argument("--json", action="store_true", help="print the alignment as JSON")
    add_reading_arguments(align)
    align.set_defaults(act=_align)

    gait_report.add_arguments(add_action("report", gait_report.SUMMARY))
    gait_phase.add_arguments(add_action("phase", gait_phase.SUMMARY))


def _add_gait_arguments(parser: argparse.ArgumentParser, metavar: str, prefix: str) -> None:
    """`prefix` sets apart the options that an EEG recording has too."""
    parser.set_defaults(option_prefix=prefix)
    parser.add_argument(
        "gait",
        metavar=metavar,
        help="a table, a headset's recording, a C3D file, or a folder of OpenPose frames",
    )
    parser.add_argument("--kind", required=True, choices=("accelerometer", "force", "markers", "pose"))
    group = parser.add_argument_group(
        "reading the gait file", "only for what the file itself does not settle"
    )
    group.add_argument(
        f"{prefix}rate",
        dest="gait_rate",
        type=between(8, 20_000),
        metavar="HZ",
        help="samples or frames a second",
    )
    group.add_argument(
        "--columns",
        metavar="LIST",
        help="X,Y,Z of acceleration; LEFT,RIGHT of force or plates; or the two heel markers, then the toes",
    )
    group.add_argument("--sensor", metavar="NAME", help="which one, in a table that stacks several")
    group.add_argument(
        "--acceleration-unit", choices=("g", "mg", "m/s2"), help="for a sensor that takes gravity out"
    )
    group.add_argument("--skeleton", type=str.upper, choices=("BODY_25", "BODY_25B", "COCO", "COCO_17"))
    group.add_argument(
        "--person",
        type=int,
        choices=range(1, 7),
        default=1,
        metavar="N",
        help="who, ranked by steps times size in the picture, with passers-by last (default: 1)",
    )
    group.add_argument(
        f"{prefix}encoding",
        dest="gait_encoding",
        type=text_encoding,
        metavar="NAME",
        help="of old text files",
    )


def _plot_path(text: str) -> Path:
    if Path(text).suffix.lower() not in _PLOT_SUFFIXES:
        raise argparse.ArgumentTypeError(f"{text!r} does not end in one of {listed(_PLOT_SUFFIXES)}")
    return Path(text)


def execute(arguments: argparse.Namespace) -> int:
    require_extra(*arguments.needs)
    arguments.act(arguments)
    return 0


def _read_gait(arguments: argparse.Namespace) -> "GaitStream":
    from volistep_training._gait.reading import GaitOptions, read_gait

    options = GaitOptions(
        rate_hz=arguments.gait_rate,
        columns=None
        if arguments.columns is None
        else [name.strip() for name in arguments.columns.split(",")],
        sensor=arguments.sensor,
        trigger_column=arguments.trigger_column,
        acceleration_unit=arguments.acceleration_unit,
        skeleton=arguments.skeleton,
        person=arguments.person,
        encoding=arguments.gait_encoding,
        option_prefix=arguments.option_prefix,
    )
    return read_gait(arguments.gait, arguments.kind, options)


def _events(arguments: argparse.Namespace) -> None:
    from volistep_training._export.destination import check_destination
    from volistep_training._gait.summary import describe, summarise

    if arguments.plot is not None:
        check_destination(str(arguments.plot), [arguments.gait], remedy="Give --plot a file such as walk.png")
    stream = _read_gait(arguments)
    events = stream.detection.events
    summary = summarise(events)
    if arguments.plot is not None:
        from volistep_training._gait.plot import save_plot

        save_plot(stream.detection, summary, printable(Path(arguments.gait).name), arguments.plot)
    if arguments.json:
        rows = [{"time_s": round(each.time_s, 3), "event": each.kind, "side": each.side} for each in events]
        print(json.dumps({"summary": asdict(summary), "events": rows}, indent=2, allow_nan=False))
        return
    print("time_s,event,side")
    for event in events:
        print(f"{event.time_s:.3f},{event.kind},{event.side}")
    sys.stdout.flush()
    _log.info("%s", describe(summary))


def _align(arguments: argparse.Namespace) -> None:
    from volistep_edge._recordings.reading import read_recording
    from volistep_training._gait.merging import with_gait_events, write_merged
    from volistep_training._gait.reading import read_triggers

    recording = read_recording(arguments.recording, reading_from(arguments))
    stream = _read_gait(arguments)
    if arguments.trigger_times is not None:
        stream = replace(stream, triggers_s=read_triggers(arguments.trigger_times))
    alignment = _find_alignment(recording, stream, arguments)
    alignment = replace(alignment, offset_s=alignment.offset_s - arguments.delay_ms / 1000)
    if arguments.output is not None:
        merged = with_gait_events(recording, stream.detection, alignment)
        write_merged(merged, stream.detection, alignment, arguments.output, overwrite=arguments.overwrite)
        _log.info("Wrote %s", printable(arguments.output))
    print(
        json.dumps(asdict(alignment), indent=2, allow_nan=False) if arguments.json else _describe(alignment)
    )


def _find_alignment(
    recording: "Recording", stream: "GaitStream", arguments: argparse.Namespace
) -> "Alignment":
    from volistep_training._gait.accelerometer import detect_in_recording
    from volistep_training._gait.alignment import align_by_gait, align_by_triggers
    from volistep_training._gait.merging import trigger_times

    eeg_s = trigger_times(recording, arguments.trigger)
    has_triggers = len(eeg_s) and len(stream.triggers_s)
    is_asked = (
        arguments.by == "triggers" or arguments.trigger or arguments.trigger_column or arguments.trigger_times
    )
    if arguments.by != "gait" and (has_triggers or is_asked or recording.acceleration_g is None):
        if not has_triggers:
            lacking = recording.name if len(stream.triggers_s) else stream.name
            raise InputError(
                f"{lacking} has no triggers. Both need some (see --trigger-column, --trigger-times and "
                "--events-file), unless the EEG has an accelerometer to match by gait."
            )
        return align_by_triggers(
            stream.detection,
            stream.triggers_s,
            eeg_s,
            eeg_duration_s=recording.duration_s,
            eeg_rate_hz=recording.info.rate_hz,
            near_s=arguments.near,
        )
    return align_by_gait(stream.detection, detect_in_recording(recording), near_s=arguments.near)


def _describe(alignment: "Alignment") -> str:
    paired = "triggers" if alignment.method == "triggers" else "steps"
    drift_ppm = alignment.drift_ppm
    lines = {
        "Matched": f"{alignment.matched} {paired}"
        + ", refined by waveform" * (alignment.method == "waveform"),
        "Offset": f"{alignment.offset_s:+.4f} s, to add to the gait stream's times at its start",
        "Drift": "not measured: the match is too short" if drift_ppm is None else f"{drift_ppm:+.1f} ppm",
        "Residual": f"{alignment.residual_s * 1000:.1f} ms",
        "Uncertainty": f"{alignment.uncertainty_s * 1000:.1f} ms, beside any constant lag between sensors",
    }
    return "\n".join(f"{heading:<13}{text}" for heading, text in lines.items())
