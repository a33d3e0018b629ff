"""Acquisition by a direct search of the offset's likelihood, with the channel integrated out.

The channel is Gaussian and its posterior covariance P is free of the offset, so the log-likelihood
is b(nu)^H P b(nu) plus a constant. Maximising over the channel instead gives the same function.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import BoolArray, ComplexArray, FloatArray, IntArray
from carriersync.estimators.fading_training import SEARCH, Acquisition, Posterior, Training, inner
from carriersync.models.expansion import jakes_modes
from carriersync.models.fading import FadingLink

__all__ = ["FadingEstimate", "map_acquire", "newton_acquire"]


class FadingEstimate(NamedTuple):
    """An offset and a fading channel."""

    cfo: FloatArray
    """nu in subcarrier spacings, shape (...)."""
    gains: ComplexArray
    """alpha, shape (..., K, N, L). The offset's phase is not in it."""


def _climb(
    training: Training, posterior: Posterior, cfo: FloatArray, tolerance: float, limit: int
) -> tuple[FloatArray, IntArray, BoolArray]:
    """Run Newton's method, always uphill, and by bisection where it would leave a known bracket."""
    longest = training.peak_width() / 2
    factors = (-1j * training.ramp[..., None]) ** np.arange(3)
    low, high = np.full_like(cfo, -np.inf), np.full_like(cfo, np.inf)
    iterations, converged = np.zeros(len(cfo), np.int64), np.zeros(len(cfo), np.bool_)
    for _ in range(limit):
        if converged.all():
            break
        # b and its first two derivatives, then P b and P b'
        derivatives = training.products @ (training.derotation(cfo)[..., None] * factors)
        means = posterior(derivatives[..., :2].copy())
        slope, bend = inner(derivatives[..., 1:], means[..., :1]).T
        curvature = -bend - inner(derivatives[..., 1:2], means[..., 1:])[:, 0]
        divisor = np.maximum(curvature, np.abs(slope) / longest)
        step = np.divide(slope, divisor, out=np.zeros_like(slope), where=divisor > 0)
        low, high = np.where(slope > 0, cfo, low), np.where(slope < 0, cfo, high)
        outside = (np.abs(step) >= tolerance) & ((cfo + step <= low) | (cfo + step >= high))
        step[outside] = (low[outside] + high[outside]) / 2 - cfo[outside]
        cfo = np.where(converged, cfo, cfo + step)
        iterations += ~converged
        converged |= np.abs(step) < tolerance
    return cfo, iterations, converged


def newton_acquire(
    received: ArrayLike,
    symbols: ArrayLike,
    link: FadingLink,
    *,
    noise_var: float,
    functions: int = 3,
    start: ArrayLike = 0.0,
    search: float | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 100,
) -> Acquisition:
    """Find the peak that `em_acquire` converges to, in a few steps of Newton's method.

    The model is that of Simon et al., (8) and (17); the paper does not use this search. A step
    runs the Kalman smoother on the data and on their derivative in the offset. It finds offsets
    within about one subcarrier spacing of ``start``, or anywhere within ``search``.

    Parameters
    ----------
    received, symbols, link, noise_var, functions, start, search
        As for `em_acquire`.
    tolerance : float
        Stop after a step shorter than this.
    max_iterations : int

    Returns
    -------
    Acquisition

    Examples
    --------
    >>> from carriersync.models import psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> link = FadingLink(64, 8, delays=[0, 1.5], powers=[2, 1], doppler=0.05)
    >>> symbols = psk_symbols((2, 64), order=4, rng=rng)
    >>> received = link.transmit(symbols, link.draw_gains(2, rng=rng), cfo=-5.35)
    >>> print(newton_acquire(received, symbols, link, noise_var=1e-4, search=8).cfo.round(2))
    -5.35
    """
    tolerance = _checks.positive("tolerance", tolerance)
    limit = _checks.count("max_iterations", max_iterations, least=0)
    training = Training(received, symbols, link, noise_var, functions)
    smoother = training.smoother()
    guess = training.first_guess(smoother, start, search)
    return training.acquisition(smoother, *_climb(training, smoother, guess, tolerance, limit))


def _batch_posterior(training: Training) -> Posterior:
    """Return P for the exact prior of all K symbols, through a factor of that singular prior."""
    rows, blocks, size, _ = training.grams.shape
    modes = training.model.basis.T @ jakes_modes(training.link, blocks)
    per_symbol = np.kron(np.diag(np.sqrt(training.link.powers)), modes).astype(np.complex128)
    factor = per_symbol.reshape(blocks * size, -1)
    information = factor.T @ (training.grams @ per_symbol).reshape(rows, *factor.shape)
    inverse = np.linalg.inv(information + np.eye(factor.shape[1]))

    def posterior(projections: ComplexArray) -> ComplexArray:
        stacked = projections.reshape(rows, len(factor), projections.shape[-1])
        return np.asarray(factor @ (inverse @ (factor.T @ stacked))).reshape(projections.shape)

    return posterior


def map_acquire(
    received: ArrayLike,
    symbols: ArrayLike,
    link: FadingLink,
    *,
    noise_var: float,
    functions: int = 3,
    search: float = SEARCH,
) -> FadingEstimate:
    """Estimate the offset and the gains by batch MAP, with Jakes' prior over all K symbols.

    A reconstruction of the estimator of Nguyen-Le and Le-Ngoc from what Simon et al. say of it,
    as their reference [25]. It uses the same basis as `em_acquire`, but no AR(1) approximation.
    A grid and then Newton's method find offsets within ``search``.

    Parameters
    ----------
    received, symbols, link, noise_var, functions
        As for `em_acquire`.
    search : float
        How far the grid reaches either side of zero, in subcarrier spacings.

    Returns
    -------
    FadingEstimate

    Examples
    --------
    >>> from carriersync.models import psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> link = FadingLink(64, 8, delays=[0, 1.5], powers=[2, 1], doppler=0.05)
    >>> symbols = psk_symbols((2, 64), order=4, rng=rng)
    >>> received = link.transmit(symbols, link.draw_gains(2, rng=rng), cfo=1.6)
    >>> print(map_acquire(received, symbols, link, noise_var=1e-4).cfo.round(2))
    1.6
    """
    training = Training(received, symbols, link, noise_var, functions)
    posterior = _batch_posterior(training)
    guess = training.first_guess(posterior, 0.0, _checks.non_negative("search", search))
    # The error after a step is of the order of its square. Bisection bounds the count.
    cfo = _climb(training, posterior, guess, tolerance=1e-5, limit=100)[0]
    gains = training.gains(posterior(training.projections(cfo)))
    return FadingEstimate(training.unflattened(cfo), gains)
