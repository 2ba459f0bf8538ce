"""Every figure of docs/gait.md. They are development figures: the same recordings chose the defaults.

python -m benchmarks.gait [--part NAME] [--data FOLDER]
"""

import argparse
import itertools
import json
import logging
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.data import DATA
from tests.support import gait
from tests.support.gait import Alteration
from tests.support.gait_scoring import TOLERANCE_S, Agreement, compare
from volistep_edge._errors import InputError
from volistep_edge._gait.strikes import StrikeDetector
from volistep_training._gait import accelerometer
from volistep_training._gait.alignment import Alignment, align_by_gait, align_by_triggers
from volistep_training._gait.events import Detection
from volistep_training._gait.reading import GaitOptions, read_gait
from volistep_training._gait.signals import Sampled
from volistep_training._gait.ssa import ssa_smooth

DETECTORS = {"offline": gait.offline_strikes, "causal": gait.causal_strikes}
COPIES = {
    "as recorded": Alteration(),
    "rotated": Alteration(rotated=True),
    "at 25 Hz": Alteration(rate_hz=25),
    "at 1,000 Hz": Alteration(rate_hz=1000),
    "25 Hz held at 250 Hz": Alteration(rate_hz=250, held_hz=25),
    "10 Hz held at 200 Hz": Alteration(rate_hz=200, held_hz=10),
    "0.75 of the time, 1.3 of the size": Alteration(slower=0.75, softer=1.3),
    "0.4 of the size": Alteration(softer=0.4),
    "1.4 times as long, 0.6 of the size": Alteration(slower=1.4, softer=0.6),
    "twice as long, 0.4 of the size": Alteration(slower=2, softer=0.4),
    "every second step 0.4 of the size": Alteration(limp=0.4),
}
SETTINGS = (
    "_POSTURE_S",
    "_STEP_S",
    "_IMPACT_S",
    "_JOLT_WEIGHT_S",
    "_SSA_WINDOW_S",
    "_LEAST_PEAK_G",
    "_ECHO_S",
    "_ECHO_SHARE",
    "_FAINT_SHARE",
)
FILMS: dict[str, dict[str, Any]] = {
    "side": {},
    "side, 60 Hz, BODY_25B": {"rate_hz": 60, "skeleton": "BODY_25B"},
    "side, 8 px, COCO": {"noise_px": 8, "skeleton": "COCO"},
    "45 degrees": {"angle_deg": 45},
    "front": {"angle_deg": 0},
    "front, 8 px, COCO": {"angle_deg": 0, "noise_px": 8, "skeleton": "COCO"},
}


def figures(result: Agreement) -> str:
    counts = f"{result.matched} of {result.expected}, {result.found - result.matched} extra"
    return f"F1 {result.f1:.3f}, {result.median_error_s * 1000:3.0f} ms ({counts})"


def accelerometers(data: Path) -> None:
    print("Lower back, real, and altered copies: offline | causal")
    for name, copy in COPIES.items():
        print(
            f"  {name:<36}",
            " | ".join(figures(gait.score_bouts(data, each, copy)) for each in DETECTORS.values()),
        )
    strict = (figures(gait.score_bouts(data, each, count_margins=True)) for each in DETECTORS.values())
    print(f"  {'counting the margins too':<36}", " | ".join(strict))
    outside = sum(
        not any(bout[0] - TOLERANCE_S <= time_s <= bout[-1] + TOLERANCE_S for bout in bouts)
        for values, bouts in gait.lower_back(data).values()
        for time_s in gait.offline_strikes(values, 100)
    )
    print(f"  offline, the recordings whole: {outside} contacts outside the reference's bouts")
    scores = []
    for setting, factor in itertools.product(SETTINGS, (0.75, 1.25)):
        with mock.patch.object(accelerometer, setting, getattr(accelerometer, setting) * factor):
            scores.append(gait.score_bouts(data, gait.offline_strikes).f1)
    print(f"  offline, one setting moved by a quarter: F1 {min(scores):.3f} to {max(scores):.3f}")
    for name, values in gait.not_walking(data).items():
        print(f"  events in '{name}':", *(len(detect(values, 100)) for detect in DETECTORS.values()))
    for side, values in gait.ears(data).items():
        print(
            f"  {side} ear, real, causal against offline:",
            figures(compare(gait.causal_strikes(values, 50), gait.offline_strikes(values, 50))),
        )
    delays_s = []
    for values, bouts in gait.lower_back(data).values():
        detector, expected_s = StrikeDetector(250), np.concatenate(bouts)
        for sample in Alteration(rate_hz=250).apply(values):
            for strike in detector.push(sample[None]):
                nearest_s = expected_s[np.abs(expected_s - strike / 250).argmin()]
                if abs(nearest_s - strike / 250) <= 0.25:
                    delays_s.append(detector.samples / 250 - np.array([strike / 250, nearest_s]))
    for name, delay_ms in zip(("its own", "the reference's"), np.array(delays_s).T * 1000, strict=True):
        print(f"  delay after {name} strike: median {np.median(delay_ms):.0f} ms, most {delay_ms.max():.0f}")


def laboratory(data: Path) -> None:
    print("Treadmill, real; an event counts on the right side only: contacts | toe-offs")

    def show(name: str, detections: list[Detection]) -> None:
        totals = (
            sum((gait.score_treadmill(data, each.events, kind) for each in detections), Agreement())
            for kind in ("contact", "toe_off")
        )
        print(f"  {name:<28}", " | ".join(figures(total) for total in totals if total.found))

    for kind in ("force", "markers"):
        show(kind, [read_gait(data / gait.TREADMILL, kind).detection])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "frames.json"
        for name, camera in FILMS.items():
            detections = []
            for seed in range(10):
                path.write_text(json.dumps(gait.film(data, seed=seed, **camera)))
                detections.append(
                    read_gait(path, "pose", GaitOptions(rate_hz=camera.get("rate_hz", 30))).detection
                )
            show(f"pose, {name}", detections)
    for path in sorted((data / "gait" / "insoles").iterdir()):
        sides = [event.side for event in read_gait(path, "force").detection.events if event.kind == "contact"]
        alternating = sum(first != second for first, second in itertools.pairwise(sides))
        print(f"  {path.stem}, real: {alternating} of {len(sides) - 1} steps alternate")


