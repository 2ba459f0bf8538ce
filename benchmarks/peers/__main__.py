"""Speed, memory and start-up beside other stacks, in one run on Linux. docs/speed.md gives the method."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package does not compile itself at each start

import contextlib
import platform
import tempfile
from importlib.metadata import version
from pathlib import Path
from statistics import median

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.peers import fitting, job, measuring
from tests.support.mosquitto import Mosquitto
from volistep_bridge import Broker
from volistep_edge._bench.job import Job
from volistep_edge._bench.paced import measure_paced
from volistep_edge._recordings.recording import Recording

MNE, LOOP, BRAINFLOW, EZMSG = "scipy + MNE + scikit-learn", "scipy + onnxruntime", "BrainFlow", "ezmsg"
OURS = {"Volistep, onnxruntime": "onnx", "Volistep, LiteRT": "tflite"}
STACKS = {
    MNE: ["mne_sklearn"],
    BRAINFLOW: ["brainflow_sklearn"],
    EZMSG: ["ezmsg_sklearn"],
    LOOP: ["scipy_onnxruntime"],
} | {name: ["volistep_chain", kind] for name, kind in OURS.items()}
PACKAGES = "numpy scipy mne scikit-learn brainflow ezmsg-sigproc onnxruntime ai-edge-litert"
ROUNDS = 9
LAUNCHES = 7
LEAST_AUC = 0.7  # a stack that is quick because it decodes nothing would fall short
DELIVERY_S = 120
DELIVERY_TARGET_MS = 5.0  # a tenth of the budget


def main() -> int:
    print(f"{platform.machine()}, Python {platform.python_version()}, simulated EEG")
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES.split()))
    with tempfile.TemporaryDirectory() as name, Mosquitto(folder := Path(name)) as broker:
        session = fitting.prepare(folder, trials=60)
        quick_us, paced_us, memory_mb = compare_decisions(folder, session)
        start_s = compare_launches(folder, session, broker, memory_mb)
        delivery_ms = measure_deliveries(folder, broker)

    verdicts = []
    for ours in OURS:
        print(f"\n{ours}")
        for measure, figures, peer, target in [
            ("back to back", quick_us, MNE, 15),
            ("back to back", quick_us, LOOP, 2.5),
            ("back to back", quick_us, BRAINFLOW, 1),
            ("back to back", quick_us, EZMSG, 1),
            ("paced", paced_us, MNE, 4),
            ("memory", memory_mb, MNE, 2),
            ("launch", start_s, MNE, 1 / 0.3),
        ]:
            ratio = figures[peer] / figures[ours]
            verdicts.append(ratio >= target)
            outcome = "met" if verdicts[-1] else "MISSED"
            print(f"  {measure:13}{ratio:5.2f} times less than {peer:27} target {target:<5.3g}{outcome}")
        verdicts.append(delivery_ms[ours] < DELIVERY_TARGET_MS)
        outcome = "met" if verdicts[-1] else "MISSED"
        figure = f"{delivery_ms[ours]:5.2f} ms at p99"
        print(f"  {'delivery':13}{figure:50}target {DELIVERY_TARGET_MS:<5g}{outcome}")
    return 0 if all(verdicts) else 1


def compare_decisions(folder: Path, session: Recording) -> tuple[dict[str, float], ...]:
    """Return each stack's cost back to back and paced, and its memory."""
    with contextlib.ExitStack() as stack:
        workers = {
            name: stack.enter_context(contextlib.closing(measuring.Worker(folder, words)))
            for name, words in STACKS.items()
        }
        measuring.costs_us(workers, rounds=1, count=500, pace_s=0)  # to warm up
        quick_us = measuring.costs_us(workers, rounds=ROUNDS, count=1000, pace_s=0)
        paced_us = measuring.costs_us(workers, rounds=ROUNDS, count=50, pace_s=job.CHUNK_S)
        memory_mb = {name: worker.memory_mb for name, worker in workers.items()}
    print(f"\n{'A decision':27}{'back to back':>14}{'paced':>10}{'AUC':>7}")
    for name, worker in workers.items():
        auc = roc_auc_score(fitting.is_imagining(session, len(worker.probabilities)), worker.probabilities)
        obeyed = "" if worker.obeyed_commands is None else f"  {worker.obeyed_commands} commands obeyed"
        print(f"{name:27}{quick_us[name]:11.1f} µs{paced_us[name]:7.0f} µs{auc:7.2f}{obeyed}")
        if auc < LEAST_AUC or worker.obeyed_commands == 0:
            raise SystemExit(f"{name} did not do the job, so its times mean nothing.")
    return quick_us, paced_us, memory_mb


def compare_launches(
    folder: Path, session: Recording, broker: Mosquitto, memory_mb: dict[str, float]
) -> dict[str, float]:
    """Return each start-up time. For Volistep, that and the entry in `memory_mb` are the whole `run`'s."""
    models = {name: folder / f"model.{kind}" for name, kind in OURS.items()}
    launches_s: dict[str, list[float]] = {name: [] for name in STACKS}
    for _ in range(LAUNCHES):
        for name, times_s in launches_s.items():
            if name in models:
                times_s.append(measuring.launch_on_replay_s(models[name], broker))
            else:
                times_s.append(measuring.stack_start_s(folder, STACKS[name]))
    start_s = {name: median(times_s) for name, times_s in launches_s.items()}
    print(f"\n{'The process':27}{'memory':>14}{'start':>10}")
    for name in STACKS:
        note = ""
        if name in models:
            runs = [measuring.run_on_bluetooth(models[name], broker, session) for _ in range(3)]
            bluetooth_s, memory_mb[name], cpu_percent = map(median, zip(*runs, strict=True))
            note = f"  through bleak: {bluetooth_s:.2f} s, {cpu_percent:.1f}% of a core"
        print(f"{name:27}{memory_mb[name]:11.1f} MB{start_s[name]:8.2f} s{note}")
    return start_s


def measure_deliveries(folder: Path, broker: Mosquitto) -> dict[str, float]:
    """Return the default decoder's p99, in ms. A decision that never came counts as infinitely late."""
    print(f"\n{'Packet to subscriber, ms':27}{'p50':>7}{'p99':>7}{'most':>7}{'of':>6}{'CPU':>7}")
    p99s_ms = {}
    for name, kind in OURS.items():
        run = measure_paced(Job(str(folder / f"default.{kind}")), Broker.from_url(broker.url), DELIVERY_S)
        times_ms = [np.inf if each is None else each for each in run.to_subscriber_ms]
        median_ms, p99s_ms[name], most_ms = np.percentile(times_ms, [50, 99, 100], method="higher")
        figures = (
            f"{median_ms:7.2f}{p99s_ms[name]:7.2f}{most_ms:7.2f}{len(times_ms):6}{run.cpu_percent:6.1f}%"
        )
        print(f"{name:27}{figures}  {run.commands} commands")
    return p99s_ms


if __name__ == "__main__":
    raise SystemExit(main())
