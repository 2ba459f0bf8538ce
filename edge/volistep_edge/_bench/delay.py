"""How long a change in the brain takes to show in a decision. A faster board shortens none of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from volistep_edge._decoding.decision import log_odds
from volistep_edge._decoding.windower import Windower
from volistep_edge._stream import StreamInfo
from volistep_models._spec import DecisionRule, ModelSpec, Section

_ONE = 1 << 30


def group_delay_s(sections: Sequence[Section], at_hz: float, rate_hz: float) -> float:
    powers = np.exp(-2j * np.pi * at_hz / rate_hz * np.arange(3))

    def samples(coefficients: Sequence[int]) -> float:
        terms = np.array(coefficients) * powers
        total = complex(terms.sum())
        # On a zero of the unit circle the phase jumps, and to either side of it the delay is one sample.
        return (complex(terms[1] + 2 * terms[2]) / total).real if total else 1.0

    return sum(samples(section[:3]) - samples((_ONE, *section[3:])) for section in sections) / rate_hz


def windows_to_start(rule: DecisionRule, probability: float) -> int | None:
    """How many windows of this steady probability start a walk, if any number does."""
    gain = log_odds(probability) - log_odds(rule.start_above)
    return max(rule.start_count, math.ceil(rule.start_evidence / gain)) if gain > 0 else None


def decoder_delay(spec: ModelSpec, info: StreamInfo) -> dict[str, Any]:
    """Each part in seconds, for a sudden change to a probability halfway from the threshold to certainty."""
    windowing = spec.windowing
    hop_s = windowing.hop_ms / 1000
    bands = [
        {
            "low_hz": band.low_hz,
            "high_hz": band.high_hz,
            "delay_s": round(
                group_delay_s(band.sections, math.sqrt(band.low_hz * band.high_hz), windowing.rate_hz), 4
            ),
        }
        for band in windowing.bands
    ]
    probability = (1 + spec.rule.start_above) / 2
    windows = windows_to_start(spec.rule, probability)
    parts = {
        "resampling_s": Windower(windowing, info, where="The simulated headset").delay_s,
        "filters_s": max(band["delay_s"] for band in bands),
        "window_s": windowing.window_s / 2,
        "hop_s": hop_s / 2,
        "rule_s": math.inf if windows is None else (windows - 1) * hop_s,
    }
    parts["total_s"] = sum(parts.values())
    return {name: round(part, 4) if math.isfinite(part) else None for name, part in parts.items()} | {
        "bands": bands,
        "rule_probability": round(probability, 4),
        "rule_windows": windows,
    }
