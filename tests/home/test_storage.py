import contextlib
import io
import json
import sqlite3
import stat
import subprocess
import sys
import zipfile

import pytest

from volistep_edge._errors import InputError, RunError
from volistep_edge._home.storage.database import DATABASE_NAME, SCHEMA_VERSION
from volistep_edge._home.storage.store import Store
from volistep_edge._home.storage.tally import Tally

pytestmark = pytest.mark.realtime


def test_a_newer_schema_is_refused_and_left_alone(tmp_path):
    Store(tmp_path).close()
    path = tmp_path / DATABASE_NAME
    with contextlib.closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (SCHEMA_VERSION,)
        database.execute(f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"schema version {SCHEMA_VERSION + 1}.*Upgrade Volistep"):
        Store(tmp_path)
    assert path.read_bytes() == before


def test_a_damaged_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / DATABASE_NAME).write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="Restore it from a backup"):
        Store(tmp_path)
    assert (tmp_path / DATABASE_NAME).read_bytes() == b"not a database" * 100


def test_damage_that_shows_only_in_mid_exercise_is_an_error_that_ends_it(tmp_path):
    Store(tmp_path).close()
    path = tmp_path / DATABASE_NAME
    with contextlib.closing(sqlite3.connect(path)) as database:
        (size,) = database.execute("PRAGMA page_size").fetchone()
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'faults'").fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)
    with contextlib.closing(Store(tmp_path)) as store, pytest.raises(RunError, match="is damaged"):
        store.database.rows("SELECT * FROM faults")


def test_a_model_that_the_disk_takes_only_in_part_is_not_adopted(tmp_path):
    script = """
import pathlib, resource, sys
from volistep_edge._home.storage.store import Store
store = Store(pathlib.Path(sys.argv[1]))
visit = store.add_visit(store.add_wearer("A"), source="sim", channels="", montage="[true, []]", stage="cues")
resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
store.add_model(1, visit, bytes(2 << 20), {}, newest_run=0, adopted=True)
"""
    ended = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert "File too large" in ended.stderr
    with contextlib.closing(Store(tmp_path)) as store:
        assert [model["adopted"] for model in store.history(1).models] == [False]
    assert not list((tmp_path / "wearers" / "1").iterdir())


def test_a_late_checkpoint_does_not_reopen_a_run(rig):
    rig.api.begin_visit()
    run = rig.store.add_run(1, "calibration", rig.store.wearer(1).settings, model="", with_orthosis=False)
    rig.store.save_run(run, Tally(seconds=60), "completed")
    rig.store.save_run(run, Tally(seconds=30))
    assert [(each["outcome"], each["minutes"]) for each in rig.api.visits()[0]["runs"]] == [("completed", 1)]


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"longest_bout_s": 0}, "from 1 to 3600 seconds"),
        ({"longest_bout_s": "30"}, "must be a number"),
        ({"longest_bout_s": None}, "must be a number"),
        ({"longest_bout_s": True}, "must be a number"),
        ({"cued_rounds": 2.5}, "whole number"),
        ({"speed": ["low"]}, "one of: low, medium, high"),
        ({"assisted_walking": 1}, "on or off"),
        ({"stage": "modified"}, "needs modified feedback"),
        ({"name": " "}, "is empty"),
        ({"name": "x" * 81}, "Shorten it to 80"),
        ({"name": "a\nb"}, "control character"),
        ({"notes": "\ud800"}, "control character"),
        (b'{"longest_bout_s": NaN}', "not a JSON object"),
        (b"[]", "not a JSON object"),
    ],
    ids=ascii,
)
def test_bad_settings_are_explained_and_change_nothing(rig, form, words):
    before = rig.api("GET", "wearers/1")
    assert words in rig.api.refusal("PUT", "wearers/1", form)
    assert rig.api("GET", "wearers/1") == before


def test_a_saved_password_goes_neither_to_a_page_nor_to_another_broker(rig, broker):
    form = {"url": broker.url, "device": "left-ankle", "username": "pi", "password": "s3cret"}
    rig.api("PUT", "orthosis", form)
    assert b"s3cret" not in rig.api.ask("GET", "orthosis").content
    rig.api("PUT", "orthosis", form | {"password": "", "device": "right-ankle"})
    assert rig.home.orthosis.settings.password == "s3cret"
    rig.api("PUT", "orthosis", form | {"password": "", "url": broker.url.replace("127.0.0.1", "localhost")})
    assert rig.home.orthosis.settings.password == ""
    assert "cannot be part of a topic" in rig.api.refusal("PUT", "orthosis", form | {"device": "#"})


def test_all_is_private_exported_whole_and_deleted_without_trace(trained):
    trained.api("PUT", "wearers/1", {"notes": "a private note"})
    trained.api("POST", "wearers", {"name": "Wearer B"})
    paths = [trained.folder, *trained.folder.rglob("*")]
    assert [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077] == []

    archive = zipfile.ZipFile(io.BytesIO(trained.api.ask("GET", "wearers/1/export").content))
    assert json.loads(archive.read("wearer.json"))["wearer"]["notes"] == "a private note"
    assert archive.read("recordings/run-00001.bdf") == trained.store.recording_path(1, 1).read_bytes()
    assert archive.read("models/model-00001.onnx") == trained.store.model_path(1, 1).read_bytes()
    assert archive.read("visits.csv") == trained.api.ask("GET", "wearers/1/csv").content

    trained.api("DELETE", "wearers/1")
    left = [path for path in trained.folder.rglob("*") if path.is_file()]
    assert {path.parent for path in left} == {trained.folder}
    for trace in (b"Wearer A", b"a private note", b"calibration", b"verdict"):
        assert not any(trace in path.read_bytes() for path in left)
    assert [wearer["name"] for wearer in trained.api("GET", "wearers")["wearers"]] == ["Wearer B"]
    assert trained.api.ask("GET", "wearers/1/export").status == 404
