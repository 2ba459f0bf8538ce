"""Every way in which a walk must end, with Chromium, Mosquitto and the simulated orthosis."""

import time

import pytest

from tests.support.armed import Attempts
from tests.support.bench import ATTEMPTS
from tests.support.browser import Tab
from tests.support.home import Api, PlainPage, home_process, imagine_clearly, wait_until
from tests.support.mosquitto import Witness
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._home.exercises import self_paced
from volistep_edge._home.visit import drivers
from volistep_edge._recordings.reading import read_recording

pytestmark = pytest.mark.realtime


@pytest.fixture
def witness(broker, orthosis):
    with Witness(broker.port, "left-ankle") as witness:
        yield witness


def prepare(api, broker):
    api("PUT", "orthosis", {"url": broker.url, "device": "left-ankle"})
    api.begin_visit()


@pytest.fixture
def attempts(trained, witness, monkeypatch):
    monkeypatch.setattr(self_paced, "REST_S", 2.0)
    imagine_clearly(monkeypatch)
    return Attempts(trained.api, witness)


@pytest.fixture
def walking(browser, trained, broker, attempts):
    prepare(trained.api, broker)
    with Tab(browser, f"{trained.url}#/start/continuous") as tab:
        tab.walked_s = attempts.walk_in(tab)
        yield tab


def assert_it_stands_for_good(witness, after_s):
    left_s = witness.wait_for("status", state="offline", after_s=after_s).time_s
    witness.wait_for("controller", state="standing", after_s=left_s)
    ended_s = next(
        each.time_s for each in witness.on("status", after_s=after_s) if each.body["state"] != "armed"
    )
    assert not witness.on("command", cmd="walk", after_s=ended_s)


@pytest.mark.parametrize("way", ["touch", "space bar"])
def test_stop(walking, trained, witness, way):
    if way == "touch":
        walking.page.locator("#stop").hover()
        walking.page.mouse.down()  # and never lifted
    else:
        walking.page.keyboard.press("Space")
    witness.wait_for("status", state="disarmed", reason="stopped on the page")
    assert_it_stands_for_good(witness, walking.walked_s)
    # The leg finishes its step before the runtime's last halt.
    halted_s = witness.wait_for("command", cmd="halt").time_s
    assert [each.body["state"] for each in witness.on("controller") if each.time_s < halted_s][
        -1
    ] == "standing"
    walking.see("The orthosis is disarmed")
    assert trained.api.visits()[-1]["runs"][-1]["outcome"] == "stopped"


def test_a_closed_tab(walking, browser, trained, witness, attempts):
    walking.page.close()
    status = witness.wait_for("status", state="disarmed", after_s=walking.walked_s)
    assert status.body["reason"] in ("page closed", "page hidden")
    assert_it_stands_for_good(witness, walking.walked_s)
    wait_until(lambda: trained.api.visits()[-1]["faults"][len(attempts.faults) :])
    with Tab(browser, trained.url) as tab:
        tab.tap("Go on with the visit")
        tab.see("The page was closed")


def test_a_lost_headset(walking, trained, witness, attempts):
    trained.is_headset_on = False
    witness.wait_for("command", cmd="halt", reason="headset silent")
    assert_it_stands_for_good(witness, walking.walked_s)
    walking.audit("fault", "The headset stopped sending")
    walking.tap("Start again")
    walking.see("The headset is not sending")
    trained.is_headset_on = True
    wait_until(lambda: not walking.page.get_by_text("The headset is not sending").count())
    reasons = [fault["reason"] for fault in trained.api.visits()[-1]["faults"]]
    assert reasons == [*attempts.faults, "headset silent"]
    assert witness.on("status")[-1].body["state"] == "offline"


def test_a_restart(browser, trained_folder, broker, witness):
    with home_process(trained_folder) as (first, port):
        api = Api(port)
        prepare(api, broker)
        attempts = Attempts(api, witness)
        with Tab(browser, f"http://127.0.0.1:{port}/#/start/continuous") as tab:
            # Time for five trials: the wearer of another process cannot be made to imagine clearly.
            walked_s = attempts.walk_in(tab, 90)
            first.kill()
            last = witness.wait_for("status", state="offline", after_s=walked_s)
            eeg_s = witness.on("decision")[-1].body["time_s"]
            armed_s = witness.on("status", state="armed")[0].time_s
            witness.wait_for("controller", state="standing", after_s=last.time_s)
            tab.audit("offline", "press its own stop button")
            with home_process(trained_folder, port=port):
                tab.see("Who is practising today?")
                visit = api.visits()[-1]
    assert not witness.on("command", after_s=last.time_s)
    assert not witness.on("status", after_s=last.time_s)
    (run,) = visit["runs"][len(attempts.faults) :]
    assert (visit["outcome"], run["outcome"]) == ("interrupted", "interrupted")
    assert run["minutes"] * 60 > last.time_s - armed_s - 2
    recording = read_recording(trained_folder / "wearers" / "1" / f"run-{run['id']:05}.bdf")
    assert recording.duration_s > eeg_s - 2
    assert "self-paced/rest" in [event.label for event in recording.events]


