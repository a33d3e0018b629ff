"""Cramér-Rao bounds by finite differences in NumPy, against which the gallery checks SymPy's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Model = Callable[[NDArray[np.float64]], NDArray[Any]]
STEP = 1e-6


def _slopes(model: Model, point: ArrayLike) -> NDArray[Any]:
    middle = np.asarray(point, dtype=np.float64)
    steps = STEP * np.eye(len(middle))
    return np.array([(model(middle + step) - model(middle - step)) / (2 * STEP) for step in steps])


def by_differences(mean: Model, point: ArrayLike, noise_var: float) -> NDArray[Any]:
    """Return the inverse information matrix of a signal in white noise of the same type."""
    slopes = _slopes(mean, point)
    parts = 2 if np.iscomplexobj(slopes) else 1
    return np.linalg.inv(parts / noise_var * (slopes.conj() @ slopes.T).real)


def gaussian_by_differences(covariance: Model, point: ArrayLike) -> NDArray[Any]:
    """Return the same for Gaussian data of mean zero, which are complex if their covariance is."""
    changes = np.linalg.solve(covariance(np.asarray(point)), _slopes(covariance, point))
    share = 1 if np.iscomplexobj(changes) else 1 / 2
    return np.linalg.inv(share * np.einsum("aij,bji->ab", changes, changes).real)
