import pytest

from tests.support.bluez import BlueZ


@pytest.fixture(autouse=True)
def no_real_bluetooth(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")


@pytest.fixture
def bluez(no_real_bluetooth):
    with BlueZ() as stand_in:
        yield stand_in
