"""The default pipeline, its thresholds and its verdict. The EEG here is simulated."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace as PeerTangentSpace

from tests.support.command import volistep
from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.onnx_engine import open_session
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import attach_spec, parse_model
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._estimators.covariance import band_covariances
from volistep_training._estimators.tangent import RidgeLogistic, TangentSpace
from volistep_training._export.converters import convert
from volistep_training._fitting import held_out, windows
from volistep_training._fitting.permutation import weigh_evidence
from volistep_training._fitting.planning import plan_training
from volistep_training._fitting.thresholds import fit_thresholds
from volistep_training._fitting.training import train_model
from volistep_training._fitting.verdict import confounded, judge
from volistep_training._scoring.scores import Tally, score

RATE_HZ = 100
CLASSES = ("idle", "walk")


@pytest.fixture(scope="module")
def run():
    return simulate_recording(trials=12, seed=0, rate_hz=RATE_HZ, mains_hz=0)


@pytest.fixture(scope="module")
def job(run):
    return plan_training([run]).job


def fit(recordings, **options):
    job = plan_training(recordings, **options).job
    fitted = job.fit(job.windows, job.walking)
    return parse_model(attach_spec(fitted.graph, fitted.spec), "wearer")


def test_tangent_vectors_are_pyriemanns():
    random = np.random.default_rng(0)
    X = (random.normal(size=(5, 5)) @ random.normal(size=(40, 1, 5, 60))).astype(np.float32)
    covariances = band_covariances(X)[:, 0]
    peer = PeerTangentSpace().fit(covariances[::4])
    shares = np.trace(np.linalg.solve(peer.reference_, covariances), axis1=1, axis2=2) / 5
    expected = peer.transform(covariances + 0.01 * shares[:, None, None] * peer.reference_)
    assert TangentSpace().fit_transform(X) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("n_channels", [1, 8, 20])
def test_the_graph_agrees_even_on_windows_that_are_huge_tiny_or_of_low_rank(n_channels):
    random = np.random.default_rng(0)
    X, labels = random.normal(size=(60, 2, n_channels, 50)).astype(np.float32), np.arange(60) % 2
    X[labels == 1, 0, 0] *= 1.3
    decoder = CalibratedDecoder(TangentSpace(), RidgeLogistic()).fit(X, labels, trials=np.arange(60))
    odd = X[:5].copy()
    odd[0] *= 1e4
    odd[1] *= 1e-2
    odd[2] = odd[2, :, :1]
    odd[3, :, -1] *= 300
    odd[4] = 0
    session = open_session(convert(decoder, X.shape[1:]))
    for each in (X, odd):
        assert session.run(None, {"window": each})[0] == pytest.approx(decoder.predict_proba(each), abs=1e-4)


def test_no_inner_fold_shares_a_sample_with_what_it_holds_out(job):
    cut = job.windows
    blocks = list(held_out._blocks(cut, job.labels_of(cut)))
    assert (np.sum(blocks, axis=0) == 1).all()
    for block in blocks:
        kept = ~held_out._overlapping(cut, block, 2.4)
        assert kept.mean() > 0.6
        assert np.abs(cut.ends_s[kept, None] - cut.ends_s[block]).min() > 2.4 - 1e-6


def test_probabilities_claim_no_more_than_another_run_bears_out(run):
    other = simulate_recording(trials=25, seed=1, rate_hz=RATE_HZ, mains_hz=0)
    tally = Tally(CLASSES).add(decode_recording(fit([run]), other, Pacing()), other.events)
    said, true = np.array([(row.probabilities[1], label == "walk") for label, row in tally.settled]).T
    assert true[said < 0.3].mean() <= said[said < 0.3].mean()
    assert true[said > 0.7].mean() >= said[said > 0.7].mean()
    assert np.mean((said < 0.3) | (said > 0.7)) > 0.5
    assert score([tally]).false_starts_per_minute <= 1
    assert score([tally]).hits >= 10


def test_a_lower_rate_raises_the_threshold_and_the_textbook_keeps_its_rule_unless_asked(run):
    rules = [fit([run], false_starts_per_minute=rate).spec.rule for rate in (1, 0.01)]
    assert rules[0].start_above < rules[1].start_above
    textbook, asked = (
        fit([run], pipeline="csp-lda", false_starts_per_minute=rate).spec for rate in (None, 1)
    )
    assert (textbook.rule.start_above, textbook.rule.start_count, textbook.familiarity) == (0.5, 3, None)
    assert asked.rule.start_above > 0.5
    assert asked.familiarity
    with pytest.raises(InputError, match="false starts a minute, not nan"):
        fit([run], false_starts_per_minute=float("nan"))


def test_few_channels_get_a_higher_threshold_for_the_same_scores(job):
    cut, labels = job.windows, job.labels_of(job.windows)
    walk = np.random.default_rng(0).uniform(0.3, 0.7, len(labels))
    eight, four = (
        fit_thresholds(np.column_stack([1 - walk, walk]), each, labels, CLASSES, 2.4, 1).rule.start_above
        for each in (cut, replace(cut, signals_uv=cut.signals_uv[:, :, :4]))
    )
    assert four > eight


def test_unbroken_rest_raises_the_threshold_until_it_meets_the_rate():
    """A minute of rest with bursts of 1 to 6 in log-odds. One start is allowed, so only the largest is."""
    odds = np.random.default_rng(0).normal(0, 0.3, 330)
    for size in range(1, 7):
        odds[size * 40 : size * 40 + 5] = size
    odds[305:] = 2
    walk, labels, ends_s = (
        1 / (1 + np.exp(-odds)),
        (np.arange(330) >= 305).astype(int),
        2 + np.arange(330) / 5,
    )

    def threshold(trials):
        cut = windows.Windows(
            np.zeros((330, 1, 8, 1)), None, trials, ends_s, ends_s, 0 * labels, labels >= 0, 1, 0.2
        )
        found = fit_thresholds(np.column_stack([1 - walk, walk]), cut, labels, CLASSES, 2.4, 1)
        return np.log(found.rule.start_above / (1 - found.rule.start_above)), found.unbroken_minutes

    assert threshold(np.arange(330) // 5) == (pytest.approx(2.3, abs=0.5), 0)
    assert threshold(labels) == (pytest.approx(4.5, abs=0.2), pytest.approx(61 / 60))


def test_the_permutation_test_is_exact_enough_and_finds_the_motor_cortex(job):
    cut, channels = job.windows.where(job.windows.elapsed_s > 4.7), job.windowing.channels
    labels = job.labels_of(cut)
    evidence = weigh_evidence(cut, labels, channels)
    assert evidence.p_value <= 0.01
    assert max(evidence.region_aucs, key=evidence.region_aucs.get) == "central"
    random = np.random.default_rng(0)
    three = replace(cut, signals_uv=cut.signals_uv[:, :1, 1:4])
    p_values = [
        weigh_evidence(three, random.permutation(np.arange(25) % 2)[cut.trials], "abc").p_value
        for _ in range(100)
    ]
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.08)
    assert np.mean(np.less_equal(p_values, 0.05)) <= 0.1


@pytest.mark.parametrize(
    ("changes", "p_value", "verdict"),
    [
        ({}, 0.01, "good"),
        ({}, 0.011, "chance"),
        ({"auc": 0.59}, 0.001, "chance"),
        ({"auc": 0.79}, 0.001, "practise"),
        ({"auc": None}, 0.001, "practise"),
        ({"hit_rate": 0.49}, 0.001, "practise"),
        ({"false_starts": 7}, 0.001, "practise"),
    ],
)
def test_verdicts(changes, p_value, verdict):
    scores = replace(
        score([]), **{"auc": 0.8, "hit_rate": 0.5, "false_starts": 4, "idle_minutes": 3} | changes
    )
    assert judge(scores, p_value, 1, can_drive=True).name == verdict


@pytest.mark.parametrize(
    ("region_aucs", "cause"),
    [
        ({"frontal": 1.0, "central": 1.0}, "the eyes"),
        ({"posterior": 0.95, "central": 0.8}, "the sight of the cue"),
        ({"frontal": 0.9}, "No channel lies over"),
        ({"frontal": 0.9, "central": 0.95}, ""),
        ({}, ""),
    ],
)
def test_a_good_verdict_says_first_when_another_region_would_do(region_aucs, cause):
    scores = replace(score([]), auc=0.9, hit_rate=0.9, idle_minutes=3)
    verdict = judge(scores, 0.001, 1, can_drive=True, region_aucs=region_aucs)
    headline, _, rest = verdict.text.partition(". ")
    assert verdict.name == "good"
    assert ("may not be reading the motor cortex" in headline) == bool(cause)
    assert cause in rest


def test_drift_between_a_half_of_rest_and_a_half_of_imagery_is_not_taken_for_skill(run):
    rest = replace(run, counts=run.counts[: 60 * RATE_HZ].copy(), gaps=run.gaps[: 60 * RATE_HZ])
    rest.counts[30 * RATE_HZ :, 2] //= 2
    events = tuple(Event(5 * trial, 5, CLASSES[trial // 6]) for trial in range(12))
    trained = train_model([replace(rest, events=events)], channels=["motor"])
    assert trained.scores.auc > 0.9
    assert trained.spec.is_chance_level
    assert "hardly take turns" in trained.spec.training["verdict_text"]
    assert confounded(["idle", "left", "right", "left"] * 2)
    assert not confounded(["idle", "left", "right"] * 3)
    assert not confounded(["left", "right"] * 5)


def test_train_warns_of_a_short_calibration_and_of_reading_the_back_of_the_head(run, tmp_path):
    swapped = replace(run, counts=np.ascontiguousarray(run.counts[:, [0, 5, 6, 7, 4, 1, 2, 3]]))
    write_recording(swapped, recording := tmp_path / "session.bdf")
    result = volistep(
        "train", recording, "-o", tmp_path / "wearer.onnx", "--json", "--false-starts-per-minute", 0.5
    )
    printed = json.loads(result.stdout)
    stored = json.loads(volistep("info", tmp_path / "wearer.onnx", "--json").stdout)["training"]
    assert (printed["verdict"], printed["verdict_text"]) == (stored["verdict"], stored["verdict_text"])
    assert (printed["auc"], printed["imagery_periods"]) == (stored["cross_validation"]["auc"], 12)
    for text in ("posterior channels", "--channels C3,Cz,C4", "too short", "needs 6.0", "no unbroken rest"):
        assert text in result.stderr
        assert text in " ".join(printed["warnings"])


def test_the_motor_set(run):
    assert plan_training([run], channels=["Motor"]).job.windowing.channels == ("C3", "Cz", "C4")
    muse = simulate_recording(trials=5, seed=0, channels=("TP9", "AF7", "AF8", "TP10"), rate_hz=RATE_HZ)
    with pytest.raises(InputError, match="no channel over the motor cortex"):
        plan_training([muse], channels=["motor"])


def test_run_refuses_to_arm_on_a_chance_level_model(run, tmp_path):
    labels = np.random.default_rng(0).permutation([event.label for event in run.events]).tolist()
    events = tuple(Event(event.onset_s, 5, label) for event, label in zip(run.events, labels, strict=True))
    (path := tmp_path / "wearer.onnx").write_bytes(train_model([replace(run, events=events)]).content)
    result = volistep(
        "run", path, "--source", "sim", "--broker", "mqtt://127.0.0.1:1", "--device", "a", "--arm"
    )
    assert result.returncode == 2
    assert "no better than chance" in result.stderr
    assert "--allow-chance" in result.stderr


@pytest.mark.parametrize("classes", [("left", "right"), ("walk", "left", "right")])
def test_more_classes_step_with_the_imagined_leg(classes):
    first, second = (simulate_recording(trials=8, seed=seed, classes=classes, rate_hz=80) for seed in (0, 1))
    rows = decode_recording(fit([first]), second, Pacing(mode="switch"))
    steps = [(row.time_s, row.state) for row in rows if row.state != "stand"]
    agreed = [
        side == event.label
        for time_s, side in steps
        for event in second.events
        if event.label in ("left", "right") and event.onset_s < time_s <= event.onset_s + 6
    ]
    assert len(agreed) >= 8
    assert np.mean(agreed) > 0.85


@pytest.mark.parametrize("seconds", [2, 3])
def test_short_trials_train_or_get_a_remedy(seconds, caplog):
    short = simulate_recording(trials=12, seed=0, rest_s=seconds, imagery_s=seconds, rate_hz=RATE_HZ)
    auc = train_model([short], channels=["motor"]).scores.auc
    assert ("Record trials of 4 s or more" in caplog.text) == (seconds == 2)
    assert auc > 0.7 or seconds == 2


def test_many_windows_are_thinned_before_they_are_refused(run, job, monkeypatch):
    monkeypatch.setattr(windows, "_THINNING_FROM_BYTES", 1000)
    thinned = plan_training([run]).job.windows
    assert (thinned.thinning, len(thinned.trials)) == (3, pytest.approx(len(job.windows.trials) / 3, abs=3))
    assert set(thinned.trials) == set(job.windows.trials)
