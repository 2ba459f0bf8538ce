"""Trains and scores many models side by side."""

import logging
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.event_map import labelled_periods_of_each
from volistep_edge._recordings.recording import Recording
from volistep_training._fitting.planning import plan_training
from volistep_training._fitting.training import fit_model
from volistep_training._scoring.scores import GRACE_S, Tally

_TERMINAL_REFRESH_S, _LOG_REFRESH_S = 0.1, 30


@dataclass(frozen=True)
class Job:
    """One model to train and test. Its recordings come from `with_classes`, and `name` is for errors."""

    name: str
    pipeline: str
    channels: Sequence[str]
    training: Sequence[Recording]
    tests: Sequence[Recording]
    others: Sequence[Recording] = ()
    ica: bool = False


def with_classes(recordings: Sequence[Recording], event_map: Mapping[str, str] | None) -> list[Recording]:
    """Replace each recording's events by its periods, so that any subset of them stands without the map."""
    pairs = zip(recordings, labelled_periods_of_each(recordings, event_map), strict=True)
    return [replace(recording, events=tuple(periods), trial_s=None) for recording, periods in pairs]


def run_jobs(jobs: Sequence[Job], pacing: Pacing, workers: int | None) -> list[list[Tally]]:
    """Return a tally for each test of each job, in order. With no number of `workers`, use every core."""
    parallel = Parallel(min(workers or cpu_count(), len(jobs)), return_as="generator", max_nbytes=None)
    refresh_s = _TERMINAL_REFRESH_S if sys.stderr.isatty() else _LOG_REFRESH_S
    results = parallel(delayed(_run_job)(job, pacing) for job in jobs)
    with tqdm(results, "Training", len(jobs), unit="model", mininterval=refresh_s, maxinterval=60) as bar:
        return list(bar)


def _run_job(job: Job, pacing: Pacing) -> list[Tally]:
    # What each of a hundred models has to say would bury the progress bar.
    logger = logging.getLogger("volistep_training")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        plan = plan_training(job.training, None, job.channels, job.pipeline, others=job.others, ica=job.ica)
        model = fit_model(plan, job.name)
    except InputError as error:
        raise InputError(f"{job.name}: {error}") from None
    finally:
        logger.setLevel(level)
    hop_s = model.spec.windowing.hop_ms / 1000
    tallies = []
    for test in job.tests:
        # A test may be one block of a run whose other blocks were trained on.
        from_s = min((period.onset_s for period in test.events), default=0) - hop_s
        until_s = (
            max((period.onset_s + period.duration_s for period in test.events), default=0) + GRACE_S + hop_s
        )
        rows = (row for row in decode_recording(model, test, pacing) if from_s <= row.time_s <= until_s)
        tallies.append(Tally(model.spec.classes, hop_s).add(rows, test.events))
    return tallies
