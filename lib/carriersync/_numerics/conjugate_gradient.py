"""A fixed number of conjugate gradient steps on a batch of systems, and circulants for them."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from carriersync._types import ComplexArray, FloatArray

Vectors = TypeVar("Vectors", FloatArray, ComplexArray)


def conjugate_gradient(
    multiply: Callable[[Vectors], Vectors],
    right: Vectors,
    iterations: int,
    precondition: Callable[[Vectors], Vectors] | None = None,
) -> Vectors:
    """Approach the solution of ``multiply(x) = right`` from x = 0. Lin et al., Table III.

    Each row of ``right`` (..., N) has its own Hermitian positive definite matrix. ``precondition``
    applies an approximate inverse. A row that has converged to rounding error stays where it is.

    Examples
    --------
    >>> matrix = np.array([[2.0, 1.0], [1.0, 3.0]])
    >>> conjugate_gradient(lambda x: x @ matrix, np.array([4.0, 7.0]), 2).round(6)
    array([1., 2.])
    """

    def inner(left: Vectors, other: Vectors) -> FloatArray:
        return np.asarray(np.vecdot(left, other).real)[..., None]

    solution, residual = np.zeros_like(right), right.copy()
    direction = precondition(right) if precondition else right
    size = inner(residual, direction)
    negligible = size * np.finfo(np.float64).eps ** 2
    for _ in range(iterations):
        moving = size > negligible
        image = multiply(direction)
        alpha = np.divide(size, inner(direction, image), out=np.zeros_like(size), where=moving)
        solution += alpha * direction
        residual -= alpha * image
        steepest = precondition(residual) if precondition else residual
        before, size = size, inner(residual, steepest)
        beta = np.divide(size, before, out=np.zeros_like(size), where=moving)
        direction = steepest + beta * direction
    return solution


def circulant_spectrum(row: FloatArray) -> FloatArray:
    """Return the eigenvalues of the circulant nearest to a symmetric Toeplitz matrix.

    T. F. Chan's circulant (Lin et al.'s reference [8]) averages each wrapped diagonal. ``row`` is
    the Toeplitz matrix's first row, and the eigenvalues are in FFT order.

    Examples
    --------
    >>> circulant_spectrum(np.array([3.0, 2.0, 1.0])).round(3)
    array([6.333, 1.333, 1.333])
    """
    lags = np.arange(len(row))
    return np.fft.fft(row + lags / len(row) * (row[-lags] - row)).real
