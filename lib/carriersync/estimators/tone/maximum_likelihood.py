"""Maximum-likelihood offsets of evenly spaced pilots, by a coarse and then a fine search."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from carriersync import _checks
from carriersync._numerics.tikhonov import tikhonov_log_likelihood
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.search import maximise
from carriersync.estimators.tone.fit_check import check_unit_tone, checked_bursts
from carriersync.models.units import wrap

__all__ = ["rife_boorstyn", "tikhonov_ml"]

_OVERSAMPLING = 4
_BLOCK = 2**19
"""How many grid values to hold at a time."""


def _search(
    bursts: ComplexArray, spacing: int, peak: Callable[[ComplexArray, FloatArray], FloatArray]
) -> FloatArray:
    """Apply ``peak(rows, grid)``, which works in cycles per pilot, to blocks of bursts."""
    rows = bursts.reshape(-1, bursts.shape[-1])
    points = fft.next_fast_len(_OVERSAMPLING * rows.shape[1])
    grid = np.arange(points) / points
    block = max(_BLOCK // points, 1)
    found = np.empty(len(rows))
    for start in range(0, len(rows), block):
        found[start : start + block] = peak(rows[start : start + block], grid)
    return (wrap(found, period=1) / spacing).reshape(bursts.shape[:-1])[()]


def _periodogram_peak(bursts: ComplexArray, grid: FloatArray) -> FloatArray:
    """Return the frequency at which each burst's Fourier transform has its largest modulus."""
    ramp = 2j * np.pi * np.arange(bursts.shape[1])

    def modulus(cfo: FloatArray, rows: IntArray) -> FloatArray:
        return np.asarray(np.abs(np.vecdot(np.exp(cfo[..., None] * ramp), bursts[rows])))

    coarse = np.abs(fft.fft(bursts, len(grid)))
    # By Bernstein's inequality, the grid point nearest the highest peak is at least this high.
    least = np.cos(np.pi / (2 * _OVERSAMPLING)) * coarse.max(axis=-1, keepdims=True)
    coarse[coarse < least] = -np.inf
    return maximise(modulus, grid, coarse, periodic=True, peaks=6)


def rife_boorstyn(samples: ArrayLike, *, spacing: int = 1) -> FloatArray:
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
    return _search(checked_bursts(samples), _checks.count("spacing", spacing), _periodogram_peak)


def tikhonov_ml(
    samples: ArrayLike, *, noise_var: float, step_var: float, spacing: int = 1
) -> FloatArray:
    """Estimate the offset by maximum likelihood (ML), with the phase noise averaged out.

    Barbieri and Colavolpe's E_PN, (21). The average is approximate: the phase's density is taken to
    be a Tikhonov density, the circle's counterpart of a Gaussian. The whole range is searched on a
    grid of 4 N offsets, and the three highest peaks are refined, at a cost of O(N^2). Without phase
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

    Returns
    -------
    (...) float
        The frequency offset, in cycles per symbol.

    Warns
    -----
    ModelMismatchWarning
        If the samples look like a real cosine, or like pilots that still carry their modulation.
        Also if there is phase noise, and their power is ten times too high or too low.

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
        return rife_boorstyn(samples, spacing=spacing)
    check_unit_tone(samples, noise_var=noise_var, step_var=step_var)
    gaps = np.ones(samples.shape[-1] - 1)

    def peak(bursts: ComplexArray, grid: FloatArray) -> FloatArray:
        z = bursts * (2 / noise_var)

        def likelihood(cfo: FloatArray, rows: IntArray) -> FloatArray:
            return tikhonov_log_likelihood(z, gaps, step_var, rows, cfo)

        coarse = likelihood(grid, np.arange(len(z))[:, None])
        return maximise(likelihood, grid, coarse, periodic=True, peaks=3, tolerance=1e-5)

    return _search(samples, spacing, peak)
