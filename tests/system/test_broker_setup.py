"""`volistep broker-setup`, judged by a real Mosquitto and plain paho clients."""

import contextlib
import json
import os
import pwd
import queue
import signal
import socket
import subprocess
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from tests.support.bench import wait_until
from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import PATIENCE_S
from tests.support.secured import SecuredMosquitto, reachable_folder
from volistep_bridge import Broker, BrokerError
from volistep_bridge._link import Link
from volistep_edge._broker_setup.mosquitto import safe_name

pytestmark = pytest.mark.realtime

ROLES = ("runtime", "controller", "operator", "viewer")
# Topic: who may send on it, and who may hear it.
ALLOWED = {
    "command": ("runtime", ROLES),
    "controller": ("controller", ("runtime", "operator", "viewer")),
    "status": ("runtime", ("runtime", "operator", "viewer")),
    "decision": ("runtime", ("operator", "viewer")),
    "phase": ("runtime", ("controller", "operator", "viewer")),
    "operator": ("operator", ("runtime",)),
    "sync": (None, ()),
}
AWKWARD_IDS = ["leg", "Leg", "..", "a:b  c", "%u", "-x", "leg.runtime", "$(x) 'y\"\\", "nul", "足" * 64]


@pytest.fixture
def folder():
    with reachable_folder() as parent:
        yield parent / "my broker"


