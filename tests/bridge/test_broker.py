"""A broker's settings, which are all checked before anything is contacted."""

import json
import socket
import subprocess

import pytest

from tests.support.command import volistep
from tests.support.mosquitto import find_program
from volistep_bridge import Broker, Receiver, SettingError

LOCAL, SECURE = "mqtt://127.0.0.1", "mqtts://127.0.0.1"
CALLBACKS = {"step": print, "walk": print, "stop": print, "halt": print}


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    attempts = []

    def forbid(*arguments, **_):
        attempts.append(arguments)
        raise OSError("this test has no network")

    for name in ("getaddrinfo", "gethostbyname", "create_connection"):
        monkeypatch.setattr(socket, name, forbid)
    monkeypatch.setattr(socket.socket, "connect", forbid)
    monkeypatch.delenv("VOLISTEP_PASSWORD", raising=False)
    yield
    assert not attempts


@pytest.fixture
def logins(tmp_path):
    find_program("openssl", "openssl")
    assert volistep("broker-setup", tmp_path, "--device", "leg", "--client-certificates").returncode == 0
    return tmp_path / "logins" / "leg"


def secret_file(folder, content, mode=0o600):
    path = folder / "secret"
    path.write_bytes(content)
    path.chmod(mode)
    return path


@pytest.mark.parametrize(
    "host", ["pi.invalid", "192.0.2.1", "[2001:db8::1]", "0.0.0.0", "localhost.invalid", "127.0.0.1.invalid"]
)
def test_plain_mqtt_beyond_loopback_needs_consent(host):
    with pytest.raises(SettingError, match="--allow-unencrypted"):
        Receiver(f"mqtt://{host}", "leg", **CALLBACKS)
    assert Broker.from_url(f"mqtt://{host}", allow_unencrypted=True).url == f"mqtt://{host}:1883"
    assert Broker.from_url(f"mqtts://{host}").url == f"mqtts://{host}:8883"


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST", "127.0.0.1", "127.8.9.1", "[::1]"])
def test_loopback_needs_none(host):
    assert Broker.from_url(f"mqtt://{host}").url == f"mqtt://{host.lower()}:1883"


@pytest.mark.parametrize("command", ["run m.onnx --source sim", "orthosis", "arm", "disarm", "status"])
def test_each_command_keeps_the_guard(command):
    result = volistep(*command.split(), "--broker", "mqtt://pi.invalid", "--device", "leg")
    assert result.returncode == 2
    assert "--allow-unencrypted" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("ending", ["", "\n", " \r\n\r\n"])
def test_a_password_file_may_come_from_any_editor(tmp_path, encoding, ending):
    path = secret_file(tmp_path, f"pä ss#{ending}".encode(encoding))
    assert Broker.from_url(LOCAL, username="me", password_file=path)._password == "pä ss#"


@pytest.mark.parametrize(
    ("content", "mode", "complaint"),
    [
        (b"hunter2", 0o640, "chmod 600"),
        (b"hunter2", 0o604, "chmod 600"),
        (b"\r\n", 0o600, "is empty"),
        (b"me\nhunter2\n", 0o600, "more than one line"),
        ("hunter2ä".encode("cp1252"), 0o600, "not UTF-8"),
        ("hunter2".encode("utf-16-le"), 0o600, "not UTF-8"),
        ("hunter2\u200b".encode(), 0o600, "invisible character"),
        (b"hunter2" * 1000, 0o600, "over 4096 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_password_file_is_refused_and_not_repeated(tmp_path, content, mode, complaint):
    with pytest.raises(SettingError, match=complaint) as refusal:
        Broker.from_url(LOCAL, username="me", password_file=secret_file(tmp_path, content, mode))
    assert "hunter2" not in repr((refusal.value, refusal.value.__context__))


def test_the_environments_password_is_the_last_resort(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLISTEP_PASSWORD", "hunter2")
    broker = Broker.from_url(LOCAL, username="me")
    assert (broker._password, repr(broker)) == ("hunter2", "<Broker mqtt://127.0.0.1:1883 as 'me'>")
    assert Broker.from_url(LOCAL)._password is None
    assert Broker.from_url(LOCAL, username="me", password_file=secret_file(tmp_path, b"x"))._password == "x"


@pytest.mark.parametrize(
    "words",
    [["--password", "hunter2"], ["--password=hunter2"], ["--broker", f"{LOCAL}?password=hunter2"]],
)
def test_a_password_among_the_arguments_is_refused_and_not_repeated(words):
    result = volistep("status", "--broker", LOCAL, "--device", "leg", *words)
    assert result.returncode == 2
    assert "password" in result.stderr
    assert "hunter2" not in result.stderr


def test_settings_that_cannot_work_say_why(logins):
    ca, certificate, key, password = (
        logins / "viewer" / name for name in ("ca.crt", "client.crt", "client.key", "password")
    )
    locked = logins / "locked.key"
    subprocess.run(
        ["openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:test", "-out", locked], check=True
    )
    for url, settings, complaint in [
        (LOCAL, {"ca_file": ca}, "Write mqtts://"),
        (LOCAL, {"login": logins / "viewer"}, "Write mqtts://"),
        (SECURE, {"password_file": password}, "no user name"),
        (SECURE, {"username": "me", "password": "x", "password_file": password}, "Give one of them"),
        (SECURE, {"username": "me", "password_file": logins / "gone"}, "No such file"),
        (SECURE, {"ca_file": logins / "gone"}, "No such file"),
        (SECURE, {"ca_file": password}, "holds no certificate"),
        (SECURE, {"key_file": key}, "has no certificate"),
        (SECURE, {"cert_file": certificate, "key_file": logins / "runtime" / "client.key"}, "matching pair"),
        (SECURE, {"cert_file": certificate, "key_file": locked}, "has a passphrase"),
        (SECURE, {"login": logins}, "Cannot find .*login.json"),
        (SECURE, {"login": logins / "viewer", "username": "me"}, "Give it alone"),
    ]:
        with pytest.raises(SettingError, match=complaint):
            Broker.from_url(url, **settings)
    key.chmod(0o644)
    with pytest.raises(SettingError, match=r"chmod 600 .*client\.key"):
        Broker.from_url(SECURE, login=logins / "viewer")


def test_a_login_for_another_device_or_role_is_refused(logins):
    with pytest.raises(SettingError, match="is for the device 'leg', not 'arm'"):
        Receiver(Broker.from_url(SECURE, login=logins / "controller"), "arm", **CALLBACKS)
    result = volistep("disarm", "--broker", SECURE, "--device", "leg", "--login", logins / "viewer")
    assert result.returncode == 2
    assert "Use the device's operator login" in result.stderr


def test_a_login_of_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "login.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(SettingError, match="has format 2"):
        Broker.from_url(SECURE, login=tmp_path)
