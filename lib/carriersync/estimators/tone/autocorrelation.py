"""Offsets of evenly spaced pilots from their autocorrelation, without a search."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.tone.fit_check import check_tone, normalised
from carriersync.estimators.tone.phase_steps import offset_from_angles, phase_steps


def _autocorrelation(bursts: ComplexArray, lags: int | None, most: int) -> ComplexArray:
    """Return R(m), the mean of r[n] r[n - m]*, for m from 0 to ``lags``."""
    size = bursts.shape[-1]
    lags = size // 2 if lags is None else _checks.count("lags", lags)
    if lags > most:
        raise ValueError(f"lags must be at most {most} for {size} samples, but is {lags}")
    # The inverse transform of the power spectrum; the zero padding keeps lags from wrapping round.
    power = np.abs(fft.fft(bursts, fft.next_fast_len(size + lags))) ** 2
    # Adding 0 clears the sign of a zero, whose angle would otherwise be pi.
    return np.asarray(fft.ifft(power)[..., : lags + 1] / (size - np.arange(lags + 1)) + 0)


def fitz(samples: ArrayLike, *, lags: int | None = None, spacing: int = 1) -> FloatArray:
    """Estimate the offset as the least-squares slope of the autocorrelation's phase.

    Fitz's estimator. The autocorrelation at lag m is the mean of r[n] r[n - m]*, and its phase
    grows in proportion to m. The estimate is unambiguous for offsets within
    1 / (2 ``lags`` ``spacing``) cycles per symbol, so more lags give more accuracy but less range.

    Parameters
    ----------
    samples : (..., N) complex
        Time samples of N evenly spaced pilots at complex baseband, each already multiplied by the
        conjugate of its known symbol (the paper's r a*). The scale does not matter.
    lags : int, optional
        How many lags m of the autocorrelation to use, below N. The default is N // 2.
    spacing : int
        The distance from one pilot to the next, in symbols (L).

    Returns
    -------
    (...) float
        The frequency offset, in cycles per symbol.

    Warns
    -----
    ModelMismatchWarning
        If the samples look like a real cosine, or like pilots that still carry their modulation.
        Also if a strong tone lies beyond the range that ``lags`` allows.

    References
    ----------
    tests/oracles/tone.py::fitz
        It sums each autocorrelation directly; we get them all from one Fourier transform.

    Examples
    --------
    >>> print(fitz(np.exp(2j * np.pi * 0.01 * np.arange(64))).round(6))
    0.01
    """
    bursts = normalised(samples)
    angles = np.angle(_autocorrelation(bursts, lags, bursts.shape[-1] - 1)[..., 1:])
    check_tone(bursts, reach=1 / (2 * angles.shape[-1]))
    m = np.arange(1.0, angles.shape[-1] + 1)
    return offset_from_angles(angles / m, m**2, spacing)


def luise_reggiannini(
    samples: ArrayLike, *, lags: int | None = None, spacing: int = 1
) -> FloatArray:
    """Estimate the offset from the angle of the sum of the first autocorrelations.

    Luise and Reggiannini's estimator, reference [7] of Barbieri and Colavolpe. The autocorrelation
    at lag m is the mean of r[n] r[n - m]*. The estimate is unambiguous for offsets within
    1 / ((``lags`` + 1) ``spacing``) cycles per symbol.

    Parameters
    ----------
    samples : (..., N) complex
        Time samples of N evenly spaced pilots at complex baseband, each already multiplied by the
        conjugate of its known symbol (the paper's r a*). The scale does not matter.
    lags : int, optional
        How many lags m of the autocorrelation to use, below N. The default is N // 2.
    spacing : int
        The distance from one pilot to the next, in symbols (L).

    Returns
    -------
    (...) float
        The frequency offset, in cycles per symbol.

    Warns
    -----
    ModelMismatchWarning
        If the samples look like a real cosine, or like pilots that still carry their modulation.
        Also if a strong tone lies beyond the range that ``lags`` allows.

    References
    ----------
    tests/oracles/tone.py::luise_reggiannini
        It sums each autocorrelation directly; we get them all from one Fourier transform.

    Examples
    --------
    >>> print(luise_reggiannini(np.exp(2j * np.pi * 0.02 * np.arange(64))).round(6))
    0.02
    """
    bursts = normalised(samples)
    correlation = _autocorrelation(bursts, lags, bursts.shape[-1] - 1)
    check_tone(bursts, reach=1 / correlation.shape[-1])
    cycles = np.angle(correlation[..., 1:].sum(axis=-1)) / (np.pi * correlation.shape[-1])
    return np.asarray(cycles / _checks.count("spacing", spacing))[()]


def mengali_morelli(samples: ArrayLike, *, lags: int | None = None, spacing: int = 1) -> FloatArray:
    """Estimate the offset as a weighted mean of the autocorrelation's phase steps.

    Mengali and Morelli's estimator, reference [8] of Barbieri and Colavolpe. The autocorrelation at
    lag m is the mean of r[n] r[n - m]*. The estimate is unambiguous for offsets within
    1 / (2 ``spacing``) cycles per symbol, whatever the number of lags.

    Parameters
    ----------
    samples : (..., N) complex
        Time samples of N evenly spaced pilots at complex baseband, each already multiplied by the
        conjugate of its known symbol (the paper's r a*). The scale does not matter.
    lags : int, optional
        How many lags m of the autocorrelation to use, at most N // 2. The default is N // 2.
    spacing : int
        The distance from one pilot to the next, in symbols (L).

    Returns
    -------
    (...) float
        The frequency offset, in cycles per symbol.

    Warns
    -----
    ModelMismatchWarning
        If the samples look like a real cosine, or like pilots that still carry their modulation.

    References
    ----------
    tests/oracles/tone.py::mengali_morelli
        It sums each autocorrelation directly; we get them all from one Fourier transform.

    Examples
    --------
    >>> print(mengali_morelli(np.exp(2j * np.pi * 0.4 * np.arange(64))).round(6))
    0.4
    """
    bursts = check_tone(normalised(samples))
    size = bursts.shape[-1]
    steps = phase_steps(_autocorrelation(bursts, lags, size // 2))
    m = np.arange(1.0, steps.shape[-1] + 1)
    weights = (size - m) * (size - m + 1) - m[-1] * (size - m[-1])
    return offset_from_angles(steps, weights, spacing)
