"""Runs the checks, and lays out what they found."""

import logging
import shutil
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence

from volistep_edge._doctor.finding import Check, Finding, State
from volistep_edge._printable import printable

_NARROWEST_TEXT = 40

_log = logging.getLogger(__name__)


def examine(checks: Mapping[str, Check]) -> list[tuple[str, Finding]]:
    """One after another, so that none disturbs the broker's timing. One that breaks hides no other."""
    findings = []
    for name, check in checks.items():
        try:
            for finding in check():
                findings.append((name, finding))
        except Exception as error:
            _log.debug("The check of %s broke.", name, exc_info=True)
            detail = f"The check itself broke ({type(error).__name__}: {error})."
            findings.append((name, Finding(name, State.PROBLEM, detail, "Run with --debug to see where.")))
    return findings


def in_words(findings: Sequence[Finding]) -> str:
    subject_width = max(len(printable(finding.subject)) for finding in findings)
    lines = []
    for finding in findings:
        state = finding.state.upper() if finding.state in (State.WARNING, State.PROBLEM) else finding.state
        head = f"{state:8} {printable(finding.subject):{subject_width}}  "
        width = max(_NARROWEST_TEXT, shutil.get_terminal_size().columns - len(head))
        detail = textwrap.wrap(
            printable(finding.detail), width, break_long_words=False, break_on_hyphens=False
        )
        lines += [head + detail[0], *(" " * len(head) + line for line in detail[1:])]
        if finding.remedy:  # in one piece, so that its commands can be copied
            lines.append(f"{'':{len(head) - 3}}-> {printable(finding.remedy)}")
    counts = Counter(finding.state for finding in findings)
    problems, warnings = (_counted(counts[state], state) for state in (State.PROBLEM, State.WARNING))
    return "\n".join([*lines, "", f"{problems.capitalize()}, {warnings}."])


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"
