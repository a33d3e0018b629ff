"""Known pilots under Wiener phase noise, and their likelihood. Barbieri and Colavolpe, II and III.

A pilot is a symbol that the receiver knows, and Wiener phase noise is a random walk of the phase.
In phase-shift keying (PSK) each symbol a has modulus 1. Multiplying a pilot's time sample r by the
conjugate a* then leaves a noisy tone of amplitude 1, whatever the symbols were.
"""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.phase_grid import direct_log_likelihood
from carriersync._numerics.tikhonov import tikhonov_log_likelihood
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.impairments import add_noise

LIKELIHOODS = ("exact", "tikhonov")


def pilot_gaps(times: ArrayLike) -> FloatArray:
    """Check the pilots' positions k(n), and return the distances between neighbours."""
    times = _checks.integers("times", times)
    if times.ndim != 1 or len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError("times must be a list of at least two increasing integers")
    return np.diff(times).astype(np.float64)


def tone_samples(
    times: ArrayLike, cfo: ArrayLike, *, noise_var: float, step_var: float, rng: np.random.Generator
) -> ComplexArray:
    """Draw a burst of noisy pilots for each offset, starting from a uniformly random phase.

    Barbieri and Colavolpe, (1) and (2), for pilots of modulus 1 whose modulation has been removed.

    Parameters
    ----------
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    cfo : (...) float
        The carrier frequency offset of each burst, in cycles per symbol (nu T).
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. It is the
        inverse of the signal-to-noise ratio (the paper's 2 sigma^2 = N0 / Es).
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).
    rng : numpy.random.Generator
        The source of the random draws.

    Returns
    -------
    (..., N) complex
        The time samples, each multiplied by the conjugate of its symbol (r a*).

    Examples
    --------
    >>> burst = tone_samples([0, 1, 3], 0.1, noise_var=0, step_var=0, rng=np.random.default_rng(0))
    >>> np.angle(burst[1:] / burst[0]) / (2 * np.pi)
    array([0.1, 0.3])
    """
    gaps = pilot_gaps(times)
    cfo = _checks.reals("cfo", cfo)[..., None]
    deviations = np.sqrt(_checks.non_negative("step_var", step_var) * gaps)
    start = _checks.generator(rng).uniform(-np.pi, np.pi, cfo.shape)
    steps = 2 * np.pi * cfo * gaps + deviations * rng.standard_normal((*cfo.shape[:-1], len(gaps)))
    phase = np.cumsum(np.concatenate([start, steps], axis=-1), axis=-1)
    return add_noise(np.exp(1j * phase), noise_var=noise_var, rng=rng)


def tone_log_likelihood(
    samples: ArrayLike,
    cfo: ArrayLike,
    *,
    times: ArrayLike,
    noise_var: float,
    step_var: float,
    likelihood: str = "exact",
) -> FloatArray:
    """Return ln p(r | offset), the density of the samples with the phase noise averaged out.

    Barbieri and Colavolpe, (4) or (11), with the factors that the paper discards put back.

    Parameters
    ----------
    samples : (..., N) complex
        The pilots' time samples, each multiplied by the conjugate of its symbol (r a*), and scaled
        so that the signal has amplitude 1.
    cfo : (...) float
        The carrier frequency offsets to try, in cycles per symbol (nu T). They are broadcast
        against the leading axes of ``samples``.
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. It is the
        inverse of the signal-to-noise ratio (the paper's 2 sigma^2 = N0 / Es).
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).
    likelihood : "exact" or "tikhonov"
        The integral (4) on a grid of phases, or its far cheaper approximation (11). They are the
        same without phase noise. The grid grows with the signal-to-noise ratio and as the phase
        noise gets weaker; it is refused above about 50 dB, and for steps between 0 and about 0.16
        degrees.

    Returns
    -------
    (...) float
        The natural logarithm of the density.

    Examples
    --------
    >>> pilots = {"times": [0, 1, 3], "noise_var": 0.5, "step_var": 0.05}
    >>> burst = np.exp(2j * np.pi * 0.1 * np.array(pilots["times"]))
    >>> tone_log_likelihood(burst, [0, 0.1], **pilots).round(2)
    array([-6.24, -3.67])
    >>> tone_log_likelihood(burst, [0, 0.1], **pilots, likelihood="tikhonov").round(2)
    array([-6.13, -3.71])
    """
    samples = _checks.samples("samples", samples, length=2)
    cfo = _checks.reals("cfo", cfo)
    gaps = pilot_gaps(times)
    size = samples.shape[-1]
    if size != len(gaps) + 1:
        raise ValueError(f"times has {len(gaps) + 1} positions for {size} samples")
    noise_var = _checks.positive("noise_var", noise_var)
    step_var = _checks.non_negative("step_var", step_var)
    batch = _checks.batch_shape(samples=samples.shape[:-1], cfo=cfo.shape)
    z = samples.reshape(-1, size) * (2 / noise_var)
    rows = np.broadcast_to(np.arange(len(z)).reshape(samples.shape[:-1]), batch)
    if _checks.choice("likelihood", likelihood, LIKELIHOODS) == "tikhonov" or step_var == 0:
        averaged = tikhonov_log_likelihood(z, gaps, step_var, rows, cfo)
    else:
        turned = z[rows] * np.exp(-2j * np.pi * cfo[..., None] * np.cumsum([0, *gaps]))
        averaged = direct_log_likelihood(turned.reshape(-1, size), gaps, step_var).reshape(batch)
    # Put back the part of the Gaussian density that depends on neither the phase nor the offset.
    radial = np.sum((np.abs(samples) - 1) ** 2, axis=-1) / noise_var
    return np.asarray(averaged - radial - size * np.log(np.pi * noise_var))[()]
