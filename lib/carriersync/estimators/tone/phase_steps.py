"""Offsets of evenly spaced pilots from the phase steps between neighbours, without a search."""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.tone.fit_check import check_tone, normalised


def phase_steps(sequence: ComplexArray) -> FloatArray:
    """Return the angle from each entry to the next, in radians within half a turn."""
    # Adding 0 clears the sign of a zero, whose angle would otherwise be pi.
    return np.asarray(np.angle(sequence[..., 1:] * sequence[..., :-1].conj() + 0))


def offset_from_angles(angles: FloatArray, weights: FloatArray, spacing: int) -> FloatArray:
    """Average estimates of the angle from one pilot to the next, in cycles per symbol."""
    cycles = angles @ weights / (2 * np.pi * weights.sum())
    return np.asarray(cycles / _checks.count("spacing", spacing))[()]


def mean_phase_step(samples: ArrayLike, *, spacing: int = 1) -> FloatArray:
    """Estimate the offset as the mean phase step between neighbouring pilots.

    Barbieri and Colavolpe's E_asympt, (22). It is the maximum-likelihood estimate if there is no
    thermal noise and no step wraps round. It is unambiguous for offsets within 1 / (2 ``spacing``)
    cycles per symbol. But it fails as soon as noise takes a single step past half a turn, so it
    needs a high signal-to-noise ratio, above all near the ends of that range.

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
    tests/oracles/tone.py::mean_phase_step
        (22) as printed.
    notebooks/barbieri/derive_likelihood.ipynb
        Where (22) comes from.

    Examples
    --------
    >>> print(mean_phase_step([1, 1j, -1, -1j], spacing=5).round(6))
    0.05
    """
    steps = phase_steps(check_tone(normalised(samples)))
    return offset_from_angles(steps, np.ones(steps.shape[-1]), spacing)


def kay(samples: ArrayLike, *, spacing: int = 1) -> FloatArray:
    """Estimate the offset as a weighted mean of the phase steps between neighbouring pilots.

    Kay's estimator, reference [6] of Barbieri and Colavolpe. The weights form a parabola that peaks
    in the middle of the burst. It reaches the Cramér-Rao bound at a high signal-to-noise ratio if
    the phase is constant. Its range, and its weakness in noise, are those of `mean_phase_step`.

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
    tests/oracles/tone.py::kay
        The textbook form. Its weights are our n (N - n), divided by their sum.

    Examples
    --------
    >>> print(kay([1, 1j, -1, -1j]).round(6))
    0.25
    """
    bursts = check_tone(normalised(samples))
    n = np.arange(1.0, bursts.shape[-1])
    return offset_from_angles(phase_steps(bursts), n * (bursts.shape[-1] - n), spacing)
