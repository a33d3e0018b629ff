"""Acquisition by batch maximum a posteriori (MAP) estimation, with the fading's exact prior."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.fading.acquisition import SEARCH, Posterior, Training
from carriersync.estimators.fading.newton import newton_ascent
from carriersync.models.fading.basis_expansion import jakes_modes
from carriersync.models.fading.link import FadingLink, checked_symbols


class FadingEstimate(NamedTuple):
    """An offset and a fading channel."""

    cfo: FloatArray
    """The carrier frequency offset in subcarrier spacings, nu; shape (...)."""
    gains: ComplexArray
    """Each path's gain at each time sample: alpha, of shape (..., K, N, L). The offset's rotation
    is not in it, so `successive_detect` needs ``cfo`` beside it."""


def _batch_posterior(training: Training) -> Posterior:
    """Return the product with the posterior covariance P, for the exact prior of all K symbols.

    That prior is singular, so it is factored as F F^T. Then P = F (I + F^T G F)^-1 F^T.
    """
    model, blocks, size = training.model, *training.grams.shape[-3:-1]
    modes = model.basis @ jakes_modes(model.link, blocks)
    per_symbol = np.kron(np.diag(np.sqrt(model.link.powers)), modes)
    factor = per_symbol.reshape(blocks * size, -1)
    information = factor.T @ (training.grams @ per_symbol).reshape(*training.batch, *factor.shape)
    inverse = np.linalg.inv(information + np.eye(factor.shape[1]))

    def posterior(projections: ComplexArray) -> ComplexArray:
        stacked = projections.reshape(*training.batch, len(factor), projections.shape[-1])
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
    """Estimate the offset and the gains of K known symbols at once, with the fading's exact prior.

    This is batch maximum a posteriori (MAP) estimation: our reconstruction of the estimator of
    Nguyen-Le and Le-Ngoc from what Simon et al. say of it, as their reference [25]. It uses the
    same polynomials as `em_acquire`, but Jakes' correlation over all K symbols in place of a
    first-order autoregression. A grid and then Newton's method find offsets within ``search``.

    Parameters
    ----------
    received : (..., K, N) complex
        K received symbols on their N subcarriers, not in time: the unitary discrete Fourier
        transform of each symbol without its prefix; y of (1).
    symbols : (..., K, N) complex
        The known symbols that were sent on those subcarriers; x of (1).
    link : FadingLink
        What the receiver knows of the channel: delays, mean powers and Doppler frequency.
    noise_var : float
        The power of the noise on one subcarrier, on the scale at which the channel's mean power
        is 1; sigma^2.
    functions : int
        How many polynomials describe a path's gain within one symbol; Nc.
    search : float
        How far the grid reaches either side of zero, in subcarrier spacings.

    Returns
    -------
    FadingEstimate
        The offset and the gains. To detect with these gains, give `successive_detect` the offset
        too.

    Warns
    -----
    ModelMismatchWarning
        If the fitted channel explains almost none of a strong signal: time samples were given for
        subcarriers, say, or the offset is out of range.
        Also if the link's ``doppler`` is too fast for the polynomials, as one in hertz would be.

    References
    ----------
    tests/oracles/fading/acquisition.py::batch_map
        The Gaussian density of all the received symbols, maximised with dense matrices.
    notebooks/beyond/derive_fading_crb.ipynb
        Why that density depends on the offset through one small quadratic form.
    notebooks/simon/derive_em.ipynb
        Its offset, checked against the peak of that density.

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
    symbols = checked_symbols("symbols", symbols, link, axes=2)  # refuses a list of links
    training = Training(received, symbols, link, noise_var, functions)
    posterior = _batch_posterior(training)
    guess = training.first_guess(posterior, 0.0, _checks.non_negative("search", search))
    # The error after a step is of the order of its square. Bisection bounds the count.
    cfo = newton_ascent(training, posterior, guess, tolerance=1e-5, limit=100)[0]
    return FadingEstimate(cfo[()], training.gains(posterior, cfo))
