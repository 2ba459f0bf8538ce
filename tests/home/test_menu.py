"""The speed menu: its warning, its flashes, its decoder and what a choice may move."""

import csv
import io
import json
import zipfile

import pytest

from tests.support.armed import Attempts
from tests.support.browser import Tab
from tests.support.home import PlainPage, wait_until
from tests.support.menu import STRENGTH, menu_model
from tests.support.mosquitto import Witness
from volistep_edge._home.storage.settings import Settings
from volistep_edge._home.storage.tally import Tally
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.menu_calibration import simulate_menu_calibration

pytestmark = pytest.mark.realtime

STALL_THE_NEXT_FLASH = """() => new Promise((resolve) => {
  const watcher = new MutationObserver(() => {
    if (!document.querySelector(".lit")) return;
    watcher.disconnect();
    for (const end = performance.now() + 150; performance.now() < end; );
    resolve();
  });
  watcher.observe(document.querySelector(".options"), { subtree: true, attributes: true });
})"""


def add_calibration(rig, seed=1):
    """As if the wearer had sat through eight menus."""
    run = rig.store.add_run(1, "menu-calibration", Settings(), model="", with_orthosis=False)
    recording = simulate_menu_calibration(menus=8, seed=seed, strength=STRENGTH)
    write_recording(recording, rig.store.recording_path(1, run))
    rig.store.save_run(run, Tally(labelled_flashes={"target": 192, "nontarget": 192}), "completed")
    rig.home.visit.refresh()


def bring_model(rig, page, path="visit/menu/model"):
    rig.api("PUT", path, menu_model().content)
    return page.result()


def labels_of(rig, run):
    return [event.label for event in read_recording(rig.store.recording_path(1, run)).events]


def test_the_warning_comes_once_and_a_dropped_frame_spoils_its_flash(browser, rig):
    rig.api.begin_visit()
    with Tab(browser, f"{rig.url}#/today") as tab:
        tab.press("Other exercises")
        tab.press("Set up the speed menu")
        tab.audit("flashing-warning", "photosensitive epilepsy")
        tab.press("I understand")
        tab.see("Sit comfortably")
        tab.press("Start")
        tab.see("Count its flashes")
        tally = rig.home.visit.run.tally
        wait_until(lambda: tally.flash_intervals >= 3, 60)
        spoiled = tally.spoiled_flashes
        tab.page.evaluate(STALL_THE_NEXT_FLASH)
        wait_until(lambda: tally.spoiled_flashes > spoiled)
        tab.page.keyboard.press("Space")
        tab.audit("menu-calibration-result", "Flash timing")
        tab.press("Start again")
        tab.see("Sit comfortably")
    labels = labels_of(rig, 1)
    assert {"target", "nontarget", "flash/spoiled"} <= set(labels)
    # The recording may end just before the last flash.
    assert tally.flashes - sum(not label.startswith("BAD_") for label in labels) in (0, 1)
    assert labels.count("target") + labels.count("nontarget") <= tally.flashes - tally.spoiled_flashes


def test_a_calibration_trains_the_menus_own_model(rig):
    rig.api.begin_visit()
    add_calibration(rig)
    with PlainPage(rig.api) as page:
        assert (page.visit["has_new_menu_runs"], page.visit["has_new_runs"]) == (True, False)
        with zipfile.ZipFile(io.BytesIO(rig.api.ask("GET", "visit/menu/recordings").content)) as archive:
            assert archive.namelist() == ["README.txt", "run-00001.bdf"]
        rig.api("POST", "visit/menu/training")
        assert page.result()["findings"]["decision"] == "first"
        assert not page.visit["has_new_menu_runs"]
        assert [each["obstacle"] for each in page.visit["exercises"] if each["name"] == "menu"] == [""]


def test_the_simulated_wearer_picks_a_speed_and_the_orthosis_takes_it(browser, rig, broker, orthosis):
    rig.api("PUT", "orthosis", {"url": broker.url, "device": "left-ankle"})
    rig.api("POST", "wearers/1/flashing")
    rig.api.begin_visit(fastest_speed="medium", menu_starts_walk=True, menu_bout_s=60)
    with Tab(browser, f"{rig.url}#/training/menu") as tab, Witness(broker.port, "left-ankle") as witness:
        tab.see("Set up the speed menu first")
        add_calibration(rig)
        rig.api("PUT", "visit/menu/model", menu_model().content)
        tab.see("Your own decoder is ready")
        tab.see("Volistep can tell which word you look at")
        tab.press("Next: Choose a speed")
        tab.audit("menu-introduction", "starts a walk of up to 30 seconds")
        attempts = Attempts(rig.api, witness)
        attempts.walk_in(tab, 60)
        tab.see("Walking at medium speed")
        tab.page.keyboard.press("Space")
        tab.see("The orthosis is disarmed")
        witness.wait_for("command", cmd="stop")
        assert {each.body["speed"] for each in witness.on("command", cmd="walk")} == {"medium"}
    (visit,) = rig.api.visits()
    assert [model["task"] for model in visit["models"]] == ["menu"]
    assert (visit["menu"]["speed"], len(visit["faults"])) == ("medium", len(attempts.faults))
    assert {"menu/medium", "command:walk medium"} <= set(labels_of(rig, visit["runs"][-1]["id"]))


