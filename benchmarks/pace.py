"""The figures of docs/pace.md. All EEG here is simulated, with planted effects."""

import time

import numpy as np

from volistep_edge._gait.pace import PaceReader
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_edge._stream import Block
from volistep_models._file import ModelFile, parse_model
from volistep_training._adaptation.evaluation import read_strikes
from volistep_training._adaptation.pipelines import STRIKE_PIPELINES
from volistep_training._adaptation.scores import score_strikes
from volistep_training._adaptation.training import RULE, train_on_strikes

PEOPLE = (1, 2, 3)
BLOCKS = 10
CASES = (Strengths(response=2, gait=3), Strengths(), Strengths(response=0, gait=0))


def measure(strengths: Strengths) -> None:
    walks = [
        [simulate_paced_walk(blocks=BLOCKS, seed=seed, person=person, strengths=strengths) for seed in (1, 2)]
        for person in PEOPLE
    ]
    for pipeline in STRIKE_PIPELINES:
        scores, records = [], []
        for first, second in walks:
            model = parse_model(train_on_strikes([first], None, pipeline).content, pipeline)
            scores.append(score_strikes(read_strikes(model, [second]), RULE))
            records.append(model.spec.training)
        print(
            f"{strengths} {pipeline}: EEG {np.mean([each.accuracy for each in scores]):.0%},",
            f"accelerometer {np.mean([each.accelerometer_accuracy for each in scores]):.0%},",
            f"export within {max(each['export_difference'] for each in records):.0e},",
            *(each["verdict"] for each in records),
        )
        if scores[0].requests:
            totals = np.sum([list(vars(each.requests).values()) for each in scores], axis=0)
            print("  {:.0f} changes, {:.0f} followed, {:.0f} unasked in {:.0f} min".format(*totals))
            if strengths.response > 1:
                print(f"  {block_cost_us(model, second):.0f} µs of CPU for a block of 40 ms")


def block_cost_us(model: ModelFile, walk: Recording, blocks: int = 2000) -> float:
    reader = PaceReader(model)
    reader.open(walk.info)
    began_s = time.process_time()
    for start in range(0, 10 * blocks, 10):
        part = slice(start, start + 10)
        reader.feed(Block(walk.counts[part], 0.0, acceleration_g=walk.acceleration_g[part]))
    return (time.process_time() - began_s) / blocks * 1e6


if __name__ == "__main__":
    for case in CASES:
        measure(case)
