"""Bounds on blind estimates from one noncircular OFDM symbol. Fusco and Tanda, Section 4.

OFDM is orthogonal frequency-division multiplexing. "Blind" means that the data are not known.
"""

import math
from typing import NamedTuple

from carriersync import _checks
from carriersync.models.noncircular import likelihood_weights


class CarrierBound(NamedTuple):
    """Lower bounds on the variances of unbiased estimates of frequency offset and phase."""

    cfo: float
    """For the carrier frequency offset, in squared subcarrier spacings."""
    phase: float
    """For the phase at the first sample of the prefix, in rad^2; may be infinite."""


def noncircular_crb(
    *, subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex = 1
) -> CarrierBound:
    """Return the Cramér-Rao bounds (CRB) on the offset and the phase, if the data are Gaussian.

    The model is one symbol of orthogonal frequency-division multiplexing (OFDM) over a flat
    channel, with unknown Gaussian data. In that model, no unbiased estimator has a smaller
    variance. Fusco and Tanda, (20) and (21).

    It is not a limit for data from a constellation, such as the paper's binary phase-shift keying
    (BPSK). Many subcarriers make each sample nearly Gaussian, but not the symbol as a whole. With
    256 of them, `decision_directed` lies 5 to 14 dB below this bound, for prefixes of 12 to 1
    samples. The bound that holds for such data is `noncircular_mcrb`.

    The default, ``pseudo_var=1``, is the model of `noncircular_ml` with its default. For
    `cyclic_prefix_ml`, pass ``pseudo_var=0``, where the offset's bound is the limit of (20); if it
    combines K symbols, divide that bound by K.

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers, N. It is even and above 2 L, and does not count the prefix.
    prefix : int
        The length of the cyclic prefix in samples, L.
    noise_var : float
        The power of the noise in one time sample, sigma_n^2: the inverse of the signal-to-noise
        ratio, since the signal has power 1.
    pseudo_var : complex
        The mean square of the data symbols, b = E[a^2], where E|a|^2 = 1. It is 1 for real data,
        and 0 for circular data such as quadrature phase-shift keying (QPSK).

    Returns
    -------
    CarrierBound
        ``cfo`` in squared subcarrier spacings, and ``phase`` in rad^2, which is infinite at b = 0.

    References
    ----------
    tests/oracles/noncircular.py::crb
        (20) and (21) as printed. The library cancels a factor |b|^2 from above and below, so that
        it can evaluate b = 0, and factors (13), so that it keeps its digits when the noise is weak.
    tests/oracles/noncircular.py::slepian_bangs
        The Fisher information matrix, from the covariance of the whole symbol.
    notebooks/fusco/derive_bounds.ipynb
        Where (20) and (21) come from.

    Examples
    --------
    >>> bound = noncircular_crb(subcarriers=64, prefix=4, noise_var=0.1)
    >>> print(f"{bound.cfo:.3e} {bound.phase:.3e}")
    4.740e-04 5.739e-03
    """
    subcarriers = _checks.count("subcarriers", subcarriers)
    weights = likelihood_weights(subcarriers, prefix, noise_var, pseudo_var)
    b_squared = abs(pseudo_var) ** 2
    # k1 is the information in the prefix and its copy; k2 and k3 are that in the mirror images.
    # k2, k3 and k5 are the paper's divided by |b|^2, which takes the 0 / 0 out of (20).
    k1 = weights.copies * prefix
    k2 = weights.triples * prefix + weights.pairs
    k3 = weights.triples * prefix + weights.pairs * (subcarriers - 2 * prefix - 1)
    k4 = 2 * prefix / subcarriers
    k5 = k1 * (k2 + k3) + b_squared * k2 * k3
    cfo = (k2 + k3) / (4 * math.pi**2 * weights.scale * k5)
    if b_squared == 0:
        return CarrierBound(cfo, math.inf)
    phase = (k1 / b_squared + k4**2 * k2 + (k4 + 1) ** 2 * k3) / (4 * weights.scale * k5)
    return CarrierBound(cfo, phase)


