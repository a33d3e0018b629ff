"""Maximum-likelihood offsets of evenly spaced pilots, by a coarse and then a fine search."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from carriersync import _checks
from carriersync._numerics.search import maximise
from carriersync._numerics.tikhonov import tikhonov_log_likelihood
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.tone.phase_steps import normalised_bursts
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
    grid, block = np.arange(points) / points, max(_BLOCK // points, 1)
    found = np.empty(len(rows))
    for start in range(0, len(rows), block):
        found[start : start + block] = peak(rows[start : start + block], grid)
    return (wrap(found, period=1) / spacing).reshape(bursts.shape[:-1])[()]


def _periodogram_peak(bursts: ComplexArray, grid: FloatArray) -> FloatArray:
    ramp = 2j * np.pi * np.arange(bursts.shape[1])

    def modulus(cfo: FloatArray, rows: IntArray) -> FloatArray:
        return np.asarray(np.abs(np.vecdot(np.exp(cfo[..., None] * ramp), bursts[rows])))

    coarse = np.abs(fft.fft(bursts, len(grid)))
    # By Bernstein's inequality, the grid point nearest the highest peak is at least this high.
    least = np.cos(np.pi / (2 * _OVERSAMPLING)) * coarse.max(axis=-1, keepdims=True)
    coarse[coarse < least] = -np.inf
    return maximise(modulus, grid, coarse, periodic=True, peaks=6)


def rife_boorstyn(samples: ArrayLike, *, spacing: int = 1) -> FloatArray:
    """Estimate the offset as the peak of the periodogram (E_RB).

    Rife and Boorstyn's estimator, which is maximum likelihood when the phase is constant. It costs
    O(N log N). Unambiguous for offsets within 1 / (2 ``spacing``) cycles per symbol.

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
    >>> tone = np.exp(2j * np.pi * 0.02 * np.arange(0, 640, 10))
    >>> print(rife_boorstyn(tone, spacing=10).round(8))
    0.02
    """
    return _search(normalised_bursts(samples), _checks.count("spacing", spacing), _periodogram_peak)


def tikhonov_ml(
    samples: ArrayLike, *, noise_var: float, step_var: float, spacing: int = 1
) -> FloatArray:
    """Estimate the offset by maximising the likelihood with the phase noise averaged out (E_PN).

    Barbieri and Colavolpe, (21). The whole range is searched on a grid of 4 N offsets, and the
    three highest peaks are refined, at a cost of O(N^2). Without phase noise this is
    `rife_boorstyn`. Unambiguous for offsets within 1 / (2 ``spacing``) cycles per symbol.

    Parameters
    ----------
    samples : (..., N) complex
        r a*: each received pilot times the conjugate of its symbol, at signal amplitude 1.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2 = N0 / Es.
    step_var : float
        The variance of the phase's step over one symbol, sigma_Delta^2, in rad^2.
    spacing : int
        L, the distance between pilots in symbols.

    Returns
    -------
    (...) float
        The offset in cycles per symbol.

    Examples
    --------
    >>> tone = np.exp(-2j * np.pi * 0.3 * np.arange(64))
    >>> print(tikhonov_ml(tone, noise_var=0.1, step_var=0.01).round(6))
    -0.3
    """
    samples = _checks.samples("samples", samples, length=2)
    noise_var = _checks.positive("noise_var", noise_var)
    step_var = _checks.non_negative("step_var", step_var) * _checks.count("spacing", spacing)
    if step_var == 0:
        # (14) telescopes to an increasing function of the periodogram.
        return rife_boorstyn(samples, spacing=spacing)
    gaps = np.ones(samples.shape[-1] - 1)

    def peak(bursts: ComplexArray, grid: FloatArray) -> FloatArray:
        z = bursts * (2 / noise_var)

        def likelihood(cfo: FloatArray, rows: IntArray) -> FloatArray:
            return tikhonov_log_likelihood(z, gaps, step_var, rows, cfo)

        coarse = likelihood(grid, np.arange(len(z))[:, None])
        return maximise(likelihood, grid, coarse, periodic=True, peaks=3, tolerance=1e-5)

    return _search(samples, spacing, peak)