def test_stalled_pages_delay_nothing_and_one_that_armed_disarms(
    trained, broker, witness, attempts, monkeypatch
):
    monkeypatch.setattr(drivers, "RunSettings", RunSettings)  # with the real budget
    prepare(trained.api, broker)
    with (
        PlainPage(trained.api, arms=True) as page,
        PlainPage(trained.api, max_queue=1, max_size=None) as onlooker,
    ):
        onlooker.is_reading.clear()
        for _ in range(5):  # until its library has stopped reading too
            page.fresh()
        # Fill its socket to the brim, as hours of states would.
        stalled = socket_of(trained, onlooker)
        stalled.ws_connection.stream.io_loop.add_callback(flood, stalled)
        wait_until(stalled.ws_connection.stream.writing)
        for _ in attempts:
            wait_until(lambda: not page.fresh()["run"])
            page.start("continuous", orthosis=True)
            if walked_s := attempts.walks():
                break
        assert stalled.ws_connection.stream.writing()
        assert not witness.on("status", state="fault")  # such as a missed latency budget
        page.is_reading.clear()
        witness.wait_for("status", state="disarmed", reason="page lost")
        assert_it_stands_for_good(witness, walked_s)


def socket_of(rig, page):
    return next(each.send_state.__self__ for each in list(rig.home.pages) if each.id == page.state["page"])


def flood(socket):
    socket._sending = socket.write_message(" " * (20 << 20))
    socket._sending.add_done_callback(lambda sent: sent.cancelled() or sent.exception())


def test_a_socket_that_drops_without_a_word_disarms(trained, broker, witness):
    prepare(trained.api, broker)
    with PlainPage(trained.api, arms=True) as page:
        page.start("continuous", orthosis=True)
        witness.wait_for("status", state="armed")
    witness.wait_for("status", state="disarmed", reason="page closed")


def test_a_stuck_server_disarms(trained, broker, witness):
    prepare(trained.api, broker)
    with PlainPage(trained.api, arms=True) as page:
        page.start("continuous", orthosis=True)
        witness.wait_for("status", state="armed")
        loop = socket_of(trained, page).ws_connection.stream.io_loop
        loop.add_callback(lambda: witness.wait_for("status", state="disarmed", reason="page lost"))
        assert page.result()["fault"]["title"] == "The connection to this screen was lost"


def test_only_the_page_that_started_may_arm_and_a_faulty_orthosis_is_explained(
    trained, broker, orthosis, witness
):
    # Before the runtime starts: that the witness has heard a fault does not show that a running one has.
    orthosis.inject("fault")
    witness.wait_for("controller", state="fault")
    prepare(trained.api, broker)
    with PlainPage(trained.api) as page, PlainPage(trained.api) as other:
        page.start("cue-paced", orthosis=True)
        cue = next_arming_cue(page)
        other.send(type="answer", cue=cue["id"], choice="arm")
        other.fresh()
        assert page.fresh()["run"]["cue"] == cue
        for _ in range(ATTEMPTS):  # a late decision or heartbeat is named before the fault
            page.send(type="answer", cue=cue["id"], choice="arm")
            cue = next_arming_cue(page, after=cue["id"])
            if "reports a fault" in cue["text"]:
                break
        assert "reports a fault" in cue["text"]
        other.api("POST", "stop")
        assert page.result()["outcome"] == "stopped"
    assert not witness.on("status", state="armed")


def next_arming_cue(page, after=0):
    def offered():
        cue = page.run.get("cue")
        return cue and cue["id"] > after and "arm" in cue["choices"] and cue

    return wait_until(offered)


def test_a_fault_heard_just_after_arming_halts_and_is_explained(trained, broker, orthosis, witness):
    prepare(trained.api, broker)
    with PlainPage(trained.api, arms=True) as page:
        page.start("cue-paced", orthosis=True)
        witness.wait_for("status", state="armed")
        orthosis.inject("fault")
        assert page.result()["fault"]["title"] == "The orthosis reports a fault"
    witness.wait_for("command", cmd="halt", reason="controller fault")
    assert not witness.on("command", cmd="walk")


def test_cue_paced_motion_lies_within_the_cues_to_move(trained, broker, witness, attempts):
    prepare(trained.api, broker)
    trained.api("PUT", "wearers/1", {"cued_rounds": 2})
    with PlainPage(trained.api, arms=True) as page:
        for _ in attempts:
            page.cues.clear()
            page.start("cue-paced", orthosis=True)
            if (result := page.result())["outcome"] == "completed":
                break
    scores = result["scores"]
    ends = [cue["shown_s"] for cue in page.cues[1:]] + [time.monotonic()]
    asked = [
        (cue["shown_s"], end_s) for cue, end_s in zip(page.cues, ends, strict=True) if cue["word"] == "Walk"
    ]
    walks = witness.on("command", cmd="walk")
    assert (scores["cues"], bool(walks), scores["hits"] > 0) == (2, True, True)
    assert all(any(start_s < walk.time_s < end_s + 0.3 for start_s, end_s in asked) for walk in walks)
