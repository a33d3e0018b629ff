"""Bursts of `Tone` in which a search often picks the wrong peak, and their weights.

A burst is of one of three kinds, which are equally likely:

0. A plain one.
1. The noise has a mean that halves the tone, and raises a rival tone to the same height.
2. The phase's walk bends twice as much as usual, which lowers the tone's peak in the spectrum. The
   noise has a mean that halves what is left of that peak, and raises a rival to the same height.

Without phase noise the last kind is left out. A burst's weight is its plain density over the mean
of its densities under all kinds, so it never exceeds their number.
"""

import numpy as np
from scipy.fft import idct
from scipy.special import i0e

from carriersync._types import ComplexArray, FloatArray
from carriersync.models import add_noise

_BENDS = slice(1, 4)
"""The slowest cosines in the walk's steps, but for the constant one, which only moves the peak."""


def favour_outliers(
    turn: FloatArray, pilots: int, *, noise_var: float, step_var: float, rng: np.random.Generator
) -> tuple[ComplexArray, FloatArray]:
    """Return bursts and weights. The cycles ``turn`` and ``step_var`` are per pilot."""
    shape, rivals, kinds = (len(turn), 1), 4 * pilots, 3 if step_var else 2
    kind, cosines = rng.integers(kinds, size=shape), rng.standard_normal((len(turn), pilots - 1))
    cosines[:, _BENDS] *= np.where(kind == 2, 2, 1)
    steps = 2 * np.pi * turn[:, None] + np.sqrt(step_var) * idct(cosines, norm="ortho")
    tone = np.exp(1j * np.cumsum(np.hstack([2 * np.pi * rng.random(shape), steps]), axis=-1))
    spectrum, ramp = np.fft.fft(tone, rivals) / pilots, 2j * np.pi * np.arange(pilots) / rivals
    top = abs(spectrum).argmax(axis=-1, keepdims=True)
    peak = np.take_along_axis(spectrum, top, axis=-1) * np.exp(top * ramp)
    rival = np.exp(rng.integers(rivals, size=shape) * ramp + 2j * np.pi * rng.random(shape))
    lowered = np.choose(kind, [0, tone, peak])
    noise = add_noise((abs(lowered) * rival - lowered) / 2, noise_var=noise_var, rng=rng)

    def density_ratio(line: ComplexArray) -> FloatArray:
        # Shifted noise over plain noise. The mean over the rival's phase is a Bessel function,
        # whose argument one FFT gives at every frequency. The cap only prevents an overflow.
        heights = abs(line[:, :1]) * abs(np.fft.fft(noise + line / 2, rivals)) / noise_var
        rest = np.vecdot(line, noise + line / 2).real[:, None] / noise_var
        return np.asarray(np.mean(i0e(heights) * np.exp(np.minimum(heights - rest, 300)), axis=-1))

    bent = np.prod(np.exp(3 / 8 * cosines[:, _BENDS] ** 2) / 2, axis=-1)
    ratios = 1 + density_ratio(tone) + (bent * density_ratio(peak) if step_var else 0)
    return tone + noise, kinds / ratios
