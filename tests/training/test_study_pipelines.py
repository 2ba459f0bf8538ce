"""The studies' estimators against other people's implementations, and through `train`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import ElasticNet

from tests.support.command import volistep
from volistep_edge._recordings.reading import read_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import read_model
from volistep_models._spec import Windowing
from volistep_training._estimators import linear
from volistep_training._estimators.band_power import BINS_HZ, BandPower, mirror_pairs
from volistep_training._estimators.borrowing import CompositeCSP, GenericLearningCSP, Others
from volistep_training._estimators.cascade import Cascade, rank_sum_z, select_features
from volistep_training._estimators.ica import fit_cleaning
from volistep_training._estimators.search import best_candidate
from volistep_training._filter_design import design_band
from volistep_training._fitting import assembly
from volistep_training._fitting.training import train_model
from volistep_training._fitting.windows import Trial, cut_windows

FEET = ("--events", "T0=idle,T2=walk", "--channels", "unicorn")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_band_power_is_scipys_periodogram_summed_in_bins(rng):
    X = (10 * rng.standard_normal((3, 1, 3, 160))).astype(np.float32)
    density = signal.periodogram(X[:, 0].astype(float), 160, "hann", detrend=False)[1]
    power = np.stack([density[..., low : high + 1].sum(axis=2) for low, high in BINS_HZ], axis=2)
    features = BandPower(("C4", "Cz", "C3"), 160).fit_transform(X)
    np.testing.assert_allclose(features[:, :30], np.log(power).reshape(3, -1), atol=1e-5)
    np.testing.assert_allclose(
        features[:, 30:], (power[:, 0] - power[:, 2]) / (power[:, 0] + power[:, 2]), atol=1e-5
    )


def test_the_five_pairs_nearest_the_motor_strip_are_used():
    names = ["O1", "O2", "T9", "T10", "P3", "P4", "FC1", "FC2", "C5", "C3", "C4", "F3", "F4", "Ch1", "Ch2"]
    pairs = [names[left] + names[right] for left, right in mirror_pairs(names)]
    assert pairs == ["C3C4", "FC1FC2", "F3F4", "P3P4", "T9T10"]


def test_the_wilcoxon_test_is_scipys_on_trial_means(rng):
    trials = np.repeat(np.arange(21), 4)
    X, labels = rng.standard_normal((84, 5)), (trials % 3 == 0).astype(int)
    means = X.reshape(21, 4, 5).mean(axis=1)
    expected = stats.ranksums(means[::3], np.delete(means, np.s_[::3], axis=0)).statistic
    np.testing.assert_allclose(rank_sum_z(X, labels, trials), np.abs(expected))


def test_selection_keeps_telling_features_and_drops_their_echoes(rng):
    labels = np.arange(200) % 2
    X = rng.standard_normal((200, 8))
    X[:, :4] += labels[:, None] * [2.5, 2, 1.5, 1]
    X[:, 4] = X[:, 1] + 0.3 * rng.standard_normal(200) - 0.3 * labels
    assert select_features(X, labels, np.arange(200)) == [0, 1, 2, 3]


def test_the_linear_classifiers_are_scikit_learns(rng):
    labels = np.arange(90) % 3
    X = stats.zscore(rng.standard_normal((90, 6)) @ rng.standard_normal((6, 6)) + np.eye(6)[labels])
    (weights,), (bias,) = linear.regularised_lda(X, labels, [0.3])
    oracle = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.3).fit(X, labels)
    np.testing.assert_allclose(X @ weights + bias + np.log(1 / 3), oracle.decision_function(X), atol=1e-9)

    targets = np.eye(3)[labels] - 1 / 3
    oracle = ElasticNet(0.05 * np.abs(X.T @ targets).max() / 90 / 0.5, l1_ratio=0.5).fit(X, targets)
    np.testing.assert_allclose(linear.elastic_net(X, labels)[0][7], oracle.coef_.T, atol=2e-3)


def test_the_search_holds_out_whole_trials_and_finds_the_best(rng):
    trials = np.repeat(np.arange(12), 3)
    labels = trials % 2
    candidates = np.eye(2)[labels] * np.array([-3, 0, 3])[:, None, None] + rng.standard_normal((3, 36, 2))

    def score_candidates(fitted):
        assert set(trials[fitted]).isdisjoint(trials[~fitted])
        return candidates[:, ~fitted]

    assert best_candidate(score_candidates, labels, trials, fallback=1) == 2
    assert best_candidate(score_candidates, labels, labels, fallback=1) == 1


def test_the_cascade_asks_about_walking_first(rng):
    y = np.arange(160) % 4
    X = rng.standard_normal((160, 6)) + 4 * np.eye(6)[y]
    cascade = Cascade(linear.regularised_lda, ("idle", "walk", "left", "right")).fit(
        X, y, trials=np.arange(160)
    )
    pair = Cascade(linear.regularised_lda, ("idle", "walk")).fit(X[y < 2], y[y < 2], trials=np.arange(80))
    probabilities = np.exp(cascade.decision_function(X))
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_allclose(probabilities[:, 1], np.exp(pair.decision_function(X))[:, 1])
    assert (probabilities[:, [0, 2, 3]].argmax(axis=1)[y != 1] == np.maximum(y[y != 1] - 1, 0)).mean() > 0.95


@pytest.mark.parametrize("solver", [linear.regularised_lda, linear.elastic_net])
def test_scores_have_one_scale_whatever_penalty_was_picked(solver, rng):
    y = np.arange(80) % 2
    X = rng.standard_normal((80, 6)) + 0.5 * y[:, None]
    log_odds = np.diff(Cascade(solver, ("idle", "walk")).fit(X, y, trials=np.arange(80)).decision_function(X))
    assert log_odds[y == 0].var() + log_odds[y == 1].var() == pytest.approx(4)


@pytest.mark.parametrize("kind", [CompositeCSP, GenericLearningCSP])
def test_borrowed_covariances_follow_the_published_formulas(kind, rng):
    y = np.arange(40) % 2
    X = rng.standard_normal((40, 1, 3, 30)).astype(np.float32)
    roots = rng.standard_normal((2, 1, 2, 3, 9))
    others = Others(roots @ roots.swapaxes(-1, -2) / 27, np.array([[50, 10], [30, 70]]))
    fitted = kind(others).fit(X, y, trials=np.arange(40))
    beta, gamma = fitted.setting_
    own = np.array([np.einsum("tcs,tds->cd", *[X[y == k, 0].astype(float)] * 2) for k in (0, 1)])
    own /= np.trace(own.mean(axis=0))
    mixed = []
    for k, theirs in enumerate(others.covariances[:, 0].swapaxes(0, 1)):
        if kind is CompositeCSP:
            ratios = np.array([linalg.eigvalsh(each, own[k]) for each in theirs])
            nearness = 1 / (ratios - np.log(ratios) - 1).sum(axis=1)
            mixed.append((1 - beta) * own[k] + beta * np.average(theirs, 0, nearness))
        else:
            pooled = np.average([own[k], *theirs], 0, [(1 - beta) * 20, *beta * others.windows[:, k]])
            mixed.append((1 - gamma) * pooled + gamma * np.trace(pooled) / 3 * np.eye(3))
    expected = linalg.eigh(mixed[0], sum(mixed))[1]
    cosines = (fitted.filters_ / linalg.norm(fitted.filters_, axis=1)[:, None]) @ (
        expected / linalg.norm(expected, axis=0)
    )
    np.testing.assert_allclose(np.abs(cosines).max(axis=1), 1, atol=1e-6)


def wide_windows(recording):
    """Real EEG at the Unicorn's positions, as windows of 1 s."""
    channels = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    windowing = Windowing(channels, 160, (design_band(1, 45, 160),), (), 160)
    trials = [Trial(0, replace(recording.events[0], onset_s=1, duration_s=110))]
    return cut_windows([recording], trials, windowing).signals_uv[::5, 0], channels


