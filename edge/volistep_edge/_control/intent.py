"""The decision rule: from a run of probabilities to what the wearer means to do."""

from collections.abc import Sequence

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
        self._rested = False
        self._candidate = ""
        self._run = 0

    def require_fresh(self) -> None:
        """Spend whatever intent there is. The wearer must rest before the next counts."""
        self._rested = False
        self._run = 0

    def wants_to_start(self, probabilities: Sequence[float], *, doubtful: bool) -> str:
        """Return the movement that fresh intent asks for, or nothing."""
        movement, probability = self._likeliest(probabilities)
        if doubtful or probability <= self._rule.start_above:
            self._run = 0
            # Wavering between two movements is no rest.
            self._rested |= not doubtful and 1 - probabilities[self._idle] < self._rule.stop_below
            return ""
        self._run = self._run + 1 if movement == self._candidate else 1
        self._candidate = movement
        return movement if self._rested and self._run >= self._rule.start_count else ""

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
