"""`volistep info`: what a recording or a model holds."""

import argparse
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from volistep_edge._cli.reading_options import add_reading_arguments, reading_from
from volistep_edge._errors import InputError
from volistep_edge._printable import printable

if TYPE_CHECKING:
    from volistep_edge._recordings.request import ReadingOptions
    from volistep_models._spec import Band

SUMMARY = "describe a recording or a model"

_KIND_NAMES = {"onnx": "ONNX", "tflite": "TFLite"}

Rows = list[tuple[str, str]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, a folder of trials, or a model")
    parser.add_argument("--json", action="store_true", help="print one JSON object, for scripts")
    add_reading_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._recordings.request import UnknownRateError

    path = arguments.file
    try:
        described = (
            _describe_model(path) if _is_model(path) else _describe_recording(path, reading_from(arguments))
        )
    except UnknownRateError as error:
        _show(*_outline(path, error.channels, None, error.samples, error.events), as_json=arguments.json)
        raise
    _show(*described, as_json=arguments.json)
    return 0


def _show(fields: dict[str, Any], rows: Rows, *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(fields, indent=2))
    else:
        width = max(len(heading) for heading, _ in rows) + 2
        for heading, text in rows:
            print(printable(f"{heading:<{width}}{text}"))


def _is_model(path: str) -> bool:
    """Content decides. The name only chooses whose error a file gets that is neither."""
    from volistep_edge._recordings.edf_layout import is_edf
    from volistep_edge._recordings.reading import read_signature
    from volistep_models._file import SHIPPED_MODELS, kind_named_by, kind_of

    if path in SHIPPED_MODELS:
        return True
    named_as_model = kind_named_by(path) is not None
    try:
        signature = read_signature(path)
    except InputError:
        return named_as_model and not Path(path).is_fifo()
    return kind_of(signature) is not None or (named_as_model and not is_edf(signature))


def _describe_recording(path: str, options: "ReadingOptions") -> tuple[dict[str, Any], Rows]:
    from volistep_edge._recordings.reading import read_recording

    recording = read_recording(path, replace(options, needs_unit=False))
    info, events = recording.info, Counter(event.label for event in recording.events)
    fields, rows = _outline(path, info.channels, info.rate_hz, len(recording.counts), events)
    gap_s = int(recording.gaps.sum()) / info.rate_hz
    fields |= {"gap_s": gap_s, "accelerometer": info.has_accelerometer, "notes": list(recording.notes)}
    rows.insert(-1, ("Gaps", f"{gap_s:g} s lost or marked bad" if gap_s else "none"))
    return fields, rows + [("Motion", "accelerometer")] * info.has_accelerometer


def _outline(
    path: str, channels: Sequence[str], rate_hz: float | None, samples: int, events: Mapping[str, int]
) -> tuple[dict[str, Any], Rows]:
    counted = dict(sorted(events.items()))
    fields = {
        "kind": "recording",
        "channels": list(channels),
        "rate_hz": rate_hz,
        "samples": samples,
        "duration_s": rate_hz and samples / rate_hz,
        "events": counted,
    }
    return fields, [
        ("Recording", path),
        ("Channels", f"{len(channels)}: {', '.join(channels)}"),
        ("Rate", f"{rate_hz:g} Hz" if rate_hz else "unknown"),
        ("Length", f"{samples / rate_hz:g} s ({samples} samples)" if rate_hz else f"{samples} samples"),
        ("Events", ", ".join(f"{label} ({count})" for label, count in counted.items()) or "none"),
    ]


def _describe_model(path: str) -> tuple[dict[str, Any], Rows]:
    from volistep_models._file import read_model
    from volistep_models._metadata import spec_to_dict

    model = read_model(path)
    windowing, rule, stored = model.spec.windowing, model.spec.rule, spec_to_dict(model.spec)
    training = _without_marks(stored["training"])
    # Chosen field by field: scripts rely on these, while the stored layout may change with its version.
    fields = {
        "kind": "model",
        "file_kind": model.kind,
        "format_version": stored["format_version"],
        "bytes": len(model.content),
        "channels": list(windowing.channels),
        "rate_hz": windowing.rate_hz,
        "classes": list(model.spec.classes),
        "bands_hz": [[band.low_hz, band.high_hz] for band in windowing.bands],
        "window_s": windowing.window_s,
        "hop_s": windowing.hop_ms / 1000,
        "rule": stored["rule"],
        "training": training,
    }
    starts = f"start after {rule.start_count} in a row above {rule.start_above:.3g}"
    if rule.start_evidence:
        starts = f"start once the log-odds above {rule.start_above:.3g} add up to {rule.start_evidence:.3g}"
    rows = [
        ("Model", f"{path} (format version {stored['format_version']}, {len(model.content):,} bytes)"),
        ("Kind", _KIND_NAMES[model.kind]),
        ("Classes", ", ".join(model.spec.classes)),
        ("Channels", f"{len(windowing.channels)}: {', '.join(windowing.channels)}"),
        ("Rate", f"{windowing.rate_hz:g} Hz"),
        ("Bands", ", ".join(map(_band_text, windowing.bands))),
        ("Window", f"{windowing.window_s:g} s, every {windowing.hop_ms} ms"),
    ]
    if model.spec.task == "imagery":
        rows.append(("Rule", f"{starts}, stop below {rule.stop_below:.3g}"))
    fields |= {"task": model.spec.task, "locked_to": None}
    if locking := model.spec.locking:
        fields |= {"locked_to": locking.to, "markers": dict(locking.markers), "start_s": locking.start_s}
        markers = ", ".join(f"{label}={name}" for label, name in locking.markers)
        events = f"marker ({markers})" if locking.to == "markers" else "heel strike"
        epoch = f"{windowing.window_s:.3g} s, from {locking.start_s:g} s after each {events}"
        rows[-1] = ("Window", epoch)
    fields["cleaning"] = None
    if cleaning := model.spec.cleaning:
        fields["cleaning"] = cleaning.method
        rows.append(("Cleaning", cleaning.method + ("" if cleaning.is_causal else ", so not for live use")))
    for position, (key, value) in enumerate(training.items()):
        rows.append(("" if position else "Training", f"{key}: {_value_text(value)}"))
    return fields, rows


def _without_marks(value: Any) -> Any:
    """A recording's marks serve only to recognise its copies, and would fill the screen."""
    if isinstance(value, dict):
        return {key: _without_marks(item) for key, item in value.items() if key != "marks"}
    return [_without_marks(item) for item in value] if isinstance(value, list) else value


def _band_text(band: "Band") -> str:
    return f"{band.low_hz:g}-{band.high_hz:g} Hz"


def _value_text(value: Any, *, nested: bool = False) -> str:
    if isinstance(value, dict):
        text = ", ".join(f"{key} {_value_text(item, nested=True)}" for key, item in value.items())
    elif isinstance(value, list | tuple):
        text = ", ".join(_value_text(item, nested=True) for item in value)
    else:
        return f"{value:.4g}" if isinstance(value, float) else "none" if value is None else str(value)
    return f"({text})" if nested else text
