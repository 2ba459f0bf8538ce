import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.toy_model import toy_graph, toy_model, toy_recording, toy_spec
from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError
from volistep_edge._stream import StreamInfo
from volistep_models import ModelError
from volistep_models._file import attach_spec, parse_model

MODEL = toy_model()


def decide(recording, model=MODEL, cuts=()):
    chain = Chain(model, recording.info, where=recording.name)
    edges = [0, *sorted(cuts), len(recording.counts)]
    return [
        decision
        for start, end in itertools.pairwise(edges)
        for decision in chain.feed(recording.counts[start:end], recording.gaps[start:end])
    ]


def times_s(decisions, **wanted):
    return [d.time_s for d in decisions if all(getattr(d, name) == value for name, value in wanted.items())]


@pytest.mark.parametrize("rate_hz", [125.0, 128.0, 160.0, 250.0, 256.0])
def test_decisions_keep_to_the_200_ms_grid_at_any_rate(rate_hz):
    decisions = decide(toy_recording(60, rate_hz=rate_hz), toy_model(rate_hz))
    lateness_s = np.array(times_s(decisions)) - np.arange(5, 301) / 5
    assert lateness_s.min() > -1e-9
    assert lateness_s.max() < 1 / rate_hz


def test_it_follows_the_signal_without_doubt():
    decisions = decide(toy_recording(8, [(3, 6)]))
    walking_s = [d.time_s for d in decisions if d.probabilities[1] > 0.5]
    assert (walking_s[0], walking_s[-1]) == (3.6, 6.4)
    assert {(d.doubt, d.doubt_going_on) for d in decisions} == {("", "")}


@given(st.lists(st.integers(0, 1500), max_size=40))
def test_how_the_stream_is_cut_changes_nothing(cuts):
    recording = toy_recording(6, [(2, 4)])
    recording.gaps[400:420] = True
    recording.counts[900, 0] = 2**23 - 1
    assert decide(recording, cuts=cuts) == decide(recording)


def test_a_decision_uses_nothing_later_than_its_time():
    recording, changed = toy_recording(6), toy_recording(6)
    changed.counts[750:] = toy_recording(6, [(3, 6)]).counts[750:]
    same = [a.time_s for a, b in zip(decide(recording), decide(changed), strict=True) if a == b]
    assert max(same) == 3.0
    assert len(same) == 11


def test_channels_are_found_by_name():
    recording = toy_recording(4, [(2, 4)])
    info = StreamInfo.from_converter(("Oz", "cz.", "EEG C3"), 250.0, microvolts_per_count=0.1, bits=24)
    counts = np.column_stack([np.zeros(1000, np.int32), recording.counts[:, ::-1]])
    assert decide(dataclasses.replace(recording, info=info, counts=counts)) == decide(recording)


def test_a_missing_channel_is_refused_with_those_there_are():
    info = StreamInfo.from_converter(("C3", "Oz"), 250.0, microvolts_per_count=0.1, bits=24)
    with pytest.raises(InputError, match=r"Cz.*C3, Oz"):
        Chain(MODEL, info, where="day2.edf")


def test_a_graph_that_does_not_fit_its_metadata_is_refused():
    model = parse_model(attach_spec(toy_graph((1, 2, 100)), toy_spec()), "odd.onnx")
    with pytest.raises(ModelError, match=r"cannot run the model odd\.onnx"):
        decide(toy_recording(2), model)


@pytest.mark.parametrize("last_step", ["Log", "Identity"])
def test_output_that_is_no_probability_is_doubtful(last_step):
    decisions = decide(toy_recording(3, [(0, 3)]), toy_model(last_step=last_step))
    assert {(d.doubt, d.doubt_going_on, *d.probabilities) for d in decisions} == {
        ("undecodable",) * 2 + (0.5, 0.5)
    }


@pytest.mark.parametrize(("lost_samples", "doubt_going_on"), [(1, ""), (12, ""), (13, "gap")])
def test_any_gap_bars_a_start_and_a_long_one_ends_a_walk(lost_samples, doubt_going_on):
    recording = toy_recording(6)
    recording.gaps[510 : 510 + lost_samples] = True
    decisions = decide(recording)
    assert times_s(decisions, doubt="gap", doubt_going_on=doubt_going_on) == [2.2, 2.4, 2.6, 2.8, 3.0, 3.2]
    assert len(times_s(decisions, doubt="")) == len(decisions) - 6


def test_a_railed_electrode_is_doubtful_at_once():
    recording = toy_recording(6)
    recording.counts[549, 0] = 2**23 - 1
    assert times_s(decide(recording), doubt="railed", doubt_going_on="railed")[0] == 2.2


@pytest.mark.parametrize("noise_counts", [0, 2])
def test_an_electrode_that_dies_is_doubtful_before_it_can_pass_for_imagery(noise_counts):
    recording = toy_recording(6)
    noise = np.random.default_rng(1).integers(-noise_counts, noise_counts + 1, 750)
    recording.counts[750:, 1] = 500_000 + noise
    fooled = [d for d in decide(recording) if d.probabilities[1] > 0.5]
    assert len(fooled) > 10
    assert {(d.doubt, d.doubt_going_on) for d in fooled} == {("flat", "flat")}


@pytest.mark.parametrize(("amplitude_uv", "doubt_going_on"), [(100, ""), (400, "artefact")])
def test_the_limits_for_going_on_are_apart_from_those_for_starting(amplitude_uv, doubt_going_on):
    recording = toy_recording(6)
    recording.counts[:, 0] += (10 * amplitude_uv * np.sin(2 * np.pi * 3 * np.arange(1500) / 250)).astype(
        np.int32
    )
    assert {(d.doubt, d.doubt_going_on) for d in decide(recording)} == {("artefact", doubt_going_on)}
