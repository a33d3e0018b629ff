"""The offset from a symbol with two identical halves. Lin et al., Sections IV-A, IV-B and V-C."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz

from carriersync import _checks
from carriersync._numerics.conjugate_gradient import circulant_spectrum, conjugate_gradient
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.phase_noise import PhaseModel, Wiener
from carriersync.models.training import data_weight, times_bands

__all__ = ["moose", "weighted_moose"]


def halves(name: str, symbol: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
    """Check a symbol of even length, and split it."""
    symbol = _checks.samples(name, symbol, length=2)
    half, odd = divmod(symbol.shape[-1], 2)
    if odd:
        raise ValueError(f"{name} needs an even number of samples, but has {symbol.shape[-1]}")
    return symbol[..., :half], symbol[..., half:]


def moose(received: ArrayLike) -> FloatArray:
    """Estimate the offset from a symbol whose two halves were sent identical.

    Moose's estimator; Lin et al., (10). Unambiguous for offsets within one subcarrier spacing.

    Parameters
    ----------
    received : (..., N) complex
        The symbol without its prefix; N is even.

    Returns
    -------
    (...) float
        The offset in subcarrier spacings, that is in cycles per N samples.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.3 * np.arange(64) / 64)
    >>> print(moose(tone).round(6))
    0.3
    """
    return _offset(*halves("received", received))


def _offset(first: ComplexArray, second: ComplexArray) -> FloatArray:
    return np.asarray(np.angle(np.vecdot(first, second)) / np.pi)[()]


def difference_covariance(phase_model: PhaseModel, half: int) -> FloatArray:
    """Return the first row of Lemma 1's Phi_Delta, which is Toeplitz, over ``step_var``."""
    lags = np.arange(float(half))
    if isinstance(phase_model, Wiener):
        return half - lags
    a = phase_model.correlation
    return np.asarray((2 * a**lags - a ** (half - lags) - a ** (half + lags)) / (1 - a**2))


def difference_precision(
    phase_model: PhaseModel, half: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return ``step_var`` times the inverse of Phi_Delta, as T - u u^T: T's two bands, and u.

    The difference d between the halves obeys the phase's own recursion, d[n] = a d[n - 1] + e[n],
    with steps of twice the variance. What those steps leave open is one combination of its ends,
    (1 - a^half / 2) d[0] + (a / 2) d[-1].
    """
    a = 1.0 if isinstance(phase_model, Wiener) else phase_model.correlation
    diagonal = np.zeros(half)
    diagonal[1:] += 1 / 2
    diagonal[:-1] += a**2 / 2
    left_open = (
        difference_covariance(phase_model, half)[0] - np.sum(a ** np.arange(2, 2 * half, 2)) / 2
    )
    ends = np.array([1 - a**half / 2, a / 2]) / np.sqrt(left_open)
    # (x + y)^2 = 2 x^2 + 2 y^2 - (x - y)^2 leaves a tridiagonal part that is positive definite.
    corners = np.zeros(half)
    np.add.at(diagonal, [0, -1], 2 * ends**2)
    np.add.at(corners, [0, -1], ends * [1, -1])
    return diagonal, np.full(half - 1, -a / 2), corners


def _exact_weights(first: ComplexArray, weight: FloatArray, phase_model: PhaseModel) -> FloatArray:
    """Return the real w for which (19) is the angle of sum w conj(r1) r2, in O(N).

    Pushing R1 through the inverse gives w = (|R1|^2 / 4 sigma^2 + Phi_Delta^-1)^-1 Phi_Delta^-1 1.
    """
    diagonal, off, corners = difference_precision(phase_model, first.shape[-1])
    right = times_bands((diagonal, off), np.ones_like(diagonal)) - corners * corners.sum()
    power = first.real**2 + first.imag**2
    solved = solve_tridiagonal(weight * power + diagonal, off, np.stack([right, corners], axis=-1))
    plain, shift = solved[..., 0], solved[..., 1]
    # Sherman and Morrison's formula for the rank-one part.
    amount = np.vecdot(plain, corners) / (1 - np.vecdot(shift, corners))
    return np.asarray(plain + amount[..., None] * shift)


def weighted_moose(
    received: ArrayLike,
    *,
    noise_var: float,
    phase_model: PhaseModel,
    solver: str = "exact",
    iterations: int = 5,
) -> FloatArray:
    """Estimate the offset from two identical halves, weighing the samples against phase noise.

    Lin et al., (19). Without phase noise it is `moose`. Unambiguous for offsets within one
    subcarrier spacing.

    Parameters
    ----------
    received : (..., N) complex
        The symbol without its prefix; N is even.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2, in the units of ``received`` squared.
    phase_model : Wiener or GaussMarkov
    solver : {"exact", "dense", "cg"}
        ``"exact"`` takes O(N), and ``"dense"`` gives the same from the printed matrix in O(N^3).
        ``"cg"`` is the paper's approximation (30): a circulant, and conjugate gradients by FFT.
    iterations : int
        i, the number of conjugate gradient steps.

    Returns
    -------
    (...) float
        The offset in subcarrier spacings, that is in cycles per N samples.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.3 * np.arange(64) / 64)
    >>> print(weighted_moose(tone, noise_var=0.01, phase_model=Wiener(3e-4)).round(6))
    0.3
    """
    first, second = halves("received", received)
    _checks.choice("solver", solver, ("exact", "dense", "cg"))
    _checks.count("iterations", iterations)
    half = first.shape[-1]
    # Every form below is (19) times 4 sigma^2, which does not move its angle.
    weight = data_weight(first, noise_var, phase_model) / 4
    if solver == "exact":
        return _offset(first, _exact_weights(first, weight, phase_model) * second)

    row, scaled = difference_covariance(phase_model, half), np.sqrt(weight) * first
    if solver == "dense":
        matrix = scaled[..., :, None] * scaled.conj()[..., None, :]
        matrix *= toeplitz(row)
        matrix[..., range(half), range(half)] += 1
        solved = np.linalg.solve(matrix, second[..., None])
        return _offset(first, np.asarray(solved[..., 0], dtype=np.complex128))

    spectrum = circulant_spectrum(row)

    def multiply(x: ComplexArray) -> ComplexArray:
        return np.asarray(x + scaled * np.fft.ifft(spectrum * np.fft.fft(scaled.conj() * x)))

    return _offset(first, conjugate_gradient(multiply, second, iterations))
