import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from volistep_training._estimators.calibration import CalibratedDecoder, calibration_folds
from volistep_training._fitting.pipelines import PIPELINES, Setting

each_classifier = pytest.mark.parametrize("pipeline", ["csp-lda", "csp-linear-svm", "csp-rbf-svm"])


def fit(pipeline, X, y, trials):
    decoder = CalibratedDecoder(
        FunctionTransformer(), PIPELINES[pipeline].classifier(Setting(("idle", "walk"), (), 0))
    )
    return decoder.fit(X, y, trials=trials)


@each_classifier
@pytest.mark.parametrize("idle_share", [1, 5])
def test_probabilities_are_the_true_ones_at_equal_priors(pipeline, idle_share):
    y = np.repeat([0, 1], [400 * idle_share, 400])
    X = np.random.default_rng(0).normal(1.5 * (y - 0.5))[:, None]
    decoder = fit(pipeline, X, y, np.arange(len(y)) // 4)
    probes = np.array([[-1.0], [0.0], [1.0]])
    truth = 1 / (1 + np.exp(-1.5 * probes[:, 0]))
    np.testing.assert_allclose(decoder.predict_proba(probes)[:, 1], truth, atol=0.08)
    assert decoder.predict(probes[::2]).tolist() == [0, 1]


@each_classifier
def test_a_classifier_that_only_recognises_trials_is_not_confident(pipeline):
    rng = np.random.default_rng(1)
    trials = np.repeat(np.arange(40), 10)
    X = rng.standard_normal((40, 30))[trials] + 0.01 * rng.standard_normal((400, 30))
    decoder = fit(pipeline, X, trials % 2, trials)
    assert decoder.classifier_.score(X, trials % 2) > 0.85
    assert decoder.slope_ > 0
    assert np.abs(decoder.predict_proba(X) - 0.5).mean() < 0.15


@pytest.mark.parametrize("n_trials", [4, 5, 9, 40])
def test_folds_hold_whole_trials_and_leave_every_class_to_train_on(n_trials):
    trials = np.repeat(np.arange(n_trials), 3)
    labels = (trials >= n_trials - 2).astype(int)
    folds = calibration_folds(labels, trials)
    for fold in set(folds):
        assert set(trials[folds == fold]).isdisjoint(trials[folds != fold])
        assert set(labels[folds != fold]) == {0, 1}


def test_one_trial_cannot_be_calibrated():
    with pytest.raises(ValueError, match="Class 1 has one trial"):
        calibration_folds(np.array([0, 0, 1, 1]), np.array([0, 1, 2, 2]))
