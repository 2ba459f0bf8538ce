"""A finished heel-strike model, scored on recordings. It needs no extra."""

from collections.abc import Sequence

import numpy as np

from volistep_edge._decoding.recorded_epochs import decode_epochs
from volistep_edge._errors import InputError
from volistep_edge._printable import listed
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile
from volistep_training._adaptation.footfalls import predict_from_footfalls
from volistep_training._adaptation.scores import Readings
from volistep_training._adaptation.strikes import find_strikes


def read_strikes(model: ModelFile, recordings: Sequence[Recording]) -> Readings:
    """The accelerometer's classifier is not in the model: it is cross-validated on these recordings."""
    spec = model.spec
    strikes = find_strikes(recordings, spec.task)
    if missing := set(strikes.classes) - set(spec.classes):
        raise InputError(f"The model {model.name} lacks the class {listed(missing)}. Train a new one.")
    decisions = [
        decision
        for run, recording in enumerate(recordings)
        for decision in decode_epochs(model, recording, strikes.times_s[strikes.runs == run].tolist())
    ]
    order = [spec.classes.index(name) for name in strikes.classes]
    probabilities = np.array([decision.probabilities for decision in decisions])[:, order]
    is_doubtful = np.array([bool(decision.doubt_going_on) for decision in decisions])
    window_s = spec.windowing.window_s
    _, folds = strikes.folds(strikes.labelled & ~is_doubtful, window_s)
    from_footfalls = predict_from_footfalls(recordings, strikes, folds, window_s) if folds else None
    return Readings(strikes, probabilities, is_doubtful, from_footfalls)
