"""A whole visit, and every screen, as Chromium shows them."""

import csv
import io
import re

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.support.armed import Attempts
from tests.support.browser import Tab
from tests.support.home import HomeRig, PlainPage, imagine_clearly, wait_until
from tests.support.mosquitto import Witness
from volistep_edge._recordings.reading import read_recording

pytestmark = pytest.mark.realtime

PLAN = "Today\u2019s plan"
MARKUP = '=1+1 <img src=x onerror="alert(1)"> ../Zoë'


def rail_c3(block):
    block.counts[:, 1] = 2**23 - 1


def test_a_whole_first_visit_by_keyboard_alone(browser, tmp_path, broker, orthosis, monkeypatch):
    with (
        HomeRig(tmp_path / "data") as rig,
        Tab(browser, rig.url) as tab,
        Witness(broker.port, "left-ankle") as witness,
    ):
        keyboard = tab.page.keyboard
        rig.api("PUT", "orthosis", {"url": broker.url, "device": "left-ankle"})
        tab.press("Add your name")
        tab.key_to(tab.page.get_by_label("Name"))
        keyboard.type("Wearer A\n")
        tab.see("Which headset?")
        rig.api("PUT", "wearers/1", {"calibration_rounds": 11, "self_paced_trials": 2})
        tab.press("Simulated headset")
        tab.see("Every electrode has good contact")
        tab.press("Continue")

        rig.speed = 30
        tab.press("Calibration")
        tab.press("Start")
        for prompt in (
            "Next: close",
            "Next: blink",
            "Next: clench",
            "Next: move",
            "Next: rest",
            "follow the arrows",
            "a break",
        ):
            tab.see(prompt, 90)
            expect(tab.control("I am ready")).to_be_focused()
            keyboard.press("Enter")
        tab.see("Well done", 90)
        rig.speed = 1

        tab.press("Next: Training")
        tab.press("Start training")
        tab.audit("training-progress", "Volistep is learning")
        tab.see("Your own decoder is ready", 140)
        tab.audit("training-verdict", "Movements read in its test")
        assert not witness.on("command")

        imagine_clearly(monkeypatch)
        tab.press(PLAN)
        tab.press("Other exercises")
        tab.press("Walk at your own pace")
        attempts = Attempts(rig.api, witness)
        for _ in attempts:
            if attempts.faults:
                tab.press("Start again")
            tab.press("Start with the orthosis")
            tab.audit("arming", "The orthosis is standing")
            expect(tab.control("Arm the orthosis")).to_be_disabled()
            tab.press("I am supported")
            assert not witness.on("status", state="armed")
            tab.press("Arm the orthosis")
            if attempts.walks(tab):
                figure, again = (
                    tab.page.get_by_role("img", name="The figure walks"),
                    tab.control("Start again"),
                )
                expect(figure.or_(again)).to_be_visible()
                tab.see(re.compile("You have finished|Start again"), 90)
                if not again.count():
                    break
        assert orthosis.snapshot().state == "standing"
        witness.wait_for("status", state="offline")

        tab.press(PLAN)
        tab.press("Finish the visit")
        tab.see("How was it?")
        tab.key_to(tab.page.locator("[name=presence]").first)
        keyboard.press("ArrowRight")
        tab.press("Finish the visit")
        tab.audit("summary", "Thank you, Wearer A")

        (visit,) = rig.api.visits()
        assert (visit["outcome"], visit["presence"], visit["agency"]) == ("finished", 2, None)
        assert len(visit["faults"]) == len(attempts.faults)
        assert [(run["exercise"], run["with_orthosis"], run["outcome"]) for run in visit["runs"]] == [
            ("calibration", False, "completed"),
            *[("continuous", True, "fault")] * len(attempts.faults),
            ("continuous", True, "completed"),
        ]
        run = visit["runs"][-1]
        assert run["self_paced"]["continuous"]["trials"] == 2
        bouts = len([each for each in witness.on("command", cmd="walk") if "renew" not in each.body])
        assert min(run["steps"], orthosis.snapshot().steps) > 0
        labels = [event.label for event in read_recording(rig.store.recording_path(1, run["id"])).events]
        assert labels.count("command:walk low") == bouts > 0


def test_the_wearers_screens(browser, trained, monkeypatch):
    imagine_clearly(monkeypatch)
    trained.api("PUT", "wearers/1", {"self_paced_trials": 3, "assisted_walking": False})
    with Tab(browser, trained.url) as tab:
        tab.audit("welcome", "Who is practising today?")
        tab.tap("Someone new")
        tab.page.get_by_label("Name").fill("wearer a")
        tab.tap("Continue")
        tab.audit("new-wearer", "Someone of that name is already here")
        tab.tap("Back")
        tab.tap("Wearer A")
        tab.audit("headset", "Which headset?")
        trained.spoil = rail_c3
        tab.tap("Simulated headset")
        tab.audit("contact", "C3 (top, left): not touching")
        expect(tab.page.get_by_role("img", name="7 of 8 electrodes are good")).to_be_visible()
        trained.spoil = lambda _block: None
        tab.see("Every electrode has good contact")
        tab.tap("Continue")
        tab.audit("today", PLAN)

        tab.tap("Other exercises")
        tab.tap("Calibration")
        tab.audit("introduction", "Sit comfortably")
        tab.tap("Start")
        tab.audit("calibration", "Next: close your eyes")
        tab.tap("Stop")
        tab.tap(PLAN)
        tab.tap("Training")
        tab.tap("Train on another computer")
        tab.audit("training", "Download the recordings")
        tab.tap("Back")

        tab.tap("Other exercises")
        tab.tap("Walk at your own pace")
        trained.speed = 2
        tab.tap("Start")
        expect(tab.page.get_by_role("img", name="The figure walks")).to_be_visible()
        trained.speed = 0.4
        tab.audit("practice", "Goal")
        trained.speed = 20
        tab.audit("result", "Goals reached")
        trained.speed = 1
        tab.tap(PLAN)
        tab.tap("Finish the visit")
        tab.audit("ratings", "I felt in control")


