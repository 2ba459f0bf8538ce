"""`volistep home` in a thread, a wearer who can be hurried, and a page that is no browser."""

import asyncio
import contextlib
import http.client
import json
import threading
import time
from datetime import datetime, timedelta

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.support.command import volistep_process
from tests.support.mosquitto import PATIENCE_S
from volistep_edge._home.home import Home
from volistep_edge._home.server.access import Access
from volistep_edge._home.server.serving import Server
from volistep_edge._home.storage.store import Store
from volistep_edge._home.visit.headsets import make_headset_source
from volistep_edge._home.visit.simulated import CuedWearer
from volistep_edge._simulation import wearer as simulated_wearer


def wait_until(condition, timeout_s=PATIENCE_S):
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "it never came true"
        time.sleep(0.02)
    return value


def imagine_clearly(monkeypatch):
    """Make every later trial as clear as the wearer's best, for tests that need a hit in a few trials.

    A decoder rightly misses some faint ones, and which depends on the order and timing of its calibration.
    """
    monkeypatch.setattr(simulated_wearer, "_DEPTH", (max(simulated_wearer._DEPTH),) * 2)


class HurriedWearer(CuedWearer):
    """Exercises keep the EEG's time, so they run as many times faster as `rig.speed` says."""

    def __init__(self, rig, seed):
        self._rig, self._now_s, self._real_s = rig, 0.0, time.monotonic()
        super().__init__(
            seed=seed, clock=self._read_clock, sleep=lambda seconds: time.sleep(seconds / rig.speed)
        )

    def _read_clock(self):
        before_s, self._real_s = self._real_s, time.monotonic()
        self._now_s += min(
            0.1, (self._real_s - before_s) * self._rig.speed
        )  # a busy machine builds no backlog
        return self._now_s

    def read(self, timeout_s):
        if not self._rig.is_headset_on:
            time.sleep(timeout_s)
            return None
        if block := super().read(timeout_s):
            block.arrival_s = time.monotonic()
            self._rig.spoil(block)
        return block


class HomeRig:
    """The real server, on a free port. Tests change `speed`, `day`, `is_headset_on` and `spoil`."""

    def __init__(self, folder, *, listen="", speed=1, day=0):
        self.folder, self.speed, self.day = folder, speed, day
        self.is_headset_on, self.spoil = True, lambda _block: None
        self.store = Store(folder, lambda: datetime(2030, 3, 4, 10) + timedelta(days=self.day))
        self.home = Home(self.store, self._make_source)
        self.access = Access(self.store, listen)
        self._server = Server(self.home, self.access, 0)
        self.port, self.url = self._server.port, self._server.url
        self.api = Api(self.port)
        self._is_ending = False
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._server.serve(lambda: self._is_ending))
        )

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_ending = True
        self._thread.join()
        self.store.close()

    def _make_source(self, headset):
        seed = len(self.store.database.rows("SELECT id FROM visits"))
        return HurriedWearer(self, seed) if headset.is_simulated else make_headset_source(headset)


@contextlib.contextmanager
def home_process(folder, *options, port=0, **popen):
    """Yield the command's process and its port."""
    with volistep_process("home", "--data-dir", folder, "--port", port, *options, **popen) as process:
        line = process.stdout.readline()
        assert line.startswith("Volistep is at http"), process.stderr.read()
        yield process, int(line.strip("/\n").rpartition(":")[2])


class Api:
    """Asks as the page does, unless given other headers. A header of None is left out."""

    def __init__(self, port, address="127.0.0.1"):
        self.port, self.address = port, address
        self.headers = {"Origin": f"http://{address}:{port}"}

    def ask(self, method, path, body=None, headers=None):
        sent = {name: value for name, value in (self.headers | (headers or {})).items() if value is not None}
        with contextlib.closing(
            http.client.HTTPConnection(self.address, self.port, timeout=PATIENCE_S)
        ) as link:
            content = body if isinstance(body, bytes | None) else json.dumps(body)
            link.request(method, path if path.startswith("/") else f"/api/{path}", content, sent)
            response = link.getresponse()
            response.content = response.read()
        return response

    def __call__(self, method, path, body=None):
        response = self.ask(method, path, body)
        assert response.status == 200, response.content
        return json.loads(response.content or "{}")

    def refusal(self, method, path, body=None):
        response = self.ask(method, path, body)
        assert 400 <= response.status < 500
        return json.loads(response.content)["error"]

    def begin_visit(self, wearer=1, **settings):
        self("PUT", f"wearers/{wearer}", settings)
        self("POST", "visit", {"wearer": wearer, "source": "sim"})

    def visits(self, wearer=1):
        return self("GET", f"wearers/{wearer}")["visits"]


class PlainPage:
    """Speaks the page's protocol, and takes each prompt's first choice. It arms only if `arms` is set.

    Attributes
    ----------
    paint_s
        How long a cue takes to appear.
    report_s
        How much later still the server is told.
    """

    def __init__(self, api, *, arms=False, **socket_options):
        self.api, self.arms = api, arms
        self.paint_s = self.report_s = 0.0
        self.state, self.cues = None, []
        self.is_reading = threading.Event()
        self.is_reading.set()
        url = f"ws://{api.address}:{api.port}/api/live"
        options = {"proxy": None, "ping_interval": None, "close_timeout": 0.2, **socket_options}
        self._closing = contextlib.ExitStack()
        self._socket = self._closing.enter_context(connect(url, additional_headers=api.headers, **options))
        self._thread = threading.Thread(target=self._follow)

    def __enter__(self):
        self._thread.start()
        wait_until(lambda: self.state)
        return self

    def __exit__(self, *_):
        self.is_reading.set()
        self._closing.close()
        self._thread.join()

    @property
    def visit(self):
        return self.state["visit"] or {}

    @property
    def run(self):
        return self.visit.get("run") or {}

    def fresh(self):
        """The visit, in a state that was sent after now."""
        asked_s = time.monotonic()
        wait_until(lambda: self.state["sent_s"] > asked_s)
        return self.visit

    def send(self, **message):
        self._socket.send(json.dumps(message))

    def start(self, name, *, orthosis=False):
        self.api("POST", "visit/exercise", {"name": name, "orthosis": orthosis, "page": self.state["page"]})

    def result(self):
        self.fresh()
        return wait_until(lambda: self.visit["result"], 140)

    def do(self, name):
        self.start(name)
        result = self.result()
        assert result["outcome"] == "completed", result
        return result["scores"]

    def train(self):
        self.api("POST", "visit/training")
        result = self.result()
        assert result["findings"], result["problem"]
        return result["findings"]

    def _follow(self):
        cue = None
        with contextlib.suppress(ConnectionClosed):
            while self.is_reading.wait():
                self.state = json.loads(self._socket.recv())
                self.send(type="pulse", sent_s=self.state["sent_s"], page_s=_page_clock())
                previous, cue = cue, self.run.get("cue") if self.run.get("is_mine") else None
                if cue and cue["id"] and (previous is None or cue["id"] != previous["id"]):
                    self._show(cue)

    def _show(self, cue):
        time.sleep(self.paint_s)
        self.cues.append(cue | {"shown_s": time.monotonic()})
        page_s = _page_clock()
        time.sleep(self.report_s)
        self.send(type="shown", cue=cue["id"], page_s=page_s)
        if cue["choices"] and (self.arms or "arm" not in cue["choices"]):
            self.send(type="answer", cue=cue["id"], choice=next(iter(cue["choices"])))


def _page_clock():
    return time.monotonic() - 86_400  # like a browser's, it has an origin of its own
