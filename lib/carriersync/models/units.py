"""Decibels, degrees and angles: the one place where each is converted."""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import FloatArray

__all__ = ["noise_variance", "phase_variance", "wrap"]


def noise_variance(snr_db: float, *, bits_per_symbol: int = 1) -> float:
    """Convert a signal-to-noise ratio into E|w|^2, for a signal of power 1.

    Parameters
    ----------
    snr_db : float
        Es/N0 in decibels, or Eb/N0 if ``bits_per_symbol`` is given.
    bits_per_symbol : int
        2 for 4QAM. The energy of a cyclic prefix is not counted.

    Examples
    --------
    >>> noise_variance(20), noise_variance(20, bits_per_symbol=2)
    (0.01, 0.005)
    """
    bits = _checks.count("bits_per_symbol", bits_per_symbol)
    return float(10 ** (-_checks.real("snr_db", snr_db) / 10) / bits)


def phase_variance(deviation_deg: float) -> float:
    """Convert a standard deviation in degrees into a variance in rad^2.

    Examples
    --------
    >>> round(phase_variance(6), 6)
    0.010966
    """
    return float(np.deg2rad(_checks.non_negative("deviation_deg", deviation_deg)) ** 2)


def wrap(values: ArrayLike, *, period: float = 2 * np.pi) -> FloatArray:
    """Move each value by whole periods to within half a period of zero.

    Examples
    --------
    >>> wrap([3.2, 3.13 - -3.13]).round(4)
    array([-3.0832, -0.0232])
    """
    values, period = _checks.reals("values", values), _checks.positive("period", period)
    return values - period * np.round(values / period)
