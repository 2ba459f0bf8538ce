"""The retained `status`, and the short-lived tokens in it that an operator arms with (protocol rule 7)."""

from collections.abc import Callable

from volistep_edge._control.gate import Fields

INTERVAL_S = 1.0
TOKEN_LIFE_S = 2.0


class StatusBoard:
    def __init__(self, session: str, send: Callable[[Fields], None], new_token: Callable[[], str]) -> None:
        self._session = session
        self._send = send
        self._new_token = new_token
        self._shown = ("", "")
        self._expiries_s: dict[str, float] = {}
        self.due_s = float("-inf")

    def show(self, state: str, reason: str, now_s: float) -> None:
        """Send the status if it has changed or is due."""
        if now_s < self.due_s and (state, reason) == self._shown:
            return
        token = self._new_token()
        self._expiries_s = {old: until_s for old, until_s in self._expiries_s.items() if until_s > now_s}
        self._expiries_s[token] = now_s + TOKEN_LIFE_S
        self._shown, self.due_s = (state, reason), now_s + INTERVAL_S
        self._send({"session": self._session, "state": state, "reason": reason, "token": token})

    def redeem(self, token: object, now_s: float) -> bool:
        return isinstance(token, str) and now_s < self._expiries_s.pop(token, now_s)

    def revoke_tokens(self) -> None:
        """Kill every token, and make a status with a new one due."""
        self._expiries_s.clear()
        self.due_s = float("-inf")


def offline_status(session: str, reason: str) -> Fields:
    return {"session": session, "state": "offline", "reason": reason}
