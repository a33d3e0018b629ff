"""The offset from a symbol with two identical halves. Lin et al., Sections IV-A, IV-B and V-C."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz

from carriersync import _checks
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.training import conjugate_gradient as cg
from carriersync.estimators.training.fit_check import check_halves
from carriersync.models.phase_noise import PhaseModel, Wiener
from carriersync.models.training import data_weight, times_bands


def _halves(received: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
    """Check a symbol of even length, and split it."""
    received = _checks.samples("received", received, length=2)
    half, odd = divmod(received.shape[-1], 2)
    if odd:
        raise ValueError(f"received needs an even number of samples, but has {received.shape[-1]}")
    return received[..., :half], received[..., half:]


def moose(received: ArrayLike) -> FloatArray:
    """Estimate the offset from a symbol whose two halves were sent identical.

    This is Moose's estimator; Lin et al., (10). An offset rotates the second half against the
    first, and the angle of their correlation measures it. It is unambiguous for offsets within one
    subcarrier spacing.

    **A spacing is the sample rate over the length of the array.** If the halves are two whole
    symbols, as in Wi-Fi's preamble, that is half of one symbol's spacing, and the result is twice
    the offset in such spacings. The second example shows this.

    It is not told the noise's power, so it cannot tell a symbol without two like halves from
    noise, and returns a number for either. `weighted_moose` warns. The samples must be complex
    (I and Q): real ones can only give 0 or 1.

    Parameters
    ----------
    received : (..., N) complex
        The received time samples of both halves, without the cyclic prefix: r. N is even.

    Returns
    -------
    (...) float
        The offset in subcarrier spacings, that is in cycles per N samples: epsilon.

    References
    ----------
    tests/oracles/training.py::moose
        (10) as printed.
    notebooks/lin/derive_offset.ipynb
        Where (10) comes from.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.3 * np.arange(64) / 64)
    >>> print(moose(tone).round(6))
    0.3

    Two symbols of 64 samples at 20 MS/s, with the same offset: 0.3 of their spacing, or 93.75 kHz.

    >>> both = np.exp(2j * np.pi * 93_750 * np.arange(128) / 20e6)
    >>> print(moose(both).round(6), (moose(both) * 20e6 / len(both)).round(), "Hz")
    0.6 93750.0 Hz
    """
    return _offset(*_halves(received))


def _offset(first: ComplexArray, second: ComplexArray) -> FloatArray:
    return np.asarray(np.angle(np.vecdot(first, second)) / np.pi)[()]


def difference_covariance(phase_model: PhaseModel, half: int) -> FloatArray:
    """Return the first row of the covariance of theta[n + half] - theta[n], over ``step_var``.

    That is Lemma 1's Phi_Delta. It is Toeplitz (constant along each diagonal), so one row will do.
    """
    distances = np.arange(float(half))
    if isinstance(phase_model, Wiener):
        return half - distances
    a = phase_model.correlation
    across = a ** (half - distances) + a ** (half + distances)
    return np.asarray((2 * a**distances - across) / (1 - a**2))


def difference_precision(
    phase_model: PhaseModel, half: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return ``step_var`` times the inverse of Phi_Delta, as T - u u^T: T's two bands, and u.

    T is tridiagonal, and u is zero but for its two ends. The difference d between the halves' phase
    noise obeys the phase's own recursion, d[n] = a d[n - 1] + e[n], with steps e of twice the
    variance. One combination of d's ends, (1 - a^half / 2) d[0] + (a / 2) d[half - 1], is
    independent of those steps, and adds one more square to the exponent of d's density.
    """
    a = 1.0 if isinstance(phase_model, Wiener) else phase_model.correlation
    diagonal = np.zeros(half)
    diagonal[1:] += 1 / 2
    diagonal[:-1] += a**2 / 2
    from_steps = np.sum(a ** np.arange(2, 2 * half, 2)) / 2
    ends_variance = difference_covariance(phase_model, half)[0] - from_steps
    ends = np.array([1 - a**half / 2, a / 2]) / np.sqrt(ends_variance)
    # (x + y)^2 = 2 x^2 + 2 y^2 - (x - y)^2 leaves a tridiagonal part that is positive definite.
    corners = np.zeros(half)
    np.add.at(diagonal, [0, -1], 2 * ends**2)
    np.add.at(corners, [0, -1], ends * [1, -1])
    return diagonal, np.full(half - 1, -a / 2), corners


