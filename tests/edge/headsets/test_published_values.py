"""Parsers against packets whose values come from elsewhere: makers' fixtures, and layouts worked by hand."""

import json

import numpy as np
import pytest

from volistep_edge import InputError
from volistep_edge._headsets import ganglion, muse
from volistep_edge._headsets.cyton import Cyton
from volistep_edge._headsets.driver import take_commands
from volistep_edge._headsets.explore import Explore
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._simulation.headsets.ble import SimulatedExplore


def started(kind, characteristics=None):
    driver = kind()
    driver.start(characteristics or {})
    return driver


def parse(driver, data, characteristic=""):
    return list(driver.parse(bytes.fromhex(data) if isinstance(data, str) else data, characteristic))


def microvolts(driver, packet):
    return np.array(packet.counts) * driver.info.microvolts_per_count


@pytest.fixture
def explore_fixture(data_dir):
    folder = data_dir / "packets" / "explore"
    return lambda name: (
        (folder / "in" / name).read_bytes(),
        json.loads((folder / "out" / f"{name}_out.txt").read_text()),
    )


def test_unicorn():
    driver = started(Unicorn)
    eeg = "000001 ffffff 0003e8 fffc18 009faf 000000 7fffff 800000"
    (packet,) = parse(driver, f"c000 0c {eeg} 0000 00f8 0010 4801 0000 b8fe 02010000 0d0a")
    assert packet.counts == [[1, -1, 1000, -1000, 40879, 0, 8388607, -8388608]]
    assert microvolts(driver, packet)[0, 4] == pytest.approx(3654.87, abs=0.005)
    assert (packet.counter, packet.acceleration_g, packet.battery_percent) == (258, (0, -0.5, 1), 80)
    assert take_commands(driver) == [bytes.fromhex("617c87")]