def noncircular_mcrb(*, subcarriers: int, prefix: int, noise_var: float) -> CarrierBound:
    """Return the bounds for known data: the modified Cramér-Rao bounds (MCRB) on offset and phase.

    The model is one symbol of orthogonal frequency-division multiplexing (OFDM) over a flat
    channel, in white Gaussian noise, with uncorrelated data of mean 0 and power 1. The information
    is that of a receiver that is told the data, averaged over them. A blind receiver has no more,
    so this limits its unbiased estimators too, whatever the constellation. `decision_directed`
    meets it where its decisions are right. In strong noise, or for Gaussian data, it is loose.
    This bound is ours: it is not in Fusco and Tanda.

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers, N. It does not count the prefix.
    prefix : int
        The length of the cyclic prefix in samples, L.
    noise_var : float
        The power of the noise in one time sample: the inverse of the signal-to-noise ratio.

    Returns
    -------
    CarrierBound
        ``cfo`` in squared subcarrier spacings, and ``phase`` in rad^2.

    References
    ----------
    tests/oracles/noncircular.py::known_data_information
        The Fisher information matrix for given data. The tests average it over all BPSK symbols.
    notebooks/beyond/derive_known_data.ipynb
        Where the bounds come from, and why they hold for a blind receiver.

    Examples
    --------
    >>> bound = noncircular_mcrb(subcarriers=64, prefix=4, noise_var=0.1)
    >>> print(f"{bound.cfo:.3e} {bound.phase:.3e}")
    1.980e-04 2.877e-03
    """
    size = _checks.count("subcarriers", subcarriers, least=2)
    total = size + _checks.count("prefix", prefix, least=0)
    scale = _checks.non_negative("noise_var", noise_var) / (total * (total + 1))
    return CarrierBound(1.5 * scale * (size / math.pi) ** 2 / (total - 1), scale * (2 * total - 1))


def noncircular_crb_asymptote(
    *, subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex = 1
) -> CarrierBound:
    """Return simple approximations of the Cramér-Rao bounds (CRB) for weak noise.

    They are what `noncircular_crb` tends to at a high signal-to-noise ratio: they too are for
    Gaussian data, and are not bounds themselves.

    Fusco and Tanda: (22) and (23) for |b| = 1, which also need N much larger than L;
    (24) and (25) for a smaller |b|; and (26) for b = 0. The result jumps at |b| = 1, because (24)
    and (25) set in only once ``noise_var`` is well below 1 - |b|^2.

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers, N. It is even and above 2 L, and does not count the prefix.
    prefix : int
        The length of the cyclic prefix in samples, L.
    noise_var : float
        The power of the noise in one time sample, sigma_n^2: the inverse of the signal-to-noise
        ratio, since the signal has power 1.
    pseudo_var : complex
        The mean square of the data symbols, b = E[a^2], where E|a|^2 = 1. It is 1 for real data,
        and 0 for circular data such as quadrature phase-shift keying (QPSK).

    Returns
    -------
    CarrierBound
        ``cfo`` in squared subcarrier spacings, and ``phase`` in rad^2, which is infinite at b = 0.

    References
    ----------
    tests/oracles/noncircular.py::crb_asymptote
        (22) to (26) as printed.
    notebooks/fusco/derive_bounds.ipynb
        Each of them as a limit of (20) or (21).

    Examples
    --------
    >>> bound = noncircular_crb_asymptote(subcarriers=64, prefix=4, noise_var=0.1)
    >>> print(f"{bound.cfo:.3e} {bound.phase:.3e}")
    4.342e-04 4.286e-03
    """
    likelihood_weights(_checks.count("subcarriers", subcarriers), prefix, noise_var, pseudo_var)
    b_squared = abs(pseudo_var) ** 2
    if math.isclose(b_squared, 1, rel_tol=1e-11):
        phase = 3 * noise_var / (2 * (8 * prefix + 3))
        return CarrierBound(phase / math.pi**2, phase)
    phase = (1 - b_squared) / (4 * subcarriers * b_squared) if b_squared else math.inf
    return CarrierBound(noise_var / (4 * math.pi**2 * prefix), phase)
