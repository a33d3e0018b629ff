"""Centring, mirroring, retuning and resampling a recording, piece by piece."""

from fractions import Fraction

import numpy as np
from scipy.signal import firwin, upfirdn

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync.recordings.samples import Samples

_ZERO_CROSSINGS = 12
"""Of the resampling filter, either side of its middle. Its passband then reaches 85% of the way."""
_MOST_RATIO = 1000
_PIECE = 2**19


def without_mean(samples: Samples) -> Samples:
    """Subtract the recording's mean, which is the steady part of the receiver's DC offset."""
    total = sum(samples[at : at + _PIECE].sum() for at in range(0, len(samples), _PIECE))
    return samples.mapped(lambda piece: piece - total / len(samples))


def retuned(samples: Samples, rate: float, shift_hz: float, swap_iq: bool) -> Samples:
    """Exchange I and Q if asked to, and then move what lies at ``shift_hz`` to zero."""
    if abs(_checks.real("shift_hz", shift_hz)) > rate / 2:
        raise ValueError(f"shift_hz must be within half the sample rate ({rate / 2:g}): {shift_hz}")
    if _checks.flag("swap_iq", swap_iq):
        samples = samples.mapped(lambda piece: 1j * piece.conj())
    turn = -2j * np.pi * shift_hz / rate
    shifted = Samples(len(samples), lambda a, b: samples[a:b] * np.exp(turn * np.arange(a, b)))
    return shifted if shift_hz else samples


def resampled(samples: Samples, rate: float, wanted: float) -> tuple[Samples, Fraction]:
    """Return the samples at nearly the wanted rate, and the exact ratio of the new to the old.

    Sample 0 keeps its time, and a slice has the same values wherever its ends are.
    """
    if not 1 / _MOST_RATIO <= wanted / rate <= 4:
        raise ValueError(f"system_rate ({wanted:g}) is too far from the sample rate ({rate:g})")
    ratio = Fraction(wanted / rate).limit_denominator(20_000)
    if ratio == 1:
        return samples, ratio
    up, down = ratio.numerator, ratio.denominator
    # With a half-length that is a multiple of `down`, the filter delays by whole output samples.
    delay = -(-_ZERO_CROSSINGS * max(up, down) // down)
    taps = up * firwin(2 * delay * down + 1, 1 / max(up, down), window=("kaiser", 6.0))

    def piece(start: int, stop: int) -> ComplexArray:
        # Begin at a whole number of periods, where an input and an output sample coincide.
        periods = max((start - delay) // up, 0)
        given = samples[periods * down : (stop + delay) * down // up + 1]
        first = start - periods * up + delay
        filtered = upfirdn(taps, given.real, up, down) + 1j * upfirdn(taps, given.imag, up, down)
        return np.asarray(filtered[first : first + stop - start])

    def fetch(start: int, stop: int) -> ComplexArray:
        step = max(_PIECE * up // down, 1)
        return np.concatenate([piece(at, min(at + step, stop)) for at in range(start, stop, step)])

    return Samples(len(samples) * up // down, fetch), ratio
