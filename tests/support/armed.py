"""An exercise with the orthosis, begun again if a busy machine has ended it, as it rightly may."""

from tests.support.bench import ATTEMPTS
from tests.support.home import wait_until
from tests.support.mosquitto import PATIENCE_S

_FAULTS_OF_A_STALL = {
    *("no decision", "latency budget missed", "data too old", "headset silent", "page lost"),
    *("controller silent", "controller stopped unasked", "broker lost"),
}
# In one piece, since the panel may go at any moment.
_ARM_IF_REFUSED = "document.querySelector('.arming:has([role=alert] .notice) .primary')?.click()"


class Attempts:
    """The witness keeps the last attempt alone. `faults` has the reason for each one before it."""

    def __init__(self, api, witness):
        self._api, self._witness = api, witness
        self.faults = []

    def __iter__(self):
        """Leave the loop at the first success. Going on requires that a stall ended the exercise."""
        for _ in range(ATTEMPTS):
            self._witness.seen.clear()
            yield
            wait_until(lambda: len(self._api.visits()[-1]["faults"]) > len(self.faults))
            self.faults.append(self._api.visits()[-1]["faults"][-1]["reason"])
            assert self.faults[-1] in _FAULTS_OF_A_STALL
            left_s = self._witness.wait_for("status", state="offline").time_s
            self._witness.wait_for("controller", state="standing", after_s=left_s)
        raise AssertionError(f"every attempt ended in a fault: {self.faults}")

    def walks(self, tab=None, timeout_s=PATIENCE_S):
        """Wait for a walk or the exercise's end, and return when the walk began, if it still may go on."""
        on = self._witness.on

        def is_settled():
            if tab is not None and not on("status", state="armed"):
                tab.page.evaluate(_ARM_IF_REFUSED)  # a late decision is a good reason to refuse
            return on("controller", state="walking") or on("status", state="offline")

        wait_until(is_settled, timeout_s)
        return on("status")[-1].body["state"] == "armed" and on("controller", state="walking")[0].time_s

    def walk_in(self, tab, timeout_s=PATIENCE_S):
        """From an exercise's introduction into the middle of a walk. Return when that began."""
        for _ in self:
            if self.faults:
                tab.tap("Start again")
            tab.tap("Start with the orthosis")
            tab.tap("I am supported")
            tab.tap("Arm the orthosis")
            if walked_s := self.walks(tab, timeout_s):
                break
        return walked_s
