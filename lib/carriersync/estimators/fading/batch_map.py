"""Acquisition by batch MAP, with the exact prior of the fading over all the training symbols."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.fading.acquisition import (
    SEARCH,
    Posterior,
    Training,
)
from carriersync.estimators.fading.newton import climb
from carriersync.models.fading.basis_expansion import jakes_modes
from carriersync.models.fading.link import FadingLink


class FadingEstimate(NamedTuple):
    """An offset and a fading channel."""

    cfo: FloatArray
    """nu in subcarrier spacings, shape (...)."""
    gains: ComplexArray
    """alpha, shape (..., K, N, L). The offset's phase is not in it."""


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
    cfo = climb(training, posterior, guess, tolerance=1e-5, limit=100)[0]
    gains = training.gains(posterior(training.projections(cfo)))
    return FadingEstimate(training.unflattened(cfo), gains)
