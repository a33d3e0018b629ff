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

A search over the offset takes step 1 once, and needs only the cost, which is known halfway through
step 4. notebooks/beyond/derive_channel_bound.ipynb proves the identity.
"""

import numpy as np

from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray


@kernel
def _factor_tridiagonal(diagonal: FloatArray, off: FloatArray) -> FloatArray:
    """Step 1. Return each 1 / G[n, n]. Below that entry, G[n + 1, n] is off[n] / G[n, n]."""
    pivots = diagonal.copy()
    for n in range(1, len(pivots)):
        pivots[n] -= off[n - 1] ** 2 / pivots[n - 1]
    return 1 / np.sqrt(pivots)


@kernel
def _build_columns(y: ComplexArray, cfo: float, basis: ComplexArray, columns: FloatArray) -> float:
    """Step 2. Take the offset off ``y``, and fill ``columns`` with [U, q].

    Return 1^T M 1, the energy that the best channel leaves unexplained if the phase noise is zero.
    """
    size, taps = basis.shape
    rotation, per_sample = 1 + 0j, np.exp(-2j * np.pi * cfo / size)
    fitted = np.zeros(taps, dtype=np.complex128)
    for n in range(size):
        y[n] *= rotation
        rotation *= per_sample
        for tap in range(taps):
            entry = y[n] * basis[n, tap].conjugate()
            columns[n, 2 * tap], columns[n, 2 * tap + 1] = entry.real, entry.imag
            fitted[tap] += entry
    residual = y - basis @ fitted
    for n in range(size):
        columns[n, -1] = (y[n].conjugate() * residual[n]).imag
    return float(np.vdot(residual, residual).real)


@kernel
def _substitute_forwards(reciprocal: FloatArray, off: FloatArray, columns: FloatArray) -> None:
    """Step 3. Turn [U, q] into [Z, z], in place."""
    columns[0] *= reciprocal[0]
    for n in range(1, len(columns)):
        below, scale = off[n - 1] * reciprocal[n - 1], reciprocal[n]
        for k in range(columns.shape[1]):
            columns[n, k] = (columns[n, k] - below * columns[n - 1, k]) * scale


@kernel
def _eliminate(columns: FloatArray, weight: float) -> FloatArray:
    """Step 4, first part. From [Z, z], return the small system with its upper triangle reduced.

    Gaussian elimination runs on I - w Z^T Z, with -w Z^T z as one more row and column and -w z^T z
    in their corner. It leaves -w z^T (z + Z x) in that corner, which is -q^T theta: the change in
    the cost.
    """
    system, width = np.dot(columns.T, columns), columns.shape[1]
    system *= -weight
    for k in range(width - 1):
        system[k, k] += 1  # the entry of I, which no earlier pivot needed
        for i in range(k + 1, width):
            factor = system[k, i] / system[k, k]
            for j in range(i, width):
                system[i, j] -= factor * system[k, j]
    return np.asarray(system)


@kernel
def _substitute_backwards(
    system: FloatArray, columns: FloatArray, reciprocal: FloatArray, off: FloatArray
) -> FloatArray:
    """Step 4, second part, and step 5. Return theta / w."""
    x = np.ones(len(system))  # the last entry stays 1, and multiplies z
    for k in range(len(x) - 2, -1, -1):
        x[k] = -(system[k, k + 1 :] @ x[k + 1 :]) / system[k, k]
    theta = reciprocal * (columns @ x)
    for n in range(len(theta) - 2, -1, -1):
        theta[n] -= reciprocal[n] ** 2 * off[n] * theta[n + 1]
    return np.asarray(theta)


@kernel
def solve_by_woodbury(
    received: ComplexArray,
    bases: ComplexArray,
    weights: FloatArray,
    bands: tuple[FloatArray, FloatArray],
    cfos: FloatArray,
    rows: IntArray,
    phases: FloatArray,
) -> FloatArray:
    """Return Table I's cost for the symbol ``received[rows[i]]`` at the offset ``cfos[i]``.

    ``bases`` holds Q for each symbol, or one Q for all. ``bands`` holds the diagonal of each
    symbol's T, and the off-diagonal that they share. ``phases[i]`` is filled with theta; a caller
    that needs only the costs passes an array with no rows.
    """
    costs, (diagonals, off) = np.empty(len(rows)), bands
    columns = np.empty((received.shape[1], 2 * bases.shape[2] + 1))
    for i, row in enumerate(rows):
        if i == 0 or row != rows[i - 1]:
            reciprocal = _factor_tridiagonal(diagonals[row], off)
        basis = bases[row] if len(bases) > 1 else bases[0]
        unexplained = _build_columns(received[row].copy(), cfos[i], basis, columns)
        _substitute_forwards(reciprocal, off, columns)
        system = _eliminate(columns, weights[row, 0])
        costs[i] = unexplained + system[-1, -1]
        if len(phases):
            phases[i] = weights[row, 0] * _substitute_backwards(system, columns, reciprocal, off)
    return costs