def alignments(data: Path) -> None:
    print("Alignment: real gait, simulated clocks of up to 60 s and 500 ppm; the error at the worse end")
    random = np.random.default_rng(0)
    insoles = {
        path: read_gait(path, "force").detection for path in sorted((data / "gait" / "insoles").iterdir())
    }

    def felt(signal: Sampled, offset_s: float, drift_ppm: float) -> Detection:
        return accelerometer.detect_from_acceleration(
            Sampled(gait.on_eeg_clock(signal.values, signal.rate_hz, offset_s, drift_ppm), 250)
        )

    def trials(name: str, cases: list[tuple[Detection, Any]], align: Callable[..., Alignment]) -> None:
        errors_s, covered, tried = [], 0, 10 * len(cases)
        for (stream, source), _ in itertools.product(cases, range(10)):
            offset_s, drift_ppm = random.uniform(0, 60), random.uniform(-500, 500)
            try:
                found = align(stream, source, offset_s, drift_ppm)
            except InputError:
                continue
            ends_s = stream.times_s[[0, -1]]
            errors_s.append(np.abs(found.to_eeg(ends_s) - ends_s * (1 + drift_ppm * 1e-6) - offset_s).max())
            covered += errors_s[-1] <= found.uncertainty_s
        if not errors_s:
            print(f"  {name:<26} all {tried} refused")
            return
        print(
            f"  {name:<26} {len(errors_s)} of {tried} aligned; median {np.median(errors_s) * 1000:.1f} ms, "
            f"most {max(errors_s) * 1000:.1f}; {covered} within the stated uncertainty"
        )

    def by_triggers(stream: Detection, _: None, offset_s: float, drift_ppm: float) -> Alignment:
        sent_s = (np.arange(12) + random.uniform(0.1, 0.9, 12)) * stream.times_s[-1] / 12
        eeg_s = np.rint((sent_s * (1 + drift_ppm * 1e-6) + offset_s) * 250) / 250
        gait_s = (np.floor(sent_s * 100) + 0.5) / 100
        return align_by_triggers(
            stream, np.delete(gait_s, 3), np.delete(eeg_s, 7), eeg_duration_s=200, eeg_rate_hz=250
        )

    def by_gait(stream: Detection, signal: Sampled, offset_s: float, drift_ppm: float) -> Alignment:
        return align_by_gait(stream, felt(signal, offset_s, drift_ppm))

    daily = [Sampled(values, 100) for name, (values, _) in gait.lower_back(data).items() if "daily" in name]
    backs = [(accelerometer.detect_from_acceleration(signal), signal) for signal in daily]
    walks = [(stream, Sampled(gait.bounce_of(stream), stream.rate_hz)) for stream in insoles.values()]
    trials("12 triggers, 2 lost", [(stream, None) for stream in insoles.values()], by_triggers)
    trials("gait, accelerometer", backs, by_gait)
    trials("gait, insoles", walks, by_gait)
    markers, plates = (read_gait(data / gait.TREADMILL, kind).detection for kind in ("markers", "force"))
    trials("gait, markers", [(markers, Sampled(gait.bounce_of(plates), plates.rate_hz))], by_gait)
    refused, pairs = 0, list(itertools.permutations(walks + backs, 2))
    for (stream, _), (_, signal) in pairs:
        try:
            by_gait(stream, signal, 5, 0)
        except InputError:
            refused += 1
    print(f"  two different walks: {refused} of {len(pairs)} refused")


def cost(work: Callable[..., object], *arguments: object, **options: object) -> str:
    began_s = time.process_time()
    work(*arguments, **options)
    taken_s = time.process_time() - began_s
    tracemalloc.start()
    work(*arguments, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{taken_s * 1000:,.0f} ms, {peak / 1e6:.0f} MB"


def speed(data: Path) -> None:
    print("CPU time and peak memory at 100 Hz, on a real recording repeated")
    values = gait.lower_back(data)["healthy1-daily1"][0]
    for minutes in (15, 60, 240):
        long = np.resize(values, (minutes * 6000, 3))
        ssa, whole = cost(ssa_smooth, long[:, 0] - 1, 30, share=0.9), cost(gait.offline_strikes, long, 100)
        print(f"  {minutes:3} minutes: SSA {ssa}; the whole detector {whole}")
    blocks = np.split(Alteration(rate_hz=250).apply(values)[:30_000].astype(np.float32), 3000)
    detector, began_s = StrikeDetector(250), time.process_time()
    for block in blocks:
        detector.push(block)
    print(f"  causal: {(time.process_time() - began_s) / len(blocks) * 1e6:.0f} µs for 40 ms at 250 Hz")


def main() -> None:
    parts = {part.__name__: part for part in (accelerometers, laboratory, alignments, speed)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--part", choices=parts, action="append", help="may be repeated (default: all)")
    parser.add_argument("--data", type=Path, default=DATA, help="holds the folder gait")
    arguments = parser.parse_args()
    if not (arguments.data / "gait").is_dir():
        parser.error(f"{arguments.data} has no folder named gait")
    logging.disable(logging.WARNING)
    print("Development figures")
    for name in arguments.part or parts:
        parts[name](arguments.data)


if __name__ == "__main__":
    main()
