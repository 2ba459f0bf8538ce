"""Whether each installed engine loads a shipped model and decides with it."""

import math
from collections.abc import Iterator

from volistep_edge._decoding.engine import ENGINES, EngineLibrary
from volistep_edge._decoding.missing_engine import how_to_install, is_32_bit_arm
from volistep_edge._doctor.finding import Finding, State
from volistep_edge._doctor.probing import Outcome, run_probe
from volistep_edge._extras import installed_version

_TOLERANCE = 1e-3


def check_engines() -> Iterator[Finding]:
    installed = [library for library in ENGINES if library.is_installed]
    if not installed:
        remedy = how_to_install("tflite" if is_32_bit_arm() else "onnx")
        yield Finding("engines", State.PROBLEM, "None is installed, so no model can run.", remedy)
        return
    kinds_seen = set()
    for library in installed:
        # The runtime takes the first that is installed, working or not.
        yield _check(library, is_used=library.kind not in kinds_seen)
        kinds_seen.add(library.kind)
    for library in ENGINES:
        if library.kind not in kinds_seen:
            kinds_seen.add(library.kind)
            detail = f"No engine for .{library.kind} models is installed."
            yield Finding(library.name, State.SKIPPED, detail, how_to_install(library.kind))


def _check(library: EngineLibrary, *, is_used: bool) -> Finding:
    outcome = run_probe(library.name)
    version = installed_version(library.name)
    who = f"Version {version}" if version else "It"
    if "refusal" in outcome.found:
        cause, _, remedy = outcome.found["refusal"].rpartition(". ")
        detail = f"{cause}."
    elif failure := outcome.failure or _nonsense(outcome.found["probabilities"]):
        detail, remedy = f"{who} {failure}.", _remedy(library, outcome)
    else:
        return Finding(library.name, State.OK, f"{who} ran a shipped .{library.kind} model.")
    if is_used:
        return Finding(library.name, State.PROBLEM, detail, remedy)
    return Finding(library.name, State.WARNING, f"{detail} Another engine is taken before it.", remedy)


def _nonsense(probabilities: list[float]) -> str:
    are_sound = all(0 <= p <= 1 for p in probabilities) and math.isclose(
        sum(probabilities), 1, abs_tol=_TOLERANCE
    )
    return "" if are_sound else f"gave {probabilities}, which are not probabilities"


def _remedy(library: EngineLibrary, outcome: Outcome) -> str:
    other_kind = "tflite" if library.kind == "onnx" else "onnx"
    otherwise = f"Or uninstall it, and use .{other_kind} models."
    if outcome.is_illegal_instruction:
        return f"Try another version, as with 'pip install --upgrade {library.name}'. {otherwise}"
    return f"Run 'pip install --force-reinstall --no-deps {library.name}'. {otherwise}"
