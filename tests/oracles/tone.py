"""Barbieri and Colavolpe's equations as printed, and the textbook estimators: slow and literal."""

import itertools

import numpy as np
from scipy.special import i0e, logsumexp


def log_i0(x):
    return np.log(i0e(x)) + x


def derotated(samples, times, cfo, noise_var):
    """z of (6a)."""
    return samples / (noise_var / 2) * np.exp(-2j * np.pi * np.asarray(cfo)[..., None] * times)


def tikhonov_log_likelihood(samples, times, cfo, noise_var, step_var):
    """The logarithm of (11), with (12)."""
    z = derotated(samples, times, cfo, noise_var)
    u, total = 0, 0
    for n in range(len(times) - 2, -1, -1):
        ahead = u + z[..., n + 1]
        u = ahead / (1 + (times[n + 1] - times[n]) * step_var * abs(ahead))
        total = total + log_i0(abs(z[..., n] + u)) - log_i0(abs(u))
    return total


def tikhonov_ml(samples, noise_var, step_var, *, oversampling=4, steps=24):
    """(21) for a batch: the best point of a grid, then a golden-section search around it."""
    times = np.arange(samples.shape[-1])
    grid = np.arange(oversampling * len(times)) / (oversampling * len(times)) - 0.5

    def value(cfo):
        return tikhonov_log_likelihood(samples[:, None], times, cfo, noise_var, step_var)

    best, step, golden = (
        grid[value(grid).argmax(axis=-1), None],
        grid[1] - grid[0],
        0.5 * (5**0.5 - 1),
    )
    low, high = best - step, best + step
    for _ in range(steps):
        left, right = high - golden * (high - low), low + golden * (high - low)
        rising = value(left) < value(right)
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    return (low + high)[:, 0] / 2


def sampled_log_likelihood(burst, times, cfos, noise_var, step_var, rng, tracks):
    """Appendix III a: the mean of p(r | theta, nu) over random phase tracks."""
    steps = np.sqrt(step_var * np.diff(times)) * rng.standard_normal((tracks, len(times) - 1))
    theta = np.cumsum(np.column_stack([rng.uniform(0, 2 * np.pi, tracks), steps]), axis=-1)
    found = []
    for cfo in cfos:
        noise = burst - np.exp(1j * (2 * np.pi * cfo * times + theta))
        log_density = np.sum(-(abs(noise) ** 2) / noise_var - np.log(np.pi * noise_var), axis=-1)
        found.append(logsumexp(log_density) - np.log(tracks))
    return np.array(found)


def simulated_crb(bursts, times, noise_var, step_var, delta=1e-4):
    """(3) by Appendix III b and c, with the likelihood (11), from bursts drawn at offset 0."""
    below, at, above = (
        tikhonov_log_likelihood(bursts, times, cfo, noise_var, step_var)
        for cfo in (-delta, 0, delta)
    )
    return 1 / np.mean(-(above + below - 2 * at) / delta**2)


def high_snr_crb(times, step_var):
    """(18)."""
    return (np.sqrt(step_var) / (2 * np.pi)) ** 2 / (times[-1] - times[0])


def modified_crb(times, noise_var):
    """The corner of the inverse of the information matrix of the offset and one constant phase."""
    jacobian = np.column_stack([2 * np.pi * times, np.ones(len(times))])
    return np.linalg.inv(jacobian.T @ jacobian / (noise_var / 2))[0, 0]


def low_snr_crb(times, noise_var, step_var):
    """(16) and (17)."""
    pairs = itertools.combinations(times, 2)
    total = sum((b - a) ** 2 * np.exp(-(b - a) * step_var / 2) for a, b in pairs)
    return (noise_var / 2) ** 2 / (2 * np.pi**2 * total)


def hybrid_crb(times, noise_var, step_var):
    """The corner of the inverse of the dense information matrix of the offset and all phases."""
    jacobian = np.column_stack([2 * np.pi * times, np.eye(len(times))])
    information = jacobian.T @ jacobian / (noise_var / 2)
    steps = np.diff(np.eye(len(times)), axis=0)
    information[1:, 1:] += steps.T @ np.diag(1 / (step_var * np.diff(times))) @ steps
    return np.linalg.inv(information)[0, 0]


def rife_boorstyn(r, points=20_000):
    """The highest point of the periodogram on a dense grid."""
    grid = np.arange(points) / points - 0.5
    transform = sum(r[n] * np.exp(-2j * np.pi * grid * n) for n in range(len(r)))
    return grid[np.argmax(abs(transform) ** 2)]


def mean_phase_step(r):
    """(22)."""
    total = sum(np.angle(r[n] * np.conj(r[n - 1])) for n in range(1, len(r)))
    return total / (2 * np.pi * (len(r) - 1))


def kay(r):
    size, total = len(r), 0
    for n in range(1, size):
        weight = 1.5 * size / (size**2 - 1) * (1 - ((2 * n - size) / size) ** 2)
        total += weight * np.angle(r[n] * np.conj(r[n - 1]))
    return total / (2 * np.pi)


def autocorrelation(r, m):
    return sum(r[n] * np.conj(r[n - m]) for n in range(m, len(r))) / (len(r) - m)


def fitz(r, lags):
    total = sum(m * np.angle(autocorrelation(r, m)) for m in range(1, lags + 1))
    return 3 * total / (np.pi * lags * (lags + 1) * (2 * lags + 1))


def luise_reggiannini(r, lags):
    return np.angle(sum(autocorrelation(r, m) for m in range(1, lags + 1))) / (np.pi * (lags + 1))


def mengali_morelli(r, lags):
    size, total = len(r), 0
    for m in range(1, lags + 1):
        weight = 3 * ((size - m) * (size - m + 1) - lags * (size - lags))
        weight /= lags * (4 * lags**2 - 6 * lags * size + 3 * size**2 - 1)
        step = np.angle(autocorrelation(r, m)) - np.angle(autocorrelation(r, m - 1))
        total += weight * ((step + np.pi) % (2 * np.pi) - np.pi)
    return total / (2 * np.pi)
