"""The manual's example driver, installed as a package of somebody else's."""

import contextlib
import json
import re
import struct
import sys
import tomllib
from pathlib import Path

import pytest

from tests.edge.headsets.rig import connection, play
from tests.support.command import volistep
from tests.support.headsets import joined, read_samples, slips
from volistep_edge import InputError, Packet
from volistep_edge._errors import RunError
from volistep_edge._headsets.registry import every_driver, find_driver
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._simulation.headsets.base import SimulatedHeadset
from volistep_edge._sources.opening import make_source

MANUAL = (Path(__file__).parents[3] / "docs" / "drivers.md").read_text(encoding="utf-8")
DATA, COMMANDS = (f"0000ac0{number}-0000-1000-8000-00805f9b34fb" for number in (1, 2))


class SimulatedAcme(SimulatedHeadset):
    bits = 12
    start_command, stop_command = b"go", b"stop"

    def __init__(self):
        super().__init__("Acme 7", 3, 250.0)
        self.characteristics = {DATA: b"", COMMANDS: b""}
        self.counts = []

    def _encode(self, sample):
        self.counts = [*self.counts[-6:], *sample]
        if self.number % 3 < 2 or len(self.counts) < 9:
            return []
        return [(DATA, struct.pack("<BB9h", self.number // 3 % 256, 55, *self.counts))]


@pytest.fixture
def acme(tmp_path, monkeypatch):
    code, project = (re.search(rf"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1] for kind in ("python", "toml"))
    ((group, points),) = tomllib.loads(project)["project"]["entry-points"].items()
    points |= {"broken": "acme_driver:Gone", "wrong": "acme_driver:DATA", "unicorn": "acme_driver:Acme"}
    (tmp_path / "acme_driver.py").write_text(code)
    (folder := tmp_path / "acme-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("\n".join([f"[{group}]", *map(" = ".join, points.items())]))
    monkeypatch.syspath_prepend(tmp_path)
    yield find_driver("acme")
    del sys.modules["acme_driver"]


@pytest.mark.realtime
def test_the_example_is_found_and_read(acme, bluez):
    peripheral = bluez.add(headset := SimulatedAcme())
    found = json.loads(volistep("scan", "--seconds", 0.6, "--json").stdout)[0]
    assert (found["source"], found["headset"]) == (f"acme:{peripheral.address}", "Acme Band")
    with contextlib.closing(make_source(found["source"], need_names=True)) as source:
        assert source.open().channels == ("C3", "Cz", "C4")
        blocks = read_samples(source, 60)
    assert not slips(headset, *joined(blocks)).any()
    assert (blocks[-1].battery_percent, peripheral.commands) == (55, [b"go", b"stop"])


@pytest.mark.realtime
def test_a_drivers_own_error_reaches_the_reader(acme, bluez, monkeypatch):
    peripheral = bluez.add(SimulatedAcme())
    with contextlib.closing(make_source(f"acme:{peripheral.address}")) as source:
        source.open()
        monkeypatch.setattr(acme, "parse", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            read_samples(source, 100_000)
    assert not peripheral.is_connected


def test_counts_of_the_wrong_shape_are_refused(acme, monkeypatch):
    parse = acme.parse
    monkeypatch.setattr(acme, "parse", lambda *given: [Packet(p.counter, p.counts[0]) for p in parse(*given)])
    headset = SimulatedAcme()
    headset.driver = acme
    with pytest.raises(RunError, match="needs a row for each sample"):
        play(headset, connection(headset, 1))


def test_a_bad_package_breaks_only_its_own_names(acme):
    assert every_driver().keys() == {"unicorn", "explore", "ganglion", "cyton", "muse", "acme"}
    assert every_driver()["unicorn"] is Unicorn
    with pytest.raises(InputError, match=r"'broken' .* does not load"):
        make_source("broken")
    with pytest.raises(InputError, match="is no Driver"):
        make_source("wrong")