class Client:
    """Logs in with a login's files, and listens to everything that the broker will let it."""

    def __init__(self, broker, login=None, *, will=None):
        self.heard = set()
        self._answers = queue.SimpleQueue()
        self.paho = client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.tls_set(broker.folder / "ca.crt")
        if login is not None:
            username = json.loads((login / "login.json").read_text())["username"]
            client.username_pw_set(username, (login / "password").read_text().strip())
        if will is not None:
            client.will_set(will, "will", retain=True)
        client.on_connect = lambda _client, _data, _flags, code, _: self._answers.put(str(code))
        client.on_subscribe = lambda *_: self._answers.put("subscribed")
        client.on_message = lambda _c, _data, message: self.heard.add(
            (message.topic, message.payload.decode())
        )
        client.connect("127.0.0.1", broker.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.welcome = self._answer()

    def listen(self):
        """Also a barrier: the broker has dealt with all we sent, and we with all it sent before."""
        self.paho.subscribe([("#", 0), ("$SYS/#", 0)])
        self._answer()

    def close(self):
        if self.paho.socket() is not None:
            self.paho.socket().close()

    def _answer(self):
        while self._answers.empty():
            assert self.paho.loop(PATIENCE_S) == 0 or not self._answers.empty()
        return self._answers.get()


def welcome(broker, login=None):
    with contextlib.closing(Client(broker, login)) as client:
        return client.welcome


def connect(url, **settings):
    link = Link(Broker.from_url(url, **settings), "leg", role="viewer", subscribe=[], on_message=print)
    link.open(PATIENCE_S if "cert_file" in settings or "login" in settings else 1)
    link.close()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("devices", [["left-ankle", "right-ankle"], AWKWARD_IDS], ids=["plain", "awkward"])
def test_each_login_sends_and_hears_only_its_own(folder, devices):
    with SecuredMosquitto(folder, devices) as broker, contextlib.ExitStack() as stack:
        clients = {
            (device, role): stack.enter_context(
                contextlib.closing(Client(broker, broker.login(device, role)))
            )
            for device in devices
            for role in ROLES
        }
        for client in clients.values():
            client.listen()
        for sender, client in clients.items():
            for device in devices:
                for name in ALLOWED:
                    client.paho.publish(f"volistep/v1/{device}/{name}", " ".join(sender), retain=True)
            client.listen()
        for (device, role), client in clients.items():
            client.listen()
            assert client.heard == {
                (f"volistep/v1/{device}/{name}", f"{device} {sender}")
                for name, (sender, hearers) in ALLOWED.items()
                if role in hearers
            }


def test_an_anonymous_client_or_a_wrong_password_is_turned_away(folder):
    with SecuredMosquitto(folder, ["leg", "other"]) as broker:
        assert welcome(broker) == "Not authorized"
        login = broker.login("leg", "runtime")
        assert welcome(broker, login) == "Success"
        (login / "password").write_bytes((broker.login("other", "runtime") / "password").read_bytes())
        assert welcome(broker, login) == "Not authorized"
        with pytest.raises(BrokerError, match=r"Check the password of 'leg\.runtime'"):
            connect(broker.url, login=login)
        with pytest.raises(BrokerError, match=r"mqtts://|does not answer"):
            connect(f"mqtt://127.0.0.1:{broker.port}")


def test_a_last_will_is_no_way_round_the_rules(folder):
    with SecuredMosquitto(folder, ["leg", "other"]) as broker:
        with contextlib.closing(Client(broker, broker.login("leg", "viewer"))) as viewer:
            viewer.listen()
            for device, name in [("other", "command"), ("leg", "status")]:
                Client(broker, broker.login(device, "runtime"), will=f"volistep/v1/leg/{name}").close()
            wait_until(lambda: viewer.listen() or viewer.heard, "the rightful will")
            viewer.listen()
        assert viewer.heard == {("volistep/v1/leg/status", "will")}


def test_a_broker_from_another_authority_is_not_trusted(folder, tmp_path):
    stranger = SecuredMosquitto(tmp_path / "stranger", ["leg"])
    with SecuredMosquitto(folder, ["leg"]) as broker, pytest.raises(BrokerError, match="not trusted"):
        connect(broker.url, login=stranger.login("leg", "viewer"))


def test_client_certificates_are_demanded_on_request(folder, monkeypatch):
    broker = SecuredMosquitto(folder, ["leg"])
    assert volistep("broker-setup", folder, "--client-certificates", "--replace").returncode == 0
    login = broker.login("leg", "viewer")
    monkeypatch.setenv("VOLISTEP_PASSWORD", (login / "password").read_text().strip())
    settings = {"username": "leg.viewer", "ca_file": login / "ca.crt"}
    with broker:
        with pytest.raises(BrokerError, match=r"client certificate|does not answer"):
            connect(broker.url, **settings)
        connect(broker.url, **settings, cert_file=login / "client.crt", key_file=login / "client.key")
        connect(f"mqtts://localhost:{broker.port}", login=login)
    # Python 3.13 verifies strictly, and a Pi may believe that it is 1970.
    verify = ["openssl", "verify", "-x509_strict", "-attime", "60", "-CAfile", folder / "ca.crt"]
    subprocess.run([*verify, folder / "server.crt", login / "client.crt"], check=True, capture_output=True)


def test_secrets_are_for_their_owner_alone_and_mosquitto_gives_up_root(folder):
    with SecuredMosquitto(folder, ["leg"], "--client-certificates") as broker:
        connect(broker.url, login=broker.login("leg", "viewer"))
        status = Path(f"/proc/{broker.process.pid}/status").read_text()
    running_as = int(status.partition("Uid:")[2].split()[1])
    assert running_as == (os.geteuid() or pwd.getpwnam("mosquitto").pw_uid)
    assert {(folder / name).stat().st_uid for name in ("passwords", "acl", "server.key")} == {running_as}
    assert (folder / "ca.key").stat().st_uid == os.geteuid()
    shared = {path.name for path in contents(folder) if path.stat().st_mode & 0o077}
    assert shared == {"mosquitto.conf", "ca.crt", "server.crt"}
    password = (broker.login("leg", "runtime") / "password").read_text().strip()
    assert password not in broker.report.stdout + broker.report.stderr + (folder / "passwords").read_text()
    lines = broker.config.read_text().splitlines()
    assert {f"listener {broker.port} 127.0.0.1", "set_tcp_nodelay true"} <= set(lines)


def test_it_works_in_a_folder_that_mosquittos_user_cannot_reach(tmp_path):
    tmp_path.chmod(0o700)
    with SecuredMosquitto(tmp_path, ["leg"]) as broker:
        assert welcome(broker, broker.login("leg", "viewer")) == "Success"
    assert ("will stay root" in broker.report.stderr) == ("user root" in broker.config.read_text())


def test_mosquitto_can_run_as_another_user(folder):
    user = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
    broker = SecuredMosquitto(folder, ["leg"], "--user", user.pw_name)
    assert f"user {user.pw_name}" in broker.config.read_text().splitlines()
    with broker:
        assert welcome(broker, broker.login("leg", "viewer")) == "Success"


def test_a_device_can_be_added_or_given_new_passwords(folder, tmp_path):
    with SecuredMosquitto(folder, ["leg"]) as broker:
        with (folder / "acl").open("a") as rules:
            rules.write("# a rule of my own")
        before = contents(folder / "logins")
        assert volistep("broker-setup", folder, "--device", "other").returncode == 0
        assert before.items() < contents(folder / "logins").items()
        for name in ("login.json", "password"):
            (tmp_path / name).write_bytes((broker.login("leg", "runtime") / name).read_bytes())
        assert welcome(broker, tmp_path) == "Success"

        assert volistep("broker-setup", folder, "--device", "leg", "--replace").returncode == 0
        broker.process.send_signal(signal.SIGHUP)
        wait_until(lambda: welcome(broker, tmp_path) == "Not authorized", "the old password to be void")
        assert {welcome(broker, broker.login(device, "runtime")) for device in ("leg", "other")} == {
            "Success"
        }
    assert "# a rule of my own\n" in (folder / "acl").read_text()


def test_a_moved_setup_can_be_rewritten_for_its_new_place(folder):
    broker = SecuredMosquitto(folder, ["leg"])
    broker.folder = folder.rename(folder.with_name("moved"))
    broker.config = broker.folder / "mosquitto.conf"
    assert "in another place" in volistep("broker-setup", broker.folder).stderr
    assert volistep("broker-setup", broker.folder, "--replace").returncode == 0
    with broker:
        assert welcome(broker, broker.login("leg", "viewer")) == "Success"


def test_the_certificate_names_each_host(folder):
    SecuredMosquitto(
        folder, ["leg"], "--listen", "0.0.0.0", "--host", "pi.invalid", "192.0.2.1"
    )  # never started
    show = ["openssl", "x509", "-noout", "-ext", "subjectAltName", "-in", folder / "server.crt"]
    assert "DNS:pi.invalid, IP Address:192.0.2.1, DNS:localhost" in subprocess.check_output(show, text=True)


@pytest.mark.parametrize("words", [["--device", "new", "leg"], ["--device", "new", "--port", "1"]])
def test_nothing_is_overwritten_unasked(folder, words):
    SecuredMosquitto(folder, ["leg"])
    before = contents(folder)
    result = volistep("broker-setup", folder, *words)
    assert (result.returncode, contents(folder)) == (2, before)
    assert "--replace" in result.stderr


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "mosquitto.conf").write_text("mine")
    result = volistep("broker-setup", tmp_path, "--device", "leg", "--replace")
    assert (result.returncode, list(contents(tmp_path).values())) == (2, [b"mine"])


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "needs a device"),
        (["--device", "leg", "a/#"], "cannot be part of a topic"),
        (["--device", "a\nuser b"], "cannot be part of a topic"),
        (["--device", *map(str, range(1001))], "1000 at most"),
        (["--device", "leg", "--port", "0"], "1 to 65535"),
        (["--device", "leg", "--listen", "pi"], "not an IP address"),
        (["--device", "leg", "--listen", "::1%a\nb"], "not an IP address"),
        (["--device", "leg", "--listen", "0.0.0.0"], "Add --host"),
        (["--device", "leg", "--host", "a, DNS:b"], "not an IP address or an ASCII host name"),
        (["--device", "leg", "--user", "no such user"], "'no such user'"),
    ],
)
def test_bad_input_writes_nothing(folder, words, complaint):
    result = volistep("broker-setup", folder, *words)
    assert (result.returncode, folder.exists()) == (2, False)
    assert complaint in result.stderr


