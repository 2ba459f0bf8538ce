"""The WebSocket that carries the state to a page, and its pulses, answers and stops back."""

import asyncio
import json
import math
from typing import Any

from tornado.websocket import WebSocketClosedError, WebSocketHandler

from volistep_bridge._protocol import parse_object
from volistep_edge._home.server.guard import Guarded, RefusalError
from volistep_edge._home.visit.pages import Page

MOST_PAGES = 16
MAX_MESSAGE_BYTES = 1024

_DROPPED_AFTER_S = 120.0


class LiveSocket(Guarded, WebSocketHandler):
    """At most one state waits for a page that does not read. Newer ones are skipped, not queued."""

    def initialize(self) -> None:
        self._page = Page(self._send_state, self._hang_up)
        self._sending: asyncio.Future[None] | None = None

    def prepare(self) -> None:
        super().prepare()
        if len(self.home.pages) >= MOST_PAGES:
            raise RefusalError(503, "Too many pages are open. Close some.")

    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)
        self.home.pages.add(self._page)
        self._send_state()

    def on_close(self) -> None:
        self.home.pages.discard(self._page)
        self.home.lose_page(self._page, "page closed")

    def on_message(self, message: str | bytes) -> None:
        fields = parse_object(message.encode() if isinstance(message, str) else message) or {}
        kind, page_s = fields.get("type"), _seconds(fields.get("page_s"))
        run = self.home.visit.run if self.home.visit else None
        if kind == "stop":
            self.home.stop()
        elif kind == "hidden":
            self.home.lose_page(self._page, "page hidden")
        elif kind == "pulse" and page_s is not None:
            self._page.hear_pulse(_seconds(fields.get("sent_s")) or math.inf, page_s)
        elif run is None or run.page is not self._page:
            return
        elif kind == "shown" and page_s is not None:
            run.hear_shown(fields.get("cue"), page_s)
        elif kind == "stimulus" and page_s is not None:
            is_sure = fields.get("is_sure") is True
            run.hear_stimulus(fields.get("cue"), str(fields.get("name")), page_s, is_sure=is_sure)
        elif kind == "silent":
            run.end("no sound")
        elif kind == "answer":
            run.hear_answer(fields.get("cue"), str(fields.get("choice")))

    def _hang_up(self) -> None:
        """At once: a polite close would wait for a page that may never answer."""
        self.on_close()
        if self.ws_connection is not None and self.ws_connection.stream is not None:
            self.ws_connection.stream.close()

    def _send_state(self) -> None:
        if not self.is_admitted or self._page.behind_s > _DROPPED_AFTER_S:
            self._hang_up()
        elif self._sending is None or self._sending.done():
            try:
                self._sending = self.write_message(json.dumps(self.home.describe(self._page)))
            except WebSocketClosedError:
                return
            self._sending.add_done_callback(lambda sent: sent.cancelled() or sent.exception())


def _seconds(value: Any) -> float | None:
    return float(value) if type(value) in (int, float) and abs(value) < 1e12 else None
