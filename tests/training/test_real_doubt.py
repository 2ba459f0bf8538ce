"""Doubt, recentring and the generic models, on real EEG. The troubles added to it are simulated."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from tests.support import disturbances
from tests.support.command import volistep
from tests.support.disturbances import UNICORN
from volistep_edge._cli.model_options import notes_on
from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.chain import Chain
from volistep_edge._decoding.recentring import recentred
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_models._file import SHIPPED_MODELS, attach_spec, parse_model, read_model, shipped_path
from volistep_training._fitting.generic import Task, fit_generic, summarise_person
from volistep_training._fitting.planning import plan_training
from volistep_training._scoring.evaluation import evaluate_model

FEET = {"T0": "idle", "T2": "walk"}
RATE_HZ = 160


@pytest.fixture(scope="module")
def read(eegmmidb):
    return cache(lambda person, run: read_recording(eegmmidb / f"S{person:03}R{run:02}.edf"))


def fit(recordings, events=FEET, **options):
    job = plan_training(recordings, events, UNICORN, **options).job
    fitted = job.fit(job.windows, job.walking)
    return parse_model(attach_spec(fitted.graph, fitted.spec), "wearer")


@pytest.fixture(scope="module")
def model_of(read):
    return cache(lambda person, pipeline=None: fit([read(person, 6), read(person, 10)], pipeline=pipeline))


def decode(model, recording):
    return list(decode_recording(model, recording, Pacing()))


def walking(rows):
    return np.mean([row.state == "walk" for row in rows])


def until(recording, seconds):
    size = round(seconds * RATE_HZ)
    return replace(recording, counts=recording.counts[:size], gaps=recording.gaps[:size])


@pytest.fixture(scope="module")
def bout_s(read, model_of):
    """When S004's longest walk in the first minute of run 14 starts and ends."""
    rows = decode(model_of(4), until(read(4, 14), 60))
    changes = np.flatnonzero(np.diff([row.state == "walk" for row in rows])) + 1
    start, end = max(zip(changes[::2], changes[1::2], strict=False), key=lambda pair: pair[1] - pair[0])
    assert end - start > 15
    return rows[start].time_s, rows[end].time_s


@pytest.mark.parametrize("pipeline", [None, "rcsp-lda"])
@pytest.mark.parametrize("person", [1, 3])
def test_closed_eyes_do_not_walk_though_they_pass_for_imagery(read, model_of, person, pipeline):
    model = model_of(person, pipeline)
    assert walking(decode(model, read(person, 2))) <= 0.02
    if pipeline is None:
        blind = replace(model.spec.limits, sudden_uv=None, start_uv=model.spec.limits.going_on_uv)
        rows = decode(
            replace(model, spec=replace(model.spec, familiarity=None, limits=blind)), read(person, 2)
        )
        assert np.mean([row.probabilities[1] > model.spec.rule.start_above for row in rows]) > 0.5


ELECTRODE_FAULTS = {
    "all noise": disturbances.only_noise,
    "Cz noise": partial(disturbances.only_noise, channels=["Cz"]),
    "bridged": disturbances.bridged,
    "loose": disturbances.loose,
}


@pytest.mark.parametrize("pipeline", [None, "rcsp-lda"])
@pytest.mark.parametrize("person", [1, 4])
@pytest.mark.parametrize("trouble", ELECTRODE_FAULTS.values(), ids=ELECTRODE_FAULTS)
def test_rule_11_what_calibration_never_held_starts_nothing(read, model_of, person, pipeline, trouble):
    rows = decode(model_of(person, pipeline), trouble(until(read(person, 14), 50)))
    assert walking(rows) == 0
    assert np.mean([bool(row.doubt) for row in rows]) > 0.8


@pytest.mark.parametrize("fault", ELECTRODE_FAULTS)
def test_rule_11_an_electrode_that_fails_during_a_walk_counts_towards_ending_it(
    read, model_of, bout_s, fault
):
    model = model_of(4)
    decisions = Chain(model, read(4, 14).info, where="").feed(
        ELECTRODE_FAULTS[fault](until(read(4, 14), bout_s[0] + 6), from_s=bout_s[0]).counts
    )
    assert all(each.doubt_going_on for each in decisions if each.time_s > bout_s[0] + 3)


@pytest.mark.parametrize("person", [1, 4])
def test_a_clenched_jaw_is_doubtful(read, model_of, person):
    assert all(
        row.doubt for row in decode(model_of(person), disturbances.clenching(until(read(person, 14), 40)))
    )


def test_large_blinks_are_doubtful(read, model_of):
    rows = decode(model_of(4), disturbances.blinking(until(read(4, 14), 40)))
    assert np.mean([bool(row.doubt) for row in rows]) > 0.6


@pytest.mark.parametrize("trouble", ["lost packet", "footfalls"])
def test_a_walk_survives(read, model_of, bout_s, data_dir, trouble):
    recording = until(read(4, 14), 60)
    if trouble == "footfalls":
        recording = disturbances.footfalls(
            recording, data_dir / "gait/ear/walk-50hz.csv", 10, [(bout_s[0], 60)]
        )
    else:
        first = round((bout_s[0] + 0.3) * RATE_HZ)
        recording = replace(recording, counts=recording.counts.copy(), gaps=recording.gaps.copy())
        recording.counts[first : first + 8], recording.gaps[first : first + 8] = (
            recording.counts[first - 1],
            True,
        )
    rows = [row for row in decode(model_of(4), recording) if bout_s[0] <= row.time_s < bout_s[1] - 0.7]
    assert walking(rows) == 1


