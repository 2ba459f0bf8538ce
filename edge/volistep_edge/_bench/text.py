"""A result, for a person."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from volistep_edge._bench.percentiles import samples_needed
from volistep_edge._bench.words import PATHS, STAGES, STATISTICS, figure, table, throttling_in
from volistep_edge._control.signal_watch import MISSES_IN_A_ROW
from volistep_edge._extras import install_command
from volistep_edge._printable import printable

Fields = Mapping[str, Any]

_BROKERS = {
    "mosquitto": "a private Mosquitto on this machine",
    "embedded": "the embedded one, on this machine",
    "given": "the one given with --broker",
    "none": "none",
}


def describe(result: Fields) -> str:
    parts = [
        _setting(result),
        *(_engine(name, engine) for name, engine in result["engines"].items()),
        _delay(result["decoder_delay"]),
        _notes(result),
        _verdicts(result),
    ]
    return "\n\n".join(text for part in parts if (text := "\n".join(map(printable, part))))


def _setting(result: Fields) -> Iterator[str]:
    board, job = result["board"], result["job"]
    memory = f", {board['memory_mb'] / 1000:.1f} GB" if board["memory_mb"] else ""
    yield f"Board   {board['name']} ({board['architecture']}, {board['cores']} cores{memory})"
    yield f"System  {board['system']}, Python {board['python']}, {board['kernel']} filter kernel"
    yield f"Before  {_condition(result['before'])}"
    yield f"After   {_condition(result['after'])}"
    yield (
        f"Model   {job['model']}: {job['channels']} channels at {job['rate_hz']:g} Hz, "
        f"a {job['window_s']:g} s window every {job['hop_ms']} ms"
    )
    yield (
        f"Signal  simulated, from a {job['headset']} at {job['headset_rate_hz']:g} Hz, "
        f"in a packet every {job['packet_ms']} ms"
    )
    yield f"Broker  {_BROKERS[job['broker']]}"


def _condition(condition: Fields) -> str:
    frequency_mhz, temperature_c, causes = (
        condition[it] for it in ("frequency_mhz", "temperature_c", "throttling")
    )
    parts = [
        f"governor {condition['governor'] or 'unknown'}"
        + (f" at {frequency_mhz:g} MHz" if frequency_mhz else ""),
        "temperature unknown" if temperature_c is None else f"{temperature_c:.1f} C",
        "throttling unknown" if causes is None else ", ".join(causes) or "not throttled",
    ]
    if since_boot := condition["throttling_since_boot"]:
        parts.append(f"since boot: {', '.join(since_boot)}")
    return "; ".join(parts)


def _engine(name: str, engine: Fields) -> Iterator[str]:
    def row(label: str, summary: Fields) -> list[str]:
        return [f"  {label}", *(figure(summary[key]) for key in STATISTICS), str(summary["count"])]

    blank = [""] * (len(STATISTICS) + 1)
    yield from table(
        [
            [f"{name} {engine['version'] or ''}", *(f"{it} ms" for it in STATISTICS.values()), "count"],
            ["A decision, back to back", *blank],
            *(row(label, engine["stages"][key]) for key, label in STAGES.items() if key in engine["stages"]),
            ["In real time", *blank],
            *(row(label, engine[key]) for key, label in PATHS.items() if engine[key]),
        ]
    )
    deadlines, launches = engine["deadlines"], len(engine["cold_starts_s"])
    memory = (
        "unknown on this system"
        if engine["memory_mb"] is None
        else f"{engine['memory_mb']:.1f} MB at its peak"
    )
    yield f"  Missed deadlines  {deadlines['missed']} of {deadlines['due']}"
    yield f"  Commands sent     {engine['commands']}"
    yield f"  CPU               {engine['cpu_percent']:.1f}% of one core"
    yield f"  Memory            {memory}"
    yield f"  Cold start        {engine['cold_start_s']:.2f} s to the first status (median of {launches})"


def _delay(delay: Fields) -> Iterator[str]:
    bands_s = [band["delay_s"] for band in delay["bands"]]
    probability, windows = delay["rule_probability"], delay["rule_windows"]
    rule = f"{windows} windows at a probability of {probability:.2f}" if windows else "it never starts"
    parts = [
        ("Window", "window_s", "half its length"),
        ("Next decision", "hop_s", "half a hop"),
        ("Resampling", "resampling_s", ""),
        (
            "Filters",
            "filters_s",
            "group delay"
            + (f" of the slowest band; the quickest has {min(bands_s):.2f} s" if len(bands_s) > 1 else ""),
        ),
        ("Decision rule", "rule_s", rule),
        ("Together", "total_s", "on top of the brain's own time, the radio's and the orthosis's"),
    ]
    yield "Delay that the decoder adds on any board, outside the budget"
    for label, key, remark in parts:
        if delay[key] != 0 or key == "rule_s":
            yield f"  {label:16}{figure(delay[key], 2):>6} s  {remark}".rstrip()


def _notes(result: Fields) -> Iterator[str]:
    job = result["job"]
    if job["broker"] == "none":
        yield (
            "Packet to subscriber was not measured, since there is no broker here. Install Mosquitto "
            f"(sudo apt install mosquitto), give --broker URL, or add one with: {install_command('broker')}"
        )
    if job["recentring_s"]:
        yield f"This model adapts for its first {job['recentring_s']:g} s, at more cost and with no commands."
    for name, reason in result["engines_left_out"].items():
        yield f"{name} was not measured. {reason}"
    summaries = [
        it
        for engine in result["engines"].values()
        for it in (engine["to_publish"], engine["stages"]["total"])
    ]
    if any(summary["p99_9_ms"] is None for summary in summaries):
        p99, p99_9 = samples_needed("p99"), samples_needed("p99_9")
        note = f"A dash means too few samples: p99 takes {p99}, and p99.9 takes {p99_9}."
        needed_s = math.ceil(p99_9 * job["hop_ms"] / 1000)
        yield note + (f" In real time that is --seconds {needed_s}." if job["seconds"] < needed_s else "")
    if causes := throttling_in(result):
        yield f"The board was held back ({', '.join(causes)}). Mend its power or cooling, and run again."


def _verdicts(result: Fields) -> Iterator[str]:
    budget = f"the {result['job']['budget_ms']:g} ms budget"
    for name, engine in result["engines"].items():
        deadlines, summary = engine["deadlines"], engine["to_subscriber"] or engine["to_publish"]
        end = "reached the subscriber" if engine["to_subscriber"] else "was published"
        if engine["within_budget"]:
            slowest = f"The slowest of {deadlines['due']} decisions {end} in {summary['max_ms']:.2f} ms."
            yield f"{name}: WITHIN {budget}. {slowest}"
            continue
        verdict = f"{name}: OVER {budget} in {deadlines['missed']} of {deadlines['due']} decisions"
        if deadlines["never_came"]:
            verdict += f", of which {deadlines['never_came']} never came"
        if deadlines["most_in_a_row"] >= MISSES_IN_A_ROW:
            verdict += f", {deadlines['most_in_a_row']} in a row ({MISSES_IN_A_ROW} can halt a run)"
        yield f"{verdict}. Try a quieter machine, --realtime-priority, or a lighter model."
