"""The command as a whole, and the native code that it tries in processes of their own."""

import json
from types import SimpleNamespace

import pytest

from tests.edge.doctor.fakes import said
from tests.edge.filtering.helpers import require_kernel
from tests.support.command import volistep
from volistep_edge._decoding import missing_engine
from volistep_edge._decoding.engine import ENGINES
from volistep_edge._doctor import engines, machine, probing, wifi
from volistep_edge._doctor.kernel import check_kernel

ONNXRUNTIME, LITERT, TFLITE_RUNTIME = ENGINES
KERNEL = "from volistep_edge._filtering import _kernel; _kernel"
NO_CORE_FILE = "import os, resource, signal; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); "


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Put a module ahead of the installed ones, for this process's searches and for its children."""
    folder = tmp_path / "planted"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder))

    def write(path, text):
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_text(text)

    return write


def check_only(monkeypatch, *libraries):
    monkeypatch.setattr(engines, "ENGINES", libraries)
    return list(engines.check_engines())


@pytest.mark.realtime
def test_every_check_runs_and_the_status_follows_the_findings(pi, broker, monkeypatch):
    require_kernel("portable")
    pi.add_adapter(soft=1)
    fake = pi.machine()
    monkeypatch.setattr(machine, "Machine", lambda: fake)

    result = volistep("doctor", "--json", "--broker", broker.url)

    report = json.loads(result.stdout)
    states = {finding["subject"]: finding["state"] for finding in report["findings"]}
    assert (result.returncode, report["passed"], states["adapter"]) == (1, False, "problem")
    assert {states[name] for name in ("onnxruntime", "ai-edge-litert", "C kernel", "broker")} == {"ok"}
    assert (report["format"], report["version"]) == ("volistep-doctor", 1)
    checks = list(dict.fromkeys(finding["check"] for finding in report["findings"]))
    assert checks == ["board", "engines", "kernel", "bluetooth", "wifi", "serial", "broker"]
    assert all(each["remedy"] for each in report["findings"] if each["state"] in ("warning", "problem"))


def test_the_table_keeps_foreign_text_harmless_and_survives_a_broken_check(pi, monkeypatch):
    pi.write("proc/device-tree/model", "Board\x1b[2J")
    fake = pi.machine()
    monkeypatch.setattr(machine, "Machine", lambda: fake)
    monkeypatch.setattr(wifi, "check_wifi", lambda _: 1 / 0)
    result = volistep("doctor", "wifi", "serial", "board")
    assert result.stdout.startswith("ok       board   Board\\x1b[2J")
    assert "PROBLEM  wifi    The check itself broke (ZeroDivisionError" in result.stdout
    assert "skipped  serial" in result.stdout
    assert (result.returncode, result.stdout.splitlines()[-1]) == (1, "1 problem, no warnings.")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["radio"], "no check 'radio'. Choose from: board, engines"),
        (["--login", "somewhere"], "Give --broker too"),
        (["--broker", "127.0.0.1"], "not a broker's URL"),
    ],
)
def test_bad_options_are_refused_before_any_check(words, complaint):
    result = volistep("doctor", *words)
    assert (result.returncode, result.stdout, complaint in result.stderr) == (2, "", True)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (NO_CORE_FILE + "os.kill(os.getpid(), signal.SIGILL)", "instruction that this processor lacks. Try"),
        (NO_CORE_FILE + "os.abort()", "crashed (Aborted"),
        ("raise ImportError('GLIBCXX_3.4.29 not found')", "GLIBCXX_3.4.29 not found"),
        ("raise SystemExit('goodbye')", "ended with status 1 (goodbye)"),
    ],
)
def test_an_engine_that_dies_is_explained(plant, monkeypatch, code, words):
    plant("onnxruntime.py", code)
    state, text = said(check_only(monkeypatch, ONNXRUNTIME), "onnxruntime")
    assert (state, words in text) == ("problem", True)
    assert text.count("--force-reinstall") <= 1


def test_an_engine_that_hangs_is_given_up_on(plant, monkeypatch):
    plant("onnxruntime.py", "import time; time.sleep(100)")
    monkeypatch.setattr(probing, "_PATIENCE_S", 0.1)
    assert "gave no answer in 0.1 s" in said(check_only(monkeypatch, ONNXRUNTIME), "onnxruntime")[1]


def test_an_engine_that_gives_nonsense_is_a_problem(monkeypatch):
    outcome = probing.Outcome(found={"probabilities": [float("nan"), 0.5]})
    monkeypatch.setattr(engines, "run_probe", lambda _: outcome)
    state, text = said(check_only(monkeypatch, ONNXRUNTIME), "onnxruntime")
    assert (state, "not probabilities" in text) == ("problem", True)


@pytest.mark.parametrize(("ahead", "state"), [((), "problem"), ((LITERT,), "warning")])
def test_tflite_runtime_under_numpy_2_is_explained(plant, monkeypatch, ahead, state):
    plant("tflite_runtime/__init__.py", "__version__ = '2.14.0'")
    plant("tflite_runtime/interpreter.py", "def Interpreter(*_, **__): raise SystemError")
    found, text = said(check_only(monkeypatch, *ahead, TFLITE_RUNTIME), "tflite-runtime")
    assert (found, "built for numpy 1" in text, "numpy<2" in text) == (state, True, True)


def test_a_missing_engine_is_a_problem_only_if_there_is_no_other(monkeypatch):
    absent = LITERT._replace(module="not_installed")
    assert said(check_only(monkeypatch, absent), "engines")[0] == "problem"
    state, text = said(check_only(monkeypatch, ONNXRUNTIME, absent), "ai-edge-litert")
    assert (state, "[tflite]" in text) == ("skipped", True)


def test_32_bit_arm_is_offered_only_the_engine_that_it_can_have(monkeypatch):
    monkeypatch.setattr(missing_engine, "sys", SimpleNamespace(maxsize=2**31 - 1))
    monkeypatch.setattr(missing_engine, "platform", SimpleNamespace(machine=lambda: "aarch64"))
    monkeypatch.setattr(engines, "run_probe", lambda _: probing.Outcome(found={"probabilities": [1, 0]}))
    absent = ONNXRUNTIME._replace(module="not_installed")
    text = said(check_only(monkeypatch, absent), "engines")[1]
    assert ("pip install tflite-runtime" in text, "onnxruntime" in text) == (True, False)
    assert "no wheel for 32-bit ARM" in said(check_only(monkeypatch, absent, LITERT), "onnxruntime")[1]


@pytest.mark.parametrize(
    ("sabotage", "state", "words"),
    [
        ("sys.modules['volistep_edge._filtering._kernel'] = None", "warning", "NumPy stands in"),
        ("from volistep_edge._filtering import twin; twin.Window.cut = lambda _: None", "problem", "differs"),
        (f"{KERNEL}.find_excesses = lambda *_: 0", "problem", "differs"),
        (f"{KERNEL}.__dict__.pop('find_excesses')", "warning", "NumPy stands in"),
    ],
)
def test_a_kernel_that_is_missing_or_disagrees_is_to_be_built_again(plant, sabotage, state, words):
    require_kernel("portable")
    plant("sitecustomize.py", f"import sys; {sabotage}")
    found, text = said(check_kernel(), "C kernel")
    assert (found, words in text, "gcc python3-dev" in text) == (state, True, True)
