import base64
import json
import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support.command import volistep
from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import Row
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import parse_model
from volistep_training._fitting.training import train_model
from volistep_training._report import brain, control, outcome, scalp
from volistep_training._report.rhythms import CURVE_TIMES_S, measure
from volistep_training._report.subject import Run, Subject
from volistep_training._scoring.evaluation import evaluate_model
from volistep_training._scoring.intervals import intervals
from volistep_training._scoring.scores import Tally, score

MARKUP = "<img src=x onerror=alert(1)>&amp;$^$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links = "", set(), []
        html = path.read_text(encoding="utf-8")
        self.sections = re.findall("<h2>(.*?)</h2>", html)
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "\n"


@pytest.fixture(scope="module")
def subject():
    training, test = (simulate_recording(trials=8, seed=seed, rate_hz=100) for seed in (0, 1))
    model = parse_model(train_model([training], pipeline="csp-lda").content, "wearer")
    (result,) = evaluate_model(model, [test], None, Pacing()).runs
    return Subject("wearer", model.spec, [Run("test", test, result.tally)], Pacing(), cross_validated=False)


def test_the_report_of_real_eeg_is_whole_and_keeps_names_as_text(eegmmidb, tmp_path):
    run = shutil.copy(eegmmidb / "S004R06.edf", tmp_path / f"{MARKUP}.edf")
    model, report = tmp_path / "<b>.onnx", tmp_path / "report.html"
    options = ("--events", "T0=idle,T2=walk", "--channels", "unicorn", "--report", report)
    result = volistep("train", run, eegmmidb / "S004R10.edf", "-o", model, *options)
    assert result.returncode == 0, result.stderr
    record, page = json.loads(volistep("info", model, "--json").stdout)["training"], Page(report)
    assert page.sections == [
        "Verdict",
        "Scores",
        "Confusion",
        "Hits against false starts",
        "Timeline",
        "Spatial patterns",
        "Power maps",
        "ERD curves",
        "The model",
    ]
    for text in (
        MARKUP,
        "<b>.onnx",
        f"{record['cross_validation']['hits']} of 15",
        record["verdict_text"][:12],
    ):
        assert text in page.text
    assert page.tags.isdisjoint({"script", "b", "link"})
    pictures = [link for link in page.links if not link.startswith("#")]
    assert len(pictures) == 8
    for link in pictures:
        assert ElementTree.fromstring(
            base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"))
        ).tag.endswith("svg")


def test_a_model_without_idle_or_known_electrodes_has_a_report(tmp_path):
    recording = simulate_recording(
        trials=6, seed=0, classes=("left", "right"), rate_hz=100, channels=("C3", "C4")
    )
    path, model, report = tmp_path / "run.bdf", tmp_path / "m.onnx", tmp_path / "report.html"
    write_recording(replace(recording, info=replace(recording.info, channels=("$^$", "<b>"))), path)
    events = ("--events", "left=left,right=right")
    volistep("train", path, "-o", model, *events, "--pipeline", "csp-lda")
    result = volistep("evaluate", model, path, *events, "--report", report)
    assert result.returncode == 0, result.stderr
    page = Page(report)
    for text in ("Not held out", "cannot drive", "Accuracy", "$^$, <b>", "the 2 s before the cue"):
        assert text in page.text
    assert "Hits against false starts" not in page.sections
    assert str(tmp_path) not in page.text


