"""The whole of training: check the recordings, fit, cross-validate, export."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from volistep_edge._control.pacer import Pacing
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile, attach_spec, parse_model
from volistep_models._spec import ModelSpec
from volistep_training._fitting.electrodes import in_region
from volistep_training._fitting.job import Fitted, Job
from volistep_training._fitting.permutation import SHUFFLES, weigh_evidence
from volistep_training._fitting.planning import Plan, plan_training
from volistep_training._fitting.verdict import confounded, judge, short_calibration, wrong_region
from volistep_training._scoring.scores import Scores, Tally, score


@dataclass(frozen=True)
class TrainedModel:
    """A model file's bytes, with its cross-validated scores: overall, and for each recording.

    `split` is `runs` or `blocks`.
    """

    content: bytes
    spec: ModelSpec
    split: str
    scores: Scores
    run_scores: tuple[Scores, ...]
    tallies: tuple[Tally, ...]


def fit_model(plan: Plan, name: str) -> ModelFile:
    """The model that `train_model` would give, without its record, and so without cross-validating."""
    with threadpool_limits(1):
        fitted = plan.job.fit(plan.job.windows, plan.job.walking)
    return parse_model(attach_spec(fitted.graph, replace(fitted.spec, cleaning=plan.cleaning)), name)


def train_model(
    recordings: Sequence[Recording], *arguments: Any, kind: str = "onnx", **options: Any
) -> TrainedModel:
    """Takes what `plan_training` does. Raises `InputError` as that does, and `RunError` for a bad export."""
    plan = plan_training(recordings, *arguments, **options)
    job, windows, split = replace(plan.job, kind=kind), plan.job.windows, plan.split
    # The matrices are so small that more threads only wait for each other.
    with threadpool_limits(1):
        fitted = job.fit(windows, job.walking)
        tallies = job.cross_validate(plan.folds)
        scores = score(tallies)
        findings = _find_out(job, fitted, scores, plan.false_starts_per_minute)
    record = {
        **plan.record,
        **({"ica": job.removal.describe(windows.where(windows.usual))} if job.removal else {}),
        "export_difference": fitted.difference,
        "cross_validation": {
            "split": split,
            "folds": len(plan.folds),
            "mode": Pacing.mode,
            **scores.as_dict(),
        },
        **findings,
    }
    spec = replace(fitted.spec, training=record, cleaning=plan.cleaning)
    run_scores = tuple(score([run]) for run in tallies)
    return TrainedModel(attach_spec(fitted.graph, spec), spec, split, scores, run_scores, tuple(tallies))


def _find_out(job: Job, fitted: Fitted, scores: Scores, allowed: float) -> dict[str, Any]:
    """The part of the training record that says how far the model can be trusted."""
    channels, thresholds = job.windowing.channels, fitted.thresholds
    evidence = weigh_evidence(job.windows, job.labels_of(job.windows), channels)
    usable = set(job.windows.trials[job.windows.usual].tolist())
    verdict = confounded([job.trials[index].period.label for index in sorted(usable)]) or judge(
        scores,
        evidence.p_value,
        allowed,
        can_drive="idle" in job.setting.classes,
        region_aucs=evidence.region_aucs,
    )
    warnings = []
    if verdict.name != "chance":
        warnings += wrong_region(evidence, in_region(channels, "central"))
        warnings += short_calibration(thresholds, allowed) if thresholds else []
    return {
        "thresholds": thresholds
        and {
            "false_starts_per_minute": allowed,
            "rest_minutes": thresholds.rest_minutes,
            "unbroken_rest_minutes": thresholds.unbroken_minutes,
        },
        "permutation_test": {"p_value": evidence.p_value, "shuffles": SHUFFLES},
        "region_aucs": evidence.region_aucs,
        "verdict": verdict.name,
        "verdict_text": verdict.text,
        "warnings": warnings,
    }
