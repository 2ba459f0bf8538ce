"""Boards without onnxruntime: real environments that hold one TFLite engine, or none."""

import csv
import importlib.metadata
import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement

from tests.support.command import volistep
from tests.support.mosquitto import Witness
from tests.support.paced import strike_model
from tests.support.toy_model import toy_model
from tests.support.twins import random_lstm, toy_twin
from tests.system.test_install import PROJECT, Environment
from tests.training.test_export import fit, make_windows
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_training._export.checking import run_graph
from volistep_training._export.converters import convert
from volistep_training._export.tflite import translate
from volistep_training._export.twin import simulate_windows

OLD_PACKAGES = Path(sys.prefix) / "tflite-runtime"  # with numpy 1.26; the Makefile puts them there
RUN_GRAPHS = """
import json, os, sys, numpy as np
from volistep_edge._decoding.engine import choose_library, load_graph
library, answers = choose_library("tflite", "It"), []
for path in sys.argv[1:]:
    case = np.load(path)
    window = np.zeros_like(case["windows"][:1])
    engine = load_graph(library, case["graph"].tobytes(), window, int(case["n_classes"]))
    answers.append([np.copyto(window, each) or engine.infer() for each in case["windows"]])
print(json.dumps([engine.name, np.__version__, len(os.listdir("/proc/self/task")), answers]))
"""


class Board(Environment):
    """This checkout and its lean dependencies, with `wanted` and `old` in place of numpy and the engine."""

    def __init__(self, folder, *wanted, old=()):
        if old and not (OLD_PACKAGES / "tflite_runtime").is_dir():
            pytest.skip(f"no {OLD_PACKAGES}: 'make test' installs it, under Python 3.11")
        others = [
            text
            for text in PROJECT["dependencies"]
            if Requirement(text).name not in ("onnxruntime", "numpy", "edfio")
        ]
        super().__init__(folder, *others, *wanted)
        (packages,) = folder.glob("lib/*/site-packages")
        for name in ("volistep", "edfio"):  # without what they require
            (distribution,) = importlib.metadata.distributions(
                name=name, path=[sysconfig.get_path("purelib")]
            )
            for part in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                (packages / part).symlink_to(distribution.locate_file(part))
        for name in old:
            for path in OLD_PACKAGES.glob(f"{name}*"):
                (packages / path.name).symlink_to(path)

    def command(self, *words):
        words = [self.python, "-m", "volistep_edge", *words]
        return subprocess.run(words, cwd=self.folder, capture_output=True, text=True, timeout=100)


@pytest.fixture(scope="module", params=["ai-edge-litert", "tflite-runtime"])
def board(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("board") / request.param
    if request.param == "ai-edge-litert":
        return Board(folder, "ai-edge-litert")
    return Board(folder, old=("tflite_runtime", "numpy"))


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("cued") / "cued.bdf"
    write_recording(simulate_recording(trials=4, seed=1), path)
    return path


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Files of a TFLite graph with windows for it, and onnxruntime's answers for the original."""
    X, y = make_windows(4, 1)
    graphs = [
        (convert(fit(name, X, y), X.shape[1:]), X, 4)
        for name in ("tangent-space", "rcsp-rbf-svm", "bandpower-lda")
    ]
    pace = strike_model()
    graphs += [(*random_lstm(), 3), (pace.content, simulate_windows(pace.spec)[:20], 3)]
    folder, expected = tmp_path_factory.mktemp("graphs"), {}
    for number, (graph, windows, n_classes) in enumerate(graphs):
        path = folder / f"{number}.npz"
        np.savez(path, graph=np.frombuffer(translate(graph), np.uint8), windows=windows, n_classes=n_classes)
        expected[path] = run_graph(graph, windows, n_classes)
    return expected


def test_every_operator_runs_on_one_thread_and_in_silence(board, cases):
    result = board.call(board.python, "-c", RUN_GRAPHS, *cases)
    engine, numpy_version, n_threads, answers = json.loads(result.stdout)
    assert (engine, n_threads, result.stderr) == (board.folder.name, 1, "")
    assert numpy_version.startswith("1.26") == (engine == "tflite-runtime")
    for answer, expected in zip(answers, cases.values(), strict=True):
        np.testing.assert_allclose(answer, expected, atol=2e-5)


def test_a_shipped_model_decodes_as_it_does_with_onnxruntime(board, recording):
    result = board.command("decode", "generic-unicorn", recording)
    assert (result.returncode, result.stderr) == (0, "")
    rows, expected = (
        list(csv.DictReader(each.stdout.splitlines()))
        for each in (result, volistep("decode", "generic-unicorn.onnx", recording))
    )
    assert "" in {row["doubt"] for row in expected}
    for row, other in zip(rows, expected, strict=True):
        assert (row["time_s"], row["state"], row["doubt"]) == (
            other["time_s"],
            other["state"],
            other["doubt"],
        )
        assert float(row["p_walk"]) == pytest.approx(float(other["p_walk"]), abs=1e-4)


@pytest.mark.realtime
def test_run_decides_and_publishes(board, toy, broker, tmp_path):
    _, _, *source = toy(3, [(0, 3)])
    (tmp_path / "toy.tflite").write_bytes(toy_twin().content)
    with Witness(broker.port, "leg") as witness:
        result = board.command(
            "run", tmp_path / "toy.tflite", *source, "--broker", broker.url, "--device", "leg"
        )
        assert (result.returncode, "INFO" in result.stderr) == (0, False), result.stderr
        witness.wait_for("status", state="offline")
        assert witness.on("decision")[-1].body["p_walk"] > 0.99


def test_an_onnx_model_is_described_but_sent_for_conversion(board, recording, tmp_path):
    (tmp_path / "toy.onnx").write_bytes(toy_model().content)
    assert board.command("info", tmp_path / "toy.onnx").returncode == 0
    result = board.command("decode", tmp_path / "toy.onnx", recording)
    assert (result.returncode, result.stdout) == (2, "")
    assert "there is no onnxruntime here: use its .tflite twin" in result.stderr
    assert "volistep convert" in result.stderr


@pytest.mark.parametrize(
    ("old", "words"),
    [
        ([], ["needs a TFLite engine", "[tflite]"]),
        (["tflite_runtime"], ["tflite-runtime 2.14.0 was built for numpy 1", 'pip install "numpy<2"']),
    ],
)
def test_a_missing_engine_and_the_wrong_numpy_get_one_line_with_the_remedy(old, words, recording, tmp_path):
    result = Board(tmp_path / "board", "numpy", old=old).command("decode", "generic-unicorn", recording)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert all(each in line for each in words), line


@pytest.mark.parametrize(
    ("machine", "python", "engines"),
    [
        *((machine, "3.11", {"onnxruntime"}) for machine in ("x86_64", "AMD64", "aarch64", "arm64", "ARM64")),
        *((machine, "3.11", {"tflite-runtime"}) for machine in ("armv7l", "armv8l")),
        ("armv7l", "3.13", set()),
        *((machine, "3.11", set()) for machine in ("armv6l", "i686", "riscv64")),
    ],
)
def test_a_machine_is_asked_only_for_an_engine_that_has_a_wheel(machine, python, engines):
    where = {"platform_machine": machine, "python_version": python}
    requirements = map(Requirement, PROJECT["dependencies"])
    wanted = [each for each in requirements if not each.marker or each.marker.evaluate(where)]
    assert {each.name for each in wanted} & {"onnxruntime", "tflite-runtime"} == engines
    allows_numpy_2 = all("2.0" in each.specifier for each in wanted if each.name == "numpy")
    assert allows_numpy_2 == ("tflite-runtime" not in engines)
