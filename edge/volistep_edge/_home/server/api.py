"""The page's requests. These routes are private to it, and may change with it."""

import asyncio
import io
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tornado.iostream import StreamClosedError
from tornado.web import stream_request_body

from volistep_bridge._protocol import parse_object
from volistep_edge._errors import InputError
from volistep_edge._home.reports.archives import export_lesson, export_menu_lesson, export_wearer, file_name
from volistep_edge._home.reports.spreadsheet import visits_csv
from volistep_edge._home.reports.summary import describe_visits
from volistep_edge._home.server.access import CODE_LIFE_S
from volistep_edge._home.server.guard import COOKIE, Guarded, RefusalError
from volistep_edge._home.storage.forms import check_form
from volistep_edge._home.storage.settings import NAME, NOTES, SETTING_FIELDS
from volistep_edge._home.visit.headsets import HEADSET_FIELDS, Headset, find_headsets, used_headsets
from volistep_edge._home.visit.orthosis import ORTHOSIS_FIELDS
from volistep_models._file import MAX_FILE_BYTES

MAX_FORM_BYTES = 64 << 10

_MENU = "/api/visit/menu"
_CHUNK_BYTES = 256 << 10
_COOKIE_DAYS = 400  # the most that browsers allow; each visit to the page renews it


class Api(Guarded):
    @property
    def form(self) -> dict[str, Any]:
        form = parse_object(self.request.body, max_bytes=MAX_FORM_BYTES)
        if form is None:
            raise InputError("The request is not a JSON object. Reload the page.")
        return form

    def remember(self, token: str) -> None:
        is_secure = self.request.protocol == "https"
        self.set_cookie(
            COOKIE, token, expires_days=_COOKIE_DAYS, httponly=True, samesite="Strict", secure=is_secure
        )

    def name_download(self, name: str, content_type: str) -> None:
        self.set_header("Content-Type", content_type)
        self.set_header("Content-Disposition", f'attachment; filename="{name}"')

    async def send_archive(self, make: Callable[[Path], Path]) -> None:
        with tempfile.TemporaryDirectory(dir=self.home.store.scratch_folder) as folder:
            with self.home.alone():
                path = await asyncio.to_thread(make, Path(folder))
            self.name_download(path.name, "application/zip")
            self.set_header("Content-Length", path.stat().st_size)
            with path.open("rb") as file:
                while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
                    self.write(chunk)
                    try:
                        await self.flush()
                    except StreamClosedError:
                        return


class Session(Api):
    is_public = True

    def get(self) -> None:
        if self.is_admitted and not self.is_local:
            self.remember(self.get_cookie(COOKIE) or "")
        self.write({"admitted": self.is_admitted, "local": self.is_local})

    async def post(self) -> None:
        self.access.redeem(self.form.get("code"))
        self.remember(await asyncio.to_thread(self.access.add_pairing))


