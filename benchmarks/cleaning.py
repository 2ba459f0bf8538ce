"""Gait cleaning on semi-simulated EEG: PhysioNet's, plus artefacts driven by real accelerometer recordings.

    python -m benchmarks.cleaning harmonics|rhythms|decoding|p300|hours|time [--data FOLDER]

The methods' settings were chosen on S001 and S002, which are left out here.
"""

import argparse
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.data import DATA
from tests.support.walking_eeg import (
    band_uv,
    corridor_walk,
    daily_walk,
    harmonics,
    only_between,
    seated,
    steady_walk,
    while_walking,
)
from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._cleaning.cleaner import Cleaner
from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.event_map import labelled_periods
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._cleaning import LIVE_METHODS, METHODS
from volistep_models._file import parse_model
from volistep_training._cleaning.comparison import compare_cleaning, recommend
from volistep_training._cleaning.held_out import decode_flashes, decode_imagery
from volistep_training._cleaning.methods import clean_recording, narrow
from volistep_training._fitting.training import train_model
from volistep_training._scoring.scores import Tally, score
from volistep_training._scoring.table import format_table

CHANNELS = HEADSET_CHANNELS["unicorn"]
PEOPLE, RUNS = range(3, 9), (4, 8, 12)
EVENTS = {"T0": "idle", "T1": "walk", "T2": "walk"}
WALKS = {"steady": steady_walk, "corridor": corridor_walk, "daily": daily_walk}


def walked(data: Path, person: int, run: int, size: float) -> Recording:
    eeg, seed = seated(data, person, run, CHANNELS), 100 * person + run
    walk = steady_walk(data, eeg.duration_s, eeg.info.rate_hz, seed)
    return while_walking(eeg, walk, size=size, person=person, seed=seed)


def measure_harmonics(data: Path) -> None:
    print("Walk, size, method: fall in harmonics (lowest person), and error left at 1-8 and 8-30 Hz")
    for kind, size in (("steady", 3), ("corridor", 3), ("daily", 3), ("steady", 1)):
        rows: dict[str, list[list[float]]] = {}
        for person in PEOPLE:
            eeg = seated(data, person, RUNS[0], CHANNELS)
            walk = WALKS[kind](data, eeg.duration_s, eeg.info.rate_hz, person)
            raw = while_walking(eeg, walk, size=size, person=person, seed=person)
            results = {"perfect": replace(raw, counts=eeg.counts)}
            results |= {method: clean_recording(raw, method, CHANNELS) for method in METHODS}
            for name, cleaned in results.items():
                left, added = (replace(each, counts=each.counts - eeg.counts) for each in (cleaned, raw))
                errors = [
                    band_uv(left, *band).std() / band_uv(added, *band).std() for band in ((1, 8), (8, 30))
                ]
                rows.setdefault(name, []).append(
                    [1 - harmonics(cleaned, walk) / harmonics(raw, walk), *errors]
                )
        for name, each in rows.items():
            fall, slow, fast = np.mean(each, axis=0)
            print(
                f"{kind:9}{size} {name:18}{fall:4.0%} ({min(each)[0]:.0%}) {slow:5.0%}{fast:5.0%}", flush=True
            )


def measure_rhythms(data: Path) -> None:
    """The worst case for the rhythms: the accelerometer walks, and the EEG has no artefact to remove."""
    tallies: dict[str, list[Tally]] = {}
    powers: dict[str, list[float]] = {}
    for person in PEOPLE:
        runs = [walked(data, person, run, 0) for run in RUNS]
        for test in runs:
            trained = train_model([run for run in runs if run is not test], EVENTS)
            model, power = parse_model(trained.content, "seated"), band_uv(test, 8, 30).var(axis=0)
            for method in ("none", *METHODS):
                cleaned = test if method == "none" else clean_recording(test, method, CHANNELS)
                rows = decode_recording(model, cleaned, Pacing())
                tally = Tally(model.spec.classes).add(rows, labelled_periods(test, EVENTS))
                tallies.setdefault(method, []).append(tally)
                powers.setdefault(method, []).extend(band_uv(cleaned, 8, 30).var(axis=0) / power)
    print(
        format_table(
            [(name, score(each)) for name, each in tallies.items()], can_drive=True, heading="Method"
        )
    )
    for name, each in powers.items():
        print(f"{name:18} power at 8-30 Hz: {np.mean(each):.1%}, lowest channel and run {min(each):.1%}")


def measure_decoding(data: Path) -> None:
    decode, people = partial(decode_imagery, event_map=EVENTS, pipeline=None), []
    for person in PEOPLE:
        runs = [walked(data, person, run, 3) for run in RUNS]
        people.append(compare_cleaning(runs, CHANNELS, (*LIVE_METHODS, "template"), decode))
        print(f"S{person:03}: {recommend(people[-1])[1]}", flush=True)
    for each in zip(*people, strict=True):
        auc, hits = np.mean([one.auc for one in each]), sum(one.hits for one in each)
        false_starts = sum(one.false_starts for one in each)
        print(f"{each[0].method:18} AUC {auc:.3f}, {hits} hits, {false_starts} false starts")


