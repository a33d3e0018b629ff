"""Batches of symmetric positive definite tridiagonal systems, in O(N) each."""

import numpy as np

from carriersync._numerics.compiled import kernel
from carriersync._types import FloatArray


def _rows(array: FloatArray, batch: tuple[int, ...], core: tuple[int, ...]) -> FloatArray:
    """Copy an array, broadcast to the batch, into one leading axis."""
    full = np.array(np.broadcast_to(array, batch + core), dtype=np.float64, order="C")
    return full.reshape(int(np.prod(batch)), *core)


@kernel
def _solve(pivots: FloatArray, off: FloatArray, right: FloatArray) -> None:
    """Factor as L D L^T and substitute, in place."""
    systems, size, columns = right.shape
    for system in range(systems):
        pivot, beside, x = pivots[system], off[system], right[system]
        for n in range(1, size):
            factor = beside[n - 1] / pivot[n - 1]
            pivot[n] -= factor * beside[n - 1]
            for c in range(columns):
                x[n, c] -= factor * x[n - 1, c]
        for c in range(columns):
            x[size - 1, c] /= pivot[size - 1]
        for n in range(size - 2, -1, -1):
            scale = 1 / pivot[n]
            for c in range(columns):
                x[n, c] = (x[n, c] - beside[n] * x[n + 1, c]) * scale


def solve_tridiagonal(diagonal: FloatArray, off: FloatArray, right: FloatArray) -> FloatArray:
    """Solve T X = right, for ``diagonal`` (..., N), ``off`` (..., N - 1), ``right`` (..., N, M).

    Examples
    --------
    >>> solve_tridiagonal(np.array([2.0, 2.0]), np.array([-1.0]), np.array([[1.0], [1.0]])).T
    array([[1., 1.]])
    """
    size, columns = right.shape[-2:]
    batch = np.broadcast_shapes(diagonal.shape[:-1], off.shape[:-1], right.shape[:-2])
    solution = _rows(right, batch, (size, columns))
    _solve(_rows(diagonal, batch, (size,)), _rows(off, batch, (size - 1,)), solution)
    return solution.reshape(*batch, size, columns)
