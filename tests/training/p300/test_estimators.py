import numpy as np
import pytest
from pyriemann.spatialfilters import Xdawn
from sklearn.metrics import roc_auc_score

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_training._p300.bad_channels import find_bad_channels
from volistep_training._p300.estimators import ErpDecoder, bin_matrix, xdawn
from volistep_training._p300.pipelines import P300_PIPELINES
from volistep_training._p300.scores import Flashes

UNICORN = HEADSET_CHANNELS["unicorn"]


def planted(seed, n_epochs=240, n_channels=8):
    random, fixed = np.random.default_rng(seed), np.random.default_rng(0)
    is_target = np.arange(n_epochs) % 4 == 0
    noise = random.normal(size=(n_epochs, n_channels + 1, 100))
    epochs = 5 * noise[:, 1:] + 10 * noise[:, :1]
    epochs[is_target] += 2 * np.outer(fixed.normal(size=n_channels), np.hanning(100))
    return epochs.astype(np.float32), is_target


def test_xdawn_finds_the_filters_of_pyriemann():
    epochs, is_target = planted(1)
    epochs = epochs.astype(float)
    ours, theirs = xdawn(epochs, is_target, 3), Xdawn(3, classes=[True]).fit(epochs, is_target).filters_
    np.testing.assert_allclose(
        np.abs((ours * theirs).sum(axis=1)) / np.linalg.norm(ours, axis=1), 1, atol=1e-6
    )


@pytest.mark.parametrize("name", P300_PIPELINES)
@pytest.mark.parametrize(("n_channels", "average"), [(1, False), (8, False), (8, True)])
def test_a_planted_response_is_found_at_any_rank(name, n_channels, average):
    train, test = planted(1, n_channels=n_channels), planted(2, n_channels=n_channels)
    for epochs, is_target in (train, test):
        epochs[is_target, 0, 30:60] += 6
    decoder = ErpDecoder(P300_PIPELINES[name], average_reference=average).fit(*train)
    assert roc_auc_score(test[1], decoder.decision_function(test[0])) > 0.9


def test_the_average_reference_is_blind_to_what_all_channels_share():
    epochs, is_target = planted(1)
    decoder = ErpDecoder(P300_PIPELINES["toeplitz-lda"], average_reference=True).fit(epochs, is_target)
    shared = 50 * np.hanning(100).astype(np.float32)
    np.testing.assert_allclose(
        decoder.decision_function(epochs + shared), decoder.decision_function(epochs), atol=1e-3
    )


def test_bins_average_and_weigh_every_sample_alike():
    bins = bin_matrix(205, 26)
    np.testing.assert_allclose(bins.sum(axis=0), 1)
    np.testing.assert_allclose(bins.sum(axis=1), 26 / 205)


def test_auc_is_that_of_scikit_learn_with_ties():
    values, is_target = np.random.default_rng(0).integers(5, size=(2, 200)) - np.array([[0.0], [2]])
    flashes = Flashes(values, is_target > 0, np.zeros(200, bool))
    assert flashes.auc() == pytest.approx(roc_auc_score(is_target > 0, values))


def test_each_rule_finds_its_channel():
    epochs, _ = planted(1)
    assert not find_bad_channels(epochs, UNICORN).bad
    epochs[:, 0] *= 100
    assert "deviation of 1,1" in find_bad_channels(epochs, UNICORN).bad["Fz"]
    epochs[:, 0] /= 100
    epochs[::20, 1, 50] += 400
    epochs[:, 6] = planted(2)[0][:, 6]
    bad = find_bad_channels(epochs, UNICORN).bad
    assert {name: reason.split()[1] for name, reason in bad.items()} == {
        "C3": "kurtosis",
        "Oz": "correlation",
    }


def test_blinks_condemn_no_channel():
    epochs, _ = planted(1)
    epochs[::15] += 120 * np.outer([1, 0.4, 0.4, 0.4, 0.2, 0.1, 0.1, 0.1], np.hanning(100) ** 4)
    assert not find_bad_channels(epochs, UNICORN).bad


@pytest.mark.parametrize("channels", [HEADSET_CHANNELS["muse"], ("a", "b", "c", "d")])
def test_channels_without_neighbours_need_not_correlate(channels):
    findings = find_bad_channels(np.random.default_rng(0).normal(size=(50, 4, 100)), channels)
    assert not findings.bad
    assert not findings.suspect


def test_when_most_channels_are_odd_they_are_kept():
    findings = find_bad_channels(np.random.default_rng(0).normal(size=(50, 8, 100)), UNICORN)
    assert (findings.bad, set(findings.suspect)) == ({}, set(UNICORN))