def test_by_default_a_choice_starts_nothing_and_sets_the_visits_speed(browser, rig):
    rig.api("POST", "wearers/1/flashing")
    rig.api.begin_visit(fastest_speed="high")
    add_calibration(rig)
    with PlainPage(rig.api) as page:
        bring_model(rig, page)
    with Tab(browser, f"{rig.url}#/start/menu") as tab:
        tab.tap("Start")
        tab.see("You chose “High”", 60)
        tab.audit("menu", "Standing")
        tab.page.get_by_role("list", name="The menu").get_by_text("Stop").click()
        tab.audit("menu-result", "Speed chosen")
        tab.page.goto(f"{rig.url}#/finish")
        tab.see("How was it?")
        assert not tab.page.get_by_role("radio").count()  # there was no figure to rate
        tab.page.goto(f"{rig.url}#/history/1")
        tab.see("Good enough for the menu")
    assert rig.api.visits()[0]["steps"] == 0

    rig.api("PUT", "wearers/1", {"fastest_speed": "medium"})
    with PlainPage(rig.api) as page:
        page.start("calibration")
        assert wait_until(lambda: page.run)["figure"]["speed"] == "medium"
        rig.api("POST", "stop")
        page.result()
    with zipfile.ZipFile(io.BytesIO(rig.api.ask("GET", "wearers/1/export").content)) as archive:
        data = json.loads(archive.read("wearer.json"))
        (row,) = csv.DictReader(io.StringIO(archive.read("visits.csv").decode("utf-8-sig")))
        assert "models/model-00001.onnx" in archive.namelist()
    assert data["wearer"]["flashing_accepted"].startswith("2030-03-04")
    assert "high" in [menu["choice"] for menu in data["tallies"]["2"]["menus"]]
    assert row["menu_speed"] == "high"
    rig.api("PUT", "visit", {})
    rig.api("DELETE", "wearers/1")
    assert not list(rig.folder.rglob("*.onnx"))
    assert not rig.store.database.rows("SELECT * FROM models")


def test_what_the_menu_needs_first(rig, broker):
    def refusal(name, **options):
        return rig.api.refusal(
            "POST", "visit/exercise", {"name": name, "page": page.state["page"], **options}
        )

    rig.api("PUT", "orthosis", {"url": broker.url, "device": "left-ankle"})
    rig.api.begin_visit()
    with PlainPage(rig.api) as page:
        assert "warning about flashing" in refusal("menu-calibration")
        assert "Set up the speed menu first" in refusal("menu")
        assert "Set up the speed menu first" in rig.api.refusal("GET", "visit/menu/recordings")
        assert "cannot tell rest from movement" in bring_model(rig, page, "visit/model")["problem"]
        assert "Set up the speed menu first" in bring_model(rig, page)["problem"]
        add_calibration(rig, seed=2)
        assert "someone else's" in bring_model(rig, page)["problem"]
        add_calibration(rig)
        assert bring_model(rig, page)["findings"]["decision"] == "first"
        assert bring_model(rig, page)["findings"]["decision"] == "newer"
        assert page.visit["model"] != "personal"
        assert not any(step["done"] for step in page.visit["plan"])
        assert "warning about flashing" in refusal("menu")
        rig.api("POST", "wearers/1/flashing")
        assert "has not allowed the menu to start a walk" in refusal("menu", orthosis=True)
        rig.api("PUT", "wearers/1", {"flashing_menu": False})
        assert "not on offer" in refusal("menu")
    assert "above its fastest" in rig.api.refusal("PUT", "wearers/1", {"slowest_speed": "high"})
    assert "continuous" in rig.api.refusal("PUT", "wearers/1", {"mode": "switch", "menu_starts_walk": True})
    other = rig.api("POST", "wearers", {"name": "Wearer B"})["id"]
    assert rig.api("GET", f"wearers/{other}")["flashing_accepted"] == ""
