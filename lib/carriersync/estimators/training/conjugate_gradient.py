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
    precondition: Callable[[Vectors], Vectors] = np.copy,
) -> Vectors:
    """Approach the solution of ``multiply(x) = right`` from x = 0. Lin et al., Table III.

    Each step minimises the error along a direction that does not undo the earlier steps.
    Each row of ``right`` (..., N) has its own Hermitian positive definite matrix. ``precondition``
    applies an approximate inverse. A row that has converged to rounding error stays where it is.

    Examples
    --------
    >>> matrix = np.array([[2.0, 1.0], [1.0, 3.0]])
    >>> conjugate_gradient(lambda x: x @ matrix, np.array([4.0, 7.0]), 2).round(6)
    array([1., 2.])
    """
    solution, residual, direction = np.zeros_like(right), right.copy(), precondition(right)
    squared_norm = np.vecdot(residual, direction).real[..., None]
    negligible = squared_norm * np.finfo(np.float64).eps ** 2
    for _ in range(iterations):
        # A row that has converged divides by infinity, and so takes no step.
        converged = squared_norm <= negligible
        product = multiply(direction)
        curvature = np.vecdot(direction, product).real[..., None]
        alpha = squared_norm / np.where(converged, np.inf, curvature)
        solution += alpha * direction
        residual -= alpha * product
        steepest = precondition(residual)
        previous = np.where(converged, np.inf, squared_norm)
        squared_norm = np.vecdot(residual, steepest).real[..., None]
        direction = steepest + squared_norm / previous * direction
    return solution


def circulant_spectrum(row: FloatArray) -> FloatArray:
    """Return the eigenvalues of the circulant nearest to a symmetric Toeplitz matrix.

    A Toeplitz matrix is constant along each diagonal. In a circulant the diagonals also wrap round,
    so the fast Fourier transform (FFT) diagonalises it. T. F. Chan's circulant (Lin et al.'s
    reference [8]) averages each wrapped diagonal. ``row`` is the Toeplitz matrix's first row, and
    the eigenvalues are in the FFT's order.

    Examples
    --------
    >>> circulant_spectrum(np.array([3.0, 2.0, 1.0])).round(3)
    array([6.333, 1.333, 1.333])
    """
    size, distance = len(row), np.arange(len(row))
    # Wrapped diagonal k has size - k entries of diagonal k, and k entries of diagonal size - k.
    return np.fft.fft(row + distance / size * (row[-distance] - row)).real
