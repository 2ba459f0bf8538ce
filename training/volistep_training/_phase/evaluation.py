"""A finished phase model, scored on other walks by the runtime's chain."""

from collections.abc import Sequence

import numpy as np

from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile
from volistep_training._phase.labels import CLASSES, UNKNOWN, phase_of_samples
from volistep_training._phase.scores import BLOCK_S, PhaseScores, score_phases


def evaluate_phase(
    model: ModelFile, recordings: Sequence[Recording]
) -> tuple[list[PhaseScores], PhaseScores]:
    """Return each recording's scores, and those of all. Doubtful windows count like any other."""
    places = [CLASSES.index(name) for name in model.spec.classes]
    runs, first_block = [], 0
    for recording in recordings:
        phases, rows = phase_of_samples(recording), []
        for decision in Chain(model, recording.info, where=recording.name).feed(
            recording.counts, recording.gaps
        ):
            if (phase := phases[round(decision.time_s * recording.info.rate_hz) - 1]) != UNKNOWN:
                named = places[int(np.argmax(decision.probabilities))]
                rows.append((phase, named, first_block + int(decision.time_s / BLOCK_S)))
        if not rows:
            raise InputError(
                f"{recording.name} has no window that ends between a contact and a toe-off. Leave it out."
            )
        runs.append(np.array(rows, dtype=np.int64).T)
        first_block = rows[-1][2] + 1
    return [score_phases(*run) for run in runs], score_phases(*np.hstack(runs))