def test_ica_takes_added_blinks_and_muscle_out_of_real_eeg(eegmmidb, rng):
    clean, channels = wide_windows(read_recording(eegmmidb / "S002R04.edf"))
    blinks = (rng.random((len(clean), 1, 1)) < 0.25) * 250 * signal.windows.gaussian(160, 12)
    tension = signal.sosfilt(
        signal.butter(4, [22, 45], "bandpass", fs=160, output="sos"), rng.laplace(size=clean[:, :1].shape)
    )
    added = (
        np.array([1, 0.4, 0.45, 0.4, 0.2, 0.1, 0.1, 0.1])[:, None] * blinks + 80 * np.eye(8)[:, [7]] * tension
    )
    cleaning = fit_cleaning(clean + added, channels, 160)
    assert set(cleaning.removed) == {("eyes", "Fz"), ("muscle", "PO8")}
    assert np.square(cleaning.matrix @ added).sum() < 0.05 * np.square(added).sum()
    assert fit_cleaning(clean, channels, 160).removed == ()
    assert fit_cleaning((clean + added)[:, :3], channels[:3], 160).removed == ()


def test_each_folds_ica_reads_only_its_training_runs(monkeypatch):
    runs = [
        simulate_recording(trials=5, seed=seed, rate_hz=100, channels=("C3", "Cz", "C4")) for seed in (0, 1)
    ]
    seen = []

    def watch(windows, channels, rate_hz):
        seen.append(windows.std(axis=(1, 2)) > 200)
        return fit_cleaning(windows, channels, rate_hz)

    monkeypatch.setattr(assembly, "fit_cleaning", watch)
    scale = runs[1].info.microvolts_per_count * 1000
    train_model(
        [runs[0], replace(runs[1], info=replace(runs[1].info, microvolts_per_count=scale))],
        pipeline="csp-lda",
        ica=True,
    )
    assert [(loud.any(), loud.all()) for loud in seen] == [(True, False), (True, True), (False, False)]


