"""What is measured: a model on one engine, with the options that `run` would be given."""

import json
import sys
from dataclasses import asdict, dataclass
from typing import Self

from volistep_edge._control.supervisor import RunSettings
from volistep_edge._decoding.engine import ENGINES


@dataclass(frozen=True)
class Job:
    """`model` is a file or a shipped name. Without an `engine`, `run` chooses one."""

    model: str
    engine: str | None = None
    budget_ms: float = RunSettings.budget_ms
    recentre: bool = False
    realtime_priority: int | None = None
    cpu: list[int] | None = None

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def run_options(self) -> list[str]:
        options = [f"--budget-ms={self.budget_ms}"] + ["--recentre"] * self.recentre
        if self.realtime_priority is not None:
            options.append(f"--realtime-priority={self.realtime_priority}")
        if self.cpu is not None:
            options.append(f"--cpu={','.join(map(str, self.cpu))}")
        return options

    def hide_other_engines(self) -> None:
        """Make this process one in which only the job's engine is installed."""
        for library in ENGINES:
            if self.engine not in (None, library.name):
                sys.modules[library.module.partition(".")[0]] = None  # type: ignore[assignment]
