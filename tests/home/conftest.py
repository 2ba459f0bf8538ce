import fcntl
import gc
import os
import shutil
from functools import partial

import pytest

from tests.support.bench import BUDGET_MS
from tests.support.browser import chromium
from tests.support.home import HomeRig, PlainPage
from volistep_bridge._orthosis import SimulatedOrthosis
from volistep_edge._home.visit import drivers


@pytest.fixture(scope="module")
def browser():
    # Not for the session: Playwright keeps an event loop running, in which no other test could start one.
    with chromium() as launched:
        yield launched


@pytest.fixture
def rig(tmp_path):
    """A home with one wearer, who has not visited yet."""
    with HomeRig(tmp_path / "data") as rig:
        rig.api("POST", "wearers", {"name": "Wearer A"})
        yield rig


@pytest.fixture(scope="session")
def first_day(tmp_path_factory):
    """A data folder after a calibration and a real training. Workers share one."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "first-day"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            with HomeRig(base / "first-day-draft", speed=40) as rig, PlainPage(rig.api) as page:
                rig.api("POST", "wearers", {"name": "Wearer A"})
                rig.api.begin_visit(assisted_walking=True, calibration_rounds=12)
                page.do("calibration")
                rig.speed = 1
                assert page.train()["decision"] == "first"
                rig.api("PUT", "visit", {})
            rig.folder.rename(folder)
    return folder


@pytest.fixture
def trained_folder(first_day, tmp_path):
    return shutil.copytree(first_day, tmp_path / "data")


@pytest.fixture
def trained(trained_folder):
    """The home on the day after."""
    with HomeRig(trained_folder, day=1) as rig:
        yield rig


@pytest.fixture
def orthosis(broker, monkeypatch):
    """It and the runtime share this process with the test, and so with its pauses."""
    monkeypatch.setattr(drivers, "RunSettings", partial(drivers.RunSettings, budget_ms=BUDGET_MS))
    gc.disable()
    try:
        with SimulatedOrthosis(broker.url, "left-ankle") as orthosis:
            yield orthosis
    finally:
        gc.enable()
