"""Closed-form bounds on the offset of PSK pilots in Wiener phase noise. Barbieri and Colavolpe, IV.

All are variances in (cycles per symbol)^2, and take these arguments:

times : (N,) int
    k(n), the pilots' positions in symbols: any increasing integers.
noise_var : float
    E|w|^2, the paper's 2 sigma^2 = N0 / Es.
step_var : float
    The variance of the phase's step over one symbol, sigma_Delta^2, in rad^2.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.tone import LIKELIHOODS, pilot_gaps

__all__ = ["tone_crb_high_snr", "tone_crb_low_snr", "tone_hcrb", "tone_mcrb"]


def _inverse(information: float) -> float:
    """Turn information on the offset in radians per symbol into a bound in cycles per symbol."""
    return 1 / (4 * math.pi**2 * float(information)) if information else math.inf


def tone_hcrb(times: ArrayLike, *, noise_var: float, step_var: float) -> float:
    """Return the hybrid Cramér-Rao bound on the offset, with the phase track as a random nuisance.

    It never exceeds `tone_crb`, meets it at high SNR, and costs O(N). It is `tone_mcrb` without
    phase noise and `tone_crb_high_snr` without thermal noise. The paper does not have this bound.

    Parameters
    ----------
    times : (N,) int
        k(n), the pilots' positions in symbols: any increasing integers.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2 = N0 / Es.
    step_var : float
        The variance of the phase's step over one symbol, sigma_Delta^2, in rad^2.

    Returns
    -------
    float
        A variance in (cycles per symbol)^2.

    Examples
    --------
    >>> print(f"{tone_hcrb(range(64), noise_var=0.1, step_var=0.01):.3e}")
    4.263e-06
    """
    gaps = pilot_gaps(times)
    jitter = _checks.non_negative("noise_var", noise_var) / 2
    wander = _checks.non_negative("step_var", step_var) * gaps
    if noise_var == step_var == 0:
        return 0.0
    # The phase differences of neighbouring pilots have mean 2 pi nu gaps, and this covariance.
    solved = solve_tridiagonal(wander + 2 * jitter, np.full(len(gaps) - 1, -jitter), gaps[:, None])
    return _inverse(float(gaps @ solved[:, 0]))


def tone_mcrb(times: ArrayLike, *, noise_var: float) -> float:
    """Return the modified Cramér-Rao bound on the offset, which ignores the phase noise.

    Barbieri and Colavolpe, (20), for any pilot positions. For evenly spaced ones it has
    N (N^2 - 1) where the paper has N^3. Arguments and unit are those of `tone_hcrb`.

    Examples
    --------
    >>> print(f"{tone_mcrb(range(64), noise_var=0.1):.4e}")
    5.7991e-08
    """
    times = np.cumsum([0, *pilot_gaps(times)])
    jitter = _checks.non_negative("noise_var", noise_var) / 2
    return jitter * _inverse(len(times) * float(np.var(times)))


def tone_crb_high_snr(times: ArrayLike, *, step_var: float, likelihood: str = "exact") -> float:
    """Return CRB_H, the floor that phase noise sets under `tone_crb` at high SNR.

    Barbieri and Colavolpe, (18): it depends only on the first and the last pilot. The phase must
    wander by well under half a turn between pilots. With ``likelihood="tikhonov"`` this is the
    slightly higher floor of CRB_simp, which the paper does not give. The other arguments and the
    unit are those of `tone_hcrb`.

    Examples
    --------
    >>> print(f"{tone_crb_high_snr([0, 5, 63], step_var=0.01):.3e}")
    4.021e-06
    """
    gaps, step_var = pilot_gaps(times), _checks.non_negative("step_var", step_var)
    if _checks.choice("likelihood", likelihood, LIKELIHOODS) == "tikhonov":
        gaps = gaps * np.exp(-gaps * step_var / 2)
    return step_var * _inverse(gaps.sum())


def lag_moment(samples: ComplexArray, gaps: FloatArray, decay: float) -> FloatArray:
    """Sum d^2 exp(-decay d) Re(r[n] r[l]*) over all pairs of pilots, d symbols apart, in O(N)."""
    total = np.zeros(samples.shape[:-1])
    # The earlier samples, each weighted by exp(-decay d) times 1, d and d^2.
    zeroth = first = second = np.zeros_like(samples[..., 0])
    for n, gap in enumerate(gaps):
        fade, zeroth = math.exp(-decay * gap), zeroth + samples[..., n]
        second = fade * (second + 2 * gap * first + gap**2 * zeroth)
        first = fade * (first + gap * zeroth)
        zeroth = fade * zeroth
        total += (second * samples[..., n + 1].conj()).real
    return total


def tone_crb_low_snr(
    times: ArrayLike, *, noise_var: float, step_var: float, likelihood: str = "exact"
) -> float:
    """Return CRB_L, which `tone_crb` approaches at low SNR.

    With ``likelihood="tikhonov"`` this is Barbieri and Colavolpe's (16) and (17) as printed, the
    limit of CRB_simp. The limit of the exact bound, the default, has twice the exponent of (17).
    The other arguments and the unit are those of `tone_hcrb`.

    Examples
    --------
    >>> pilots = {"times": range(64), "noise_var": 100, "step_var": 0.01}
    >>> print(f"{tone_crb_low_snr(**pilots):.3e}")
    1.319e-04
    >>> print(f"{tone_crb_low_snr(**pilots, likelihood='tikhonov'):.3e}")
    1.096e-04
    """
    gaps, decay = pilot_gaps(times), _checks.non_negative("step_var", step_var)
    noise_var = _checks.positive("noise_var", noise_var)
    if _checks.choice("likelihood", likelihood, LIKELIHOODS) == "tikhonov":
        decay /= 2
    pairs = lag_moment(np.ones(len(gaps) + 1, dtype=np.complex128), gaps, decay)
    return noise_var**2 * _inverse(2 * float(pairs))
