"""Two LSTM layers of 10 units, a dense layer of 64 and a softmax. Only this module imports PyTorch."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from tqdm import tqdm

from volistep_training._phase.labels import CLASSES

UNITS, LAYERS, DENSE_UNITS = 10, 2, 64
MOST_EPOCHS = 30

_DROPOUT = 0.2
_LEARNING_RATE = 0.01
_BATCH_WINDOWS = 128
_PATIENCE_EPOCHS = 8
_WEIGHT_DECAY = 3e-3  # without it, the network learns a few minutes of EEG by heart
_LARGEST_GRADIENT = 1.0

Labelled = tuple[NDArray[np.float32], NDArray[np.int64]]


class PhaseNetwork:
    """Fitted on construction, to standardised frames of shape (n_windows, n_frames, n_features).

    The classes weigh alike, or the short double support would seldom be named.

    Attributes
    ----------
    epochs
        After how many the validation loss was lowest. Those weights are kept.
    """

    def __init__(self, training: Labelled, validation: Labelled, *, seed: int) -> None:
        self.epochs = 0
        with _repeatable(seed):
            self._layers = torch.nn.ModuleDict(
                {
                    "lstm": torch.nn.LSTM(
                        training[0].shape[2], UNITS, LAYERS, batch_first=True, dropout=_DROPOUT
                    ),
                    "dropout": torch.nn.Dropout(_DROPOUT),
                    "dense": torch.nn.Linear(UNITS, DENSE_UNITS),
                    "output": torch.nn.Linear(DENSE_UNITS, len(CLASSES)),
                }
            )
            self._fit(training, validation)

    @property
    def weights(self) -> dict[str, NDArray[np.float32]]:
        """By PyTorch's names, such as `lstm.weight_ih_l0`."""
        return {name: values.numpy() for name, values in self._layers.state_dict().items()}

    def predict_proba(self, frames: NDArray[np.float32]) -> NDArray[np.float64]:
        with _repeatable(0), torch.no_grad():
            return np.asarray(self._scores(torch.from_numpy(frames)).softmax(dim=1).numpy(), np.float64)

    def _scores(self, frames: Any) -> Any:
        layers = self._layers
        last = layers["lstm"](frames)[0][:, -1]
        return layers["output"](layers["dense"](layers["dropout"](last)).relu())

    def _fit(self, training: Labelled, validation: Labelled) -> None:
        frames, labels = map(torch.from_numpy, training)
        held_frames, held_labels = map(torch.from_numpy, validation)
        loss = torch.nn.CrossEntropyLoss(1 / torch.bincount(labels).float())
        optimiser = torch.optim.Adam(self._layers.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY)
        lowest, best = np.inf, copy.deepcopy(self._layers.state_dict())
        for epoch in tqdm(range(1, MOST_EPOCHS + 1), "Training", unit="epoch", leave=False, disable=None):
            self._layers.train()
            for batch in torch.randperm(len(labels)).split(_BATCH_WINDOWS):
                optimiser.zero_grad()
                loss(self._scores(frames[batch]), labels[batch]).backward()
                torch.nn.utils.clip_grad_norm_(self._layers.parameters(), _LARGEST_GRADIENT)
                optimiser.step()
            self._layers.eval()
            with torch.no_grad():
                held_loss = float(loss(self._scores(held_frames), held_labels))
            if held_loss < lowest:
                lowest, best, self.epochs = held_loss, copy.deepcopy(self._layers.state_dict()), epoch
            elif epoch - self.epochs >= _PATIENCE_EPOCHS:
                break
        self._layers.load_state_dict(best)


@contextlib.contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """One thread, since more only slow so small a network. The caller's own settings come back."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
