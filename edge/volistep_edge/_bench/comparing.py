"""Two results side by side, with whatever makes that unfair."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from volistep_edge._bench.saved import JOB
from volistep_edge._bench.words import PATHS, STAGES, STATISTICS, figure, table, throttling_in
from volistep_edge._printable import printable

Fields = Mapping[str, Any]

_USE = {"cpu_percent": "CPU, % of one core", "memory_mb": "Memory, MB", "cold_start_s": "Cold start, s"}
_LABELS = (
    {
        f"stages.{stage}.{key}": f"{label} {name}, ms"
        for stage, label in STAGES.items()
        for key, name in STATISTICS.items()
        if stage == "total" or key == "p50_ms"
    }
    | {
        f"{path}.{key}": f"{label} {name}, ms"
        for path, label in PATHS.items()
        for key, name in STATISTICS.items()
    }
    | _USE
)


def compare(a: Fields, b: Fields, paths: Sequence[str]) -> str:
    """Pair each engine with itself. Boards with none in common are compared by their first."""
    pairs = [(name, name) for name in a["engines"] if name in b["engines"]]
    pairs = pairs or [(next(iter(a["engines"])), next(iter(b["engines"])))]
    lines = [f"A  {a['board']['name']} ({paths[0]})", f"B  {b['board']['name']} ({paths[1]})"]
    for one, other in pairs:
        head = [one if one == other else f"{one} against {other}", "A", "B", "B / A"]
        lines += ["", *table([head, *_rows(a["engines"][one], b["engines"][other])])]
    if warnings := [*_other_jobs(a, b, pairs), *_other_conditions(a, b, pairs)]:
        lines += ["", *(f"Warning: {warning}" for warning in warnings)]
    return "\n".join(map(printable, lines))


def _rows(a: Fields, b: Fields) -> Iterator[list[str]]:
    for key, label in _LABELS.items():
        one, other = _look_up(a, key), _look_up(b, key)
        if one is not None or other is not None:
            ratio = other / one if one and other is not None and one > 1e-9 else None
            yield [f"  {label}", figure(one), figure(other), figure(ratio, 2)]
    yield [
        "  Missed deadlines",
        *("{missed:.0f} of {due:.0f}".format_map(it["deadlines"]) for it in (a, b)),
        "",
    ]
    yield ["  Budget", *("within" if it["within_budget"] else "over" for it in (a, b)), ""]


def _look_up(fields: Any, key: str) -> Any:
    for part in key.split("."):
        fields = fields and fields.get(part)
    return fields


def _other_jobs(a: Fields, b: Fields, pairs: list[tuple[str, str]]) -> Iterator[str]:
    for key in JOB:
        one, other = a["job"][key], b["job"][key]
        if one != other and key == "fingerprint":
            yield f"the models differ: {a['job']['model']} ({one}) in A, {b['job']['model']} ({other}) in B."
        elif one != other:
            yield f"the jobs differ in {key}: {_in_words(one)} in A, {_in_words(other)} in B."
    for one, other in pairs:
        versions = a["engines"][one]["version"], b["engines"][other]["version"]
        if (one, versions[0]) != (other, versions[1]):
            yield f"the engines differ: {one} {versions[0]} in A, {other} {versions[1]} in B."


def _other_conditions(a: Fields, b: Fields, pairs: list[tuple[str, str]]) -> Iterator[str]:
    for side, result, paired in zip("AB", (a, b), zip(*pairs, strict=True), strict=True):
        if unpaired := [name for name in result["engines"] if name not in paired]:
            yield f"only {side} measured {', '.join(unpaired)}."
        if causes := throttling_in(result):
            yield f"{side} was held back ({', '.join(causes)})."
        if result["board"]["kernel"] == "numpy":
            yield f"{side} ran without the C filter kernel."
    governors = a["before"]["governor"], b["before"]["governor"]
    if all(governors) and governors[0] != governors[1]:
        yield f"the governors differ: {governors[0]} in A, {governors[1]} in B."


def _in_words(value: object) -> str:
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
