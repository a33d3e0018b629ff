"""The measurements that only the review of Barbieri and Colavolpe needs."""

import math
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np
from scipy.special import i0e, ive

from carriersync._numerics.phase_grid import spectral_log_likelihood
from carriersync.models import add_noise, noise_variance, phase_variance, tone_samples
from carriersync.problems import Known, Tone
from carriersync.problems.problem import Trials
from carriersync.study import scores

TRACKS = 5e6
"""The number of random phase tracks that the paper averages, N_int."""


def square_error(
    estimator: Callable[[Known], object],
    problem: Tone,
    rng: np.random.Generator,
    count: int,
    snr_db: float,
) -> scores.Score:
    """Score an estimator's mean squared error over random offsets, with control variates.

    Above its threshold, an estimator's error is nearly a weighted sum of the phase's disturbances:
    the walk, and the noise across the signal. These are Gaussian, so the squares and the product of
    two such sums have known means. The sums are the least-squares slope and the end-to-end slope.
    Only the scoring sees them.
    """
    times, variances = problem.times, problem.variances(snr_db)
    cfo = rng.uniform(-problem.max_cfo, problem.max_cfo, count)
    tones = tone_samples(times, cfo, noise_var=0, step_var=problem.step_var, rng=rng)
    samples = add_noise(tones, noise_var=variances["noise_var"], rng=rng)
    known = Known(samples=samples, spacing=problem.spacing, **variances)
    errors = problem.errors(Trials(known, SimpleNamespace(cfo=cfo)), estimator(known))

    walk = np.unwrap(np.angle(tones) - 2 * np.pi * np.outer(cfo, times))
    covariance = problem.step_var * np.minimum.outer(times, times)
    covariance += variances["noise_var"] / 2 * np.eye(len(times))
    # Each column sums to zero, so the first phase drops out.
    weights = np.column_stack([times - times.mean(), np.r_[-1, np.zeros(len(times) - 2), 1]])
    slopes = (walk + (samples * tones.conj()).imag) @ weights
    means, (first, second) = weights.T @ covariance @ weights, np.triu_indices(2)
    controls = slopes[:, first] * slopes[:, second] / means[first, second] - 1
    return scores.with_controls(scores.positive_mean("error", errors**2), controls)


def worst_density_error(deviation_deg: float) -> float:
    """Return the mean squared difference of the two sides of (10), at the worst concentration.

    It uses Parseval's theorem: harmonic m of a Tikhonov density is I_m / I_0.
    """
    variance, moduli = phase_variance(deviation_deg), np.logspace(-2, 6, 81)[:, None]
    m = np.arange(1, 12 / math.sqrt(variance) + 12).round()
    shrunk = moduli / (1 + variance * moduli)
    left = ive(m, moduli) / i0e(moduli) * np.exp(-variance * m**2 / 2)
    squares = np.sum((left - ive(m, shrunk) / i0e(shrunk)) ** 2, axis=-1)
    return float(squares.max() / (2 * np.pi**2))


def effective_tracks(
    problem: Tone, rng: np.random.Generator, count: int, snr_db: float
) -> list[scores.Score]:
    """Score the decimal logarithm of N_int E[w]^2 / E[w^2], where w is (6a) for one random track.

    The mean of w over N_int tracks has a relative variance of about one over that number.
    """
    link = problem.variances(snr_db)
    z = tone_samples(problem.times, np.zeros(count), **link, rng=rng) * 2 / noise_variance(snr_db)
    gaps = np.diff(problem.times).astype(float)
    # Squaring (6a) doubles z, so the grid recursion gives both moments exactly.
    first, second = (
        spectral_log_likelihood(power * z, gaps, problem.step_var, np.zeros(1))[:, 0]
        for power in (1, 2)
    )
    decades = math.log10(TRACKS) + (2 * first - second) / math.log(10)
    # Averaging the first phase in closed form gains at most this factor.
    strength = abs(z).sum(axis=-1)
    gain = np.log10(i0e(2 * strength) / i0e(strength) ** 2)
    return [scores.mean("as described", decades), scores.mean("best case", decades + gain)]
