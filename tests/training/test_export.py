import errno
import os

import numpy as np
import onnx
import pytest

from volistep_edge._decoding.engine import open_session
from volistep_edge._errors import RunError
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._export.checking import export_checked
from volistep_training._export.destination import write_atomically
from volistep_training._fitting.pipelines import PIPELINES


def make_windows(n_classes, n_bands, *, seed=0):
    y = np.tile(np.arange(n_classes), 30)
    X = 10 * np.random.default_rng(seed).standard_normal((len(y), n_bands, 5, 40))
    X[np.arange(len(y)), :, y] *= 0.75
    X[:, 1:, 4] = X[:, 1:, 3]  # later bands have a lower rank, and so fewer filters
    return X.astype(np.float32), y


def fit(pipeline, X, y):
    recipe = PIPELINES[pipeline]
    decoder = CalibratedDecoder(recipe.features(), recipe.classifier(y.max() + 1))
    return decoder.fit(X, y, trials=np.arange(len(y)))


@pytest.mark.parametrize("pipeline", PIPELINES)
@pytest.mark.parametrize(("n_classes", "n_bands"), [(2, 1), (4, 2)])
def test_the_graph_gives_the_pipelines_probabilities_on_new_windows(pipeline, n_classes, n_bands):
    X, y = make_windows(n_classes, n_bands)
    decoder = fit(pipeline, X, y)
    content, _ = export_checked(decoder, X)
    onnx.checker.check_model(content, full_check=True)
    session = open_session(content)
    assert [(port.name, port.shape) for port in session.get_inputs() + session.get_outputs()] == [
        ("window", [None, n_bands, 5, 40]),
        ("probabilities", [None, n_classes]),
    ]
    unseen, labels = make_windows(n_classes, n_bands, seed=1)
    (probabilities,) = session.run(None, {"window": unseen})
    np.testing.assert_allclose(probabilities, decoder.predict_proba(unseen), atol=1e-5)
    assert (probabilities.argmax(axis=1) == labels).mean() > 0.7
    assert session.run(None, {"window": unseen[:1] * 0})[0].sum() == pytest.approx(1)


def test_a_linear_decoder_is_six_standard_nodes():
    X, y = make_windows(2, 1)
    model = onnx.load_from_string(export_checked(fit("rcsp-lda", X, y), X)[0])
    operations = [node.op_type for node in model.graph.node]
    assert operations == ["MatMul", "ReduceSumSquare", "Add", "Log", "Gemm", "Softmax"]
    assert (model.ir_version, [(opset.domain, opset.version) for opset in model.opset_import]) == (
        8,
        [("", 17)],
    )


@pytest.mark.parametrize("error", [2e-4, np.nan])
def test_one_wrong_probability_in_the_last_window_is_refused(error, monkeypatch):
    X, y = make_windows(2, 1)
    decoder = fit("csp-lda", X, y)
    honest = decoder.predict_proba
    windows = np.concatenate([X] * 5 + [X[:1] * 0])
    monkeypatch.setattr(
        decoder, "predict_proba", lambda X: honest(X) + np.where(X.any(axis=(1, 2, 3)), 0, error)[:, None]
    )
    with pytest.raises(RunError, match=r"differs from the fitted pipeline by (0\.0002|nan)"):
        export_checked(decoder, windows)


def test_a_full_disk_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = tmp_path / "wearer.onnx"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(RunError, match="No space left"):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_and_the_files_mode_survive_retraining(tmp_path):
    path, link = tmp_path / "monday.onnx", tmp_path / "current.onnx"
    path.write_bytes(b"old")
    path.chmod(0o600)
    link.symlink_to(path)
    write_atomically(link, b"new")
    assert (link.is_symlink(), path.read_bytes(), path.stat().st_mode & 0o777) == (True, b"new", 0o600)
