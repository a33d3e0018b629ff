<<<<<<< Updated upstream
"""Offsets of evenly spaced pilots without a search: from phase steps, or from autocorrelations."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
=======
"""Offsets of evenly spaced pilots from the phase steps between neighbours, without a search."""

import numpy as np
from numpy.typing import ArrayLike
>>>>>>> Stashed changes

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray

<<<<<<< Updated upstream
__all__ = ["fitz", "kay", "luise_reggiannini", "mean_phase_step", "mengali_morelli"]

=======
>>>>>>> Stashed changes

def normalised_bursts(samples: ArrayLike) -> ComplexArray:
    """Check the samples and scale each burst to a peak of 1, so that no product overflows."""
    samples = _checks.samples("samples", samples, length=2)
    peak = np.abs(samples).max(axis=-1, keepdims=True)
    return np.asarray(samples / np.maximum(peak, np.finfo(float).tiny))


<<<<<<< Updated upstream
def _steps(sequence: ComplexArray) -> FloatArray:
=======
def phase_steps(sequence: ComplexArray) -> FloatArray:
>>>>>>> Stashed changes
    # Adding 0 clears the sign of a zero, whose angle would otherwise be pi.
    return np.asarray(np.angle(sequence[..., 1:] * sequence[..., :-1].conj() + 0))


<<<<<<< Updated upstream
def _offset(angles: FloatArray, weights: FloatArray, spacing: int) -> FloatArray:
=======
def offset_from_angles(angles: FloatArray, weights: FloatArray, spacing: int) -> FloatArray:
>>>>>>> Stashed changes
    """Average estimates of the angle from one pilot to the next, in cycles per symbol."""
    cycles = angles @ weights / (2 * np.pi * weights.sum())
    return np.asarray(cycles / _checks.count("spacing", spacing))[()]


<<<<<<< Updated upstream
def _autocorrelation(bursts: ComplexArray, lags: int | None, most: int) -> ComplexArray:
    """Return R(m), the mean of r[n] r[n - m]*, for m from 0 to ``lags``."""
    size = bursts.shape[-1]
    lags = size // 2 if lags is None else _checks.count("lags", lags)
    if lags > most:
        raise ValueError(f"lags must be at most {most} for {size} samples, but is {lags}")
    power = np.abs(fft.fft(bursts, fft.next_fast_len(size + lags))) ** 2
    return np.asarray(fft.ifft(power)[..., : lags + 1] / (size - np.arange(lags + 1)) + 0)


=======
>>>>>>> Stashed changes
def mean_phase_step(samples: ArrayLike, *, spacing: int = 1) -> FloatArray:
    """Estimate the offset as the mean phase step between neighbouring pilots (E_asympt).

    Barbieri and Colavolpe, (22): maximum likelihood when phase noise dominates thermal noise.
    Unambiguous for offsets within 1 / (2 ``spacing``) cycles per symbol, but it fails as soon as
    noise carries a single step past half a turn, so it needs a high SNR near the ends.

    Parameters
    ----------
    samples : (..., N) complex
        r a*: each received pilot times the conjugate of its symbol. The scale does not matter.
    spacing : int
        L, the distance between pilots in symbols.

    Returns
    -------
    (...) float
        The offset in cycles per symbol.

    Examples
    --------
    >>> print(mean_phase_step([1, 1j, -1, -1j], spacing=5).round(6))
    0.05
    """
<<<<<<< Updated upstream
    steps = _steps(normalised_bursts(samples))
    return _offset(steps, np.ones(steps.shape[-1]), spacing)
=======
    steps = phase_steps(normalised_bursts(samples))
    return offset_from_angles(steps, np.ones(steps.shape[-1]), spacing)
>>>>>>> Stashed changes


def kay(samples: ArrayLike, *, spacing: int = 1) -> FloatArray:
    """Estimate the offset as a parabolically weighted mean of the phase steps.

    Kay's estimator, reference [6] of Barbieri and Colavolpe: efficient at high SNR when the phase
    is constant. Arguments, result and range are those of `mean_phase_step`.

    Examples
    --------
    >>> print(kay([1, 1j, -1, -1j]).round(6))
    0.25
    """
    bursts = normalised_bursts(samples)
    n = np.arange(1.0, bursts.shape[-1])
<<<<<<< Updated upstream
    return _offset(_steps(bursts), n * (bursts.shape[-1] - n), spacing)


def fitz(samples: ArrayLike, *, lags: int | None = None, spacing: int = 1) -> FloatArray:
    """Estimate the offset as the least-squares slope of the autocorrelation's phase.

    Fitz's estimator. Unambiguous for offsets within 1 / (2 ``lags`` ``spacing``) cycles per symbol,
    so more lags buy accuracy with range.

    Parameters
    ----------
    samples : (..., N) complex
        r a*: each received pilot times the conjugate of its symbol. The scale does not matter.
    lags : int, optional
        How many lags to use, below N. The default is N // 2.
    spacing : int
        L, the distance between pilots in symbols.

    Returns
    -------
    (...) float
        The offset in cycles per symbol.

    Examples
    --------
    >>> print(fitz(np.exp(2j * np.pi * 0.01 * np.arange(64))).round(6))
    0.01
    """
    bursts = normalised_bursts(samples)
    angles = np.angle(_autocorrelation(bursts, lags, bursts.shape[-1] - 1)[..., 1:])
    m = np.arange(1.0, angles.shape[-1] + 1)
    return _offset(angles / m, m**2, spacing)


def luise_reggiannini(
    samples: ArrayLike, *, lags: int | None = None, spacing: int = 1
) -> FloatArray:
    """Estimate the offset from the angle of the sum of the first autocorrelations.

    Luise and Reggiannini's estimator, reference [7] of Barbieri and Colavolpe. Unambiguous for
    offsets within 1 / ((``lags`` + 1) ``spacing``) cycles per symbol. Arguments and result are
    those of `fitz`.

    Examples
    --------
    >>> print(luise_reggiannini(np.exp(2j * np.pi * 0.02 * np.arange(64))).round(6))
    0.02
    """
    bursts = normalised_bursts(samples)
    correlation = _autocorrelation(bursts, lags, bursts.shape[-1] - 1)
    cycles = np.angle(correlation[..., 1:].sum(axis=-1)) / (np.pi * correlation.shape[-1])
    return np.asarray(cycles / _checks.count("spacing", spacing))[()]


def mengali_morelli(samples: ArrayLike, *, lags: int | None = None, spacing: int = 1) -> FloatArray:
    """Estimate the offset as a weighted mean of the autocorrelation's phase steps.

    Mengali and Morelli's estimator, reference [8] of Barbieri and Colavolpe. Unambiguous for
    offsets within 1 / (2 ``spacing``) cycles per symbol, whatever the number of lags. Arguments and
    result are those of `fitz`, but ``lags`` is at most N // 2.

    Examples
    --------
    >>> print(mengali_morelli(np.exp(2j * np.pi * 0.4 * np.arange(64))).round(6))
    0.4
    """
    bursts = normalised_bursts(samples)
    size = bursts.shape[-1]
    steps = _steps(_autocorrelation(bursts, lags, size // 2))
    m = np.arange(1.0, steps.shape[-1] + 1)
    return _offset(steps, (size - m) * (size - m + 1) - m[-1] * (size - m[-1]), spacing)
=======
    return offset_from_angles(phase_steps(bursts), n * (bursts.shape[-1] - n), spacing)
>>>>>>> Stashed changes
