import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from tests.support.command import volistep
from tests.support.toy_model import toy_graph, toy_recording, toy_spec
from volistep_edge._control.pacer import Pacer, Pacing
from volistep_edge._decoding.chain import Chain
from volistep_edge._decoding.decision import Decision
from volistep_edge._decoding.epochs import HISTORY_S, EpochCutter
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.recording import Event
from volistep_models._file import attach_spec, parse_model
from volistep_models._metadata import spec_from_dict, spec_to_dict
from volistep_models._spec import P300_CLASSES, TASKS, Locking

LOCKING = Locking("markers", (("1", "nontarget"), ("2", "target")))
TIMES_S = [0.0, 0.5, 0.8, 2.013, 2.013, 4.4, 6.96]


def locked_model():
    spec = replace(toy_spec(), classes=P300_CLASSES, locking=LOCKING)
    return parse_model(attach_spec(toy_graph(spec.windowing.window_shape), spec), "locked.onnx")


def cut(recording, times_s, *, block=10**6, told_after_s=-100.0, start_s=0.0):
    cutter = EpochCutter(toy_spec().windowing, start_s, recording.info, where="toy")
    untold, epochs = list(times_s), []

    def keep(events):
        epochs.extend((cutter.window[0, 0].copy(), cutter.fault, cutter.lost_s) for _ in events)

    for at in range(0, len(recording.counts), block):
        while untold and untold[0] + told_after_s <= at / recording.info.rate_hz:
            cutter.mark(untold.pop(0), None)
        keep(cutter.feed(recording.counts[at : at + block], recording.gaps[at : at + block]))
    keep(cutter.finish())
    return epochs


@pytest.mark.parametrize("start_s", [0.0, -0.4, 0.2])
def test_an_epoch_is_the_filtered_signal_at_its_event(start_s):
    recording = toy_recording(9)
    sections = np.insert(np.array(toy_spec().windowing.bands[0].sections) / 2**30, 3, 1.0, axis=1)
    filtered_uv = signal.sosfilt(sections, (recording.counts - recording.counts[0]) * 0.1, axis=0).T
    for time_s, (epoch, fault, lost_s) in zip(TIMES_S, cut(recording, TIMES_S, start_s=start_s), strict=True):
        first = round((time_s + start_s) * 250)
        assert (fault, lost_s) == ("", max(0, -first) / 250)
        if first >= 0:
            np.testing.assert_allclose(epoch, filtered_uv[:, first : first + 250], atol=0.01)


@pytest.mark.parametrize("rate_hz", [250.0, 256.0, 500.0, 160.0])
@pytest.mark.parametrize(("block", "told_after_s"), [(1, -1.0), (7, 0.5), (12, 0.9 + HISTORY_S)])
def test_neither_the_blocks_nor_a_late_marker_change_an_epoch(rate_hz, block, told_after_s):
    recording = toy_recording(10.5, rate_hz=rate_hz)
    recording.counts[round(2.5 * rate_hz), 0] = 2**23 - 1
    recording.gaps[round(5.3 * rate_hz) :][:5] = True
    whole = cut(recording, TIMES_S)
    assert [fault for _, fault, _ in whole] == ["", "", "", "railed", "railed", "", ""]
    assert [lost_s for *_, lost_s in whole] == [0] * 5 + [5 / rate_hz, 0]
    np.testing.assert_equal(cut(recording, TIMES_S, block=block, told_after_s=told_after_s), whole)


@pytest.mark.parametrize("rate_hz", [128.0, 256.0, 1000.0])
def test_resampling_does_not_move_a_response(rate_hz):
    def response(rate_hz):
        recording = toy_recording(5, rate_hz=rate_hz)
        time_s = np.arange(len(recording.counts)) / rate_hz
        recording.counts[:] = (5000 * np.exp(-0.5 * ((time_s - 3.3) / 0.02) ** 2))[:, None]
        return cut(recording, [3.0])[0][0][0]

    assert abs(int(response(rate_hz).argmax()) - int(response(250.0).argmax())) <= 1


def test_a_marker_told_after_its_signal_has_gone_is_late():
    assert cut(toy_recording(6), [1.0], block=10, told_after_s=1.2 + HISTORY_S)[0][1] == "late"


