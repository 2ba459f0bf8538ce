"""The decision rule: from a run of probabilities to what the wearer means to do."""

from collections.abc import Sequence

from volistep_edge._decoding.decision import log_odds
from volistep_models._spec import DecisionRule


class IntentTracker:
    """Finds *fresh* intent: intent that began after the wearer was seen at rest in a sound window.

    Parameters
    ----------
    movements
        The name of each movement, and the positions of the probabilities that add up to it.
    idle
        The position of the probability of rest.
    """

    def __init__(self, movements: dict[str, list[int]], idle: int, rule: DecisionRule) -> None:
        self._idle = idle
        self._movements = movements
        self._rule = rule
        self._start_log_odds = log_odds(rule.start_above)
        self._rested = False
        self._candidate = ""
        self._run = 0
        self._evidence = 0.0

    def require_fresh(self) -> None:
        """Spend whatever intent there is. The wearer must rest before the next counts."""
        self._rested = False
        self._run = 0
        self._evidence = 0.0

    def wants_to_start(self, probabilities: Sequence[float], *, doubtful: bool) -> str:
        """Return the movement that fresh intent asks for, or nothing."""
        movement, probability = self._likeliest(probabilities)
        if self._rule.start_evidence:
            # What spoke for another movement, or came before the rest, is no evidence for this one.
            kept = self._evidence if movement == self._candidate else 0.0
            gained = log_odds(probability) - self._start_log_odds
            self._evidence = max(0.0, kept + gained) if self._rested and not doubtful else 0.0
        if doubtful or probability <= self._rule.start_above:
            self._run = 0
            # Wavering between two movements is no rest.
            self._rested |= not doubtful and 1 - probabilities[self._idle] < self._rule.stop_below
            return ""
        self._run = self._run + 1 if movement == self._candidate else 1
        self._candidate = movement
        enough = self._run >= self._rule.start_count and self._evidence >= self._rule.start_evidence
        return movement if self._rested and enough else ""

    def wants_to_go_on(self, probabilities: Sequence[float]) -> bool:
        return self._likeliest(probabilities)[1] >= self._rule.stop_below

    def _likeliest(self, probabilities: Sequence[float]) -> tuple[str, float]:
        likeliest, highest = "", 0.0
        for movement, positions in self._movements.items():
            probability = 0.0
            for position in positions:
                probability += probabilities[position]
            if probability > highest:
                likeliest, highest = movement, probability
        return likeliest, highest