def test_without_openssl_it_says_so_and_writes_nothing(folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = volistep("broker-setup", folder, "--device", "leg")
    assert (result.returncode, folder.exists()) == (1, False)
    assert "apt install openssl" in result.stderr


def test_names_differ_even_where_case_does_not_count():
    names = [safe_name(device) for device in [*AWKWARD_IDS, safe_name("Leg")]]
    assert len({name.lower() for name in names}) == len(names)
    assert max(map(len, names)) <= 48


def test_the_whole_job_runs_on_the_four_logins(folder, toy):
    with (
        SecuredMosquitto(folder, ["leg"], "--client-certificates") as broker,
        contextlib.ExitStack() as stack,
    ):
        start = [("orthosis", *broker.options("leg", "controller"), "--debug")]
        start += [(*toy(30, [(3, 5), (8, 30)]), *broker.options("leg", "runtime"), "--arm", "--debug")]
        start += [("status", *broker.options("leg", "viewer"), "--watch", "--json", "--debug")]
        processes = [stack.enter_context(volistep_process(*words)) for words in start]
        views = map(json.loads, processes[-1].stdout)
        assert next(view for view in views if view["controller"] == "walking")["state"] == "armed"
        assert volistep("disarm", *broker.options("leg", "operator")).returncode == 0
        assert next(view for view in views if view["controller"] == "standing")["state"] == "disarmed"
        logs = ""
        for process in reversed(processes):
            process.terminate()
            logs += process.communicate(timeout=PATIENCE_S)[1]
            assert process.returncode == 0
    assert not any((broker.login("leg", role) / "password").read_text().strip() in logs for role in ROLES)
