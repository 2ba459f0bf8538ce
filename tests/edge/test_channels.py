import pytest

from volistep_edge._channels import find_channels, parse_channel_list, standard_name
from volistep_edge._errors import InputError


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Fcz.", "FCz"),
        ("C3..", "C3"),
        ("EEG C3-Ref", "C3"),
        ("EEG FP1-LE", "Fp1"),
        ("c4:a1", "C4"),
        ("T3", "T7"),
        ("eeg t6", "P8"),
        ("ffc1H", "FFC1h"),
        ("EEG Fpz-Cz", "EEG Fpz-Cz"),
        (" Channel 1 ", "Channel 1"),
        ("C11", "C11"),
    ],
)
def test_standard_name(label, name):
    assert standard_name(label) == name


def test_a_list_or_a_headset_gives_standard_names():
    assert parse_channel_list(" fz, C3. ,po7") == ("Fz", "C3", "PO7")
    assert parse_channel_list("Unicorn") == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("", "empty"), ("C3,,C4", "empty"), ("C3,.", "empty"), ("T3,Cz,t7", "T7 more than once")],
)
def test_a_bad_list_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_channel_list(text)


def test_channels_are_found_in_the_wanted_order():
    available = ["EEG C3-Ref", "Cz..", "T3", "EEG Left"]
    assert find_channels(["t7", "CZ", "C3", "left"], available, where="a.edf") == [2, 1, 0, 3]


def test_missing_channels_are_named_beside_those_present():
    with pytest.raises(
        InputError, match=r"a.edf lacks the channels Fz, Fpz\. It has C3, Fpz-Cz, \\x1b\[2J\."
    ):
        find_channels(["Fz", "C3", "Fpz"], ["C3", "Fpz-Cz", "\x1b[2J"], where="a.edf")


def test_an_ambiguous_channel_matters_only_when_wanted():
    available = ["F1", "F2", "EEG F1-Ref"]
    assert find_channels(["F2"], available, where="a.edf") == [1]
    with pytest.raises(InputError, match=r"could be F1 \(numbers 1, 3\)"):
        find_channels(["F1"], available, where="a.edf")
