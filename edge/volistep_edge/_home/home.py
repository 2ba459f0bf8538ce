"""All that one `volistep home` holds: the store, the open pages, the orthosis, and at most one visit."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._home.storage.forms import Field, check_form
from volistep_edge._home.storage.settings import NOTES
from volistep_edge._home.storage.store import RATINGS, Store
from volistep_edge._home.visit.feed import Feed
from volistep_edge._home.visit.headsets import Headset, make_headset_source
from volistep_edge._home.visit.orthosis import Orthosis
from volistep_edge._home.visit.pages import Page
from volistep_edge._home.visit.run import STOPPED
from volistep_edge._home.visit.visit import Visit
from volistep_edge._sources.source import Source

ABANDONED_AFTER_S = 15 * 60

_ANSWER_FIELDS = (*(Field(name, name.title(), "count", lowest=1, highest=7) for name in RATINGS), NOTES)


class Home:
    """Its methods are for the event loop, and leave whatever waits to other threads."""

    def __init__(self, store: Store, make_source: Callable[[Headset], Source] = make_headset_source) -> None:
        self.store, self._make_source = store, make_source
        self.orthosis = Orthosis(store.database)
        self.visit: Visit | None = None
        self.pages: set[Page] = set()
        self._is_changing = self._is_news_due = False
        self._stops = 0
        self._attended_s = time.monotonic()
        self._leaving: asyncio.Task[None] | None = None

    def describe(self, page: Page) -> dict[str, Any]:
        return {
            "page": page.id,
            "sent_s": time.monotonic(),
            "orthosis": self.orthosis.describe(),
            "visit": self.visit and self.visit.describe(page),
        }

    def notify(self) -> None:
        """Send each page the state, once however often this is called in a turn of the loop."""
        if not self._is_news_due:
            self._is_news_due = True
            asyncio.get_running_loop().call_soon(self._send_news)

    def tick(self) -> None:
        now_s = time.monotonic()
        if self.pages or self.visit is None or self.visit.is_busy or self._is_changing:
            self._attended_s = now_s
        elif now_s - self._attended_s > ABANDONED_AFTER_S:  # let go of the headset
            self._attended_s, self._leaving = now_s, asyncio.create_task(self.leave_visit())
        if self.visit is not None:
            self.visit.watch()
        self.notify()

    def stop(self) -> None:
        self._stops += 1
        if self.visit is not None and self.visit.run is not None:
            self.visit.run.end(STOPPED)

    def lose_page(self, page: Page, reason: str) -> None:
        if self.visit is not None and self.visit.run is not None and self.visit.run.page is page:
            self.visit.run.end(reason)

    def current_visit(self) -> Visit:
        if self.visit is None:
            raise InputError("No visit is under way. Choose a wearer to begin one.")
        return self.visit

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        """Do something that must not overlap an exercise, a training, or another such thing."""
        if self.visit is not None and self.visit.is_busy:
            raise InputError("An exercise or a training is under way. Let it end, or stop it, first.")
        if self._is_changing:
            raise InputError("Volistep is busy for a moment. Please try again.")
        self._is_changing = True
        try:
            yield
        finally:
            self._is_changing = False
            self.notify()

    async def begin_visit(self, wearer: int, headset: Headset) -> None:
        with self.alone():
            if self.visit is not None:
                raise InputError("A visit is already under way. Finish that one first.")
            await asyncio.to_thread(self.store.wearer, wearer)
            feed = await asyncio.to_thread(self._connect, headset)
            try:
                self.visit = await asyncio.to_thread(Visit, self.store, wearer, headset, feed, self.notify)
            except BaseException:
                await asyncio.to_thread(feed.close)
                raise

    async def reconnect(self) -> None:
        with self.alone():
            visit = self.current_visit()
            await asyncio.to_thread(visit.feed.close)
            feed = await asyncio.to_thread(self._connect, visit.headset)
            if feed.info.channels != visit.feed.info.channels:
                await asyncio.to_thread(feed.close)
                raise InputError("This headset has other electrodes. Finish the visit, and begin a new one.")
            visit.feed = feed

    async def start_exercise(self, page_id: object, name: object, *, with_orthosis: bool) -> None:
        with self.alone():
            page = next((page for page in self.pages if page.id == page_id), None)
            if page is None:
                raise InputError("This page has lost its connection. Wait a moment, and try again.")
            if with_orthosis and self.orthosis.settings is None:
                raise InputError("No orthosis is set up. Your therapist can add one.")
            stops = self._stops
            await self.current_visit().start(name, page, self.orthosis.settings if with_orthosis else None)
            if stops != self._stops:  # pressed while it was starting
                self.stop()

    async def change_wearer(self, wearer: int, form: dict[str, Any]) -> None:
        with self.alone():
            await asyncio.to_thread(self.store.change_wearer, wearer, form)
            if self.visit is not None:
                await asyncio.to_thread(self.visit.refresh)

    async def accept_flashing(self, wearer: int) -> None:
        with self.alone():
            await asyncio.to_thread(self.store.accept_flashing, wearer)
            if self.visit is not None:
                await asyncio.to_thread(self.visit.refresh)

    async def delete_wearer(self, wearer: int) -> None:
        with self.alone():
            if self.visit is not None and self.visit.wearer == wearer:
                raise InputError("This wearer's visit is under way. Finish it first.")
            await asyncio.to_thread(self.store.delete_wearer, wearer)

    async def finish_visit(self, form: dict[str, Any]) -> None:
        answers = check_form(
            _ANSWER_FIELDS, {name: value for name, value in form.items() if value is not None}
        )
        with self.alone():
            await self.current_visit().end("finished", answers)
            self.visit = None

    async def leave_visit(self) -> None:
        """End any visit that nobody is there to finish."""
        visit, self.visit = self.visit, None
        if visit is not None:
            await visit.end("interrupted", {})

    async def close(self) -> None:
        await self.leave_visit()
        await asyncio.to_thread(self.orthosis.close)

    def _connect(self, headset: Headset) -> Feed:
        return Feed(self._make_source(headset))

    def _send_news(self) -> None:
        self._is_news_due = False
        for page in list(self.pages):
            page.send_state()
