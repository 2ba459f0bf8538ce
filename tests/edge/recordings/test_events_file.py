import edfio
import numpy as np
import pytest

from tests.support.tables import SAVED_FORMS
from volistep_edge._errors import InputError
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import ReadingOptions

TEXT = "onset,duration,trial_type\n0.5,4,rest\n4.5,4.125,Füße\n9.25,n/a,both feet\n14,4.5,rest\n"
EVENTS = (
    Event(0.5, 4, "rest"),
    Event(4.5, 4.125, "Füße"),
    Event(9.25, 0, "both feet"),
    Event(14, 4.5, "rest"),
)
SIGNAL = edfio.EdfSignal(
    np.random.default_rng(0).normal(0, 20, 2000), 100, label="Cz", physical_dimension="uV"
)


@pytest.fixture
def read(tmp_path):
    def read_with(content, **options):
        edfio.Edf([SIGNAL]).write(tmp_path / "a.edf")
        (tmp_path / "a.cues").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(
            tmp_path / "a.edf", ReadingOptions(events_file=f"{tmp_path}/{{stem}}.cues", **options)
        )

    return read_with


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_text_reads_as_the_clean_file(read, form):
    assert read(SAVED_FORMS[form](TEXT)).events == EVENTS


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tvalue\n2\t4\tn/a\twalk\n",
        "Label;Start (ms);End (ms)\nwalk;2000;6000\n",
        "sample,duration,description\n200,4,walk\n",
        "# MNE-Annotations\n# onset, duration, description\n2.0,4.0,walk\n",
        "start,stop,class\n00:00:02,00:00:06,walk\n",
    ],
)
def test_other_headings_are_understood(read, text):
    assert read(text).events == (Event(2, 4, "walk"),)


def test_the_label_column_can_be_chosen_and_bad_rows_are_gaps(read):
    recording = read(
        "onset,duration,trial_type,foot\n1,1,BAD_blink,bad\n2,4,walk,left\n", marker_column="foot"
    )
    assert (recording.events, recording.gaps.sum()) == ((Event(2, 4, "left"),), 100)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("0.5,4,rest\n4.5,4,walk\n", "no column headed onset"),
        ("onset,duration\n1,4\n", "no column headed trial_type"),
        ("onset,duration,trial_type\n500,4000,rest\n4500,4000,walk\n", r"outside the 20 s.*onset \(ms\)"),
        ("onset,duration,trial_type\n5,-4,rest\n", "ends before it starts"),
        ("onset,onset,trial_type\n5,4,rest\n", "two columns headed onset"),
        ("onset (min),trial_type\n0.1,rest\n", "in seconds"),
        (TEXT.replace("0.5", "about 1"), "line 2, column onset: 'about 1' is not a number"),
        ("", "is empty"),
    ],
)
def test_a_doubtful_file_is_refused(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)
