import signal
import socket
import subprocess
import threading

import pytest

from tests.bridge.helpers import DEVICE, wait_until
from tests.support.mosquitto import PATIENCE_S, Mosquitto, find_program, free_port
from volistep_bridge import BrokerError, SettingError
from volistep_bridge._broker import Broker
from volistep_bridge._link import Link

pytestmark = pytest.mark.realtime

WILL = ("status", b'{"state":"offline"}')


def link_to(url, events=None, **options):
    events = [] if events is None else events
    defaults = {
        "subscribe": ["status"],
        "on_message": lambda *message: events.append(message),
        "on_up": lambda: events.append("up"),
        "on_down": lambda: events.append("down"),
    }
    return Link(Broker.from_url(url), DEVICE, role="test", **defaults | options)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("mqtt://localhost", "mqtt://localhost:1883"),
        ("MQTTS://Pi.local/", "mqtts://pi.local:8883"),
        ("mqtt://[::1]:7", "mqtt://[::1]:7"),
    ],
)
def test_urls(url, expected):
    assert Broker.from_url(url).url == expected


@pytest.mark.parametrize(
    "url",
    [
        "",
        "pi:1883",
        "http://pi",
        "mqtt://",
        "mqtt://pi:0",
        "mqtt://pi:x",
        "mqtt://pi/a",
        "mqtt://a..b",
        "mqtt://a b",
    ],
)
def test_a_bad_url_is_refused_with_the_right_form(url):
    with pytest.raises(SettingError, match="mqtt://HOST:PORT"):
        Broker.from_url(url)


def test_a_password_in_a_url_is_refused_and_not_repeated():
    with pytest.raises(SettingError, match="password") as refusal:
        Broker.from_url("mqtt://me:hunter2@pi")
    assert "hunter2" not in str(refusal.value)


def test_retained_messages_come_before_open_returns(broker):
    with link_to(broker.url, subscribe=[]) as link:
        link.publish("status", b"kept", retain=True)
    events = []
    with link_to(broker.url, events):
        assert events == [("status", b"kept", True), "up"]
    assert "down" not in events


def test_close_delivers_all_and_leaves_no_will(broker, witness):
    with link_to(broker.url, will=WILL) as link:
        assert all(link.publish("status", b'{"n":%d}' % n) for n in range(50))
    assert not link.publish("status", b"{}")
    witness.publish("status", {"n": 50})
    witness.wait_for("status", n=50)
    assert [message.body for message in witness.on("status")] == [{"n": n} for n in range(51)]


def test_a_broken_connection_leaves_the_will(broker, witness):
    with link_to(broker.url, will=WILL) as link:
        sock = link._connection._client.socket()
        assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        sock.shutdown(socket.SHUT_RDWR)
        assert witness.wait_for("status").body == {"state": "offline"}


def test_it_reconnects_and_keeps_nothing_for_later(broker):
    events = []
    with link_to(broker.url, events) as link:
        broker.kill()
        wait_until(lambda: "down" in events)
        assert not link.publish("status", b"stale")
        broker.start()
        wait_until(lambda: events.count("up") == 2)
        assert link.publish("status", b"fresh")
        wait_until(lambda: len(events) > 3)
    assert events == ["up", "down", "up", ("status", b"fresh", False)]


def test_a_stalled_broker_holds_up_neither_publish_nor_close(broker):
    with link_to(broker.url) as link:
        broker.process.send_signal(signal.SIGSTOP)
        sent = sum(link.publish("decision", b"x" * 500) for _ in range(5000))
    assert 64 <= sent < 2000


def test_a_failing_callback_does_not_end_the_link(broker, caplog):
    payloads = []

    def fail(_name, payload, _retained):
        payloads.append(payload)
        raise RuntimeError("broken")

    with link_to(broker.url, on_message=fail) as link:
        link.publish("status", b"1")
        link.publish("status", b"2")
        wait_until(lambda: payloads == [b"1", b"2"])
    assert "RuntimeError: broken" in caplog.text


def test_a_broker_that_is_down_is_named():
    url = f"mqtt://127.0.0.1:{free_port()}"
    with pytest.raises(BrokerError, match=f"broker at {url}.*(Start it|Check its address)"):
        link_to(url).open(0.2)


def test_a_broker_may_come_up_late(tmp_path):
    late = Mosquitto(tmp_path)
    find_program("mosquitto", "mosquitto")
    starter = threading.Timer(0.1, late.start)
    starter.start()
    try:
        with link_to(late.url) as link:
            assert link.is_up
    finally:
        starter.join()
        late.kill()


def test_a_refusal_is_reported(tmp_path):
    closed = Mosquitto(tmp_path)
    closed.config.write_text(f"listener {closed.port} 127.0.0.1\nallow_anonymous false\n")
    with closed, pytest.raises(BrokerError, match=r"refused the connection \(Not authorized\)"):
        link_to(closed.url).open(PATIENCE_S)


def test_tls_checks_the_authority_and_the_name(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -days 1"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(
        [find_program("openssl", "openssl"), *request.split(), *files], check=True, capture_output=True
    )
    secure = Mosquitto(tmp_path)
    # Started as root, Mosquitto would change to a user that cannot read the test's folder.
    secure.config.write_text(f"user root\n{secure.config.read_text()}certfile {certificate}\nkeyfile {key}\n")
    events = []
    with secure:
        with pytest.raises(BrokerError, match="not trusted"):
            link_to(f"mqtts://127.0.0.1:{secure.port}").open(PATIENCE_S)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with pytest.raises(BrokerError, match="mismatch"):
            link_to(f"mqtts://localhost:{secure.port}").open(PATIENCE_S)
        with link_to(f"mqtts://127.0.0.1:{secure.port}", events) as link:
            link.publish("status", b"secret")
            wait_until(lambda: ("status", b"secret", False) in events)
