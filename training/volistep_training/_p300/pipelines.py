"""The P300 pipelines by name. Reading this table loads no numerical library, so `--help` can list it."""

from dataclasses import dataclass

REFERENCES = ("auto", "average", "recorded")
LEAST_CHANNELS_TO_AVERAGE = 19  # fewer do not span the head, and their average holds much of the P300 itself


@dataclass(frozen=True)
class P300Pipeline:
    band_hz: tuple[float, float]
    filter_order: int
    window_s: float
    xdawn_filters: int = 0
    levels_epochs: bool = False
    toeplitz: bool = False


P300_PIPELINES = {
    "toeplitz-lda": P300Pipeline((0.5, 20), 2, 0.8, levels_epochs=True, toeplitz=True),
    "xdawn-lda": P300Pipeline((1, 20), 4, 0.6, xdawn_filters=3),
    "shrinkage-lda": P300Pipeline((1, 20), 4, 0.8),
}
DEFAULT_P300_PIPELINE = "toeplitz-lda"
