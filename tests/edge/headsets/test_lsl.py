import importlib.util
import os
import secrets
import shutil
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import pytest

from tests.support.mosquitto import free_port
from volistep_edge import InputError
from volistep_edge._sources.lsl_samples import SampleReader, describe
from volistep_edge._sources.opening import make_source

LOOPBACK_ONLY = """[ports]
IPv6 = disable
MulticastPort = {port}
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
"""


@pytest.mark.realtime
def test_real_streams(tmp_path):
    """liblsl multicasts unless configured before it loads. Where possible it gets its own network too."""
    configuration = tmp_path / "lsl_api.cfg"
    configuration.write_text(LOOPBACK_ONLY.format(port=free_port(), session=secrets.token_hex(4)))
    unshare = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"], capture_output=True).returncode:
        unshare = []
    scenarios = Path(__file__).with_name("lsl_scenarios.py")
    result = subprocess.run(
        [*unshare, sys.executable, "-m", "pytest", "-q", "--noconftest", "-p", "no:cacheprovider", scenarios],
        env=os.environ | {"LSLAPICFG": str(configuration), "OWN_NETWORK": "yes" if unshare else ""},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "3 passed" in result.stdout) == (0, True), result.stdout + result.stderr


def test_a_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"needs the 'lsl' extra. Install it with: pip install"):
        make_source("lsl:amp")


def xml(channel="", rate_hz=100):
    channels = f"<desc><channels><channel>{channel}</channel></channels></desc>"
    return f"<info><nominal_srate>{rate_hz}</nominal_srate><channel_count>1</channel_count>{channels}</info>"


def read(values, stamps_s, markers=None, channel=""):
    reader = SampleReader(*describe(xml(channel), "the stream"))
    return reader.read(np.array(values)[:, None], np.array(stamps_s), deque() if markers is None else markers)


@pytest.mark.parametrize(
    ("unit", "value"), [("", 90), ("µV", 90), ("mV", 0.09), ("volts", 9e-5), ("0", 9e-5)]
)
def test_units_are_converted_and_overflow_is_railed(unit, value):
    (packet,) = read([value, 1e30], [0, 0.01], channel=f"<unit>{unit}</unit>")
    assert packet.counts == [[1000], [2**23 - 1]]


@pytest.mark.parametrize(
    ("description", "complaint"),
    [
        (xml(rate_hz=0), "regular rate"),
        (xml("<unit>counts</unit>"), "is in 'counts'"),
        (xml("<type>EMG</type>"), "no channel of type EEG"),
    ],
)
def test_a_stream_that_is_no_eeg_is_refused(description, complaint):
    with pytest.raises(InputError, match=complaint):
        describe(description, "the stream")


def test_regular_stamps_show_one_lost_sample_and_so_does_a_nan():
    numbers = np.delete(np.arange(300), 150)
    packets = read(np.where(numbers == 200, np.nan, 1), numbers / 100)
    assert [(packet.counter, len(packet.counts)) for packet in packets] == [(1, 150), (152, 49), (202, 99)]


def test_stamps_made_chunk_by_chunk_show_only_long_gaps():
    stamps_s = np.arange(600) / 100 + np.random.default_rng(0).uniform(0, 0.04, 60).repeat(10)
    stamps_s[400:] += 1
    first, second = read(np.ones(600), stamps_s)
    assert (len(first.counts), second.counter) == (400, pytest.approx(501, abs=4))


def test_a_marker_waits_for_its_sample():
    markers = deque([(5.5, "later"), (4.9, "earlier"), (5.03, "now")])
    (packet,) = read(np.ones(10), 5 + np.arange(10) / 100, markers)
    assert (packet.markers, list(markers)) == (((-10, "earlier"), (3, "now")), [(5.5, "later")])