def with_class_names(recording):
    events = tuple(replace(event, label=FEET.get(event.label, event.label)) for event in recording.events)
    return replace(recording, events=events)


def test_assisted_walking_widens_only_the_limits_for_going_on(read, model_of, data_dir):
    def shaken(run):
        return disturbances.footfalls(until(read(4, run), 40), data_dir / "gait/ear/walk-50hz.csv", 100)

    walked = replace(shaken(4), events=(Event(5, 30, "assisted-walking"),))
    assisted, plain = (
        fit([with_class_names(read(4, 6)), with_class_names(read(4, 10)), walked], None),
        model_of(4),
    )
    assert (assisted.spec.rule, assisted.spec.limits.start_uv) == (
        plain.spec.rule,
        plain.spec.limits.start_uv,
    )
    test = shaken(14)
    for model, ending in ((plain, 1), (assisted, 0)):
        decisions = list(Chain(model, test.info, where="").feed(test.counts))
        assert all(decision.doubt for decision in decisions)
        assert np.mean([bool(each.doubt_going_on) for each in decisions]) == pytest.approx(ending, abs=0.2)


def test_examples_of_closed_eyes_are_learnt_as_idle_and_stay_doubtful(read, model_of):
    example = replace(until(read(1, 2), 25), events=(Event(2, 20, "idle/eyes-closed"),))
    taught = fit([with_class_names(read(1, 6)), with_class_names(read(1, 10)), example], None)
    assert (taught.spec.familiarity, taught.spec.limits) == (
        model_of(1).spec.familiarity,
        model_of(1).spec.limits,
    )
    before, after = (
        np.mean([row.probabilities[1] for row in decode(model, read(1, 2)) if row.time_s > 30])
        for model in (model_of(1), taught)
    )
    assert after < 0.5 < before


def test_recentring_restores_another_day_from_the_past_alone(read, model_of):
    rest, run = until(read(1, 1), 32), read(1, 14)
    events = tuple(replace(event, onset_s=event.onset_s + 32) for event in run.events)
    joined = replace(
        run, counts=np.vstack([rest.counts, run.counts]), gaps=np.append(rest.gaps, run.gaps), events=events
    )
    today, model = disturbances.another_day(joined, 0), recentred(model_of(1))
    plain, adapted = (evaluate_model(each, [today], FEET, Pacing()).scores for each in (model_of(1), model))
    assert plain.doubtful_decisions > 0.6 * plain.decisions
    assert adapted.doubtful_decisions < 0.4 * plain.decisions
    assert adapted.hits > plain.hits
    rows = decode(model, today)
    assert all(row.doubt for row in rows if row.time_s <= 30)
    for seconds in (20, 50):
        early = decode(model, until(today, seconds))
        assert early == rows[: len(early)]


def test_recentring_is_bounded_so_a_fault_in_the_baseline_stays_doubtful(read, model_of):
    rows = decode(recentred(model_of(4)), disturbances.bridged(until(read(4, 14), 70)))
    assert {row.doubt for row in rows if row.time_s > 50} <= {"unfamiliar", "artefact", "flat"}


def test_a_generic_model_does_not_drift_into_long_imagery(read):
    model, run = read_model("generic-unicorn"), read(4, 14)
    cues = [round(event.onset_s * RATE_HZ) for event in run.events if event.label == "T2"]
    imagery = np.vstack([run.counts[first + 160 : first + 640] for first in cues])
    counts = np.vstack([run.counts[: 25 * RATE_HZ], *[imagery] * 5])
    walk = [each.probabilities[1] for each in Chain(model, run.info, where="").feed(counts)]
    assert np.mean(walk[-120:]) > model.spec.rule.start_above
    assert np.mean(walk[-120:]) == pytest.approx(np.mean(walk[-480:-360]), abs=0.03)


@pytest.mark.parametrize("name", SHIPPED_MODELS)
def test_shipped_models_open_by_name_and_say_what_they_are(eegmmidb, name):
    model = read_model(name)
    assert "not fit to drive a real orthosis" in next(notes_on(model, allow_chance=False))
    card = shipped_path(name).with_suffix(".md").read_text(encoding="utf-8")
    assert "not fit to drive a real orthosis" in card
    assert f"| **All** | {model.spec.training['cross_validation']['auc']:.3f} |" in card
    assert "Schalk" in volistep("info", name).stdout
    rows = [
        line.split(",") for line in volistep("decode", name, eegmmidb / "S001R01.edf").stdout.splitlines()[1:]
    ]
    assert all(row[-2] == "stand" and row[-1] for row in rows if float(row[0]) <= 20)
    assert np.mean([not row[-1] for row in rows if float(row[0]) > 25]) > 0.8


def test_a_generic_model_reads_someone_new_and_can_steer_their_calibration(read):
    people = [summarise_person([Task([read(person, 6)], FEET)], UNICORN, RATE_HZ) for person in (2, 7, 8, 10)]
    generic = parse_model(fit_generic(people, {}), "cohort")
    assert evaluate_model(generic, [read(4, 14)], FEET, Pacing()).scores.auc > 0.75
    alone, helped = (fit([read(4, 6)], prior=prior) for prior in (None, generic))
    assert alone.content != helped.content
    assert evaluate_model(helped, [read(4, 14)], FEET, Pacing()).scores.auc > 0.9
    for options, complaint in [
        ({"prior": alone}, "no generic model"),
        ({"prior": read_model("generic-central")}, "exactly the channels C3,Cz,C4,Pz"),
        ({"prior": generic, "pipeline": "csp-lda"}, "only with tangent-space"),
    ]:
        with pytest.raises(InputError, match=complaint):
            fit([read(4, 6)], **options)
