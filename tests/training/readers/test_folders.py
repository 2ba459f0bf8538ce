import json

import numpy as np
import pytest

from tests.support.command import volistep
from tests.support.tables import NOISE_UV, microvolts, plain, table_text
from volistep_edge._errors import InputError
from volistep_edge._recordings.gaps import gap_spans
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import ReadingOptions


def fill(folder, names, columns=None):
    for index, name in enumerate(names):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(table_text(columns or plain(NOISE_UV[:500] + 90_000 * index)))


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (["rest_1.csv", "walk_1.csv"], None),
        (["trial2_rest.csv", "trial10_walk.csv"], None),
        (["rest/1.txt", "walk/1.txt"], None),
        (["a-rest-x.csv", "b-walk-y.csv"], "-(.*)-"),
    ],
)
def test_trials_are_labelled_and_parted_by_gaps(tmp_path, names, pattern):
    fill(tmp_path, names)
    (tmp_path / "README.txt").write_text("Two trials")
    recording = read_recording(tmp_path, ReadingOptions(label_pattern=pattern))
    assert recording.events == (Event(0, 2, "rest"), Event(3, 2, "walk"))
    assert gap_spans(recording.gaps) == [(500, 750)]
    assert np.abs(np.diff(microvolts(recording), axis=0)).max() < 200


def test_unlike_trials_are_refused(tmp_path):
    fill(tmp_path, ["a.csv"])
    fill(tmp_path, ["b.csv"], plain(rate_hz=125))
    with pytest.raises(InputError, match=r"b\.csv has a rate of 125 Hz"):
        read_recording(tmp_path)


def test_info_describes_trials_whose_rate_is_unknown(tmp_path):
    fill(tmp_path, ["rest_1.csv", "rest_2.csv"], {"Cz": NOISE_UV[:500, 0]})
    result = volistep("info", tmp_path, "--json")
    fields = json.loads(result.stdout)
    assert (fields["channels"], fields["rate_hz"], fields["events"]) == (["Cz"], None, {"rest": 2})
    assert (result.returncode, "Give --rate" in result.stderr) == (2, True)
    assert json.loads(volistep("info", tmp_path, "--json", "--rate", 125).stdout)["duration_s"] == 9


def test_milimbeeg_opens_with_no_option(data_dir):
    folder = data_dir / "imagery/milimbeeg"
    recording = read_recording(folder)
    assert (recording.info.channels[7], recording.info.rate_hz) == ("Cz", 125)
    assert (len(recording.events), recording.events[4]) == (48, Event(20, 4, "I3"))
    assert len(gap_spans(recording.gaps)) == 47
    expected_uv = np.loadtxt(folder / "S1R1I3_1.csv", delimiter=",", skiprows=1)[:, 1:]
    assert np.ptp(microvolts(recording)[2500:3000] - expected_uv, axis=0).max() <= 1 / 32