class Pairing(Api):
    def get(self) -> None:
        self.write(
            {"network": bool(self.access.listen), "local": self.is_local, "paired": self.access.paired}
        )

    def post(self) -> None:
        if not self.is_local:
            raise RefusalError(403, "A code is shown only on the Volistep box itself.")
        import segno

        code, url = self.access.new_code(), self.settings["network_url"]()
        link = f"{url}#/pair/{code}"
        qr = [list(row) for row in segno.make_qr(link).matrix]
        self.write({"code": code, "url": url, "link": link, "qr": qr, "minutes": CODE_LIFE_S // 60})

    async def delete(self) -> None:
        await asyncio.to_thread(self.access.forget_pairings)


class Wearers(Api):
    async def get(self) -> None:
        self.write({"wearers": await asyncio.to_thread(self.home.store.wearers)})

    async def post(self) -> None:
        self.write({"id": await asyncio.to_thread(self.home.store.add_wearer, self.form.get("name"))})


class OneWearer(Api):
    async def get(self, wearer: str) -> None:
        self.write(await asyncio.to_thread(self._describe, int(wearer)))

    async def put(self, wearer: str) -> None:
        await self.home.change_wearer(int(wearer), self.form)

    async def delete(self, wearer: str) -> None:
        await self.home.delete_wearer(int(wearer))

    def _describe(self, wearer: int) -> dict[str, Any]:
        history = self.home.store.history(wearer)
        return {
            **asdict(history.wearer),
            "fields": [asdict(field) for field in (NAME, NOTES, *SETTING_FIELDS)],
            "headset_fields": [asdict(field) for field in HEADSET_FIELDS],
            "headsets": used_headsets(history),
            "visits": describe_visits(history),
        }


class FlashingWarning(Api):
    async def post(self, wearer: str) -> None:
        await self.home.accept_flashing(int(wearer))


class Spreadsheet(Api):
    async def get(self, wearer: str) -> None:
        history = await asyncio.to_thread(self.home.store.history, int(wearer))
        self.name_download(file_name(history.wearer, "visits.csv"), "text/csv; charset=utf-8")
        self.write(await asyncio.to_thread(visits_csv, history))


class Export(Api):
    async def get(self, wearer: str) -> None:
        store = self.home.store
        await self.send_archive(lambda folder: export_wearer(store, store.history(int(wearer)), folder))


class Headsets(Api):
    async def post(self) -> None:
        with self.home.alone():  # a scan would disturb the radio
            self.write({"headsets": await find_headsets()})


class CurrentVisit(Api):
    async def post(self) -> None:
        wearer = self.form.get("wearer")
        if type(wearer) is not int or not 0 < wearer < 10**9:
            raise InputError("Choose a wearer first.")
        await self.home.begin_visit(wearer, Headset(**check_form(HEADSET_FIELDS, self.form)))

    async def put(self) -> None:
        await self.home.finish_visit(self.form)


class Reconnection(Api):
    async def post(self) -> None:
        await self.home.reconnect()


class ExerciseStart(Api):
    async def post(self) -> None:
        form = self.form
        await self.home.start_exercise(
            form.get("page"), form.get("name"), with_orthosis=form.get("orthosis") is True
        )


class Stop(Api):
    """The way to stop for a page whose socket is down."""

    def post(self) -> None:
        self.home.stop()


def _is_for_menu(handler: Guarded) -> bool:
    return handler.request.path.startswith(_MENU)


class TrainingHere(Api):
    def post(self) -> None:
        with self.home.alone():
            self.home.current_visit().train(for_menu=_is_for_menu(self))

    async def delete(self) -> None:
        await self.home.current_visit().cancel_training()


class Recordings(Api):
    async def get(self) -> None:
        visit, export = self.home.current_visit(), export_menu_lesson if _is_for_menu(self) else export_lesson
        await self.send_archive(lambda folder: export(self.home.store, visit.history, visit.montage, folder))


@stream_request_body
class ModelUpload(Guarded):
    """The only large request, and it is read only after the guard has passed it."""

    def prepare(self) -> None:
        super().prepare()
        length = self.request.headers.get("Content-Length", "0")
        if not length.isdecimal() or len(length) > 10 or int(length) > MAX_FILE_BYTES:
            raise RefusalError(413, f"A model is at most {MAX_FILE_BYTES >> 20} MiB. Choose the model file.")
        self.request.connection.set_max_body_size(MAX_FILE_BYTES)  # type: ignore[union-attr]
        self._content = io.BytesIO()

    def data_received(self, chunk: bytes) -> None:
        self._content.write(chunk)

    def put(self) -> None:
        with self.home.alone():
            self.home.current_visit().train(self._content.getvalue(), for_menu=_is_for_menu(self))


class OrthosisConnection(Api):
    def get(self) -> None:
        self.write(
            {"fields": [asdict(field) for field in ORTHOSIS_FIELDS], "values": self.home.orthosis.form()}
        )

    async def put(self) -> None:
        with self.home.alone():
            await asyncio.to_thread(self.home.orthosis.save, self.form)

    async def delete(self) -> None:
        with self.home.alone():
            await asyncio.to_thread(self.home.orthosis.forget)


_WEARER = "/api/wearers/([0-9]{1,9})"
ROUTES: dict[str, type[Guarded]] = {
    "/api/session": Session,
    "/api/pairing": Pairing,
    "/api/wearers": Wearers,
    _WEARER: OneWearer,
    f"{_WEARER}/flashing": FlashingWarning,
    f"{_WEARER}/csv": Spreadsheet,
    f"{_WEARER}/export": Export,
    "/api/headsets": Headsets,
    "/api/visit": CurrentVisit,
    "/api/visit/headset": Reconnection,
    "/api/visit/exercise": ExerciseStart,
    "/api/visit/training": TrainingHere,
    "/api/visit/recordings": Recordings,
    "/api/visit/model": ModelUpload,
    f"{_MENU}/training": TrainingHere,
    f"{_MENU}/recordings": Recordings,
    f"{_MENU}/model": ModelUpload,
    "/api/orthosis": OrthosisConnection,
    "/api/stop": Stop,
}
