import http.client
import json
import signal
import socket
import ssl
import subprocess

import pytest
from websockets.exceptions import InvalidStatus

from tests.support.command import volistep
from tests.support.home import Api, HomeRig, PlainPage, home_process, wait_until
from tests.support.mosquitto import find_program
from volistep_edge._errors import InputError
from volistep_edge._home.server.access import CODE_LIFE_S, MOST_WRONG_CODES, Access
from volistep_edge._home.server.api import ROUTES

pytestmark = pytest.mark.realtime

GUARDED = [
    (method, route.replace("([0-9]{1,9})", "1"))
    for route, handler in ROUTES.items()
    for method in ("GET", "POST", "PUT", "DELETE")
    if method.lower() in vars(handler) and route != "/api/session"
]


@pytest.fixture
def network(tmp_path):
    with HomeRig(tmp_path / "data", listen="127.0.0.2") as rig:
        rig.tablet = Api(rig.port, "127.0.0.2")
        yield rig


def pair(rig):
    response = rig.tablet.ask("POST", "session", {"code": rig.api("POST", "pairing")["code"]})
    cookie = response.getheader("Set-Cookie")
    assert "HttpOnly" in cookie
    assert "SameSite=Strict" in cookie
    rig.tablet.headers["Cookie"] = cookie.partition(";")[0]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": None, "Sec-Fetch-Site": "cross-site"},
        {"Origin": None, "Sec-Fetch-Site": "same-site"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
        {"Host": "localhost.elsewhere.example", "Origin": None},
    ],
    ids=str,
)
def test_another_site_is_refused_on_every_route(rig, headers):
    assert {rig.api.ask(method, path, headers=headers).status for method, path in GUARDED} == {403}
    assert len(rig.api("GET", "wearers")["wearers"]) == 1


def test_a_change_needs_an_origin(rig):
    assert rig.api.ask("DELETE", "wearers/1", headers={"Origin": None}).status == 403


@pytest.mark.parametrize("origin", [{"Origin": "http://elsewhere.example"}, {}])
def test_another_site_gets_no_socket(rig, origin):
    rig.api.headers = origin
    with pytest.raises(InvalidStatus, match="403"), PlainPage(rig.api):
        pass


def test_the_page_may_load_nothing_from_elsewhere_nor_be_framed(rig):
    policy = rig.api.ask("GET", "/").getheader("Content-Security-Policy")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))
    assert "unsafe" not in policy
    assert rig.api.ask("GET", "/../home.py").status == 404


def test_by_default_only_loopbacks_first_address_is_served(rig):
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.2", rig.port)) != 0
    assert "--listen" in rig.api.refusal("POST", "pairing")


def test_on_a_network_everything_needs_pairing(network):
    assert {network.tablet.ask(method, path).status for method, path in GUARDED} == {401}
    with pytest.raises(InvalidStatus, match="401"), PlainPage(network.tablet):
        pass
    pair(network)
    assert network.tablet("GET", "wearers") == {"wearers": []}
    assert "only on the Volistep box" in network.tablet.refusal("POST", "pairing")


def test_a_pairing_outlasts_a_restart_but_not_unpairing(network):
    pair(network)
    token = network.tablet.headers["Cookie"].partition("=")[2]
    assert Access(network.store, "127.0.0.2").is_paired(token)
    assert not any(token.encode() in path.read_bytes() for path in network.folder.glob("home.*"))
    with PlainPage(network.tablet):
        network.api("DELETE", "pairing")
        wait_until(lambda: not network.home.pages)
    assert network.tablet.ask("GET", "wearers").status == 401


def test_naming_localhost_from_elsewhere_is_not_being_there(network):
    assert not network.access.is_local("localhost", "192.0.2.7")


def test_a_code_serves_once_briefly_and_survives_few_guesses(network):
    now_s = 0.0
    access = Access(network.store, "127.0.0.2", clock=lambda: now_s)
    used = access.new_code()
    access.redeem(f"{used[:4]} {used[4:]}")
    with pytest.raises(InputError, match="No code is waiting"):
        access.redeem(used)
    stale = access.new_code()
    now_s += CODE_LIFE_S
    with pytest.raises(InputError, match="No code is waiting"):
        access.redeem(stale)
    guessed_at = access.new_code()
    for wrong in ["", None, "é", 12, []][:MOST_WRONG_CODES]:
        with pytest.raises(InputError, match="not the code"):
            access.redeem(wrong)
    with pytest.raises(InputError, match="No code is waiting"):
        access.redeem(guessed_at)


def test_the_command_serves_https_gives_a_code_and_ends_in_order(tmp_path):
    pem = tmp_path / "pi.pem"
    subprocess.run(
        [
            find_program("openssl", "openssl"),
            "req",
            "-x509",
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:P-256",
            "-nodes",
            "-subj",
            "/CN=pi",
            "-addext",
            "subjectAltName=IP:127.0.0.2",
            "-keyout",
            pem,
            "-out",
            pem,
        ],
        check=True,
        capture_output=True,
    )
    with home_process(tmp_path / "data", "--listen", "127.0.0.2", "--cert-file", pem) as (process, port):
        told = volistep("home", "--pair", "--port", port, "--cert-file", pem).stdout
        assert f"open https://127.0.0.2:{port}/ and enter " in told
        link = http.client.HTTPSConnection("127.0.0.2", port, context=ssl.create_default_context(cafile=pem))
        code = told.partition("enter ")[2][:9]
        link.request(
            "POST", "/api/session", json.dumps({"code": code}), {"Origin": f"https://127.0.0.2:{port}"}
        )
        assert "Secure" in link.getresponse().getheader("Set-Cookie")
        link.close()
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
        assert "Traceback" not in process.stderr.read()


def test_the_command_explains_what_it_cannot_do(rig, tmp_path):
    def refusal(*options):
        done = volistep("home", "--data-dir", tmp_path / "other", *options)
        return done.returncode, done.stderr

    (tmp_path / "file").touch()
    for options, status, words in [
        (("--port", rig.port), 1, "choose another --port"),
        (("--data-dir", rig.folder), 1, "Another 'volistep home' is using"),
        (("--data-dir", tmp_path / "file"), 2, "Choose another --data-dir"),
        (("--listen", "pi"), 2, "not an IP address"),
        (("--port", "70000"), 2, "not a port"),
        (("--cert-file", tmp_path / "file"), 2, "as PEM text"),
        (("--pair", "--port", rig.port), 1, "--listen"),
    ]:
        returned, message = refusal(*options)
        assert (returned, words in message) == (status, True), message
