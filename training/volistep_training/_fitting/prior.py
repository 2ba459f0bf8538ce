"""A generic model's direction in the default pipeline's features, for a short calibration to lean on."""

import json

import numpy as np
import onnx
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_models._file import ModelFile
from volistep_models._spec import Windowing

_METADATA_KEY = "volistep.prior"


def attach_prior(graph: bytes, direction: NDArray[np.float64]) -> bytes:
    model = onnx.load_from_string(graph)
    model.metadata_props.add(key=_METADATA_KEY, value=json.dumps(direction.round(6).tolist()))
    content: bytes = model.SerializeToString()
    return content


def read_prior(model: ModelFile, windowing: Windowing, classes: tuple[str, ...]) -> NDArray[np.float64]:
    """Return shape (n_features,), for a model of `windowing` and `classes`."""
    try:
        direction = np.array(json.loads(model.metadata(_METADATA_KEY) or b""), dtype=np.float64)
    except (ValueError, TypeError):
        raise InputError(
            f"{model.name} is no generic model. Give --prior one such as generic-unicorn."
        ) from None
    n_bands, n_channels, _ = windowing.window_shape
    channels = model.spec.windowing.channels
    if (windowing.channels, classes) != (channels, model.spec.classes) or direction.shape != (
        n_bands * n_channels * (n_channels + 1) // 2,
    ):
        raise InputError(
            f"{model.name} helps only a model of idle and walk, at over 90 Hz, on exactly the channels "
            f"{','.join(channels)}. Train without --prior."
        )
    return direction