def test_the_therapists_screens_keep_typed_text_as_text(browser, trained, broker, orthosis):
    trained.api.begin_visit()
    trained.api("PUT", "visit", {"agency": 6, "notes": MARKUP})
    with Tab(browser, trained.url) as tab:
        field = tab.page.get_by_label
        tab.tap("For the therapist")
        tab.audit("therapist", "Reports and settings")
        tab.tap("Orthosis")
        field("Broker address").fill("http://127.0.0.1")
        field("Device id").fill("left-ankle")
        tab.tap("Save and connect")
        tab.see("is not a broker's URL")
        field("Broker address").fill(broker.url)
        tab.tap("Save and connect")
        tab.audit("orthosis", "The orthosis is standing")
        orthosis.inject("fault")
        tab.see("The orthosis reports a fault")

        tab.tap("Back")
        tab.tap("Wearer A")
        tab.tap("Settings")
        tab.audit("settings", "(per minute)")
        field("Name", exact=True).fill(MARKUP)
        field("Longest bout (seconds)").fill("12.5")
        field("Walking speed").select_option("High")
        tab.tap("Save")
        tab.see("The settings are saved")
        tab.tap("Report")
        tab.audit("report", "12.5 seconds")
        expect(tab.page.get_by_text(MARKUP, exact=True)).to_have_count(2)
        assert tab.page.locator("main img").count() == 0
        with tab.page.expect_download() as download:
            tab.tap("Download CSV")
        assert re.fullmatch(r"volistep-[a-z0-9-]+\.csv", download.value.suggested_filename)
        rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
        assert (rows[1]["wearer"], rows[1]["notes"], rows[1]["agency"]) == (f"'{MARKUP}", f"'{MARKUP}", "6")
        tab.page.emulate_media(media="print")
        expect(tab.page.locator("#stop")).to_be_hidden()
        assert tab.page.locator("main").evaluate("(main) => main.scrollHeight === main.clientHeight")
        tab.page.emulate_media(media="screen")

        tab.tap("Data")
        tab.tap("Delete for good")
        tab.audit("data", "Type the word")
        assert len(trained.api.visits()) == 2
        field("to confirm").fill("delete")
        tab.tap("Delete for good")
        tab.see("all their data are deleted")
        assert trained.api("GET", "wearers") == {"wearers": []}


def test_a_tablet_is_paired_by_the_code_or_the_qr_link(browser, tmp_path):
    with HomeRig(tmp_path / "data", listen="127.0.0.2") as rig:
        url = f"http://127.0.0.2:{rig.port}/"
        with Tab(browser, f"{rig.url}#/pairing") as at_the_pi, Tab(browser, url) as tablet:
            at_the_pi.tap("Show a pairing code")
            at_the_pi.audit("pairing-code", url)
            tablet.audit("pairing", "Pair this screen")
            tablet.page.get_by_label("Pairing code").fill(at_the_pi.page.locator(".code").inner_text())
            tablet.tap("Pair")
            tablet.audit("first-welcome", "Welcome to Volistep")
            with Tab(browser, rig.api("POST", "pairing")["link"]) as scanner:
                scanner.see("Welcome to Volistep")
            rig.api("DELETE", "pairing")
            tablet.see("Pair this screen")


def test_no_class_of_cue_is_brighter_or_louder_than_another(browser, rig):
    rig.speed = 60
    rig.api.begin_visit(imagery="all")
    with PlainPage(rig.api) as page:
        page.start("calibration")
        wait_until(lambda: page.run and page.run["progress"][0] >= 4)
        page.send(type="stop")
        page.result()  # a tab that opened while it was still ending would be taken to its result
    cues = {cue["symbol"]: cue for cue in page.cues if cue["word"] in ("Rest", "Walk", "Left", "Right")}
    assert len(cues) == 4
    assert {cue["sound"] for cue in cues.values()} == {"cue"}
    rig.speed = 1
    light = []
    with Tab(browser, rig.url) as tab:
        tab.see("Welcome back")
        for cue in cues.values():
            tab.page.evaluate(
                """async (cue) => {
                  const view = (await import("/views/cues.js")).default();
                  view.showCue(cue);
                  document.querySelector("main").replaceChildren(view.node);
                }""",
                cue,
            )
            pixels = imread(io.BytesIO(tab.page.locator(".cue").screenshot()))[..., :3]
            light.append(np.mean(pixels**2.2 @ [0.2126, 0.7152, 0.0722]))
    assert np.ptp(light) / np.mean(light) < 0.02
