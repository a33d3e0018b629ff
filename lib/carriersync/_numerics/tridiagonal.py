"""Batches of symmetric positive definite tridiagonal systems, in O(N) each."""

import numpy as np
from scipy.linalg import solveh_banded

from carriersync._types import FloatArray


def solve_tridiagonal(diagonal: FloatArray, off: FloatArray, right: FloatArray) -> FloatArray:
    """Solve T X = right, for ``diagonal`` (..., N), ``off`` (N - 1,) and ``right`` (..., N, M).

    The batch is that of ``diagonal``, and ``right`` is broadcast to it.

    Examples
    --------
    >>> solve_tridiagonal(np.array([2.0, 2.0]), np.array([-1.0]), np.array([[1.0], [1.0]])).T
    array([[1., 1.]])
    """
    right = np.broadcast_to(right, (*diagonal.shape, right.shape[-1]))
    # The systems are laid end to end as one, with a zero where each would touch the next.
    bands = np.stack(np.broadcast_arrays(diagonal, np.append(off, 0))).reshape(2, -1)
    # SciPy refuses an off-diagonal for a single unknown.
    bands = bands[:1] if diagonal.size == 1 else bands
    solution = solveh_banded(bands, right.reshape(-1, right.shape[-1]), lower=True)
    return np.asarray(solution).reshape(right.shape)
