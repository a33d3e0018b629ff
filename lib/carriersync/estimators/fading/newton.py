"""Acquisition by a direct search of the offset's likelihood, with the channel integrated out.

The channel is Gaussian and its posterior covariance P is free of the offset, so the log-likelihood
is b(nu)^H P b(nu) plus a constant, with the projections b of `acquisition`. Maximising over the
channel instead gives the same function.
"""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import BoolArray, FloatArray, IntArray
from carriersync.estimators.fading.acquisition import Acquisition, Posterior, Training, inner
from carriersync.estimators.fading.link_models import Links


def newton_ascent(
    training: Training, posterior: Posterior, cfo: FloatArray, tolerance: float, limit: int
) -> tuple[FloatArray, IntArray, BoolArray]:
    """Run Newton's method, always uphill, and by bisection where it would leave a known bracket."""
    largest_step = training.peak_width / 2
    factors = (-1j * training.ramp[..., None]) ** np.arange(3)
    low, high = np.full_like(cfo, -np.inf), np.full_like(cfo, np.inf)
    iterations, converged = np.zeros(cfo.shape, np.int64), np.zeros(cfo.shape, np.bool_)
    while np.any(~converged & (iterations < limit)):
        # b and its first two derivatives, then P b and P b'
        derivatives = training.projections(cfo, factors)
        means = posterior(derivatives[..., :2])
        slope, second_order = inner(derivatives[..., 1:], means[..., :1])
        curvature = -second_order - inner(derivatives[..., 1:2], means[..., 1:])[0]
        divisor = np.maximum(curvature, np.abs(slope) / largest_step)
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
    link: Links,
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
    runs the Kalman smoother on the data and on their derivative in the offset. Its range is about
    that of `em_acquire`: in the paper's model, one subcarrier spacing either side of ``start``, or
    anywhere within ``search``.

    Parameters
    ----------
    received : (..., K, N) complex
        K received symbols on their N subcarriers, not in time: the unitary discrete Fourier
        transform of each symbol without its prefix; y of (1).
    symbols : (..., K, N) complex
        The known symbols that were sent on those subcarriers; x of (1).
    link : FadingLink, or a list of them
        What the receiver knows of the channel: delays, mean powers and Doppler frequency. A list
        has one for each of a batch of frames along a single axis.
    noise_var : float
        The power of the noise on one subcarrier, on the scale at which the channel's mean power
        is 1; sigma^2.
    functions : int
        How many polynomials describe a path's gain within one symbol; Nc.
    start : (...) float
        The first guess of the offset, in subcarrier spacings.
    search : float, optional
        Begin at the most likely point of a grid that reaches this many spacings either side of
        ``start``. The default is 0, as in the paper, but 2 for a link with ``continuous_phase``,
        whose likelihood has a peak every N / (N + Ng) spacings.
    tolerance : float
        Stop after a step shorter than this many subcarrier spacings.
    max_iterations : int
        The most steps to take.

    Returns
    -------
    Acquisition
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
        The likelihood with dense matrices. For two symbols its prior is the one used here.
    notebooks/beyond/derive_fading_crb.ipynb
        The likelihood with the channel integrated out, and its derivatives.

    Examples
    --------
    >>> from carriersync.models import FadingLink, psk_symbols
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
    guess = training.first_guess(training.smoother, start, search)
    return training.result(*newton_ascent(training, training.smoother, guess, tolerance, limit))
