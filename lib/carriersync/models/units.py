"""Decibels, degrees, hertz and angles: the one place where each is converted."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import FloatArray


@overload
def noise_variance(snr_db: float, *, bits_per_symbol: int = 1) -> float: ...
@overload
def noise_variance(snr_db: ArrayLike, *, bits_per_symbol: int = 1) -> float | FloatArray: ...
def noise_variance(snr_db: ArrayLike, *, bits_per_symbol: int = 1) -> float | FloatArray:
    """Convert a signal-to-noise ratio into E|w|^2, for a signal of power 1.

    Parameters
    ----------
    snr_db : float, or (...) float
        Es/N0 in decibels, or Eb/N0 if ``bits_per_symbol`` is given.
    bits_per_symbol : int
        2 for 4QAM. The energy of a cyclic prefix is not counted.

    Examples
    --------
    >>> noise_variance(20), noise_variance(20, bits_per_symbol=2)
    (0.01, 0.005)
    >>> noise_variance([0, 10, 20])
    array([1.  , 0.1 , 0.01])
    """
    bits = _checks.count("bits_per_symbol", bits_per_symbol)
    snrs = _checks.reals("snr_db", snr_db)
    return 10 ** (-(snrs if snrs.ndim else float(snrs)) / 10) / bits


def phase_variance(deviation_deg: float) -> float:
    """Convert a standard deviation in degrees into a variance in rad^2.

    Examples
    --------
    >>> round(phase_variance(6), 6)
    0.010966
    """
    return float(np.deg2rad(_checks.non_negative("deviation_deg", deviation_deg)) ** 2)


def _spacing_hz(sample_rate: float, subcarriers: int) -> float:
    return _checks.positive("sample_rate", sample_rate) / _checks.count("subcarriers", subcarriers)


def cfo_from_hz(hz: ArrayLike, *, sample_rate: float, subcarriers: int = 1) -> FloatArray:
    """Convert a frequency offset in hertz into the library's unit.

    Parameters
    ----------
    hz : (...) float
        The offset in hertz. An error of p parts per million (ppm) is p * 1e-6 times the carrier's
        frequency, and the errors of the transmitter and the receiver can add up.
    sample_rate : float
        In samples per second. For the ``tone`` family, give the rate of symbols.
    subcarriers : int
        The length of the Fourier transform, without the prefix, for an offset in subcarrier
        spacings. The default gives cycles per sample.

    Examples
    --------
    >>> print(cfo_from_hz(35e-6 * 5.8e9, sample_rate=20e6, subcarriers=64).round(4))
    0.6496
    """
    return _checks.reals("hz", hz) / _spacing_hz(sample_rate, subcarriers)


def cfo_to_hz(cfo: ArrayLike, *, sample_rate: float, subcarriers: int = 1) -> FloatArray:
    """Convert an offset, or its root-mean-square error, into hertz: the inverse of `cfo_from_hz`.

    Examples
    --------
    >>> print(cfo_to_hz(0.5, sample_rate=20e6, subcarriers=64))
    156250.0
    """
    return _checks.reals("cfo", cfo) * _spacing_hz(sample_rate, subcarriers)


def step_var_from_linewidth(linewidth_hz: float, *, sample_rate: float) -> float:
    """Return the variance, in rad^2, of a free-running oscillator's phase step over one sample.

    A phase that walks at random spreads the carrier into a Lorentzian line. The step's variance is
    2 pi times that line's width, over the sample rate.

    Parameters
    ----------
    linewidth_hz : float
        The line's full width at half its height (between its two 3 dB points), in hertz. Some
        sources give half of this. The widths of a link's two oscillators add.
    sample_rate : float
        In samples per second. For the ``tone`` family, give the rate of symbols.

    Examples
    --------
    >>> round(step_var_from_linewidth(1000, sample_rate=20e6), 6)
    0.000314
    """
    width = _checks.non_negative("linewidth_hz", linewidth_hz)
    return 2 * np.pi * width / _checks.positive("sample_rate", sample_rate)


def step_var_from_dbc(dbc_per_hz: float, *, offset_hz: float, sample_rate: float) -> float:
    """Return the variance, in rad^2, of the phase step that gives a datasheet's phase noise.

    A random walk's phase noise is L(f) = step_var * sample_rate / (2 pi f)^2, which falls by 20 dB
    in a decade. So take a point from the part of the datasheet's curve that has this slope: beyond
    the bandwidth of a phase-locked loop, and above the flat floor. There L(f) is also the carrier's
    own spectrum, provided that f is well outside the linewidth and well below the sample rate.

    Parameters
    ----------
    dbc_per_hz : float
        The single-sideband phase noise L(f), in decibels relative to the carrier, in one hertz.
        It is negative, such as -100.
    offset_hz : float
        The distance f from the carrier at which it holds, in hertz.
    sample_rate : float
        In samples per second. For the ``tone`` family, give the rate of symbols.

    Examples
    --------
    >>> round(step_var_from_dbc(-100, offset_hz=1e6, sample_rate=20e6), 6)
    0.000197
    """
    if _checks.real("dbc_per_hz", dbc_per_hz) >= 0:
        raise ValueError(f"dbc_per_hz must be negative, such as -100, but is {dbc_per_hz}")
    width = 2 * np.pi * _checks.positive("offset_hz", offset_hz) ** 2 * 10 ** (dbc_per_hz / 10)
    return step_var_from_linewidth(width, sample_rate=sample_rate)


def wrap(values: ArrayLike, *, period: float = 2 * np.pi) -> FloatArray:
    """Move each value by whole periods to within half a period of zero.

    Examples
    --------
    >>> wrap([3.2, 3.13 - -3.13]).round(4)
    array([-3.0832, -0.0232])
    """
    values, period = _checks.reals("values", values), _checks.positive("period", period)
    return values - period * np.round(values / period)
