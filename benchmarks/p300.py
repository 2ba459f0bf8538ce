"""The figures of docs/p300.md: python benchmarks/p300.py FOLDER, which holds day1-*.csv and day2-*.csv."""

import argparse
import random
from pathlib import Path

import numpy as np
from pyriemann.spatialfilters import Xdawn
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from volistep_edge._decoding.decision import log_odds
from volistep_edge._decoding.recorded_epochs import decode_epochs
from volistep_edge._menu.chooser import Chooser, readings_of
from volistep_edge._menu.layout import FLASHES, PERIOD_S, ROUNDS, flash_order
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.menu_calibration import simulate_menu_calibration
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import ModelFile, parse_model
from volistep_training._p300.dealing import deal_menus
from volistep_training._p300.evaluation import evaluate_p300
from volistep_training._p300.pipelines import DEFAULT_P300_PIPELINE, P300_PIPELINES
from volistep_training._p300.scores import Flashes, joined, score_flashes
from volistep_training._p300.training import train_p300

EVENTS = {"1": "nontarget", "2": "target"}
MENUS = 4000


def peer_epochs(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Causal 1-20 Hz in floating point, 600 ms, every eighth sample."""
    rate_hz = recording.info.rate_hz
    signal_uv = (recording.counts - recording.counts[0]) * recording.info.microvolts_per_count
    filtered_uv = signal.sosfilt(
        signal.butter(4, (1, 20), "band", fs=rate_hz, output="sos"), signal_uv, axis=0
    )
    starts = [round(event.onset_s * rate_hz) for event in recording.events]
    epochs = [filtered_uv[start : start + round(0.6 * rate_hz) : 8].T for start in starts]
    return np.array(epochs), np.array([EVENTS[event.label] == "target" for event in recording.events])


def peer_auc(xdawn: Xdawn, first_day: list[Recording], second_day: list[Recording]) -> float:
    epochs, is_target = map(np.concatenate, zip(*map(peer_epochs, first_day), strict=True))
    sources = xdawn.fit_transform(epochs, is_target).reshape(len(epochs), -1)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(sources, is_target)
    aucs = [
        roc_auc_score(labels, lda.decision_function(xdawn.transform(run).reshape(len(run), -1)))
        for run, labels in map(peer_epochs, second_day)
    ]
    return float(np.mean(aucs))


def print_menus(name: str, flashes: Flashes, model: ModelFile) -> None:
    readings, window_s = readings_of(model), model.spec.windowing.window_s
    for rule, early in (("12 rounds", False), ("early stopping", True)):
        looking = deal_menus(flashes, readings, window_s, menus=MENUS, early_stopping=early)
        away = deal_menus(flashes, readings, window_s, menus=MENUS, early_stopping=early, looking=False)
        shares = (looking.right, looking.wrong, MENUS - looking.right - looking.wrong)
        cells = [f"{count / MENUS:.1%}" for count in shares]
        cells += [f"{looking.mean_time_s:.1f} s", f"{away.wrong / MENUS:.1%}"]
        print(f"| {name} | {rule} | {' | '.join(cells)} |")


def forced_accuracy(flashes: Flashes) -> float:
    """A choice is right when its row's 12 scores outweigh the other row's, and likewise its column's."""
    rng = np.random.default_rng(0)
    targets, others = (
        np.array(
            [
                rng.choice(flashes.log_odds[flashes.is_target == kind], (2, ROUNDS), replace=False)
                for _ in range(MENUS)
            ]
        )
        for kind in (True, False)
    )
    return float((targets.sum(axis=2) > others.sum(axis=2)).all(axis=1).mean())


def print_unseen_menus(name: str, model: ModelFile, recordings: list[Recording], orders: int) -> None:
    """Lay menus over EEG that they evoked nothing in, at their own pace, so that epochs overlap as in use."""
    shuffler, known, choices = random.Random(0), readings_of(model), []
    for recording in recordings:
        decisions = decode_epochs(model, recording, np.arange(1, recording.duration_s - 1, PERIOD_S).tolist())
        readings = [None if each.doubt else log_odds(each.probabilities[1]) for each in decisions]
        for start in list(range(0, len(readings) - FLASHES + 1, FLASHES)) * orders:
            chooser = Chooser(known)
            for group, reading in zip(flash_order(shuffler), readings[start:], strict=False):
                chooser.add(group, reading)
            choices.append(bool(chooser.choice))
    print(f"{name}: {np.mean(choices):.1%} of {len(choices)} menus ended in a choice")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    first_day, second_day = (
        [read_recording(str(path)) for path in sorted(folder.glob(f"day{day}-*.csv"))] for day in (1, 2)
    )
    print("| Pipeline | Day 1, by runs | Day 1 to day 2 |")
    results = {}
    for name, reference in [*((name, "auto") for name in P300_PIPELINES), (DEFAULT_P300_PIPELINE, "average")]:
        trained = train_p300(first_day, EVENTS, pipeline=name, reference=reference)
        runs = [run.flashes for run in evaluate_p300(parse_model(trained.content, name), second_day, EVENTS)]
        results[name, reference] = trained, joined(runs)
        print(f"| {name}, reference {reference} | {trained.scores.auc:.3f} | {score_flashes(runs).auc:.3f} |")
    for name, xdawn in (("3 target filters", Xdawn(3, classes=[True])), ("its defaults", Xdawn())):
        print(f"| pyRiemann's xDAWN, {name} | | {peer_auc(xdawn, first_day, second_day):.3f} |")

    print("\n| Flashes | Rule | Right | Wrong | No choice | Time | Choices when not looking |")
    trained, later = results[DEFAULT_P300_PIPELINE, "auto"]
    model = parse_model(trained.content, "default")
    print_menus("Day 1", joined(trained.runs), model)
    print_menus("Day 2", later, model)
    print(f"The study's rule, which must choose: {forced_accuracy(later):.1%} right on day 2\n")
    print_unseen_menus("Day 2, menus unrelated to the stimuli", model, second_day, orders=100)
    for person in (2, 3, 4):
        simulated = train_p300([simulate_menu_calibration(menus=8, seed=1, person=person)])
        resting = simulate_recording(trials=0, seed=2, person=person, rest_s=1800)
        name = f"Simulated person {person} (AUC {simulated.scores.auc:.2f}), looking away"
        print_unseen_menus(name, parse_model(simulated.content, "simulated"), [resting], orders=8)


if __name__ == "__main__":
    main()
