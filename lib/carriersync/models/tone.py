"""Known pilots under Wiener phase noise, and their likelihood. Barbieri and Colavolpe, II and III.

Multiplying a PSK pilot's sample r by the conjugate a* of its symbol leaves a noisy tone of
amplitude 1, whatever the symbols were.
"""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.phase_grid import direct_log_likelihood
from carriersync._numerics.tikhonov import tikhonov_log_likelihood
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.impairments import add_noise

__all__ = ["tone_log_likelihood", "tone_samples"]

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
    """Draw a burst of samples r a* for each offset, starting from a uniformly random phase.

    Barbieri and Colavolpe, (1) and (2), for PSK pilots.

    Parameters
    ----------
    times : (N,) int
        k(n), the pilots' positions in symbols, increasing.
    cfo : (...) float
        In cycles per symbol.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2 = N0 / Es.
    step_var : float
        The variance of the phase's step over one symbol, sigma_Delta^2, in rad^2.
    rng : numpy.random.Generator

    Returns
    -------
    (..., N) complex

    Examples
    --------
    >>> burst = tone_samples([0, 1, 3], 0.1, noise_var=0, step_var=0, rng=np.random.default_rng(0))
    >>> np.angle(burst[1:] / burst[0]) / (2 * np.pi)
    array([0.1, 0.3])
    """
    gaps, cfo = pilot_gaps(times), _checks.reals("cfo", cfo)[..., None]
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
        r a*, at signal amplitude 1.
    cfo : (...) float
        In cycles per symbol; broadcast against the leading axes of ``samples``.
    times, noise_var, step_var
        As in `tone_samples`.
    likelihood : "exact" or "tikhonov"
        The integral (4) on a grid of phases, or its far cheaper approximation (11). They are the
        same without phase noise. The grid grows with the SNR and as the phase noise gets weaker;
        it is refused above about 50 dB, and for steps between 0 and about 0.16 degrees.

    Returns
    -------
    (...) float

    Examples
    --------
    >>> pilots = {"times": [0, 1, 3], "noise_var": 0.5, "step_var": 0.05}
    >>> burst = np.exp(2j * np.pi * 0.1 * np.array(pilots["times"]))
    >>> tone_log_likelihood(burst, [0, 0.1], **pilots).round(2)
    array([-6.24, -3.67])
    >>> tone_log_likelihood(burst, [0, 0.1], **pilots, likelihood="tikhonov").round(2)
    array([-6.13, -3.71])
    """
    samples, cfo = _checks.samples("samples", samples, length=2), _checks.reals("cfo", cfo)
    gaps, size = pilot_gaps(times), samples.shape[-1]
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
    radial = np.sum((np.abs(samples) - 1) ** 2, axis=-1) / noise_var
    return np.asarray(averaged - radial - size * np.log(np.pi * noise_var))[()]
