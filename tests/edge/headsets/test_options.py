"""--source and --channels, and the simulated headsets."""

import contextlib
import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from tests.edge.headsets.rig import FORMATS, Clock, connection, drain
from tests.support.headsets import joined
from volistep_edge import InputError
from volistep_edge._headsets.capture import CaptureWriter
from volistep_edge._simulation.headsets.wearing import SIMULATED_HEADSETS, pieces_of, transmit
from volistep_edge._simulation.wearer import simulate_recording
from volistep_edge._sources.opening import make_source
from volistep_edge._sources.played import PlayedSource


@pytest.fixture
def free_leads(tmp_path):
    writer = CaptureWriter(str(tmp_path / "cyton"), "cyton")
    writer.open()
    for event in connection(FORMATS["cyton"](), 0.3, lambda _: range(1, 9)):
        writer.add(event)
    writer.close()
    return f"replay:{tmp_path / 'cyton'}"


@pytest.mark.parametrize(
    ("channels", "names", "inputs"),
    [
        (None, [f"Ch{number}" for number in range(1, 9)], range(1, 9)),
        ("cz, _,_,c3", ["Cz", "C3"], [1, 4]),
        ("muse", ["TP9", "AF7", "AF8", "TP10"], [1, 2, 3, 4]),
    ],
)
def test_channels_name_free_leads_in_order(free_leads, channels, names, inputs):
    with contextlib.closing(make_source(free_leads, channels=channels)) as source:
        info = source.open()
        assert (list(info.channels), info.rails.shape) == (names, (2, len(names)))
        assert source.read(1).counts.tolist() == [list(inputs)]


def test_channels_select_from_other_sources_in_their_own_order():
    whole, part = make_source("sim:unicorn"), make_source("sim:unicorn", channels="C4,fz")
    assert (len(whole.open().channels), part.open().channels) == (8, ("Fz", "C4"))
    np.testing.assert_array_equal(part.read(1).counts, whole.read(1).counts[:, [0, 3]])


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("ganglion", {"need_names": True}, "Name its inputs in order, as in --channels Cz"),
        (None, {"need_names": True}, "electrodes of the OpenBCI Cyton"),
        (None, {"channels": "_,_,_,_,_,_,_,_,Cz"}, "names input 9, and the headset has 8"),
        (None, {"channels": "_,_"}, "every input unused"),
        (None, {"channels": "Cz,_,cz"}, "more than once"),
        (None, {"channels": "_,unicorn"}, "one electrode's name"),
        ("sim", {"channels": "Cz,FCz"}, "lacks the channel FCz"),
        ("sim", {"capture": "x"}, "Only a headset has packets"),
        ("unicorn", {}, "unicorn:ADDRESS or unicorn:DEVICE"),
        ("unicorn:02:00:00:00:00:01/31", {}, "from 1 to 30"),
        ("cyton:02:00:00:00:00:01", {}, "Name its serial device"),
        ("lsl:", {}, "Write lsl:NAME"),
    ],
)
def test_bad_options_are_refused(free_leads, text, options, complaint):
    with pytest.raises(InputError, match=complaint):
        make_source(text or free_leads, **options).open()


@pytest.mark.parametrize("name", SIMULATED_HEADSETS)
def test_a_recording_comes_through_each_simulated_headset(name):
    make, channels = SIMULATED_HEADSETS[name]
    headset, clock = make(), Clock()
    recording = simulate_recording(trials=0, seed=0, rest_s=3, channels=channels, rate_hz=headset.rate_hz)
    recording.gaps[480:504] = True
    motion = np.full((len(recording.gaps), 3), 0.5, np.float32)
    events = transmit(headset, pieces_of(dataclasses.replace(recording, acceleration_g=motion), headset))
    source = PlayedSource(headset.driver, events, settle_s=0, clock=clock, sleep=clock.sleep)
    info, blocks = source.open(), drain(source)
    counts, gaps = joined(blocks)
    assert len(gaps) == len(recording.gaps) or name == "ganglion"  # its first second is thrown away
    np.testing.assert_array_equal(gaps, recording.gaps[-len(gaps) :])
    sent_uv = (recording.counts * recording.info.microvolts_per_count)[-len(gaps) :]
    assert np.ptp((counts * info.microvolts_per_count - sent_uv)[~gaps], axis=0).max() < 0.5
    assert blocks[-1].acceleration_g == pytest.approx(0.5, abs=0.01)
    assert make_source(f"sim:{name}", need_names=True).open().channels == channels


def test_bleak_and_lsl_are_imported_only_for_their_own_sources():
    script = """
import sys, volistep_edge
assert "numpy" not in sys.modules
from volistep_edge._sources.opening import make_source
make_source("sim:explore").open(), make_source("unicorn:unopened")
assert not {"bleak", "pylsl", "dbus_fast"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
