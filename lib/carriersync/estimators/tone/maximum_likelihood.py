"""Maximum-likelihood offsets of evenly spaced pilots, by a coarse and then a fine search."""

import cmath
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._numerics.tikhonov import tikhonov_log_likelihood
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.search import maximise
from carriersync.estimators.tone.fit_check import check_amplitude, check_tone, normalised

_BLOCK = 2**19
"""How many grid values to hold at a time."""


def _search(
    bursts: ComplexArray, oversampling: int, peak: Callable[[ComplexArray, int], FloatArray]
) -> FloatArray:
    """Apply ``peak(rows, grid size)`` to blocks of bursts. Both give cycles per pilot."""
    rows = bursts.reshape(-1, bursts.shape[-1])
    points = fft.next_fast_len(_checks.count("oversampling", oversampling) * rows.shape[1])
    block = max(_BLOCK // points, 1)
    found = np.empty(len(rows))
    for start in range(0, len(rows), block):
        found[start : start + block] = peak(rows[start : start + block], points)
    return (found - found.round()).reshape(bursts.shape[:-1])


@kernel
def _climb(burst: ComplexArray, start: float, reach: float) -> tuple[float, float]:
    """Return the spectrum's largest modulus within ``reach`` of ``start``, and where it is."""
    cfo = start
    for _ in range(20):
        # Horner's rule gives the transform, a polynomial in ``turn``, and two of its derivatives.
        turn = cmath.exp(-2j * math.pi * cfo)
        value = first = second = 0j
        for sample in burst[::-1]:
            second, first = second * turn + first, first * turn + value
            value = value * turn + sample
        first, second = first * turn, first * turn + 2 * second * turn**2
        # Newton's step on the squared modulus. Where that is not concave, go uphill to the end.
        slope = (value.conjugate() * first).imag
        bend = (value.conjugate() * second).real - abs(first) ** 2
        move = slope / (2 * math.pi * bend) if bend > 0 else math.copysign(1, slope)
        last, cfo = cfo, min(max(cfo + move, start - reach), start + reach)
        if abs(cfo - last) < 1e-7 * reach:
            break
    return abs(value), cfo


@kernel
def _refine(bursts: ComplexArray, coarse: FloatArray) -> FloatArray:
    """Climb from each grid point that could be the nearest to the highest peak, 16 at most."""
    found, points = np.zeros(len(bursts)), coarse.shape[1]
    # By Bernstein's inequality, that point has at least this share of the peak's height.
    share = math.cos(math.pi * bursts.shape[1] / (2 * points))
    for row in range(len(bursts)):
        best, heights = 0.0, coarse[row]
        for _ in range(16):
            n = heights.argmax()
            if heights[n] <= share * best:
                break
            heights[n] = 0
            height, cfo = _climb(bursts[row], n / points, 0.5 / points)
            if height > best:
                best, found[row] = height, cfo
    return found


def _periodogram_peak(bursts: ComplexArray, points: int) -> FloatArray:
    """Return the frequency at which each burst's Fourier transform has its largest modulus."""
    return _refine(bursts, np.abs(fft.fft(bursts, points)))


def rife_boorstyn(samples: ArrayLike, *, spacing: int = 1, oversampling: int = 4) -> FloatArray:
    """Estimate the offset as the peak of the periodogram, the spectrum's squared modulus.

    Rife and Boorstyn's estimator, which Barbieri and Colavolpe call E_RB. It is the
    maximum-likelihood estimate when the phase is constant, and costs O(N log N). It is unambiguous
    for offsets within 1 / (2 ``spacing``) cycles per symbol.

    Parameters
    ----------
    samples : (..., N) complex
        Time samples of N evenly spaced pilots at complex baseband, each already multiplied by the
        conjugate of its known symbol (the paper's r a*). The scale does not matter.
    spacing : int
        The distance from one pilot to the next, in symbols (L).
    oversampling : int
        The search starts from a grid of at least ``oversampling`` times N offsets. A coarser grid
        is quicker, but more likely to miss the highest peak in strong noise.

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
    tests/oracles/tone.py::rife_boorstyn
        The periodogram on a dense grid. We refine the peaks of a fast Fourier transform.
    notebooks/barbieri/derive_likelihood.ipynb
        Why the likelihood without phase noise, (14), peaks where the periodogram does.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.02 * np.arange(0, 640, 10))
    >>> print(rife_boorstyn(tone, spacing=10).round(8))
    0.02
    """
    bursts, spacing = check_tone(normalised(samples)), _checks.count("spacing", spacing)
    return _search(bursts, oversampling, _periodogram_peak) / spacing


def tikhonov_ml(
    samples: ArrayLike,
    *,
    noise_var: float,
    step_var: float,
    spacing: int = 1,
    oversampling: int = 4,
) -> FloatArray:
    """Estimate the offset by maximum likelihood (ML), with the phase noise averaged out.

    Barbieri and Colavolpe's E_PN, (21). The average is approximate: the phase's density is taken to
    be a Tikhonov density, the circle's counterpart of a Gaussian. The whole range is searched on a
    grid of offsets, and the three highest peaks are refined, at a cost of O(N^2). Without phase
    noise this is `rife_boorstyn`. It is unambiguous for offsets within 1 / (2 ``spacing``) cycles
    per symbol.

    Parameters
    ----------
    samples : (..., N) complex
        Time samples of N evenly spaced pilots at complex baseband, each already multiplied by the
        conjugate of its known symbol (the paper's r a*). Scale them so that the signal, without
        its noise, has amplitude 1.
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. It is the
        inverse of the signal-to-noise ratio (the paper's 2 sigma^2 = N0 / Es).
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).
    spacing : int
        The distance from one pilot to the next, in symbols (L).
    oversampling : int
        The search starts from a grid of at least ``oversampling`` times N offsets. A coarser grid
        is quicker, but more likely to miss the highest peak in strong noise.

    Returns
    -------
    (...) float
        The frequency offset, in cycles per symbol.

    Warns
    -----
    ModelMismatchWarning
        If the samples look like a real cosine, or like pilots that still carry their modulation
        (unless ``step_var`` times ``spacing`` is 0.5 or more, when a true tone can look so too).
        Also if there is phase noise, and their mean power is ten times too high or too low.

    References
    ----------
    tests/oracles/tone.py::tikhonov_ml
        (21) as printed, slow and literal. Our compiled form turns the running term u by the
        offset instead of turning every sample, which leaves each modulus in (21) the same.
    notebooks/barbieri/derive_likelihood.ipynb
        Where (21) comes from.

    Examples
    --------
    >>> tone = np.exp(-2j * np.pi * 0.3 * np.arange(64))
    >>> print(tikhonov_ml(tone, noise_var=0.1, step_var=0.01).round(6))
    -0.3
    """
    samples = _checks.samples("samples", samples, length=2)
    noise_var = _checks.positive("noise_var", noise_var)
    spacing = _checks.count("spacing", spacing)
    # The search counts time in pilots, and the phase takes ``spacing`` steps between two of them.
    step_var = _checks.non_negative("step_var", step_var) * spacing
    if step_var == 0:
        # (14) telescopes to an increasing function of the periodogram.
        return rife_boorstyn(samples, spacing=spacing, oversampling=oversampling)
    check_tone(normalised(samples), step_var=step_var)
    check_amplitude(samples, noise_var)
    gaps = np.ones(samples.shape[-1] - 1)

    def peak(bursts: ComplexArray, points: int) -> FloatArray:
        z = bursts * (2 / noise_var)
        grid = np.arange(points) / points

        def likelihood(cfo: FloatArray, rows: IntArray) -> FloatArray:
            return tikhonov_log_likelihood(z, gaps, step_var, rows, cfo)

        coarse = likelihood(grid, np.arange(len(z))[:, None])
        return maximise(likelihood, grid, coarse, periodic=True, peaks=3, tolerance=1e-5)

    return _search(samples, oversampling, peak) / spacing
