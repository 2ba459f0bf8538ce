import subprocess
import sys

import mne
import numpy as np
import pyriemann
import pytest
from sklearn import covariance as sklearn_covariance
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from volistep_edge._decoding.matrices import covariances_of
from volistep_training import CSP, RCSP
from volistep_training._estimators.covariance import ledoit_wolf

both_estimators = pytest.mark.parametrize("estimator", [CSP, RCSP])
class_counts = pytest.mark.parametrize("n_classes", [2, 3, 4])


def make_trials(n_classes, *, n_trials=20, n_channels=6, n_samples=200):
    """Mixed sources whose strengths depend on the class."""
    rng = np.random.default_rng(n_classes)
    y = np.tile(np.arange(n_classes), n_trials)
    strengths = rng.uniform(0.6, 1.6, (n_classes, n_channels))
    sources = rng.standard_normal((len(y), n_channels, n_samples)) * strengths[y][:, :, None]
    mixing = np.eye(n_channels) + 0.3 * rng.standard_normal((n_channels, n_channels))
    return mixing @ (sources - sources.mean(axis=2, keepdims=True)), y


def assert_same_directions(ours, theirs, tolerance):
    cosines = (ours * theirs).sum(axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)
    np.testing.assert_allclose(np.abs(cosines), 1, atol=tolerance)


@class_counts
@pytest.mark.parametrize(("estimator", "reg"), [(CSP, None), (RCSP, "ledoit_wolf")])
def test_filters_are_mnes(estimator, reg, n_classes):
    X, y = make_trials(n_classes)
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(4, reg=reg, cov_est="epoch", rank="full").fit(X, y)
    ours = estimator(4).fit(X, y)
    assert_same_directions(ours.filters_, theirs.filters_[:4], 1e-6)
    assert_same_directions(ours.patterns_, theirs.patterns_[:4], 1e-6)


@class_counts
@pytest.mark.parametrize(("estimator", "covariance"), [(CSP, "scm"), (RCSP, "lwf")])
def test_filters_are_pyriemanns(estimator, covariance, n_classes):
    X, y = make_trials(n_classes)
    matrices = pyriemann.estimation.Covariances(covariance).fit_transform(X)
    theirs = pyriemann.spatialfilters.CSP(4).fit(matrices, y)
    assert_same_directions(estimator(4).fit(X, y).filters_, theirs.filters_, 1e-6)


@pytest.mark.parametrize(("n_channels", "n_samples"), [(6, 200), (12, 5), (1, 30)])
def test_shrinkage_is_scikit_learns(n_channels, n_samples):
    X, _ = make_trials(2, n_trials=3, n_channels=n_channels, n_samples=n_samples)
    expected = [sklearn_covariance.ledoit_wolf(trial.T, assume_centered=True)[0] for trial in X]
    np.testing.assert_allclose(ledoit_wolf(X, covariances_of(X)), expected, atol=1e-12)


@both_estimators
@class_counts
@pytest.mark.parametrize("change", ["volts", "channel order", "rotation", "more of one class"])
def test_features_do_not_depend_on(change, estimator, n_classes):
    X, y = make_trials(n_classes)
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    changed, labels = {
        "volts": (X * 1e-6, y),
        "channel order": (X[:, ::-1], y),
        "rotation": (rotation @ X, y),
        "more of one class": (np.concatenate([X, X[y == 0]]), np.concatenate([y, y[y == 0]])),
    }[change]
    features = estimator(4).fit_transform(changed, labels)[: len(X)]
    np.testing.assert_allclose(features, estimator(4).fit_transform(X, y), atol=1e-5)


def test_plain_csp_does_not_depend_on_any_channels_gain():
    X, y = make_trials(2)
    gains = np.array([1, 3000, 0.1, 1, 1, 20])[:, None]
    np.testing.assert_allclose(CSP().fit_transform(X * gains, y), CSP().fit_transform(X, y), atol=1e-7)


@both_estimators
@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("defect", ["average reference", "flat channel", "bridged channels"])
def test_rank_deficient_data_gives_as_many_filters_as_its_rank(defect, estimator, n_classes):
    X, y = make_trials(n_classes)
    if defect == "average reference":
        X -= X.mean(axis=1, keepdims=True)
    else:
        X[:, 2] = 0 if defect == "flat channel" else X[:, 3]
    X = X.astype(np.float32)
    half = len(X) // 2
    pipeline = make_pipeline(estimator(6), LinearDiscriminantAnalysis()).fit(X[:half], y[:half])
    assert pipeline[0].filters_.shape == (5, 6)
    assert pipeline.score(X[half:], y[half:]) > 0.95


@both_estimators
def test_a_silent_trial_and_a_class_of_low_rank_stay_finite(estimator):
    X, y = make_trials(3)
    X[0] = 0
    X[y == 1, 4] = 0
    assert np.isfinite(estimator().fit_transform(X, y)).all()


@both_estimators
def test_it_works_in_a_grid_search_with_named_classes(estimator):
    X, y = make_trials(2)
    names = np.array(["idle", "walk"])[y]
    pipeline = make_pipeline(estimator(), LinearDiscriminantAnalysis())
    search = GridSearchCV(pipeline, {f"{estimator.__name__.lower()}__n_components": [1, 3]}, cv=2).fit(
        X, names
    )
    assert search.best_score_ > 0.95
    assert list(search.best_estimator_[0].classes_) == ["idle", "walk"]
    assert clone(estimator(3)).get_params() == {"n_components": 3}


def test_bad_input_is_named():
    X, y = make_trials(2)
    with pytest.raises(NotFittedError):
        CSP().transform(X)
    with pytest.raises(ValueError, match="5 channels, and the filters were fitted on 6"):
        CSP().fit(X, y).transform(X[:, :5])
    for n_components, trials, labels, complaint in [
        (0, X, y, "n_components is 0"),
        (2, X[:, 0], y, r"shape \(40, 200\)"),
        (2, X, y[1:], "inconsistent numbers"),
        (2, X, y * 0, "only the class 0"),
        (2, X * 0, y, "zero throughout"),
        (2, X * np.nan, y, "NaN"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            CSP(n_components).fit(trials, labels)


def test_the_package_is_light_and_names_its_missing_extra():
    script = """
import sys
import volistep_training._cli.evaluate, volistep_training._cli.train
assert "numpy" not in sys.modules
sys.modules["sklearn"] = None
from volistep_training import CSP
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "ImportError: volistep_training.CSP needs the 'train' extra. Install it with: pip" in result.stderr