def test_each_marker_of_the_map_has_one_row_with_its_own_doubt():
    recording = toy_recording(12, imagery_s=[(2.8, 4.2)])
    recording.counts[1500:1750] += (3000 * np.sin(np.arange(250) / 8)).astype(np.int32)[:, None]
    markers = [(1.0, "1"), (2.0, "other"), (3.0, "2"), (6.0, "1"), (11.0, "1"), (11.5, "2"), (1e9, "2")]
    recording = replace(recording, events=tuple(Event(at_s, 0.0, label) for at_s, label in markers))
    rows = list(decode_recording(locked_model(), recording, Pacing()))
    assert [(row.time_s, row.state, row.doubt) for row in rows] == [
        (1.0, "", ""),
        (3.0, "", ""),
        (6.0, "", "artefact"),
        (11.0, "", ""),
        (11.5, "", "gap"),
        (1e9, "", "gap"),
    ]
    assert rows[0].probabilities[1] < 0.01 < 0.99 < rows[1].probabilities[1]


def test_the_sliding_chain_of_a_locked_model_judges_the_signal_at_each_hop():
    recording = toy_recording(4, imagery_s=[(0, 4)])
    recording.counts[750:] = recording.counts[750]
    decisions = list(Chain(locked_model(), recording.info, where="toy").feed(recording.counts))
    assert np.allclose(np.diff([each.time_s for each in decisions]), 0.2)
    assert {tuple(each.probabilities) for each in decisions} == {(0.5, 0.5)}
    assert (decisions[0].doubt, decisions[-1].doubt) == ("", "flat")


@pytest.mark.parametrize("mode", ["continuous", "switch"])
@pytest.mark.parametrize("task", sorted(set(TASKS) - {"imagery"}))
def test_no_task_but_imagery_starts_motion(task, mode):
    to, classes = TASKS[task]
    spec = replace(toy_spec(), classes=classes, locking=to and Locking(to, (("x", classes[0]),)))
    assert spec.task == task
    pacer = Pacer(spec.classes, spec.rule, Pacing(mode=mode))
    sure = np.eye(len(classes))
    states = {pacer.update(Decision(hop / 5, sure[hop // 10 % len(classes)])) for hop in range(100)}
    assert states == {"stand"}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"locking": LOCKING}, "the classes are"),
        ({"classes": P300_CLASSES}, "the classes are"),
        ({"classes": ("idle", "target"), "locking": LOCKING}, "the classes are"),
        ({"classes": P300_CLASSES, "locking": Locking("markers", (("1", "walk"),))}, "unknown class"),
    ],
)
def test_classes_must_fit_the_locking(changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        replace(toy_spec(), **changes)


def test_a_file_that_says_nothing_of_locking_slides():
    fields = json.loads(json.dumps(spec_to_dict(toy_spec())))
    del fields["locking"]
    assert spec_from_dict(fields) == toy_spec()


def test_info_describes_the_locking_and_run_refuses_it(tmp_path):
    path = tmp_path / "locked.onnx"
    path.write_bytes(locked_model().content)
    assert "after each marker (1=nontarget, 2=target)" in volistep("info", path).stdout
    result = volistep("run", path, "--source", "sim", "--broker", "mqtt://127.0.0.1:1", "--device", "d")
    assert result.returncode == 2
    assert "cannot drive by itself" in result.stderr


def test_a_model_locked_to_heel_strikes_has_a_row_for_each_and_needs_an_accelerometer():
    spec = replace(toy_spec(), classes=("steady", "faster"), locking=Locking("heel-strikes"))
    model = parse_model(attach_spec(toy_graph(spec.windowing.window_shape), spec), "pace.onnx")
    recording = toy_recording(12)
    with pytest.raises(InputError, match="has no accelerometer"):
        decode_recording(model, recording, Pacing())
    since_s = np.arange(3000) / 250 % 0.6
    upward_g = 1 + 0.15 * np.cos(2 * np.pi * since_s / 0.6) + 0.4 * np.exp(-since_s / 0.04)
    walking = replace(recording, acceleration_g=np.outer(upward_g, [0, 0, 1]).astype(np.float32))
    times_s = [row.time_s for row in decode_recording(model, walking, Pacing())]
    assert len(times_s) >= 15
    np.testing.assert_allclose(np.diff(times_s), 0.6, atol=0.03)
