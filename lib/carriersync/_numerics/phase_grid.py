"""Barbieri and Colavolpe's integral (4) over the phase track, by a recursion on a grid of phases.

The phase is a Markov chain, so the integral is done one pilot at a time: weigh the density of the
phase by the sample's likelihood, then convolve it with the wrapped Gaussian (7). On a circle the
trapezoidal rule converges geometrically, so a grid that resolves the density gives the integral
exactly. Both functions take ``z`` (bursts, N), which is r a* / sigma^2, and the distances ``gaps``
(N - 1,) between pilots. Both return ln E[exp(sum Re(z e^(-j phase)) - |z|)].
"""

import math

import numpy as np
from scipy import fft
from scipy.linalg import circulant
from scipy.special import logsumexp

from carriersync._types import ComplexArray, FloatArray

_CACHE = 2**14
"""How many grid values to work on at a time."""
_SMALL = 144
"""On a grid of up to this many phases, a matrix product convolves faster than two FFTs."""
_UNSCALED = 8
"""How many pilots may pass before the density is scaled back to 1, far too few to underflow."""


def _circle(size: float, most: int, why: str) -> FloatArray:
    """Return the cosines and sines (2, G) of at least ``size`` evenly spaced phases."""
    if size > most:
        raise ValueError(f"{why} for the exact likelihood: it needs over {most} grid phases")
    points = fft.next_fast_len(math.ceil(size), real=True)
    phases = 2 * np.pi * np.arange(points) / points
    return np.stack([np.cos(phases), np.sin(phases)])


def _log_weights(z: ComplexArray, circle: FloatArray) -> FloatArray:
    """Return the logarithm (bursts, G) of one pilot's factor in (6a), with its peak at 0."""
    return np.asarray(np.stack([z.real, z.imag], axis=-1) @ circle - np.abs(z)[:, None])


def spectral_log_likelihood(
    z: ComplexArray, gaps: FloatArray, step_var: float, cfo: FloatArray
) -> FloatArray:
    """Return the values (bursts, offsets) at offsets near the one that the bursts were drawn at.

    The convolution is done on the harmonics, which needs no grid finer than the phase's posterior.
    It rounds away the density's far tails, on which the likelihood of a wrong offset depends.
    """
    # The grid must resolve the narrowest density of the phase, which (12) predicts.
    typical_modulus = concentration = sharpest = float(np.sqrt(np.mean(np.abs(z) ** 2)))
    for gap in gaps:
        concentration = typical_modulus + concentration / (1 + gap * step_var * concentration)
        sharpest = max(sharpest, concentration)
    circle = _circle(10 * math.sqrt(sharpest) + 10, 2**16, "noise_var is too small")
    size = circle.shape[1]
    harmonics = np.arange(size // 2 + 1)
    # The logarithm of the characteristic function of one symbol's phase step, offset included.
    exponent = -step_var * harmonics**2 / 2 - 2j * np.pi * cfo[:, None] * harmonics
    steps = {gap: np.exp(gap * exponent)[:, None] for gap in set(gaps)}
    if as_matrix := size * len(steps) <= _SMALL:
        steps = {gap: circulant(fft.irfft(step[:, 0], size)).mT for gap, step in steps.items()}

    values = np.zeros((len(cfo), len(z)))
    block = max(_CACHE // size, 1)
    for start in range(0, len(z), block):
        bursts = z[start : start + block]
        density = np.full((len(cfo), len(bursts), size), 1 / size)
        for n in range(z.shape[1]):
            density *= np.exp(_log_weights(bursts[:, n], circle))
            if n % _UNSCALED == 0 or n == len(gaps):
                mass = density.sum(axis=-1)
                values[:, start : start + block] += np.log(mass)
                density *= 1 / mass[..., None]
            if n < len(gaps):
                step = steps[gaps[n]]
                density = density @ step if as_matrix else fft.irfft(fft.rfft(density) * step, size)
    return values.T


def _log_wrapped_gaussian(size: int, variance: float) -> FloatArray:
    """Return the logarithm (G, G) of the probability (7) of each move on the grid."""
    turns = math.ceil(1.5 * math.sqrt(variance)) + 1
    moves = 2 * np.pi * (np.arange(size) / size + np.arange(-turns, turns + 1)[:, None])
    column = logsumexp(-(moves**2) / (2 * variance), axis=0)
    return np.asarray(circulant(column - logsumexp(column)))


def direct_log_likelihood(z: ComplexArray, gaps: FloatArray, step_var: float) -> FloatArray:
    """Return the values (bursts,) at offset 0, however unlikely that is; ``step_var`` is positive.

    The convolution is a sum of positive terms, which keeps the tails at G^2 operations a pilot.
    """
    sharpest = 2 / (step_var * gaps.min()) + np.abs(z).max(initial=0)
    circle = _circle(8 * math.sqrt(sharpest) + 16, 2**12, "step_var or noise_var is too small")
    size = circle.shape[1]
    log_density = _log_weights(z[:, 0], circle) - math.log(size)
    for n, gap in enumerate(gaps):
        if n == 0 or gap != gaps[n - 1]:
            log_moves = _log_wrapped_gaussian(size, gap * step_var)
            moves = np.exp(log_moves)
        peak = log_density.max(axis=-1, keepdims=True)
        convolved = np.exp(log_density - peak) @ moves
        moved = peak + np.log(np.maximum(convolved, 1e-300))
        for row in np.flatnonzero(convolved.min(axis=-1) < 1e-280):
            # The tails have underflowed, so this burst is summed in logarithms.
            moved[row] = logsumexp(log_density[row] + log_moves, axis=-1)
        log_density = moved + _log_weights(z[:, n + 1], circle)
    return np.asarray(logsumexp(log_density, axis=-1))
