"""Approximate joint diagonalisation, for spatial filters of more than two classes."""

import numpy as np
from numpy.typing import NDArray

_MAX_STEPS = 100
_MAX_HALVINGS = 12
_GRADIENT_TOLERANCE = 1e-7
_LEAST_CURVATURE = 1e-4


def diagonalise_jointly(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    """Find the rows B that bring every B C B' closest to a diagonal, by Pham's (2001) criterion.

    MNE and pyRiemann minimise the same criterion one pair of channels at a time, which takes seconds for a
    full cap, in every fold. These are the quasi-Newton steps of Ablin, Cardoso and Gramfort (2019).

    Parameters
    ----------
    matrices : shape (n_matrices, n, n)
        Positive definite, with the identity as their mean.

    Returns
    -------
    shape (n, n)
    """
    identity = np.eye(matrices.shape[1])
    # This start turns with the data, so the order of the channels cannot lead to another local minimum.
    rows: NDArray[np.float64] = np.linalg.eigh((matrices @ matrices).sum(axis=0))[1].T
    for _ in range(_MAX_STEPS):
        current = rows @ matrices @ rows.T
        diagonals = np.einsum("kii->ki", current)
        gradient = (current / diagonals[:, :, None]).mean(axis=0) - identity
        if np.abs(gradient).max() < _GRADIENT_TOLERANCE:
            break
        ratios = (diagonals[:, None, :] / diagonals[:, :, None]).mean(axis=0)
        step = (gradient * ratios.T - gradient.T) / np.maximum(ratios * ratios.T - 1, _LEAST_CURVATURE)
        misfit = _misfit(rows, matrices)
        candidates = ((identity - step / 2**halvings) @ rows for halvings in range(_MAX_HALVINGS))
        better = next((each for each in candidates if _misfit(each, matrices) < misfit), None)
        if better is None:
            break
        rows = better
    return rows


def _misfit(rows: NDArray[np.float64], matrices: NDArray[np.float64]) -> float:
    diagonals = ((rows @ matrices) * rows).sum(axis=2)
    return float(np.log(diagonals).sum(axis=1).mean() - 2 * np.linalg.slogdet(rows)[1])
