import pytest

from tests.edge.doctor.fakes import FakeBoard
from volistep_edge._cli import doctor


@pytest.fixture
def pi(tmp_path):
    return FakeBoard(tmp_path / "usb-stick")  # a name that must not pass for a bus


@pytest.fixture(autouse=True)
def _never_the_machines_own_broker(monkeypatch):
    monkeypatch.setattr(doctor, "_DEFAULT_BROKER", "refused before anything is contacted")