def measure_p300(data: Path) -> None:
    runs = []
    for seed, path in enumerate(sorted((data / "p300").glob("day1-*.csv"))):
        eeg = narrow(read_recording(str(path)), HEADSET_CHANNELS["muse"])[0]
        runs.append(while_walking(eeg, steady_walk(data, eeg.duration_s, eeg.info.rate_hz, seed), seed=seed))
    decode = partial(decode_flashes, event_map={"1": "nontarget", "2": "target"}, pipeline=None)
    plain, *others = outcomes = compare_cleaning(runs, runs[0].info.channels, METHODS, decode)
    print(f"none               AUC {plain.auc:.3f}")
    for each in others:
        change = f"{each.auc_change:+.3f} ± {each.auc_margin:.3f}"
        print(f"{each.method:18} AUC {each.auc:.3f} ({change}), harmonics down {each.harmonics_fall:.0%}")
    print(recommend(outcomes)[1])


def measure_hours(data: Path) -> None:
    """An hour of standing, then 7 with a walk in every ten minutes; offsets of 200 mV, and lost packets."""
    runs = [seated(data, PEOPLE[0], run, CHANNELS) for run in RUNS]
    eeg = replace(runs[0], counts=np.vstack([run.counts for run in runs] * 2)[: 600 * 160])
    eeg = replace(eeg, gaps=np.zeros(len(eeg.counts), np.bool_))
    offsets = np.int32(200_000 / eeg.info.microvolts_per_count * (-1) ** np.arange(len(CHANNELS)))
    cleaners, rng = {}, np.random.default_rng(0)
    falls: dict[str, list[float]] = {method: [] for method in LIVE_METHODS}
    changed, largest = dict.fromkeys(LIVE_METHODS, 0), dict.fromkeys(LIVE_METHODS, 0.0)
    for part in range(48):
        is_walked = part >= 6
        walk = steady_walk(data, 600, 160, part)
        walk = only_between(walk, *((10, 370) if is_walked else (0, 0)))
        raw = while_walking(eeg, walk, size=3 * is_walked, person=PEOPLE[0], seed=part)
        gaps = np.repeat(rng.random(len(eeg.counts) // 8) < 0.005, 8)
        held = np.maximum.accumulate(np.arange(len(gaps)) * ~gaps)
        raw = replace(
            raw, counts=raw.counts[held] + offsets, gaps=gaps, acceleration_g=raw.acceleration_g[held]
        )
        for method in LIVE_METHODS:
            if method not in cleaners:
                cleaners[method] = Cleaner(method, CHANNELS, raw.info, where="The benchmark")
            counts = cleaners[method].clean(raw.counts, raw.gaps, raw.acceleration_g)
            standing = slice(375 * 160 if is_walked else 0, None)
            changed[method] += np.count_nonzero(counts[standing] != raw.counts[standing])
            if is_walked:
                falls[method].append(1 - harmonics(replace(raw, counts=counts), walk) / harmonics(raw, walk))
                share = (
                    np.abs(counts - raw.counts).max() / np.abs(raw.counts - offsets - eeg.counts[held]).max()
                )
                largest[method] = max(largest[method], share)
    for method, each in falls.items():
        hourly = " ".join(f"{fall:.0%}" for fall in np.reshape(each, (7, 6)).mean(axis=1))
        print(
            f"{method:18} fall by hour {hourly}; first walk {each[0]:.0%}, worst {min(each):.0%}; largest "
            f"correction {largest[method]:.2f} of the largest artefact; {changed[method]} changed standing"
        )


def measure_time(data: Path) -> None:
    """Processor time for each block of 10 samples, of 8 channels at 250 Hz."""
    eeg = simulate_recording(trials=12, seed=0)
    raw = while_walking(eeg, steady_walk(data, eeg.duration_s, eeg.info.rate_hz))
    for method in LIVE_METHODS:
        cleaner, times_s = Cleaner(method, CHANNELS, raw.info, where="The benchmark"), []
        for start in range(0, len(raw.counts), 10):
            began_s = time.thread_time()
            cleaner.clean(raw.counts[start : start + 10], None, raw.acceleration_g[start : start + 10])
            times_s.append(time.thread_time() - began_s)
        median, high, most = np.percentile(times_s, [50, 99, 100]) * 1e3
        print(f"{method:18} median {median:.2f} ms, 99th percentile {high:.2f} ms, longest {most:.2f} ms")


PARTS = {
    "harmonics": measure_harmonics,
    "rhythms": measure_rhythms,
    "decoding": measure_decoding,
    "p300": measure_p300,
    "hours": measure_hours,
    "time": measure_time,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--data", type=Path, default=DATA)
    arguments = parser.parse_args()
    PARTS[arguments.part](arguments.data)