@pytest.mark.parametrize(
    "pipeline",
    [
        "beta-rcsp-lda",
        "beta-rcsp-svm",
        "composite-rcsp-lda",
        "generic-rcsp-lda",
        "bandpower-lda",
        "bandpower-elastic-net",
    ],
)
def test_each_pipeline_decodes_a_real_run_that_it_never_saw(pipeline, eegmmidb, tmp_path):
    path, stranger = tmp_path / "wearer.onnx", eegmmidb / "S001R06.edf"
    options = {"composite": ["--others", stranger], "generic": ["--others", stranger]}.get(
        pipeline.split("-")[0], []
    )
    runs = [eegmmidb / f"S004R{run:02}.edf" for run in (6, 10, 14)]
    result = volistep("train", *runs[:2], "-o", path, *FEET, "--pipeline", pipeline, *options)
    assert result.returncode == 0, result.stderr
    unseen, borrowed = json.loads(volistep("evaluate", path, runs[2], stranger, *FEET[:2], "--json").stdout)[
        "runs"
    ]
    assert (unseen["held_out"], unseen["auc"] > 0.75, borrowed["held_out"]) == (True, True, not options)


def test_ica_is_folded_into_a_model_of_real_eeg(eegmmidb, tmp_path):
    path, runs = tmp_path / "wearer.onnx", [eegmmidb / f"S004R{run:02}.edf" for run in (6, 10)]
    assert volistep("train", *runs, "-o", path, *FEET, "--pipeline", "rcsp-lda", "--ica").returncode == 0
    model = read_model(path)
    assert {"kind": "eyes", "channel": "Fz"} in model.spec.training["ica"]["removed"]
    assert b"ica_cleaning" in model.content


@pytest.mark.parametrize(
    ("pipeline", "others", "complaint"),
    [
        ("composite-rcsp-lda", None, "Give some with --others"),
        ("csp-lda", "S001R06", "makes no use of --others"),
        ("generic-rcsp-lda", "S004R06", "hold the same EEG"),
        ("generic-rcsp-lda", "S001R01", "T2"),
    ],
)
def test_senseless_others_are_refused(pipeline, others, complaint, eegmmidb, tmp_path):
    options = ["--pipeline", pipeline, *(["--others", eegmmidb / f"{others}.edf"] if others else [])]
    result = volistep("train", eegmmidb / "S004R06.edf", "-o", tmp_path / "m.onnx", *FEET, *options)
    assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr
