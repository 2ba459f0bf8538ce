"""Install as a user would, outside the checkout. Nothing is downloaded: dependencies are links to ours."""

import importlib.metadata
import json
import os
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.edge.filtering.helpers import require_compiler
from tests.support.command import volistep
from tests.support.home import Api, PlainPage, wait_until
from tests.support.mosquitto import Witness, find_program
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording

CHECKOUT = Path(__file__).parents[2]
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
TWIN_WARNING = "The C filter kernel is missing"
PRINT_KERNEL = "from volistep_edge._filtering import _kernel; print(_kernel.__file__)"


def call(*words, cwd, **variables):
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))
    }
    result = subprocess.run(words, cwd=cwd, env=environment | variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def installed_closure(requirements):
    """The installed distributions that these requirements lead to, by name."""
    found, seen, pending = {}, set(), [(text, "") for text in requirements]
    while pending:
        text, parents_extra = entry = pending.pop()
        requirement = Requirement(text)
        if entry in seen or (
            requirement.marker and not requirement.marker.evaluate({"extra": parents_extra})
        ):
            continue
        seen.add(entry)
        if requirement.name == "volistep":
            extras = [
                text for extra in requirement.extras for text in PROJECT["optional-dependencies"][extra]
            ]
            pending += [(text, "") for text in PROJECT["dependencies"] + extras]
        else:
            distribution = importlib.metadata.distribution(requirement.name)
            found[distribution.name] = distribution
            pending += [
                (text, extra) for text in distribution.requires or [] for extra in {"", *requirement.extras}
            ]
    return found


class Environment:
    """A new virtual environment that holds only what `requirements` bring."""

    def __init__(self, folder, *requirements):
        self.folder = folder
        self.python, self.volistep = folder / "bin" / "python", folder / "bin" / "volistep"
        venv.create(folder, symlinks=True)
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        for distribution in installed_closure(requirements).values():
            for name in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (packages / name).exists():
                    (packages / name).symlink_to(distribution.locate_file(name))

    def install(self, target, **variables):
        offline = ["--no-index", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check"]
        self.call(
            sys.executable, "-m", "pip", "--python", self.python, "install", *offline, target, **variables
        )

    def call(self, *words, **variables):
        return call(*words, cwd=self.folder, **variables)

    def start(self, *words, **popen):
        return subprocess.Popen([self.volistep, *words], cwd=self.folder, stderr=subprocess.DEVNULL, **popen)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it would be if it were committed now."""
    git, folder = find_program("git", "git"), tmp_path_factory.mktemp("repository")
    unconfigured = {"cwd": folder, "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    call(git, "init", **unconfigured)
    call(git, "--work-tree", CHECKOUT, "add", "--all", **unconfigured)
    call(
        git, "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "Test", **unconfigured
    )
    call(git, "checkout", "--", ".", **unconfigured)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    require_compiler()
    folder = tmp_path_factory.mktemp("dist")
    # Asked for neither, `build` makes the source distribution, and then the wheel from that.
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, repository, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def lean(wheel, tmp_path_factory):
    environment = Environment(tmp_path_factory.mktemp("lean"), "volistep")
    environment.install(wheel)
    return environment


def check_the_demo_runs_on_the_c_kernel(environment):
    kernel = Path(environment.call(environment.python, "-c", PRINT_KERNEL).stdout.strip())
    assert kernel.is_relative_to(environment.folder)
    demo = environment.call(environment.volistep, "demo")
    assert TWIN_WARNING not in demo.stderr
    for words in ("simulated", "hits", "false starts", "latency"):
        assert words in demo.stdout.lower()


def test_one_wheel_serves_every_python_from_3_11(wheel):
    assert "-cp311-abi3-" in wheel.name
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert "volistep_edge/_filtering/_kernel.abi3.so" in names
    packages = {name.partition("/")[0] for name in names if ".dist-info/" not in name}
    assert packages == {"volistep_bridge", "volistep_edge", "volistep_models", "volistep_training"}


@pytest.mark.realtime
def test_a_lean_install_drives_the_orthosis_without_the_training_stack(lean, toy, broker):
    script = "import importlib.metadata as m, json; print(json.dumps([d.name for d in m.distributions()]))"
    names = set(json.loads(lean.call(lean.python, "-c", script).stdout))
    assert {"volistep", "onnxruntime"} <= names
    assert not names & {"scipy", "scikit-learn", "mne", "matplotlib", "onnx"}
    assert "train" in lean.call(lean.volistep, "--help").stdout

    link = ["--broker", broker.url, "--device", "left-ankle"]
    with Witness(broker.port, "left-ankle") as witness, lean.start("orthosis", *link) as orthosis:
        try:
            witness.wait_for("controller", state="standing")
            run = lean.call(lean.volistep, *toy(8, [(4, 8)]), *link, "--arm")
        finally:
            orthosis.kill()
        assert witness.on("controller", state="walking"), run.stderr
    assert TWIN_WARNING not in run.stderr


@pytest.mark.realtime
def test_a_lean_install_serves_the_whole_page_practises_and_scores_a_model(lean, repository, tmp_path):
    folder = repository / "edge" / "volistep_edge" / "_home" / "page"
    with lean.start("home", "--port", "0", "--data-dir", tmp_path, stdout=subprocess.PIPE, text=True) as home:
        try:
            api = Api(int(home.stdout.readline().strip("/\n").rpartition(":")[2]))
            for path in filter(Path.is_file, folder.rglob("*")):
                assert api.ask("GET", f"/{path.relative_to(folder)}").content == path.read_bytes()
            api("POST", "wearers", {"name": "Wearer A"})
            api.begin_visit()
            with PlainPage(api) as page:
                page.start("cue-paced")
                wait_until(lambda: page.run.get("meter"))
                assert (page.visit["trains_here"], page.visit["model"]) == (False, "generic")
        finally:
            home.kill()
    write_recording(simulate_recording(trials=2, seed=1), tmp_path / "cued.bdf")
    scores = lean.call(lean.volistep, "evaluate", "generic-unicorn", tmp_path / "cued.bdf", "--json")
    assert json.loads(scores.stdout)["held_out"]


@pytest.mark.realtime
def test_the_wheel_runs_the_demo(wheel, tmp_path):
    environment = Environment(tmp_path / "wheel", "volistep[demo]")
    environment.install(f"{wheel}[demo]")
    check_the_demo_runs_on_the_c_kernel(environment)


def test_without_a_compiler_it_installs_warns_and_decides_the_same(repository, toy, tmp_path):
    environment = Environment(tmp_path / "bare", "volistep", "setuptools")
    environment.install(f"git+{repository.as_uri()}", CC="false")
    _, model, _, source = toy(6, [(2, 5)])
    decode = ["decode", model, source.removeprefix("replay:")]

    result = environment.call(environment.volistep, *decode)

    assert result.stderr.count(TWIN_WARNING) == 1
    assert ",walk," in result.stdout
    assert result.stdout.splitlines() == volistep(*decode).stdout.splitlines()


@pytest.mark.realtime
def test_a_git_url_runs_the_demo(repository, tmp_path):
    require_compiler()
    environment = Environment(tmp_path / "git", "volistep[demo]", "setuptools")
    # In this form, older versions of pip insist on a host.
    environment.install(f"volistep[demo] @ git+file://localhost{repository}")
    check_the_demo_runs_on_the_c_kernel(environment)
