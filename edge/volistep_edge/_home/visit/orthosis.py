"""The saved connection to an orthosis, and a listener that shows its controller's state."""

import json
import threading
import time
from dataclasses import asdict, dataclass, field
from typing import Any

from volistep_bridge import BrokerError, SettingError
from volistep_bridge._broker import Broker
from volistep_bridge._link import Link
from volistep_bridge._protocol import check_device, parse_heartbeat
from volistep_edge._control.controller_watch import LONGEST_SILENCE_S
from volistep_edge._home.storage.database import Database
from volistep_edge._home.storage.forms import Field, check_form

_RETRY_S = 3.0
_CONNECT_WAIT_S = 2.0

ORTHOSIS_FIELDS = (
    Field("url", "Broker address", "text", "Such as mqtts://localhost:8883", lowest=1, group="Connection"),
    Field(
        "device",
        "Device id",
        "text",
        "The orthosis's name on the broker, such as left-ankle",
        lowest=1,
        group="Connection",
    ),
    Field(
        "login",
        "Login folder",
        "text",
        "The runtime's folder from “volistep broker-setup”, on the Volistep box. It replaces the next three.",
        highest=1000,
        group="Credentials",
    ),
    Field("username", "User name", "text", group="Credentials"),
    Field(
        "password",
        "Password",
        "secret",
        "Leave it empty to keep the saved one.",
        highest=1000,
        group="Credentials",
    ),
    Field(
        "ca_file",
        "Certificate authority file",
        "text",
        "On the Volistep box. Empty for a public authority.",
        highest=1000,
        group="Credentials",
    ),
)


@dataclass(frozen=True)
class OrthosisSettings:
    url: str = ""
    device: str = ""
    login: str = ""
    username: str = ""
    password: str = field(default="", repr=False)
    ca_file: str = ""

    def broker(self) -> Broker:
        """Raises `SettingError`."""
        check_device(self.device)
        return Broker.from_url(
            self.url,
            login=self.login or None,
            username=self.username or None,
            password=self.password or None,
            ca_file=self.ca_file or None,
        )


class Orthosis:
    """It only listens. Commands are the runtime's alone."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._listener: _Listener | None = None
        rows = database.rows("SELECT settings FROM orthosis")
        self._use(OrthosisSettings(**json.loads(rows[0]["settings"])) if rows else None)

    def form(self) -> dict[str, str]:
        """A saved password never goes back to a page."""
        return asdict(self.settings or OrthosisSettings()) | {"password": ""}

    def save(self, form: object) -> None:
        values = check_form(ORTHOSIS_FIELDS, form)
        old = self.settings
        # Nor does it go to another broker than the one it was typed for.
        if old and (old.url, old.username) == (values.get("url"), values.get("username")):
            values["password"] = values.get("password") or old.password
        settings = OrthosisSettings(**values)
        settings.broker()
        self._database.change("REPLACE INTO orthosis VALUES (1, ?)", json.dumps(asdict(settings)))
        self._use(settings)

    def forget(self) -> None:
        self._database.change("DELETE FROM orthosis")
        self._database.scrub()
        self._use(None)

    def describe(self) -> dict[str, Any] | None:
        return self._listener.describe() if self._listener else None

    def close(self) -> None:
        self._use(None)

    def _use(self, settings: OrthosisSettings | None) -> None:
        old, self.settings = self._listener, settings
        self._listener = None if settings is None else _Listener(settings)
        if old is not None:
            old.close()


class _Listener:
    def __init__(self, settings: OrthosisSettings) -> None:
        self._settings = settings
        self._link: Link | None = None
        self._problem = ""
        self._heartbeat = "", float("-inf")
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="orthosis listener", daemon=True)
        self._thread.start()

    def describe(self) -> dict[str, Any]:
        """`state` is the controller's, or `connecting`, `unreachable` or `silent`."""
        state, heard_s = self._heartbeat
        if self._link is None or not self._link.is_up:
            state = "unreachable" if self._link or self._problem else "connecting"
        elif time.monotonic() - heard_s > LONGEST_SILENCE_S:
            state = "silent"
        return {"device": self._settings.device, "state": state, "problem": self._problem}

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CONNECT_WAIT_S + 1)

    def _listen(self) -> None:
        while not self._closing.is_set():
            try:
                broker, device = self._settings.broker(), self._settings.device
                link = Link(broker, device, role="viewer", subscribe=("controller",), on_message=self._hear)
                link.open(_CONNECT_WAIT_S)
            except (BrokerError, SettingError) as error:
                self._problem = str(error)
                self._closing.wait(_RETRY_S)
            else:
                self._link, self._problem = link, ""
                self._closing.wait()
                link.close()

    def _hear(self, _name: str, payload: bytes, retained: bool) -> None:
        if not retained and (heartbeat := parse_heartbeat(payload)):
            self._heartbeat = heartbeat.state, time.monotonic()