def _exact_weights(first: ComplexArray, weight: FloatArray, phase_model: PhaseModel) -> FloatArray:
    """Return the real w for which (19) is the angle of sum w conj(r1) r2, in O(N).

    With R1 = diag(r1), moving R1^H through the inverse in (19) gives
    w = (|R1|^2 / 4 sigma^2 + Phi_Delta^-1)^-1 Phi_Delta^-1 1.
    """
    diagonal, off, corners = difference_precision(phase_model, first.shape[-1])
    right = times_bands((diagonal, off), np.ones_like(diagonal)) - corners * corners.sum()
    power = first.real**2 + first.imag**2
    solved = solve_tridiagonal(weight * power + diagonal, off, np.stack([right, corners], axis=-1))
    without_corners, correction = solved[..., 0], solved[..., 1]
    # Sherman and Morrison's formula for the rank-one part.
    amount = np.vecdot(without_corners, corners) / (1 - np.vecdot(correction, corners))
    return np.asarray(without_corners + amount[..., None] * correction)


def weighted_moose(
    received: ArrayLike,
    *,
    noise_var: float,
    phase_model: PhaseModel,
    solver: str = "exact",
    iterations: int = 5,
) -> FloatArray:
    """Estimate the offset from two identical halves, weighing the samples against phase noise.

    Lin et al., (19). Slow phase noise disturbs neighbouring samples alike, so the products of the
    two halves are added with unequal weights. Without phase noise this is `moose`. It is
    unambiguous for offsets within one subcarrier spacing.

    The default solver does not look like (19): it forms no matrix, since the inverse of the phase
    difference's covariance is tridiagonal but for two corners. The result is the same.

    Parameters
    ----------
    received : (..., N) complex
        The received time samples of both halves, without the cyclic prefix: r. N is even.
    noise_var : float
        The noise's power in one sample, in the units of ``received`` squared: 2 sigma^2.
    phase_model : Wiener or GaussMarkov
        The statistics of the phase noise, which give its covariance Phi.
    solver : {"exact", "dense", "cg"}
        ``"exact"`` takes O(N), and ``"dense"`` gives the same from the printed matrix in O(N^3).
        ``"cg"`` is the paper's approximation (30): it makes the covariance circulant, and takes
        conjugate gradient (CG) steps with the fast Fourier transform.
    iterations : int
        The number of conjugate gradient steps, i. Only ``"cg"`` uses it.

    Returns
    -------
    (...) float
        The offset in subcarrier spacings, that is in cycles per N samples: epsilon.

    Warns
    -----
    ModelMismatchWarning
        If the signal is strong but its halves are not alike, as when it is given as subcarriers.

    References
    ----------
    tests/oracles/training.py::offset
        (19) and (30) as printed, slow and literal.
    notebooks/lin/derive_offset.ipynb
        Where (19) comes from, and its form with real weights.
    notebooks/lin/derive_priors.ipynb
        Why the inverse covariance is so sparse.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.3 * np.arange(64) / 64)
    >>> print(weighted_moose(tone, noise_var=0.01, phase_model=Wiener(3e-4)).round(6))
    0.3
    """
    received = _checks.samples("received", received, length=2)
    cfo = weighted_offset(received, noise_var, phase_model, solver, iterations)
    check_halves(received, noise_var, phase_model)
    return cfo


def weighted_offset(
    received: ComplexArray, noise_var: float, phase_model: PhaseModel, solver: str, iterations: int
) -> FloatArray:
    """Compute `weighted_moose`, for a caller that checks the fit itself."""
    first, second = _halves(received)
    _checks.choice("solver", solver, ("exact", "dense", "cg"))
    _checks.count("iterations", iterations)
    half = first.shape[-1]
    # Every form below is (19) times 4 sigma^2, which does not move its angle.
    weight = data_weight(first, noise_var, phase_model) / 4
    if solver == "exact":
        return _offset(first, _exact_weights(first, weight, phase_model) * second)

    row = difference_covariance(phase_model, half)
    scaled = np.sqrt(weight) * first
    if solver == "dense":
        matrix = scaled[..., :, None] * scaled.conj()[..., None, :]
        matrix *= toeplitz(row)
        matrix[..., range(half), range(half)] += 1
        solved = np.linalg.solve(matrix, second[..., None])
        return _offset(first, np.asarray(solved[..., 0], dtype=np.complex128))

    spectrum = cg.circulant_spectrum(row)

    def multiply(x: ComplexArray) -> ComplexArray:
        return np.asarray(x + scaled * np.fft.ifft(spectrum * np.fft.fft(scaled.conj() * x)))

    return _offset(first, cg.conjugate_gradient(multiply, second, iterations))
