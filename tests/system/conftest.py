import pytest

from tests.support.toy_model import toy_model, toy_recording
from volistep_edge._recordings.writing import write_recording


@pytest.fixture
def toy(tmp_path):
    """Make the words of `run` for the toy model on a replay with the given imagery periods."""

    def words(seconds, imagery_s=()):
        model, recording = tmp_path / "toy.onnx", tmp_path / f"toy-{seconds}.bdf"
        model.write_bytes(toy_model().content)
        write_recording(toy_recording(seconds, imagery_s), recording)
        return ["run", model, "--source", f"replay:{recording}"]

    return words
