"""Lab Streaming Layer: one stream of EEG, and every stream of markers beside it."""

import contextlib
import logging
import threading
import time
from collections import deque
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_edge._printable import printable
from volistep_edge._sources.live import Deliver
from volistep_edge._sources.lsl_samples import SampleReader, describe
from volistep_edge._sources.reception import Reception

_SEARCH_S = 5.0
_RIVAL_SEARCH_S = 0.5
_REQUEST_S = 3.0
_POLL_S = 0.05
_MARKER_SEARCH_S = 0.5
_BUFFER_S = 30
_MOST_MARKERS = 1000

_log = logging.getLogger(__name__)


def import_pylsl() -> Any:
    require_extra("lsl", "Lab Streaming Layer", "pylsl")
    try:
        import pylsl
    except RuntimeError as error:
        raise InputError(
            "pylsl cannot load liblsl, which its wheel for this machine does not bring. "
            "Install liblsl, and set PYLSL_LIB to the library's path."
        ) from error
    return pylsl


class LslStream:
    """A `Device`."""

    remedy = "Start the program that sends it, on this network. 'volistep scan --lsl' lists the streams."

    def __init__(self, name: str) -> None:
        self.title = f"the LSL stream '{printable(name)}'"
        self.stopping = threading.Event()
        self._lsl, self._name = import_pylsl(), name
        self._identity: tuple[str, str] | None = None
        self._inlet: Any = None
        self._markers: _Markers | None = None

    def open(self) -> None:
        _log.info("Looking for %s.", self.title)

    def connect(self, reception: Reception, deliver: Deliver) -> None:
        self._markers = self._markers or _Markers(self._lsl)
        found = self._find()
        try:
            # liblsl's own recovery would hide an outage.
            self._inlet = self._lsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
            description = self._inlet.info(_REQUEST_S)
            info, columns, microvolts = describe(description.as_xml(), self.title)
            self._inlet.time_correction(_REQUEST_S)
            self._inlet.open_stream(_REQUEST_S)
        except RuntimeError as error:
            raise ConnectionError("it does not answer") from error
        self._reader = SampleReader(info, columns, microvolts)
        self._timeline, self._deliver = reception.connect(info, 1 << 32), deliver

    def attend(self) -> None:
        assert self._markers is not None
        try:
            values, stamps_s = self._inlet.pull_chunk(_POLL_S, min_samples=1, as_numpy=True)
            arrival_s, now_s = time.monotonic(), self._lsl.local_clock()
            stamps_s = stamps_s + self._inlet.time_correction(_POLL_S)
        except RuntimeError as error:
            raise ConnectionError("its sender has gone") from error
        if len(stamps_s):
            packets = self._reader.read(values, stamps_s, self._markers.unplaced)
            stretches = self._timeline.feed(packets, arrival_s)
            # Here the clocks are matched, so even a delay that was there from the start shows.
            for stretch in stretches:
                stretch.age_s = max(stretch.age_s, float(now_s - stamps_s[-1]))
            self._deliver(stretches)
        self._markers.collect()

    def disconnect(self, reason: str) -> None:
        self._inlet = None

    def close(self) -> None:
        self._markers = None

    def _find(self) -> Any:
        resolver = self._lsl.ContinuousResolver()  # names are compared here, and so never enter a query
        give_up_s = time.monotonic() + _SEARCH_S
        found: list[Any] = []
        while time.monotonic() < give_up_s and not self.stopping.wait(_POLL_S):
            found = [
                stream
                for stream in resolver.results()
                if stream.name() == self._name and self._identity in (None, _identity(stream))
            ]
            found = [stream for stream in found if stream.type() != "Markers"] or found
            if found:
                give_up_s = min(give_up_s, time.monotonic() + _RIVAL_SEARCH_S)
        if not found:
            raise ConnectionError(f"it was not seen in {_SEARCH_S:g} s")
        if len(found) > 1:  # a guess could drive this orthosis from somebody else's head
            if self._identity is not None:
                raise ConnectionError("more than one stream has that name")
            raise InputError(f"{len(found)} streams answer to {self.title}. Give each a name of its own.")
        self._identity = _identity(found[0])
        return found[0]


def _identity(stream: Any) -> tuple[str, str]:
    return stream.hostname(), stream.source_id()


class _Markers:
    """Follows marker streams as they come and go, and never waits for one.

    Attributes
    ----------
    unplaced
        Each marker's time on this machine's LSL clock, and its label.
    """

    def __init__(self, lsl: Any) -> None:
        self.unplaced: deque[tuple[float, str]] = deque(maxlen=_MOST_MARKERS)
        self._lsl = lsl
        self._resolver = lsl.ContinuousResolver("type", "Markers")
        self._inlets: dict[str, Any] = {}
        self._search_s = self._collect_s = 0.0

    def collect(self) -> None:
        now_s = time.monotonic()
        if now_s < self._collect_s:
            return
        self._collect_s = now_s + _POLL_S
        if now_s >= self._search_s:
            self._search_s = now_s + _MARKER_SEARCH_S
            self._follow_streams()
        for uid, inlet in self._inlets.items():
            try:
                if inlet is not None:
                    self._pull(inlet)
            except RuntimeError:
                self._inlets[uid] = None

    def _follow_streams(self) -> None:
        # One with a rate repeats its state at every sample, and marks nothing.
        streams = {each.uid(): each for each in self._resolver.results() if not each.nominal_srate()}
        self._inlets = {uid: each for uid, each in self._inlets.items() if each is not None or uid in streams}
        for uid in streams.keys() - self._inlets.keys():
            self._inlets[uid] = inlet = self._lsl.StreamInlet(streams[uid], recover=False)
            with contextlib.suppress(RuntimeError):  # it goes on in the background
                inlet.open_stream(0.0)

    def _pull(self, inlet: Any) -> None:
        try:
            correction_s = inlet.time_correction(0.0)
        except self._lsl.util.TimeoutError:
            return  # they wait in the inlet until the clocks are matched
        values, stamps_s = inlet.pull_chunk(0.0, max_samples=64, as_numpy=True)
        for row, stamp_s in zip(values.tolist(), stamps_s.tolist(), strict=True):
            words = (
                each.decode(errors="replace") if isinstance(each, bytes) else f"{each:.15g}" for each in row
            )
            if label := " ".join(words).strip():
                self.unplaced.append((stamp_s + correction_s, label))
