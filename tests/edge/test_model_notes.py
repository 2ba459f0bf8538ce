from dataclasses import replace

from tests.support.toy_model import toy_model
from volistep_edge._cli.model_options import notes_on


def test_a_run_repeats_the_verdict_of_training():
    model = toy_model()
    training = {"verdict": "practise", "verdict_text": "Practise more.\x1b[2J"}
    (note,) = notes_on(replace(model, spec=replace(model.spec, training=training)), allow_chance=False)
    assert note.startswith("toy.onnx: Practise more.")
    assert "\x1b" not in note
