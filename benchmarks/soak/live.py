"""`volistep home` in real time, with its page open in Chromium and its recording on.

The headset comes through bleak, and the simulated orthosis is on Mosquitto. BlueZ is a stand-in on a private
bus, and the wearer is simulated.
"""

import contextlib
import subprocess
import time
from collections import Counter, deque
from pathlib import Path

import numpy as np

from benchmarks.rig import Usage
from benchmarks.soak.audit import Audit
from benchmarks.soak.verdict import report
from tests.support.bluez import BlueZ
from tests.support.browser import Tab, chromium
from tests.support.command import volistep_process
from tests.support.home import Api, HomeRig, HurriedWearer, PlainPage, home_process, wait_until
from tests.support.mosquitto import Mosquitto, Seen, Witness
from volistep_edge._recordings.reading import read_recording
from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.headsets.ble import SimulatedExplore
from volistep_edge._simulation.headsets.wearing import digitise
from volistep_edge._simulation.walking import WalkingWearer
from volistep_models._file import read_model

_DEVICE = "left-ankle"
_USAGES = 20
_TRIAL_ENDS = ("self-paced/success", "self-paced/standstill", "self-paced/time")


class _Wearer:
    """The home page's own simulated person, who follows the cues that a second, watching page is told of."""

    def __init__(self) -> None:
        self.headset = SimulatedExplore()
        self.watcher: PlainPage | None = None
        self._walker = WalkingWearer(seed=99, strengths=Strengths(imagery=2.5))
        self._rows: deque[list[int]] = deque()

    def sample(self, _number: int) -> list[int]:
        if not self._rows:
            cue = self.watcher.run.get("cue") if self.watcher else None
            self._walker.wearer.intent = "walk" if cue and cue["symbol"] == "walk" else "idle"
            counts, _ = self._walker.read(10)
            self._rows += digitise(counts * self._walker.info.microvolts_per_count, self.headset)
        return self._rows.popleft()


def soak(folder: Path, minutes: float) -> bool:
    wearer, data = _Wearer(), folder / "data"
    visit = {"wearer": 1, "source": "explore", "channels": "unicorn"}
    _calibrate(data, visit)
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder))
        witness = stack.enter_context(Witness(broker.port, _DEVICE))
        place = "--broker", broker.url, "--device", _DEVICE
        stack.enter_context(volistep_process("orthosis", *place, stderr=subprocess.DEVNULL))
        stack.enter_context(BlueZ()).add(wearer.headset, wearer.sample)
        home, port = stack.enter_context(home_process(data))
        api = Api(port)
        api("PUT", "orthosis", {"url": broker.url, "device": _DEVICE})
        api("PUT", "wearers/1", {"self_paced_trials": 30})
        api("POST", "visit", visit)
        wearer.watcher = watcher = stack.enter_context(PlainPage(api))
        browser = stack.enter_context(chromium())

        usages, ends_s = [], time.monotonic() + np.linspace(0, 60 * minutes, _USAGES + 1)[1:]
        while len(usages) < _USAGES:  # an exercise of the greatest length lasts about 13 minutes
            with Tab(browser, f"http://127.0.0.1:{port}/#/start/continuous") as tab:
                _begin(tab, watcher)
                while len(usages) < _USAGES and watcher.run:
                    if watcher.run.get("armed") and time.monotonic() >= ends_s[len(usages)]:
                        usages.append(Usage.of(home.pid))
                    tab.page.wait_for_timeout(250)
                if watcher.run:
                    tab.page.keyboard.press("Space")
                    wait_until(lambda: not watcher.run)
        record = api.visits()[-1]
    print("exercises:", [run["outcome"] for run in record["runs"]], "faults:", record["faults"])
    latencies_ms = [each.body["latency_ms"] for each in witness.on("decision")]
    median_ms, p99_ms, longest_ms = np.percentile(latencies_ms, [50, 99, 100])
    print(f"{len(latencies_ms)} decisions: p50 {median_ms:.1f}, p99 {p99_ms:.1f}, most {longest_ms:.1f} ms")
    return report(usages, _audit(data / "wearers" / "1", record["runs"], witness.seen))


def _calibrate(data: Path, visit: dict[str, object]) -> None:
    """The day before, hurried, and with no radio."""
    rig = HomeRig(data, speed=40)
    rig.home._make_source = lambda _headset: HurriedWearer(rig, 0)
    with rig, PlainPage(rig.api) as page:
        rig.api("POST", "wearers", {"name": "Soak"})
        rig.api("POST", "visit", visit)
        page.do("calibration")
        rig.speed = 1
        page.train()
        rig.api("PUT", "visit", {})


def _begin(tab: Tab, watcher: PlainPage) -> None:
    for label in ("Start with the orthosis", "I am supported", "Arm the orthosis"):
        tab.tap(label)
    while watcher.run and not watcher.run.get("armed"):  # a blink is a good reason to refuse
        tab.page.wait_for_timeout(1000)
        tab.page.evaluate("document.querySelector('.arming .primary')?.click()")


def _audit(files: Path, runs: list[dict[str, object]], seen: list[Seen]) -> Counter[str]:
    """Each exercise is a session of the runtime, and has a recording that tells when its trials ended."""
    (model,) = files.glob("*.onnx")
    rule, causes = read_model(model).spec.rule, Counter()
    ours = [each for each in seen if each.topic != "controller"]
    for run, session in zip(runs, dict.fromkeys(each.body["session"] for each in ours), strict=True):
        recording = read_recording(files / f"run-{run['id']:05}.bdf")
        lost = np.trim_zeros(~recording.gaps, "b").tolist().count(False)  # less the last record's padding
        print(f"recorded {recording.duration_s:.0f} s, with {lost} samples lost")
        audit = Audit(rule, [event.onset_s for event in recording.events if event.label in _TRIAL_ENDS])
        for each in ours:
            if each.body["session"] == session:
                audit.hear(each.topic, each.body)
        causes += audit.finish()
    return causes
