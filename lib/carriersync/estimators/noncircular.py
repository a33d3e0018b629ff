"""Blind estimates from one OFDM symbol and its cyclic prefix. Fusco and Tanda, Section 4."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.search import maximise
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.models.noncircular import Weights, likelihood_weights
from carriersync.models.units import wrap

__all__ = ["CarrierEstimate", "cyclic_prefix_ml", "noncircular_ml"]

# (17) is a sinusoid plus the modulus of another: it has at most two peaks, both broad.
_GRID = np.arange(-16, 16) / 32


class CarrierEstimate(NamedTuple):
    """An offset and a carrier phase."""

    cfo: FloatArray
    """In subcarrier spacings."""
    phase: FloatArray
    """In radians, at the first sample of the prefix."""


def _symbol(received: ArrayLike, prefix: int) -> ComplexArray:
    received = _checks.samples("received", received, length=2)
    if 2 * _checks.count("prefix", prefix) > received.shape[-1]:
        raise ValueError(
            f"prefix ({prefix}) and its copy do not fit in received ({received.shape[-1]} samples)"
        )
    return received


def cyclic_prefix_ml(received: ArrayLike, *, prefix: int) -> FloatArray:
    """Estimate the offset from the angle between a cyclic prefix and its copy (MLC).

    Fusco and Tanda, (18). Unambiguous for offsets within half a subcarrier spacing.

    Parameters
    ----------
    received : (..., L + N) complex
        One symbol with its prefix.
    prefix : int
        L, in samples.

    Returns
    -------
    (...) float
        The offset in subcarrier spacings.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.3 * np.arange(80) / 64)
    >>> print(cyclic_prefix_ml(tone, prefix=16).round(6))
    0.3
    """
    received = _symbol(received, prefix)
    return np.angle(np.vecdot(received[..., :prefix], received[..., -prefix:])) / (2 * np.pi)  # type: ignore[no-any-return]


def correlations(
    received: ComplexArray, prefix: int, weights: Weights
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return A, C and D of (10) to (12)."""
    head, tail = received[..., :prefix], received[..., -prefix:]
    mirror = received[..., 2 * prefix : prefix : -1]
    middle = received[..., 2 * prefix + 1 : -prefix]
    a = weights.copies * np.vecdot(head, tail)
    c = weights.triples * np.sum(head * mirror, -1) + weights.pairs * received[..., prefix] ** 2
    d = weights.triples * np.sum(tail * mirror, -1)
    return a, c, d + weights.pairs * np.sum(middle * middle[..., ::-1], -1)


def noncircular_ml(
    received: ArrayLike, *, prefix: int, noise_var: float, pseudo_var: complex = 1
) -> CarrierEstimate:
    """Estimate offset and phase from a symbol whose data are noncircular, such as BPSK (MLNC).

    Fusco and Tanda, (16) and (17). The printed forms are those of b = 1; for any b, (9) weighs
    the second term of (17) by |b| and takes b's angle out of (16). Unambiguous for offsets within
    half a subcarrier spacing and phases within pi / 2. The channel must be flat.

    Parameters
    ----------
    received : (..., L + N) complex
        One symbol with its prefix, at signal power 1. N is even and above 2 L.
    prefix : int
        L, in samples.
    noise_var : float
        E|w|^2, which is 1 / SNR.
    pseudo_var : complex
        b = E[a^2] of the data symbols. At 0 the signal says nothing of the phase, which is
        returned as 0.

    Returns
    -------
    CarrierEstimate
        ``cfo`` and ``phase``, each of shape (...).

    Examples
    --------
    >>> from carriersync.models import apply_offset, ofdm_symbol, psk_symbols
    >>> sent = ofdm_symbol(psk_symbols(64, order=2, rng=np.random.default_rng(0)), prefix=4)
    >>> received = apply_offset(sent, 0.1, subcarriers=64, phase=0.3)
    >>> np.round(noncircular_ml(received, prefix=4, noise_var=0.01), 5)
    array([0.1, 0.3])
    """
    received = _symbol(received, prefix)
    subcarriers = received.shape[-1] - prefix
    if subcarriers % 2:
        raise ValueError(
            f"received must hold an even number of samples after its prefix: {subcarriers}"
        )
    weights = likelihood_weights(subcarriers, prefix, noise_var, pseudo_var)
    a, c, d = correlations(received.reshape(-1, received.shape[-1]), prefix, weights)

    def likelihood(cfo: FloatArray, rows: IntArray) -> FloatArray:
        turn = np.exp(-2j * np.pi * cfo)
        return np.asarray((a[rows] * turn).real + abs(pseudo_var) * abs(c[rows] + d[rows] * turn))

    coarse = likelihood(_GRID, np.arange(len(a))[:, None])
    cfo = wrap(maximise(likelihood, _GRID, coarse, periodic=True), period=1)
    doubled = np.angle((c + d * np.exp(-2j * np.pi * cfo)) * np.conj(pseudo_var))
    # Wrapping picks the n of (16) that keeps the phase within pi / 2.
    phase = wrap(doubled / 2 - 2 * np.pi * prefix * cfo / subcarriers, period=np.pi)
    if pseudo_var == 0:
        phase = np.zeros_like(cfo)
    batch = received.shape[:-1]
    return CarrierEstimate(cfo.reshape(batch)[()], phase.reshape(batch)[()])
