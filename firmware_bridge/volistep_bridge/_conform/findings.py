"""What a check can come to, and the report that gathers them."""

from dataclasses import dataclass

HEARTBEAT, TABLE = "heartbeat", "state table"
RULES = {
    HEARTBEAT: "each 100 ms and after each command",
    TABLE: "what each state accepts",
    "rule 1": "a walk is a lease",
    "rule 2": "a step is one step",
    "rule 3": "stop and halt are always obeyed",
    "rule 4": "motion is fresh",
    "rule 5": "motion is in order",
    "rule 6": "anything else is ignored",
}


class BreachError(Exception):
    """The heartbeats prove that the rule was broken."""


class DoubtError(BreachError):
    """It looks broken, but a stall in the network would look the same. It counts if it comes every time."""


class UnobservableError(Exception):
    """This controller gives no chance to see it, and the protocol lets it be so."""


class AbortError(Exception):
    """Nothing more may be sent but a halt. `rule` is the one to blame, if any."""

    def __init__(self, reason: str, rule: str | None = None, *, remedy: str = "Run this again.") -> None:
        super().__init__(reason)
        self.rule = rule
        self.remedy = remedy


@dataclass(frozen=True)
class Finding:
    rule: str
    title: str
    outcome: str  # pass, fail or skip
    seen: str


@dataclass
class Report:
    findings: list[Finding]
    cut_short: str | None = None  # why, if it was
    parting: str = ""  # how the controller was left

    @property
    def broken_rules(self) -> list[str]:
        return [rule for rule in RULES if "fail" in self._outcomes(rule)]

    @property
    def conforms(self) -> bool:
        return self.cut_short is None and all(self._verdict(rule) == "pass" for rule in RULES)

    def lines(self) -> list[str]:
        lines = []
        for rule, gist in RULES.items():
            lines.append(f"{self._verdict(rule).upper()} {rule}: {gist}")
            lines += [f"    {f.outcome}  {f.title}: {f.seen}" for f in self.findings if f.rule == rule]
        lines += ["", self.parting]
        if self.cut_short is not None:
            lines.append(f"The test ended early: {self.cut_short}.")
        if self.broken_rules:
            lines.append(f"It does not conform. Broken: {', '.join(self.broken_rules)}.")
        elif self.conforms:
            outcomes = [finding.outcome for finding in self.findings]
            lines.append(
                f"It conforms: {outcomes.count('pass')} checks passed, {outcomes.count('skip')} skipped."
            )
        else:
            lines.append("There is no verdict.")
        return lines

    def _outcomes(self, rule: str) -> set[str]:
        return {finding.outcome for finding in self.findings if finding.rule == rule}

    def _verdict(self, rule: str) -> str:
        outcomes = self._outcomes(rule)
        if "fail" in outcomes:
            return "fail"
        return "pass" if "pass" in outcomes and self.cut_short is None else "open"
