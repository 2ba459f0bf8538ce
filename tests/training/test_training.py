from dataclasses import replace

import numpy as np
import pytest

from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import parse_model
from volistep_training._fitting import job, windows
from volistep_training._fitting.folds import make_folds
from volistep_training._fitting.limits import fit_limits
from volistep_training._fitting.pipelines import PIPELINES
from volistep_training._fitting.training import train_model
from volistep_training._fitting.windows import Trial
from volistep_training._scoring.evaluation import evaluate_model

RATE_HZ = 125


@pytest.fixture(scope="module")
def runs():
    return [simulate_recording(trials=8, seed=seed, rate_hz=RATE_HZ) for seed in range(3)]


@pytest.fixture(scope="module")
def model(runs):
    return parse_model(train_model(runs[:2]).content, "wearer")


def with_counts(recording, where, values):
    counts = recording.counts.copy()
    counts[where] = values
    return replace(recording, counts=counts)


def doubts(model, recording):
    return {round(row.time_s, 1): row.doubt for row in decode_recording(model, recording, Pacing())}


@pytest.mark.parametrize("pipeline", ["tangent-space", "csp-lda"])
@pytest.mark.parametrize(("n_runs", "split"), [(1, "blocks"), (2, "runs")])
def test_no_window_that_is_fitted_touches_a_window_or_trial_that_is_scored(
    runs, n_runs, split, pipeline, monkeypatch
):
    """Watches what really reaches the fitting and the scorer, not the plan."""
    recordings = runs[:n_runs]
    where, fitted, scored = {}, [], []
    windowing = windows.design_windowing(PIPELINES[pipeline], runs[0].info.channels, RATE_HZ)
    window_s = windowing.window_s
    for run, recording in enumerate(recordings):
        windower = windows.Windower(windowing, recording.info, where="")
        where |= {windower.window.tobytes(): (run, end / RATE_HZ) for end in windower.feed(recording.counts)}
    fit, add, chain = job.Job.fit, job.Tally.add, job.Chain
    tested_run = []

    def watch_fit(self, chosen, walking):
        fitted[:] = [where[window.tobytes()] for window in chosen.signals_uv]
        return fit(self, chosen, walking)

    def watch_chain(model, info, where):
        tested_run[:] = [run for run, recording in enumerate(recordings) if recording.name == where]
        return chain(model, info, where=where)

    def watch_add(self, rows, periods):
        (run,), rows = tested_run, list(rows)
        spans = [(row.time_s - window_s, row.time_s) for row in rows]
        spans += [(period.onset_s, period.onset_s + period.duration_s) for period in periods]
        first_s, last_s = np.min(spans), np.max(spans)
        touched = [each for each in recordings[run].events if first_s - 5 < each.onset_s < last_s]
        ends_s = [end_s for other, end_s in fitted if other == run]
        assert fitted
        assert not [end_s for end_s in ends_s if first_s < end_s < last_s + window_s]
        assert not [end_s for end_s in ends_s if touched[0].onset_s < end_s <= touched[-1].onset_s + 5]
        scored.extend((run, period) for period in periods)
        return add(self, rows, periods)

    monkeypatch.setattr(job.Job, "fit", watch_fit)
    monkeypatch.setattr(job, "Chain", watch_chain)
    monkeypatch.setattr(job.Tally, "add", watch_add)
    assert train_model(recordings, pipeline=pipeline).split == split
    assert scored == [(run, event) for run, recording in enumerate(recordings) for event in recording.events]


def test_shuffled_labels_give_chance_and_the_verdict_says_so(runs):
    rng = np.random.default_rng(0)

    def shuffled(recording):
        labels = rng.permutation([event.label for event in recording.events]).tolist()
        pairs = zip(recording.events, labels, strict=True)
        return replace(recording, events=tuple(replace(event, label=label) for event, label in pairs))

    assert train_model(runs[:1]).scores.auc > 0.75
    for recordings in (runs[:1], runs[:2]):
        pipelines = ["tangent-space", "csp-lda"] * 3
        trained = [train_model([shuffled(run) for run in recordings], pipeline=name) for name in pipelines]
        assert np.mean([each.scores.auc for each in trained]) == pytest.approx(0.5, abs=0.1)
        assert all(each.spec.is_chance_level for each in trained)


def test_cross_validation_is_what_evaluate_gives_for_the_run_left_out(runs, model):
    assert train_model(runs).run_scores[2] == evaluate_model(model, runs[2:], None, Pacing()).scores


def test_runs_of_one_class_each_are_split_into_blocks():
    trials = [
        Trial(run, Event(5 * n, 5, label)) for run, label in enumerate(["idle", "walk"]) for n in range(6)
    ]
    split, folds = make_folds(trials, range(12), 1.0)
    assert (split, len(folds)) == ("blocks", 5)
    assert folds[0].training == (3, 4, 5, 9, 10, 11)


def test_many_runs_share_five_folds():
    trials = [
        Trial(run, Event(5 * n, 5, label)) for run in range(7) for n, label in enumerate(["idle", "walk"])
    ]
    _, folds = make_folds(trials, range(14), 1.0)
    assert [[test.run for test in fold.tests] for fold in folds] == [[0, 5], [1, 6], [2], [3], [4]]


