"""The figures of docs/gait-phase.md, all from the simulated wearer."""

import argparse
import time

import numpy as np

from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import decode_recording
from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_models._file import parse_model
from volistep_training._phase.training import STUDY_CHANNELS, train_phase

_FIRST_PERSON = 11  # people 1 to 3 chose the settings
CASES = {
    "Brain only": Strengths(response=0, gait=1, artefacts=0),
    "Neither": Strengths(response=0, gait=0, artefacts=0),
    "Brain and shaking": Strengths(response=0, gait=1, artefacts=1),
    "Shaking only": Strengths(response=0, gait=0, artefacts=1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=2)
    people = range(_FIRST_PERSON, _FIRST_PERSON + parser.parse_args().people)
    for case, strengths in CASES.items():
        for person in people:
            walk = simulate_paced_walk(
                blocks=12, seed=person, person=person, channels=STUDY_CHANNELS, strengths=strengths
            )
            began_s = time.process_time()
            trained = train_phase([walk])
            trained_s = time.process_time()
            rows = list(decode_recording(parse_model(trained.content, "phase"), walk, Pacing()))
            cost_ms = (time.process_time() - trained_s) / len(rows) * 1000
            scores = [
                f"{name} {it.balanced_accuracy:.1%} (p {it.p_value:.3f})"
                for name, it in trained.scores.items()
            ]
            print(
                f"{case}, person {person}, {walk.duration_s:.0f} s: {', '.join(scores)}; "
                f"export {trained.spec.training['export_difference']:.1e}, {len(trained.content)} bytes, "
                f"doubt {np.mean([bool(row.doubt) for row in rows]):.1%}; "
                f"CPU {trained_s - began_s:.1f} s to train, {cost_ms:.2f} ms a window",
                flush=True,
            )


if __name__ == "__main__":
    main()
