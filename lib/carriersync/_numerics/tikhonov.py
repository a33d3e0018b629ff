"""Barbieri and Colavolpe's approximate likelihood, (11) and (12), at many offsets at once.

A Tikhonov density is proportional to exp(Re(u e^(-j phase))): the angle of u is the likeliest
phase, and |u| says how concentrated the density is. I0 is the modified Bessel function that
normalises it. tests/oracles/tone.py::tikhonov_log_likelihood has the equations as printed.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import i0e

from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray

_MIDPOINT = 8.0
"""The argument of I0 that is mapped to the middle of the polynomial's interval."""
_LANES = 256
"""How many likelihoods to compute side by side. Each is a lane of the vector instructions."""
# A product of this many ratios of scaled Bessel functions cannot underflow at any usable SNR.
_FACTORS = 16


def _flattened_bessel(t: FloatArray) -> FloatArray:
    """Return (x + m) (I0(x) / e^x)^2, a smooth function of t = (x - m) / (x + m); m = _MIDPOINT."""
    x = _MIDPOINT * (1 + t) / (1 - t)
    return np.asarray((x + _MIDPOINT) * i0e(x) ** 2)


# Unlike a call of i0e, a polynomial lets the compiler work on several offsets in one instruction.
_SERIES = Chebyshev.interpolate(_flattened_bessel, 24).convert(kind=Polynomial).coef[::-1].copy()


@kernel
def _bessel_square(x: float) -> float:
    """Return (I0(x) / e^x)^2, to nine digits. Two chains of products run side by side."""
    inverse = 1 / (x + _MIDPOINT)
    t = 1 - 2 * _MIDPOINT * inverse
    even, odd, square = _SERIES[0], 0.0, t * t
    for index in range(1, len(_SERIES), 2):
        odd, even = odd * square + _SERIES[index], even * square + _SERIES[index + 1]
    return float(even + odd * t) * inverse


@kernel
def _recursion(
    z: ComplexArray, gaps: FloatArray, step_var: float, rows: IntArray, cfo: FloatArray
) -> FloatArray:
    """Run (12) backwards, with one lane for each pair of a burst and an offset.

    Turning u by the offset between pilots gives the same moduli as turning every z. Each I0(x) of
    (11) is split into e^x, whose exponent goes to ``total``, and the rest, whose square goes to
    ``ratio``. Real and imaginary parts are kept apart, which suits the vector instructions.
    """
    total, u_re, u_im, z_re, z_im = np.zeros((5, len(rows)))
    ratio, gap = np.ones(len(rows)), 0.0
    for n in range(len(gaps), -1, -1):
        if n and gaps[n - 1] != gap:
            gap = gaps[n - 1]
            cos, sin = np.cos(2 * np.pi * gap * cfo), np.sin(2 * np.pi * gap * cfo)
        for i in range(len(rows)):
            sample = z[np.uint64(rows[i]), n]
            z_re[i], z_im[i] = sample.real, sample.imag
        for i in range(len(rows)):
            # u = a + jb and z = c + jd.
            a, b, c, d = u_re[i], u_im[i], z_re[i], z_im[i]
            modulus = math.sqrt((a + c) ** 2 + (b + d) ** 2)
            # Nothing precedes the first pilot, whose phase is uniform: there u becomes 0.
            shrink = 1 / (1 + gap * step_var * modulus) if n else 0.0
            u_re[i] = shrink * ((a + c) * cos[i] + (b + d) * sin[i])
            u_im[i] = shrink * ((b + d) * cos[i] - (a + c) * sin[i])
            # |z + u| - |z|, in a form that does not cancel at high SNR.
            both = modulus + math.sqrt(c * c + d * d) + 1e-100
            total[i] += (a * (a + 2 * c) + b * (b + 2 * d)) / both - shrink * modulus
            ratio[i] *= _bessel_square(modulus) / _bessel_square(shrink * modulus)
        if n % _FACTORS == 0:
            total += np.log(ratio) / 2
            ratio[:] = 1
    return np.asarray(total)


def tikhonov_log_likelihood(
    z: ComplexArray, gaps: FloatArray, step_var: float, rows: IntArray, cfo: FloatArray
) -> FloatArray:
    """Return ln E[exp(sum Re(z e^(-j phase)) - |z|)] of the bursts ``z[rows]`` at offsets ``cfo``.

    The mean over the phase track is approximated by (10), so this is the logarithm of (11) but for
    a term without the offset. ``z`` (bursts, N) is r a* / sigma^2, ``gaps`` (N - 1,) are the
    distances between pilots, and ``rows`` and ``cfo`` broadcast against each other.

    Examples
    --------
    >>> z, first = np.array([[3, 4j]]), np.array([0])
    >>> found = tikhonov_log_likelihood(z, np.ones(1), 0.0, first, np.array([0, 0.25]))
    >>> np.allclose(found + 7, np.log(np.i0([5, 7])))
    True
    """
    shape = np.broadcast_shapes(rows.shape, cfo.shape)
    rows = np.broadcast_to(rows, shape).flatten()
    cfo = np.broadcast_to(cfo, shape).flatten()
    z = np.require(z, None, ["C", "W"])
    gaps = np.require(gaps, None, ["C", "W"])
    values = np.empty(rows.size)
    for start in range(0, rows.size, _LANES):
        part = slice(start, start + _LANES)
        values[part] = _recursion(z, gaps, step_var, rows[part], cfo[part])
    if not np.isfinite(values).all():
        raise ValueError("noise_var is too small beside the samples: the likelihood overflows")
    return values.reshape(shape)
