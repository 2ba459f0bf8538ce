"""Whether the C filter kernel is built, runs, and gives the bits that its NumPy twin gives."""

from collections.abc import Iterator

from volistep_edge._doctor.finding import Finding, State
from volistep_edge._doctor.probe import KERNEL
from volistep_edge._doctor.probing import run_probe

_SUBJECT = "C kernel"
_REBUILD = (
    "Install a C compiler and Python's headers (on Debian: sudo apt install gcc python3-dev), "
    "then install Volistep again from its source, on this machine."
)


def check_kernel() -> Iterator[Finding]:
    outcome = run_probe(KERNEL)
    if "absence" in outcome.found:
        detail = f"NumPy stands in, with the same results but much slower: {outcome.found['absence']}."
        yield Finding(_SUBJECT, State.WARNING, detail, _REBUILD)
    elif outcome.failure:
        yield Finding(_SUBJECT, State.PROBLEM, f"It {outcome.failure}.", _REBUILD)
    elif not outcome.found["is_right"]:
        yield Finding(_SUBJECT, State.PROBLEM, "Its output differs from NumPy's.", _REBUILD)
    else:
        yield Finding(_SUBJECT, State.OK, f"The {outcome.found['kernel']} code gives the same bits as NumPy.")
