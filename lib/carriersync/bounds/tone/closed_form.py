"""Closed-form bounds on the offset of pilots under phase noise. Barbieri and Colavolpe, IV.

The pilots are time samples of modulus 1, as in phase-shift keying, and the phase is a random walk.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.tone import LIKELIHOODS, pilot_gaps


def _inverse(information: float) -> float:
    """Turn information on the offset in radians per symbol into a bound in cycles per symbol."""
    return 1 / (4 * math.pi**2 * float(information)) if information else math.inf


def tone_hcrb(times: ArrayLike, *, noise_var: float, step_var: float) -> float:
    """Return the hybrid Cramér-Rao bound (HCRB) on the offset of pilots under phase noise.

    A hybrid bound counts the phase of every pilot as a further unknown, with the random walk as its
    prior. It holds for unbiased estimators if that walk is Gaussian and starts anywhere. It never
    exceeds `tone_crb`, and meets it at a high signal-to-noise ratio if the walk from one pilot to
    the next stays well under half a turn. It is `tone_mcrb` without phase noise and
    `tone_crb_high_snr` without thermal noise, and costs O(N). Barbieri and Colavolpe lack it.

    Parameters
    ----------
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. It is the
        inverse of the signal-to-noise ratio (the paper's 2 sigma^2 = N0 / Es).
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).

    Returns
    -------
    float
        A variance of the frequency offset, in (cycles per symbol)^2.

    References
    ----------
    tests/oracles/tone.py::hybrid_crb
        The inverse of the whole information matrix. We eliminate the phases first, which leaves
        one tridiagonal system.
    notebooks/beyond/derive_tone_hybrid.ipynb
        Why the two are equal, and a closed form for evenly spaced pilots.

    Examples
    --------
    >>> print(f"{tone_hcrb(range(64), noise_var=0.1, step_var=0.01):.3e}")
    4.263e-06
    """
    gaps = pilot_gaps(times)
    # Thermal noise makes an error of this variance in the phase that one pilot shows.
    phase_error_var = _checks.non_negative("noise_var", noise_var) / 2
    gap_vars = _checks.non_negative("step_var", step_var) * gaps
    if noise_var == step_var == 0:
        return 0.0
    # The phase differences of neighbouring pilots have mean 2 pi nu gaps, and this covariance.
    diagonal = gap_vars + 2 * phase_error_var
    off_diagonal = np.full(len(gaps) - 1, -phase_error_var)
    solved = solve_tridiagonal(diagonal, off_diagonal, gaps[:, None])
    return _inverse(float(gaps @ solved[:, 0]))


def tone_mcrb(times: ArrayLike, *, noise_var: float) -> float:
    """Return the modified Cramér-Rao bound (MCRB) on the offset, which ignores the phase noise.

    Barbieri and Colavolpe, (20), extended to any pilot positions. The bound treats the phase's
    random walk as known, and only its start as unknown. For evenly spaced pilots it has N (N^2 - 1)
    where the paper has N^3, its value for a long burst.

    Parameters
    ----------
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. It is the
        inverse of the signal-to-noise ratio (the paper's 2 sigma^2 = N0 / Es).

    Returns
    -------
    float
        A variance of the frequency offset, in (cycles per symbol)^2.

    References
    ----------
    tests/oracles/tone.py::modified_crb
        The inverse of the information matrix of offset and phase. Its corner depends on the
        positions only through their variance, which is what we compute.
    notebooks/barbieri/derive_bounds.ipynb
        Where (20) comes from.

    Examples
    --------
    >>> print(f"{tone_mcrb(range(64), noise_var=0.1):.4e}")
    5.7991e-08
    """
    times = np.cumsum([0, *pilot_gaps(times)])
    phase_error_var = _checks.non_negative("noise_var", noise_var) / 2
    return phase_error_var * _inverse(len(times) * float(np.var(times)))


def tone_crb_high_snr(times: ArrayLike, *, step_var: float, likelihood: str = "exact") -> float:
    """Return the floor that phase noise sets under the Cramér-Rao bound (CRB) on the offset.

    Barbieri and Colavolpe's CRB_H, (18): the limit of `tone_crb` at a high signal-to-noise ratio
    (SNR). It depends only on the first and the last pilot. The phase's random step from one pilot
    to the next must be well under half a turn.

    Parameters
    ----------
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).
    likelihood : "exact" or "tikhonov"
        "exact" gives (18). "tikhonov" gives the floor of the paper's approximation CRB_simp, which
        the paper does not state. It is higher, by exp(L ``step_var`` / 2) for pilots L symbols
        apart, so it is no lower bound.

    Returns
    -------
    float
        A variance of the frequency offset, in (cycles per symbol)^2.

    References
    ----------
    tests/oracles/tone.py::high_snr_crb
        (18) as printed.
    notebooks/barbieri/derive_bounds.ipynb
        Where both floors come from.

    Examples
    --------
    >>> print(f"{tone_crb_high_snr([0, 5, 63], step_var=0.01):.3e}")
    4.021e-06
    """
    gaps = pilot_gaps(times)
    step_var = _checks.non_negative("step_var", step_var)
    if _checks.choice("likelihood", likelihood, LIKELIHOODS) == "tikhonov":
        gaps = gaps * np.exp(-gaps * step_var / 2)
    return step_var * _inverse(gaps.sum())


def weighted_pair_sum(samples: ComplexArray, gaps: FloatArray, decay: float) -> FloatArray:
    """Sum d^2 exp(-decay d) Re(r[n] r[l]*) over all pairs of pilots, d symbols apart, in O(N)."""
    total = np.zeros(samples.shape[:-1])
    # The earlier samples, each weighted by exp(-decay d) times 1, d and d^2.
    zeroth = first = second = np.zeros_like(samples[..., 0])
    for n, gap in enumerate(gaps):
        attenuation = math.exp(-decay * gap)
        zeroth = zeroth + samples[..., n]
        second = attenuation * (second + 2 * gap * first + gap**2 * zeroth)
        first = attenuation * (first + gap * zeroth)
        zeroth = attenuation * zeroth
        total += (second * samples[..., n + 1].conj()).real
    return total


def tone_crb_low_snr(
    times: ArrayLike, *, noise_var: float, step_var: float, likelihood: str = "exact"
) -> float:
    """Return what the Cramér-Rao bound (CRB) on the offset tends to in strong thermal noise.

    Barbieri and Colavolpe's CRB_L: the asymptote of `tone_crb` at a low signal-to-noise ratio
    (SNR). For a steady phase it is close to the bound where the SNR is well below 1 / N. At a
    higher SNR it can lie far below.

    Parameters
    ----------
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. It is the
        inverse of the signal-to-noise ratio (the paper's 2 sigma^2 = N0 / Es).
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).
    likelihood : "exact" or "tikhonov"
        "tikhonov" gives (16) and (17) as printed, the limit of the paper's approximation
        CRB_simp. "exact" gives the limit of the true bound, which has twice the exponent of (17).

    Returns
    -------
    float
        A variance of the frequency offset, in (cycles per symbol)^2.

    References
    ----------
    tests/oracles/tone.py::low_snr_crb
        (16) and (17) as printed, a sum over all pairs of pilots. We get the same sum from three
        running totals, in O(N).
    notebooks/barbieri/derive_bounds.ipynb
        Where both limits come from.

    Examples
    --------
    >>> pilots = {"times": range(64), "noise_var": 100, "step_var": 0.01}
    >>> print(f"{tone_crb_low_snr(**pilots):.3e}")
    1.319e-04
    >>> print(f"{tone_crb_low_snr(**pilots, likelihood='tikhonov'):.3e}")
    1.096e-04
    """
    gaps = pilot_gaps(times)
    decay = _checks.non_negative("step_var", step_var)
    noise_var = _checks.positive("noise_var", noise_var)
    if _checks.choice("likelihood", likelihood, LIKELIHOODS) == "tikhonov":
        decay /= 2
    pairs = weighted_pair_sum(np.ones(len(gaps) + 1, dtype=np.complex128), gaps, decay)
    return noise_var**2 * _inverse(2 * float(pairs))
