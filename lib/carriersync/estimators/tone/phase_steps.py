"""Offsets of evenly spaced pilots from the phase steps between neighbours, without a search."""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray


def normalised_bursts(samples: ArrayLike) -> ComplexArray:
    """Check the samples and scale each burst to a peak of 1, so that no product overflows."""
    samples = _checks.samples("samples", samples, length=2)
    peak = np.abs(samples).max(axis=-1, keepdims=True)
    return np.asarray(samples / np.maximum(peak, np.finfo(float).tiny))


def phase_steps(sequence: ComplexArray) -> FloatArray:
    # Adding 0 clears the sign of a zero, whose angle would otherwise be pi.
    return np.asarray(np.angle(sequence[..., 1:] * sequence[..., :-1].conj() + 0))


def offset_from_angles(angles: FloatArray, weights: FloatArray, spacing: int) -> FloatArray:
    """Average estimates of the angle from one pilot to the next, in cycles per symbol."""
    cycles = angles @ weights / (2 * np.pi * weights.sum())
    return np.asarray(cycles / _checks.count("spacing", spacing))[()]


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
    steps = phase_steps(normalised_bursts(samples))
    return offset_from_angles(steps, np.ones(steps.shape[-1]), spacing)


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
    return offset_from_angles(phase_steps(bursts), n * (bursts.shape[-1] - n), spacing)
