"""Lets `volistep bench` time the real chain's stages, at no cost to a chain that nobody watches."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

Step = TypeVar("Step", bound=Callable[..., Any])


class Watch(Protocol):
    """Wraps a step once, when a chain is made. A stage may have several steps, each run many times a hop.

    The stages are `cleaning`, `filters`, `window`, `checks` and `inference`.
    """

    def __call__(self, stage: str, step: Step, /) -> Step: ...


def unwatched(_stage: str, step: Step, /) -> Step:
    return step
