import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from tests.support.command import volistep
from volistep_edge._errors import InputError
from volistep_edge._menu.chooser import readings_of
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.menu_calibration import simulate_menu_calibration
from volistep_models._file import parse_model, read_model
from volistep_training._fitting.epochs import cut_epochs, folds_by_block
from volistep_training._p300.dealing import deal_menus
from volistep_training._p300.evaluation import evaluate_p300
from volistep_training._p300.scores import joined, score_flashes
from volistep_training._p300.training import train_p300

EVENTS = {"1": "nontarget", "2": "target"}
MAP = ("--events", "1=nontarget,2=target")


@pytest.fixture(scope="module")
def days(data_dir):
    return [sorted((data_dir / "p300").glob(f"day{day}-*.csv")) for day in (1, 2)]


@pytest.fixture(scope="module")
def recordings(days):
    return [[read_recording(str(path)) for path in paths] for paths in days]


@pytest.fixture(scope="module")
def real_model(days, tmp_path_factory):
    path = tmp_path_factory.mktemp("p300") / "real.onnx"
    result = volistep("train", *days[0], "-o", path, *MAP, "--json")
    assert result.returncode == 0, result.stderr
    fields = json.loads(result.stdout)
    assert (fields["pipeline"], fields["verdict"], fields["split"]) == ("toeplitz-lda", "good", "runs")
    assert (fields["channels"], fields["reference"]) == (["TP9", "AF7", "AF8", "TP10"], "recorded")
    return path


@pytest.fixture(scope="module")
def calibration():
    return simulate_menu_calibration(menus=4, seed=1)


@pytest.fixture(scope="module")
def calibration_file(calibration, tmp_path_factory):
    path = tmp_path_factory.mktemp("p300") / "menu.bdf"
    write_recording(calibration, path)
    return path


def test_the_default_carries_from_day_1_to_day_2(real_model, days):
    scores = json.loads(volistep("evaluate", real_model, *days[1], *MAP, "--json").stdout)
    assert scores["auc"] >= 0.70
    assert (scores["targets"], scores["nontargets"], scores["held_out"]) == (94, 485, True)


def test_xdawn_scores_as_pyriemann_does(recordings):
    from benchmarks.p300 import Xdawn, peer_auc

    model = parse_model(train_p300(recordings[0], EVENTS, pipeline="xdawn-lda").content, "xdawn")
    ours = score_flashes([run.flashes for run in evaluate_p300(model, recordings[1], None)]).auc
    for peer in (Xdawn(3, classes=[True]), Xdawn()):
        assert ours == pytest.approx(peer_auc(peer, *recordings), abs=0.02)


def test_real_flashes_dealt_into_menus(real_model, recordings):
    model = read_model(real_model)
    flashes = joined([run.flashes for run in evaluate_p300(model, recordings[1], EVENTS)])
    early, fixed = (
        deal_menus(flashes, readings_of(model), 0.8, early_stopping=each) for each in (True, False)
    )
    assert early.right >= fixed.right > 0.6 * fixed.menus
    assert max(early.wrong, fixed.wrong) <= 0.02 * fixed.menus
    assert early.mean_time_s < 0.8 * fixed.mean_time_s
    away = deal_menus(flashes, readings_of(model), 0.8, looking=False)
    assert away.right + away.wrong <= 0.05 * away.menus


def test_decode_gives_a_row_for_each_marker(real_model, days, recordings):
    rows = list(csv.DictReader(volistep("decode", real_model, days[1][0]).stdout.splitlines()))
    assert list(rows[0]) == ["time_s", "p_nontarget", "p_target", "state", "doubt"]
    assert [row["time_s"] for row in rows] == [f"{event.onset_s:.4f}" for event in recordings[1][0].events]
    assert {row["state"] for row in rows} == {""}


def test_scores_on_a_training_run_are_flagged(real_model, days):
    assert "Overall (NOT HELD OUT)" in volistep("evaluate", real_model, days[0][0]).stdout


