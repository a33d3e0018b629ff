"""Solving Lin et al.'s system for the phase noise exactly, in O(N L^2) instead of O(N^3).

In the notation of `phase_solvers`, and with w the weight of the data, the system is

    (T - w U U^T) theta = w q.

Here T = w |Y|^2 + step_var Phi^-1 is tridiagonal, q = Im(M) 1, and U has only 2L columns: the real
and imaginary parts of those of Y Q*. Woodbury's identity reduces it to 2L equations, in five steps:

1. Factor T = G G^T, where G has a diagonal and one band below it (Cholesky's factorisation).
2. Remove the offset from the samples, and build U and q.
3. Substitute forwards, for Z = G^-1 U and z = G^-1 q.
4. Solve the small system (I - w Z^T Z) x = w Z^T z.
5. Substitute backwards, for theta = w G^-T (z + Z x).

A search over the offset repeats steps 2 to 4 many times, so each step fills an array that it is
handed. notebooks/beyond/derive_channel_bound.ipynb proves the identity.
"""

import numpy as np

from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray


@kernel
def _factor_tridiagonal(
    received: ComplexArray, weight: float, prior_diagonal: FloatArray, prior_off: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Step 1. Return 1 / G[n, n] and G[n + 1, n]. Neither depends on the offset."""
    size = len(received)
    reciprocal = np.empty(size)
    below = np.empty(size - 1)
    for n in range(size):
        pivot = weight * (received[n].real ** 2 + received[n].imag ** 2) + prior_diagonal[n]
        if n > 0:
            below[n - 1] = prior_off[n - 1] * reciprocal[n - 1]
            pivot -= below[n - 1] ** 2
        reciprocal[n] = 1 / np.sqrt(pivot)
    return reciprocal, below


@kernel
def _remove_offset(received: ComplexArray, cfo: float, y: ComplexArray) -> None:
    """Step 2, first part. Fill ``y`` with the samples, rotated back by the offset."""
    per_sample = np.exp(-2j * np.pi * cfo / len(received))
    rotation = 1 + 0j
    for n in range(len(received)):
        y[n] = received[n] * rotation
        rotation *= per_sample


@kernel
def _build_columns(y: ComplexArray, basis: ComplexArray, columns: FloatArray) -> float:
    """Step 2, second part. Fill ``columns`` with [U, q].

    Return 1^T M 1, the energy that the best channel leaves unexplained if the phase noise is zero.
    """
    size, taps = basis.shape
    fitted = np.zeros(taps, dtype=np.complex128)
    for n in range(size):
        for tap in range(taps):
            entry = y[n] * basis[n, tap].conjugate()
            columns[n, 2 * tap] = entry.real
            columns[n, 2 * tap + 1] = entry.imag
            fitted[tap] += entry
    energy = 0.0
    for n in range(size):
        residual = y[n]
        for tap in range(taps):
            residual -= basis[n, tap] * fitted[tap]
        columns[n, 2 * taps] = (y[n].conjugate() * residual).imag
        energy += residual.real**2 + residual.imag**2
    return energy


@kernel
def _substitute_forwards(reciprocal: FloatArray, below: FloatArray, columns: FloatArray) -> None:
    """Step 3. Turn [U, q] into [Z, z], in place."""
    size, width = columns.shape
    for k in range(width):
        columns[0, k] *= reciprocal[0]
    for n in range(1, size):
        row, previous = columns[n], columns[n - 1]
        coupling = below[n - 1]
        scale = reciprocal[n]
        for k in range(width):
            row[k] = (row[k] - coupling * previous[k]) * scale


@kernel
def _solve_small_system(columns: FloatArray, weight: float, x: FloatArray) -> float:
    """Step 4. From [Z, z], fill ``x`` with [x, 1]. Return q^T theta, the fall in the cost.

    Gaussian elimination runs on I - w Z^T Z, with -w Z^T z as one more row and column and -w z^T z
    in their corner. It leaves -w z^T (z + Z x) in that corner, which is -q^T theta.
    """
    rank = len(x) - 1
    system = np.dot(columns.T, columns)
    system *= -weight
    for k in range(rank):
        system[k, k] += 1  # the entry of I, which no earlier pivot needed
        scale = 1 / system[k, k]
        for i in range(k + 1, rank + 1):
            factor = system[k, i] * scale
            for j in range(i, rank + 1):
                system[i, j] -= factor * system[k, j]
    x[rank] = 1
    for k in range(rank - 1, -1, -1):
        total = 0.0
        for j in range(k + 1, rank + 1):
            total += system[k, j] * x[j]
        x[k] = -total / system[k, k]
    return float(-system[rank, rank])


@kernel
def _substitute_backwards(reciprocal: FloatArray, below: FloatArray, theta: FloatArray) -> None:
    """Step 5. Turn w (z + Z x) into theta, in place."""
    theta[-1] *= reciprocal[-1]
    for n in range(len(theta) - 2, -1, -1):
        theta[n] = (theta[n] - below[n] * theta[n + 1]) * reciprocal[n]


@kernel
def solve_by_woodbury(
    received: ComplexArray,
    bases: ComplexArray,
    weights: FloatArray,
    prior_diagonal: FloatArray,
    prior_off: FloatArray,
    rows: IntArray,
    cfos: FloatArray,
    phases: FloatArray,
) -> FloatArray:
    """Return Table I's cost for the symbol ``received[rows[i]]`` at the offset ``cfos[i]``.

    ``bases`` holds Q for each symbol, or one Q for all. ``phases[i]`` is filled with theta; a
    caller that needs only the costs passes an array with no rows.
    """
    size = received.shape[1]
    width = 2 * bases.shape[2] + 1
    costs = np.empty(len(rows))
    y = np.empty(size, dtype=np.complex128)
    columns = np.empty((size, width))
    x = np.empty(width)
    for i, row in enumerate(rows):
        weight = weights[row]
        basis = bases[row] if len(bases) > 1 else bases[0]
        if i == 0 or row != rows[i - 1]:
            reciprocal, below = _factor_tridiagonal(
                received[row], weight, prior_diagonal, prior_off
            )
        _remove_offset(received[row], cfos[i], y)
        unexplained = _build_columns(y, basis, columns)
        _substitute_forwards(reciprocal, below, columns)
        costs[i] = unexplained - _solve_small_system(columns, weight, x)
        if len(phases):
            np.dot(columns, weight * x, phases[i])
            _substitute_backwards(reciprocal, below, phases[i])
    return costs
