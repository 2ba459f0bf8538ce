import errno
import os

import numpy as np
import onnx
import pytest

from volistep_edge._decoding.onnx_engine import open_session
from volistep_edge._errors import RunError
from volistep_models._spec import IMAGERY_CLASSES
from volistep_training._estimators.borrowing import Others
from volistep_training._estimators.ica import Cleaning
from volistep_training._export.checking import export_checked
from volistep_training._export.destination import write_atomically
from volistep_training._fitting.assembly import assemble
from volistep_training._fitting.pipelines import PIPELINES, Setting


def make_windows(n_classes, n_bands, *, seed=0, gain=0.75):
    y = np.tile(np.arange(n_classes), 30)
    X = 10 * np.random.default_rng(seed).standard_normal((len(y), n_bands, 5, 40))
    X[np.arange(len(y)), :, y] *= gain
    X[:, 1:, 4] = X[:, 1:, 3]  # later bands have a lower rank, and so fewer filters
    return X.astype(np.float32), y


def fit(pipeline, X, y, cleaning=None, channels=("C3", "C4", "Cz", "Fz", "Pz")):
    n_classes = y.max() + 1
    others = Others(np.tile(np.eye(5) / 5, (1, 1, n_classes, 1, 1)), np.full((1, n_classes), 30))
    setting = Setting(IMAGERY_CLASSES[:n_classes], channels, 64, others)
    return assemble(PIPELINES[pipeline], setting, cleaning).fit(X, y, trials=np.arange(len(y)))


@pytest.mark.parametrize("pipeline", PIPELINES)
@pytest.mark.parametrize(("n_classes", "n_bands"), [(2, 1), (4, 2)])
def test_the_graph_gives_the_pipelines_probabilities_on_new_windows(pipeline, n_classes, n_bands):
    if PIPELINES[pipeline].borrows or pipeline.startswith("bandpower"):
        n_bands = 1  # all that these read
    # A spectrum of 40 tapered samples is a far noisier measure than their variance.
    gain = 0.4 if pipeline.startswith("bandpower") else 0.75
    X, y = make_windows(n_classes, n_bands, gain=gain)
    decoder = fit(pipeline, X, y)
    content, _ = export_checked(decoder, X)
    onnx.checker.check_model(content, full_check=True)
    session = open_session(content)
    assert [(port.name, port.shape) for port in session.get_inputs() + session.get_outputs()] == [
        ("window", [None, n_bands, 5, 40]),
        ("probabilities", [None, n_classes]),
    ]
    unseen, labels = make_windows(n_classes, n_bands, seed=1, gain=gain)
    (probabilities,) = session.run(None, {"window": unseen})
    np.testing.assert_allclose(probabilities, decoder.predict_proba(unseen), atol=1e-5)
    assert (probabilities.argmax(axis=1) == labels).mean() > 0.7
    assert session.run(None, {"window": unseen[:1] * 0})[0].sum() == pytest.approx(1)


@pytest.mark.parametrize("pipeline", ["rcsp-lda", "composite-rcsp-lda", "bandpower-lda"])
def test_the_graph_is_deaf_to_a_removed_component(pipeline):
    X, y = make_windows(2, 1)
    pattern = np.array([0.1, 0.1, 0.3, 0.9, 0.0])
    cleaning = Cleaning(np.eye(5) - np.outer(pattern, pattern) / (pattern @ pattern), 5, (("eyes", "Fz"),))
    decoder = fit(pipeline, X, y, cleaning, channels=("C3", "Oz", "Cz", "Fz", "Pz"))
    session = open_session(export_checked(decoder, X)[0])
    blinking = (X + 100 * np.outer(pattern, np.sin(np.arange(40)))).astype(np.float32)
    np.testing.assert_allclose(*(session.run(None, {"window": each})[0] for each in (X, blinking)), atol=1e-4)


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