def test_a_class_that_fits_in_one_block_cannot_be_cross_validated():
    trials = [Trial(0, Event(5 * n, 5, "walk" if n < 5 else "idle")) for n in range(30)]
    with pytest.raises(InputError, match="walk has 0 left to train on"):
        make_folds(trials, range(30), 1.0)


def test_damaged_windows_are_not_trained_on(runs, model):
    trial = slice(5 * RATE_HZ, 10 * RATE_HZ)
    gaps = runs[1].gaps.copy()
    gaps[trial] = True
    railed = with_counts(runs[0], (trial, 2), runs[0].info.rails[1, 2])
    record = train_model([railed, replace(runs[1], gaps=gaps)]).spec.training
    assert (model.spec.training["trials"], record["trials"]) == (
        {"idle": 18, "walk": 16},
        {"idle": 18, "walk": 14},
    )


@pytest.mark.parametrize("count", [0, 2**23 - 1])
def test_a_dead_channel_is_left_out_so_that_the_model_can_arm(runs, count, caplog):
    dead = with_counts(runs[0], np.s_[:, 7], count)
    trained = train_model([dead, runs[1]])
    assert trained.spec.windowing.channels == runs[0].info.channels[:7]
    assert "PO8 is flat or railed for most of simulated session 0" in caplog.text
    assert trained.run_scores[0].hits > 4


@pytest.mark.parametrize("pipeline", ["csp-lda", "rcsp-lda"])
def test_an_average_reference_trains(runs, pipeline):
    referenced = [
        with_counts(run, np.s_[:, 7], -run.counts[:, :7].sum(axis=1) + run.counts[0, :7].sum())
        for run in runs
    ]
    assert train_model(referenced, pipeline=pipeline).scores.auc > 0.75


def test_four_classes_and_a_rate_too_low_to_watch_muscle():
    recording = simulate_recording(trials=6, seed=0, classes=("right", "walk", "left"), rate_hz=80)
    trained = train_model([recording], pipeline="rcsp-linear-svm")
    assert trained.spec.classes == ("idle", "walk", "left", "right")
    assert [(band.low_hz, band.high_hz) for band in trained.spec.windowing.watch_bands] == [(1, 8)]
    assert trained.scores.auc > 0.7


def test_an_ordinary_run_is_rarely_doubtful(runs, model):
    assert np.mean([bool(doubt) for doubt in doubts(model, runs[2]).values()]) < 0.03


@pytest.mark.parametrize(("frequency_hz", "amplitude_uv"), [(3, 500), (38, 60)], ids=["movement", "muscle"])
def test_artefacts_outside_the_decoded_band_are_doubtful(runs, model, frequency_hz, amplitude_uv):
    burst = np.s_[12 * RATE_HZ : 14 * RATE_HZ, 1]
    wave_uv = amplitude_uv * np.sin(2 * np.pi * frequency_hz * np.arange(2 * RATE_HZ) / RATE_HZ)
    disturbed = runs[2].counts[burst] + wave_uv / runs[2].info.microvolts_per_count[1]
    assert doubts(model, runs[2])[13.6] == ""
    assert doubts(model, with_counts(runs[2], burst, disturbed))[13.6] == "artefact"


def test_a_fading_electrode_is_doubtful(runs, model):
    fading = np.s_[12 * RATE_HZ :, 2]
    counts = runs[2].counts[fading]
    assert doubts(model, with_counts(runs[2], fading, counts[0] + (counts - counts[0]) / 40))[15] == "flat"


def test_artefacts_in_calibration_do_not_widen_the_limits():
    power_uv2 = np.full((100, 2, 1, 1), 100.0)
    power_uv2[:5] = 1e6
    power_uv2[50, 1] = 16
    limits = fit_limits(power_uv2)
    assert (limits.floor_uv, limits.start_uv, limits.going_on_uv) == (((1,),), ((25,),), ((75,),))


def test_unusable_recordings_are_refused(runs, monkeypatch):
    first = runs[0]
    short_trials = tuple(replace(event, duration_s=1.2) for event in first.events)
    for recordings, complaint in [
        ([], "no recording"),
        ([first, replace(runs[1], info=replace(first.info, rate_hz=333.5))], "only whole rates"),
        ([replace(first, info=replace(first.info, rate_hz=50))], "needs over 60 Hz"),
        ([replace(first, events=first.events[:9])], "walk has 4, and each class needs 5"),
        ([replace(first, events=short_trials)], "idle has 0 usable of 9"),
        ([replace(first, events=first.events[::2])], "two or more of the classes .* give idle"),
        ([with_counts(first, np.s_[:], 7)], "No channel is left"),
    ]:
        with pytest.raises(InputError, match=complaint):
            train_model(recordings)
    with pytest.raises(InputError, match="no pipeline 'magic'"):
        train_model(runs, pipeline="magic")
    monkeypatch.setattr(windows, "MAX_WINDOW_BYTES", 1000)
    with pytest.raises(InputError, match="Choose fewer channels"):
        train_model(runs)
