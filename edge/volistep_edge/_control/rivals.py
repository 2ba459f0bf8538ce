"""Keeps two runtimes from commanding one orthosis (protocol rule 13)."""

from volistep_edge._control.gate import Fields

LISTEN_S = 2.0


class RivalWatch:
    """Reads other sessions' `status`.

    Attributes
    ----------
    quiet_until_s
        Nothing may be published before this.
    must_leave
        Another session is alive, and was here first.
    """

    def __init__(self, session: str) -> None:
        self._session = session
        self._suspect: Fields | None = None
        self._newcomer_until_s = self._heard_s = float("-inf")
        self.quiet_until_s = float("-inf")
        self.must_leave = False

    def note_connected(self, now_s: float) -> None:
        """A rival that left no retained status still shows itself within a second or two."""
        self._newcomer_until_s = now_s + LISTEN_S

    def hear(self, status: Fields, *, retained: bool, now_s: float) -> None:
        if status.get("state") == "offline" or status.get("session") == self._session:
            return
        if not retained:
            self._heard_s = now_s
            self.must_leave |= now_s < max(self.quiet_until_s, self._newcomer_until_s)
        elif status != self._suspect:  # the same one again has been outwaited already
            self._suspect, self.quiet_until_s = status, now_s + LISTEN_S

    def obstacle(self, now_s: float) -> str:
        in_doubt = self.must_leave or now_s < max(self.quiet_until_s, self._heard_s + LISTEN_S)
        return "another runtime is using this device" if in_doubt else ""