@pytest.mark.parametrize(
    ("report", "complaint"),
    [
        ("run.csv", "does not end in .html"),
        ("no/r.html", "Give --report"),
        ("m.html", "would replace a model"),
    ],
)
def test_a_senseless_report_is_refused_before_anything_is_read(report, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for words in (("train", "run.edf", "-o", "m.html"), ("evaluate", "m.html", "run.edf")):
        result = volistep(*words, "--report", report)
        assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr


def test_maps_and_curves_find_the_simulated_rhythm_fading_at_cz(subject):
    rhythms, cz, beta = measure(subject), subject.spec.windowing.channels.index("Cz"), 3
    change_db = np.mean(rhythms.power_db["walk"], axis=0) - np.mean(rhythms.power_db["idle"], axis=0)
    rest, walk = (np.mean(rhythms.covariances[name], axis=0)[beta] for name in ("idle", "walk"))
    assert (
        change_db[beta].argmin()
        == rhythms.following[0][beta].argmin()
        == brain.fading_pattern(rest, walk).argmax()
        == cz
    )
    curves_db = np.array(rhythms.curves_db["walk"])[:, beta, cz]
    assert (
        curves_db[:, (CURVE_TIMES_S > 1) & (CURVE_TIMES_S < 4)].mean()
        < curves_db[:, CURVE_TIMES_S < 0].mean() - 1
    )
    assert np.isnan(curves_db[:, CURVE_TIMES_S >= 5]).all()


def test_maps_have_the_nose_up_and_the_left_on_the_left():
    places = scalp._places(["C3", "Ch9", "Fz", "Cz"])
    assert {index: np.sign(place.round(6)).tolist() for index, place in places.items()} == {
        0: [-1, 0],
        2: [0, 1],
        3: [0, 0],
    }


def test_the_trade_passes_through_the_real_score(subject):
    assert control.scores_at(subject, subject.spec.rule.start_above) == score(subject.tallies)
    assert control.scores_at(subject, 0.999).hits < score(subject.tallies).hits


def test_the_trade_moves_a_steps_own_threshold(subject):
    spec = replace(subject.spec, rule=replace(subject.spec.rule, step_above=0.55))
    stepping = replace(subject, spec=spec, pacing=Pacing(mode="switch"))
    assert control.scores_at(stepping, 0.999).hits < control.scores_at(stepping, 0.55).hits
    assert "above 0.55" in "".join(outcome.facts(stepping).parts[0].itertext())


def test_switch_mode_is_confused_by_the_period():
    steps = {1: "left", 6: "right", 7: "left"}
    rows = [Row(second, [0, 1], steps.get(second, "stand"), "") for second in range(9)]
    tally = Tally(("idle", "left")).add(rows, [Event(0, 4, "idle"), Event(4, 4, "left")])
    assert outcome.first_steps(tally) == [("idle", "none"), ("left", "right")]


def test_starts_outside_every_period_are_counted():
    rows = [Row(second, [0, 1], "walk" if second in (2, 6, 12, 14) else "stand", "") for second in range(16)]
    tally = Tally(("idle", "walk")).add(rows, [Event(0, 4, "idle"), Event(8, 3, "walk")])
    assert control.unscored_starts(tally) == 2


@pytest.mark.parametrize(
    "record", [{}, {"verdict": {"a": [1]}, "warnings": 3, "recordings": 4, "trials": [None]}]
)
def test_any_training_record_can_be_shown(subject, record):
    odd = replace(subject, spec=replace(subject.spec, training=record))
    assert (outcome.verdict(odd) is not None, outcome.facts(odd).title) == (bool(record), "The model")


def test_intervals_are_the_textbooks_and_count_periods_not_decisions():
    levels = np.random.default_rng(0).random(20)
    periods = [Event(7 * index, 7, ("idle", "walk")[index % 2]) for index in range(20)]
    rows = [
        Row(hop / 5, [level, 1 - level], "walk" if hop % 70 == 45 and hop < 560 else "stand", "")
        for hop, level in enumerate(np.repeat(levels, 35), start=1)
    ]
    found = intervals([Tally(("idle", "walk")).add(rows, periods)])
    assert found["hit_rate"] == pytest.approx((0.490, 0.943), abs=1e-3)  # 8 of 10
    assert found["false_starts_per_minute"] == pytest.approx((0, 3.689), abs=1e-3)  # none in a minute
    assert 0.4 < np.ptp(found["auc"]) < 0.6  # ten against ten, however many decisions each holds
    assert "overrun" not in found
