"""Bounds on blind estimates from one noncircular OFDM symbol. Fusco and Tanda, Section 4."""

import math
from typing import NamedTuple

from carriersync import _checks
from carriersync.models.noncircular import likelihood_weights

__all__ = ["CarrierBound", "noncircular_crb", "noncircular_crb_asymptote"]


class CarrierBound(NamedTuple):
    """Lower bounds on two variances."""

    cfo: float
    """In squared subcarrier spacings."""
    phase: float
    """In rad^2; infinite where the phase cannot be estimated."""


def noncircular_crb(
    *, subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex = 1
) -> CarrierBound:
    """Return the Cramér-Rao bounds on offset and phase, for a Gaussian OFDM signal of power 1.

    Fusco and Tanda, (20) and (21).

    Parameters
    ----------
    subcarriers : int
        N, even and above 2 L.
    prefix : int
        L, in samples.
    noise_var : float
        E|w|^2, which is 1 / SNR.
    pseudo_var : complex
        b = E[a^2] of the data symbols. At 0 the offset's bound is the limit of (20).

    Examples
    --------
    >>> bound = noncircular_crb(subcarriers=64, prefix=4, noise_var=0.1)
    >>> print(f"{bound.cfo:.3e} {bound.phase:.3e}")
    4.740e-04 5.739e-03
    """
    subcarriers = _checks.count("subcarriers", subcarriers)
    weights = likelihood_weights(subcarriers, prefix, noise_var, pseudo_var)
    power = abs(pseudo_var) ** 2
    # k2, k3 and k5 are the paper's over |b|^2, which takes the 0 / 0 out of (20).
    k1 = weights.copies * prefix
    k2 = weights.triples * prefix + weights.pairs
    k3 = weights.triples * prefix + weights.pairs * (subcarriers - 2 * prefix - 1)
    k4 = 2 * prefix / subcarriers
    k5 = k1 * (k2 + k3) + power * k2 * k3
    cfo = (k2 + k3) / (4 * math.pi**2 * weights.scale * k5)
    if power == 0:
        return CarrierBound(cfo, math.inf)
    phase = (k1 / power + k4**2 * k2 + (k4 + 1) ** 2 * k3) / (4 * weights.scale * k5)
    return CarrierBound(cfo, phase)


def noncircular_crb_asymptote(
    *, subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex = 1
) -> CarrierBound:
    """Return what `noncircular_crb` tends to at high SNR, for N much larger than L.

    Fusco and Tanda: (22) and (23) for |b| = 1, (24) and (25) below that, and (26) at b = 0.
    The arguments are those of `noncircular_crb`.

    Examples
    --------
    >>> bound = noncircular_crb_asymptote(subcarriers=64, prefix=4, noise_var=0.1)
    >>> print(f"{bound.cfo:.3e} {bound.phase:.3e}")
    4.342e-04 4.286e-03
    """
    likelihood_weights(_checks.count("subcarriers", subcarriers), prefix, noise_var, pseudo_var)
    power = abs(pseudo_var) ** 2
    if math.isclose(power, 1, rel_tol=1e-11):
        phase = 3 * noise_var / (2 * (8 * prefix + 3))
        return CarrierBound(phase / math.pi**2, phase)
    phase = (1 - power) / (4 * subcarriers * power) if power else math.inf
    return CarrierBound(noise_var / (4 * math.pi**2 * prefix), phase)
