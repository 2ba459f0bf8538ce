import json

import pytest

from tests.support.command import volistep
from tests.support.mosquitto import Mosquitto, free_port
from tests.support.secured import SecuredMosquitto, reachable_folder
from volistep_edge._cli import doctor

pytestmark = pytest.mark.realtime


def examine(*options):
    result = volistep("doctor", "broker", "--json", *options)
    findings = json.loads(result.stdout)["findings"]
    words = " ".join(f"{finding['detail']} {finding['remedy']}" for finding in findings)
    return result.returncode, [finding["state"] for finding in findings], words


def test_a_sound_broker_passes_and_is_sent_no_message_and_no_will(tmp_path):
    with reachable_folder() as folder:
        mosquitto, log = Mosquitto(tmp_path), folder / "log"
        log.touch(), log.chmod(0o666)
        mosquitto.config.write_text(f"{mosquitto.config.read_text()}log_type all\nlog_dest file {log}\n")
        with mosquitto:
            assert examine("--broker", mosquitto.url, "--device", "left-ankle")[:2] == (0, ["ok", "ok"])
        heard = log.read_text()
    assert "Received PINGREQ from doctor-" in heard
    assert "No will message specified" in heard
    assert "PUBLISH" not in heard


def test_a_broker_without_no_delay_is_caught(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    mosquitto.config.write_text(mosquitto.config.read_text().replace("set_tcp_nodelay true", ""))
    with mosquitto:
        status, states, words = examine("--broker", mosquitto.url)
        assert (status, states) == (0, ["ok", "warning"])
        assert "set_tcp_nodelay true" in words
        assert examine("--broker", mosquitto.url, "--strict")[0] == 1


def test_an_absent_broker_is_a_problem_only_if_it_was_named(monkeypatch, broker):
    nobody = f"mqtt://127.0.0.1:{free_port()}"
    status, states, words = examine("--broker", nobody)
    assert (status, states, "Start it" in words) == (1, ["problem"], True)
    monkeypatch.setattr(doctor, "_DEFAULT_BROKER", nobody)
    assert examine()[:2] == (0, ["skipped"])
    monkeypatch.setattr(doctor, "_DEFAULT_BROKER", broker.url)
    assert examine()[:2] == (0, ["ok", "ok"])


def test_logins_and_certificates_are_tried():
    with reachable_folder() as folder, SecuredMosquitto(folder / "broker", ["left-ankle"]) as secured:
        url, login = ["--broker", secured.url], secured.login("left-ankle", "viewer")
        status, states, words = examine(*url, "--login", login)
        assert (status, states) == (0, ["ok", "ok"])
        assert "as left-ankle.viewer, and its certificate is trusted" in words

        trust = ["--ca-file", login / "ca.crt"]
        for options, complaint in [
            (url, "is not trusted"),
            ([*url, *trust], "Give a login"),
            (
                [*url, *trust, "--username", "left-ankle.runtime", "--password-file", login / "password"],
                "Check the password",
            ),
            (["--broker", secured.url.replace("mqtts", "mqtt")], "whether it needs mqtts://"),
        ]:
            status, states, words = examine(*options)
            assert (status, states, complaint in words) == (1, ["problem"], True)
            assert (login / "password").read_text().strip() not in words

        refusal = volistep("doctor", "broker", *url, "--login", login, "--device", "right-ankle")
        assert (refusal.returncode, "is for the device 'left-ankle'" in refusal.stderr) == (2, True)
