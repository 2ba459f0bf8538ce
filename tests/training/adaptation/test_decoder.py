from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert

from tests.support.paced import CLEAR, NO_RESPONSE, paced_walk, strike_model, trained
from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import label_steps
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_training._adaptation.evaluation import read_strikes
from volistep_training._adaptation.features import PairwiseRCSP, analytic_matrices, instantaneous_frequency
from volistep_training._adaptation.pipelines import STRIKE_PIPELINES
from volistep_training._adaptation.scores import footfall_warnings, score_strikes
from volistep_training._adaptation.strikes import find_strikes
from volistep_training._adaptation.training import RULE, train_on_strikes


@pytest.mark.parametrize("n_samples", [51, 100, 400])
def test_the_matrices_are_scipys_hilbert_transform(n_samples):
    epoch = np.random.default_rng(0).normal(size=n_samples)
    values, slopes = (epoch @ matrix for matrix in analytic_matrices(n_samples))
    expected = hilbert(epoch)
    instants = np.abs((values - slopes / 2)[:, None] - expected).argmin(axis=1)
    assert (np.diff(instants) > 0).all()
    assert np.allclose(
        [values - slopes / 2, values + slopes / 2], [expected[instants], expected[instants + 1]]
    )


@pytest.mark.parametrize("hz", [7, 12.3, 24])
def test_a_sine_has_its_own_frequency_whatever_its_size(hz):
    sines = np.outer([0.1, 500], np.sin(2 * np.pi * hz * np.arange(100) / 250 + 1))
    assert np.median(instantaneous_frequency(sines), axis=1) * 250 / 2 / np.pi == pytest.approx(hz, rel=0.06)


def test_a_change_of_frequency_alone_shows_in_the_frequency_features_alone():
    random, labels = np.random.default_rng(1), np.arange(120) % 2
    hz = np.column_stack([10 + 5 * labels, np.full(120, 20)])[..., None]
    epochs = np.sin(2 * np.pi * (hz * np.arange(100) / 250 + random.random((120, 2, 1))))
    epochs = (epochs + random.normal(0, 0.1, epochs.shape))[:, None]
    features = PairwiseRCSP().fit(epochs[:60], labels[:60]).transform(epochs[60:])
    telling = np.abs(np.corrcoef(labels[60:], features.T)[0, 1:])
    assert telling[:2].max() < 0.4
    assert telling[2:].max() > 0.9


@pytest.mark.parametrize("pipeline", STRIKE_PIPELINES)
def test_a_planted_effect_is_recovered_here_and_by_the_runtime_on_another_walk(pipeline):
    result = trained(pipeline)
    assert result.scores.accuracy > 0.8
    assert result.spec.training["verdict"] != "chance"
    assert result.spec.training["export_difference"] < 1e-5
    assert score_strikes(read_strikes(strike_model(pipeline), [paced_walk(2)]), RULE).accuracy > 0.8


def test_without_a_response_it_falls_to_chance_though_the_accelerometer_does_not():
    result = trained("pace-rcsp", NO_RESPONSE)
    assert result.spec.is_chance_level
    assert result.scores.accuracy == pytest.approx(result.scores.chance, abs=0.12)
    assert result.scores.accelerometer_accuracy > 0.7


def test_a_decoder_that_only_hears_footfalls_is_warned_of():
    walk = paced_walk(1, NO_RESPONSE, blocks=3)
    # A cable that is taut, and passes the jolts on, only while the wearer is on the left foot.
    contacts_s = [event.onset_s for event in walk.events if event.label.startswith("contact")]
    is_left = np.searchsorted(contacts_s, np.arange(len(walk.counts)) / 250) % 2
    tugs = np.rint(5000 * (walk.acceleration_g[:, 2] - 1) * is_left).astype(np.int32)
    shaken = train_on_strikes([replace(walk, counts=walk.counts + tugs[:, None])], None, "contact-rcsp")
    assert shaken.scores.accuracy > 0.7
    assert "may only be hearing footfalls" in shaken.spec.training["warnings"][0]
    assert footfall_warnings(replace(shaken.scores, accelerometer_accuracy=0.6)) == []


@pytest.mark.parametrize("task", ["pace", "contact"])
def test_no_tone_block_nor_any_signal_is_on_both_sides_of_a_split(task):
    strikes = find_strikes([paced_walk()], task)
    tones_s = [event.onset_s for event in paced_walk().events if event.label.startswith("tone")]
    tones = np.searchsorted(tones_s, strikes.times_s)
    split, folds = strikes.folds(strikes.labelled, 0.4)
    assert (split, len(folds)) == ("blocks", 5)
    assert (sum(tested for _, tested in folds) == 1).all()
    for fitted, tested in folds:
        assert set(tones[fitted]).isdisjoint(tones[tested])
        assert np.abs(strikes.times_s[fitted, None] - strikes.times_s[tested]).min() >= 0.599


def test_several_walks_are_split_by_run_and_labelled_as_each_alone():
    strikes = find_strikes([paced_walk(1), paced_walk(2)], "pace")
    split, folds = strikes.folds(strikes.labelled, 0.4)
    assert split == "runs"
    assert [set(strikes.runs[fitted]) for fitted, _ in folds] == [{1}, {0}]
    steps = label_steps(strikes.times_s[strikes.runs == 1], paced_walk(2).events)
    assert [strikes.classes[label] for label in strikes.labels[folds[0][0]]] == [step.label for step in steps]


def test_it_trains_at_a_low_rate_on_two_channels():
    walk = simulate_paced_walk(
        blocks=8, seed=1, channels=("Fz", "Pz"), rate_hz=80, strengths=CLEAR, block_steps=(10, 12)
    )
    assert train_on_strikes([walk], None, "adaptation-rcsp").scores.accuracy > 0.8


def without(prefix):
    events = tuple(event for event in paced_walk().events if not event.label.startswith(prefix))
    return replace(paced_walk(), events=events)


@pytest.mark.parametrize(
    ("make", "pipeline", "complaint"),
    [
        (lambda: without("tone"), None, "no event labelled tone/slow"),
        (lambda: without("contact"), "contact-rcsp", "volistep gait align"),
        (lambda: replace(paced_walk(), acceleration_g=None), None, "no accelerometer"),
        (lambda: replace(paced_walk(), acceleration_g=paced_walk().acceleration_g * 0), None, "no walking"),
        (lambda: paced_walk(blocks=2), None, r"in 6 blocks, and has 6 for steady, \d for faster"),
    ],
)
def test_a_recording_that_will_not_do_is_refused_with_the_cause(make, pipeline, complaint):
    with pytest.raises(InputError, match=complaint):
        train_on_strikes([make()], None, pipeline)
