"""The ways in which a model may have the artefacts of walking taken out of its input."""

from dataclasses import dataclass

LIVE_METHODS = ("accelerometer-rls", "past-template", "template-lms", "template-rls")
HOST_METHODS = ("template", "template-ica", "periodic-ica")  # these read later samples
METHODS = LIVE_METHODS + HOST_METHODS


@dataclass(frozen=True)
class GaitCleaning:
    """A method's name stands for all its settings. It learns only from the stream that it cleans."""

    method: str

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"the cleaning {self.method!r} is not one of {', '.join(METHODS)}")

    @property
    def is_causal(self) -> bool:
        return self.method in LIVE_METHODS