def test_the_products_own_recording_needs_no_map(calibration_file, tmp_path):
    result = volistep("train", calibration_file, "-o", tmp_path / "m.onnx", "--reference", "average")
    assert "blocks that share no signal" in result.stdout
    record = read_model(tmp_path / "m.onnx").spec.training
    assert record["reference"] == "average"
    assert record["export_difference"] <= 1e-4
    assert record["cross_validation"]["auc"] > 0.7


def test_no_epoch_overlaps_one_across_a_split(calibration, real_model):
    windowing = replace(read_model(real_model).spec.windowing, channels=("Cz",), rate_hz=250.0)
    epochs = cut_epochs([calibration], [calibration.events], windowing)
    folds = folds_by_block(epochs, windowing.window_s)
    assert (sum(tested.astype(int) for _, tested in folds) == 1).all()
    for fitted, tested in folds:
        assert np.abs(epochs.times_s[fitted] - epochs.times_s[tested, None]).min() >= windowing.window_s
        assert fitted.mean() > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_labels_are_no_better_than_chance(calibration, seed):
    labels = np.random.default_rng(seed).permutation([event.label for event in calibration.events]).tolist()
    events = tuple(
        replace(event, label=label) for event, label in zip(calibration.events, labels, strict=True)
    )
    assert train_p300([replace(calibration, events=events)]).spec.is_chance_level


def test_a_loose_electrode_is_left_out_unless_it_is_asked_for(calibration):
    counts = calibration.counts.copy()
    counts[:, 3] = np.random.default_rng(0).normal(0, 300, len(counts))
    loose = replace(calibration, counts=counts)
    spec = train_p300([loose]).spec
    assert set(calibration.info.channels) - set(spec.windowing.channels) == {"C4"}
    assert "C4 has a correlation" in spec.training["warnings"][0]
    assert "C4" in train_p300([loose], keep_bad_channels=True).spec.windowing.channels


def test_a_flash_of_both_classes_and_too_few_flashes_are_refused(calibration):
    twin = replace(calibration.events[0], label="target"), replace(calibration.events[0], label="nontarget")
    with pytest.raises(InputError, match="both a target and a non-target at 2 s"):
        train_p300([replace(calibration, events=twin)])
    with pytest.raises(InputError, match="10 targets and 10 non-targets are usable"):
        train_p300([replace(calibration, events=calibration.events[:20])])


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--events", "target=target,nontarget=idle"), "not idle"),
        (("--events", "target=target"), "0 non-targets"),
        (("--events", "2=target,nontarget=nontarget"), "no event labelled 2"),
        (("--pipeline", "csp-lda"), "csp-lda is no pipeline for P300"),
        (("--ica",), "--ica does not apply to P300"),
        (("--channels", "Cz", "--reference", "average"), "leaves nothing"),
        (("--events", "target=walk,nontarget=idle", "--reference", "average"), "does not apply to imagery"),
    ],
)
def test_bad_requests_are_refused(calibration_file, tmp_path, words, complaint):
    result = volistep("train", calibration_file, "-o", tmp_path / "m.onnx", *words)
    assert result.returncode == 2
    assert complaint in result.stderr
    assert not (tmp_path / "m.onnx").exists()


def test_the_model_takes_the_lowest_rate_whichever_comes_first(calibration):
    other = simulate_menu_calibration(menus=2, seed=2)
    info = replace(other.info, rate_hz=other.info.rate_hz / 2)
    slower = replace(other, info=info, counts=other.counts[::2], gaps=other.gaps[::2], acceleration_g=None)
    assert train_p300([calibration, slower]).spec.windowing.rate_hz == info.rate_hz


def test_a_bad_channels_name_cannot_steer_the_terminal(calibration, caplog):
    counts = calibration.counts.copy()
    counts[:, 0], counts[:, 1] = 0, np.random.default_rng(0).normal(0, 1e5, len(counts))
    info = replace(calibration.info, channels=("flat\x1b", "loud\x1b", *calibration.info.channels[2:]))
    warnings = train_p300([replace(calibration, info=info, counts=counts)]).spec.training["warnings"]
    assert warnings[0].startswith(r"loud\x1b has a deviation")
    assert r"flat\x1b is flat" in caplog.text