def test_cyton_is_reset_before_it_streams():
    driver = started(Cyton)
    assert take_commands(driver) == [b"v"]
    parse(driver, b"left over$$$OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
    assert take_commands(driver) == [b"d"]
    (packet,) = parse(
        driver, b"defaults$$$" + bytes.fromhex("a0 07" + "0003e8 fffc18" * 4 + "1f40 0000 e0c0 c0")
    )
    assert take_commands(driver) == [b"b"]
    assert microvolts(driver, packet)[0] == pytest.approx([22.352, -22.352] * 4, abs=1e-3)
    assert (packet.counter, packet.acceleration_g) == (7, [1, 0, -1])
    (other,) = parse(driver, "a0 08" + "000000" * 8 + "1111 2222 3333 c1")
    assert other.acceleration_g == [1, 0, -1]


def test_a_dongle_without_its_board():
    with pytest.raises(ConnectionError, match="cannot reach the board"):
        parse(started(Cyton), b"Failure: Communications timeout - Device failed to poll Host$$$")


def test_ganglion_deltas_are_the_makers(data_dir):
    for case in json.loads((data_dir / "packets" / "ganglion-deltas.json").read_text()):
        earlier, later = case["expected_deltas"]
        assert ganglion.unpack_deltas(bytes.fromhex(case["payload_hex"]), case["bits"]) == earlier + later


def test_ganglion_firmware_2():
    driver = started(ganglion.Ganglion, {ganglion.REVISION: b"2.0.1"})
    (whole,) = parse(driver, "00 0003e8 fffc18 000000 00c350 41424344454647")
    (deltas,) = parse(driver, "65 00005ffff400327ff9b00001ffffe49f036c1f")
    assert (whole.counter, whole.counts) == (0, [[1000, -1000, 0, 50000]])
    assert (deltas.counter, deltas.counts) == (1, [[998, -997, -100, 50101], [998, -996, -300100, 350102]])
    assert driver.info.microvolts_per_count == pytest.approx(0.00186995, rel=1e-5)


def test_ganglion_firmware_3():
    driver = started(ganglion.Ganglion, {ganglion.REVISION: b"3.0.2"})
    (wide,) = parse(driver, "64 00191ffce400007ffff7a1210bdc4000100000")
    assert wide.counts == [[6400, -6400, 0, -64], [8000000, -8000000, 64, 0]]
    parse(driver, "01" + "00" * 18 + "0e")
    parse(driver, "02" + "00" * 19)
    (narrow,) = parse(driver, "03 00193ff9d00003ffff7a12217b9000000000 c0")
    assert (narrow.counter, narrow.counts) == (6, [[6400, -6400, 0, -128], [8000000, -8000000, 0, 0]])
    assert narrow.acceleration_g == pytest.approx([0.224, 0, -1.024])
    assert parse(driver, b"\xc912Z") == parse(driver, b"\xce" + b"text" * 4 + b"...") == []


@pytest.mark.parametrize(("revision", "command"), [(b"", b"n"), (b"3.0.1", b"N"), (b"3.0.2\0", b"n")])
def test_the_ganglions_accelerometer_stays_off_where_it_would_corrupt_a_channel(revision, command):
    driver = started(ganglion.Ganglion, {ganglion.REVISION: revision})
    assert (take_commands(driver), driver.info.has_accelerometer) == ([command, b"b"], command == b"n")


def test_unknown_ganglion_firmware_is_refused():
    with pytest.raises(InputError, match="firmware 4"):
        started(ganglion.Ganglion, {ganglion.REVISION: b"4.0.0"})


def test_muse_values_are_those_of_muse_js(data_dir):
    cases = json.loads((data_dir / "packets" / "muse.json").read_text())
    driver = started(muse.Muse)
    parse(driver, cases["telemetry"]["hex"], muse.TELEMETRY)
    parse(driver, cases["accelerometer"]["hex"], muse.MOTION)
    for electrode in muse.ELECTRODES[1:]:
        assert parse(driver, cases["eeg_packet"]["hex"], electrode) == []
    (packet,) = parse(driver, "0001" + cases["eeg_12bit"]["hex"], muse.ELECTRODES[0])
    assert [row[0] + 2048 for row in packet.counts] == cases["eeg_12bit"]["expected_counts"]
    assert microvolts(driver, packet)[:, 3].tolist() == cases["eeg_packet"]["expected_uV"]
    assert (packet.counter, packet.battery_percent) == (12, cases["telemetry"]["batteryLevel"])
    assert packet.acceleration_g == pytest.approx(cases["accelerometer"]["expected_g"][-1], rel=1e-5)


def test_a_muse_is_started_and_kept_alive():
    driver = started(muse.Muse)
    assert b"".join(take_commands(driver)).hex(" ") == "02 68 0a 04 70 32 31 0a 02 73 0a 02 64 0a"
    for sequence in range(60 * 256 // 12):
        for electrode in muse.ELECTRODES:
            parse(driver, sequence.to_bytes(2) + bytes(18), electrode)
    assert take_commands(driver) == [b"\x02k\n"] * 2


@pytest.mark.parametrize("name", ["eeg98_ble", "eeg16_ble"])
def test_explore_values_are_the_makers(explore_fixture, name):
    driver, expected = started(Explore), {}
    for part in (
        "device_info_ble",
        "env",
        "orn",
        "cmd_stat",
        "trigger_in",
        "disconnect",
        "push_marker",
        name,
    ):
        data, expected[part] = explore_fixture(part)
        packets = parse(driver, data)
    (packet,) = packets
    np.testing.assert_allclose(microvolts(driver, packet).T, expected[name]["samples"], atol=0.006)
    assert driver.info.rate_hz == expected["device_info_ble"]["data_rate"]
    assert packet.battery_percent == pytest.approx(expected["env"]["battery_percentage"])
    assert np.multiply(packet.acceleration_g, 1000) == pytest.approx(expected["orn"]["acc"])
    assert packet.markers == ((0, "button 0"),)


def test_an_explore_that_measures_impedance_is_refused(explore_fixture):
    data = bytearray(explore_fixture("device_info_ble")[0])
    data[28] = 3
    with pytest.raises(InputError, match="measuring impedance"):
        parse(started(Explore), bytes(data))


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
def test_an_explores_rate_is_found_without_its_first_packet(rate_hz):
    headset, driver = SimulatedExplore(8, rate_hz, long_stamps=True), started(Explore)
    headset.connect()
    packets = parse(driver, b"".join(data for _, data in headset.measure([[0] * 8] * 40))[5:])
    assert (driver.info.rate_hz, packets[-1].counter) == (rate_hz, 39)


def test_explore_timestamps_may_jitter_and_drift_and_samples_may_look_like_a_trailer():
    headset, driver, rng = SimulatedExplore(), started(Explore), np.random.default_rng(0)
    parse(driver, headset.connect()[0][1])
    counters = []
    for number in [*range(2000), *range(2010, 4000)]:
        ticks = round(number * 400.4 + rng.uniform(-80, 80) + 2**32 - 500_000) % 2**32
        frame = bytes.fromhex("97002000") + ticks.to_bytes(4, "little") + bytes.fromhex("afbeadde") * 7
        counters += [packet.counter for packet in parse(driver, frame)]
    assert np.diff(counters).tolist() == [1] * 1999 + [11] + [1] * 1989
