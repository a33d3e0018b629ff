"""Lin et al.'s small-angle estimator for a receiver that knows the channel.

Their joint carrier frequency offset, phase noise and channel estimator (JCPCE) is what Salim et al.
call "MAP", for maximum a posteriori. They do not say whether it was given the channel. This is the
reading in which it was, and `jcpce` is the other.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.known_signal.fit_check import check_estimate, check_range
from carriersync.estimators.known_signal.matched_filter import Matched
from carriersync.estimators.offset_search import best_offset
from carriersync.models.known_signal import walk_gains

# The cost has no component faster than two cycles per subcarrier spacing.
_COARSE_STEP = 1 / 16


class SmallAngleEstimate(NamedTuple):
    """An offset and a phase-noise track."""

    cfo: FloatArray
    """(...): the carrier frequency offset, in subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N): the phase noise at each sample, in radians, without the offset's ramp."""


@kernel
def _least_cost(
    products: ComplexArray,
    information: FloatArray,
    variance: FloatArray,
    tracks: FloatArray,
    cfo: FloatArray,
    rows: IntArray,
) -> FloatArray:
    """Return minus the log-posterior at its best theta, for each offset and row.

    A constant is left out. The filter's track for the offset that a row tried last stays in
    ``tracks``.
    """
    size = products.shape[1]
    costs = np.zeros(len(rows))
    for index, row in enumerate(rows):
        rotation = np.exp(-2j * np.pi * cfo[index] / size)
        phasor, phase, total = 1 + 0j, 0.0, 0.0
        for n in range(size):
            corrected = products[row, n] * phasor
            # A Kalman filter completes the square in theta one sample at a time.
            innovation = corrected.imag - information[row, n] * phase
            total += corrected.real + phase * (corrected.imag + innovation) / 2
            total += variance[row, n] * innovation**2 / 2
            phase += variance[row, n] * innovation
            tracks[row, n] = phase
            phasor *= rotation
        costs[index] = -total
    return costs


@kernel
def _smooth(tracks: FloatArray, smoother_gain: FloatArray) -> None:
    """Turn the filter's tracks into that best theta, in place."""
    for row, track in enumerate(tracks):
        for n in range(len(track) - 2, -1, -1):
            track[n] += smoother_gain[row, n] * (track[n + 1] - track[n])


def known_channel_map(
    received: ArrayLike,
    signal: ArrayLike,
    *,
    noise_var: float,
    step_var: float,
    max_cfo: float = 0.5,
    grid_step: float | None = None,
) -> SmallAngleEstimate:
    """Estimate the offset and the phase noise by maximum a posteriori (MAP), for small angles.

    **This estimator takes the phase noise to start from zero, but the bound's default start
    is uniform.** Beside `phase_noise_hcrb` with its defaults, the mean squared error therefore
    seems too good: about 5 dB below the bound in offset and 10 dB in phase noise, for N = 64,
    ``step_var=1e-4`` and a signal-to-noise ratio of 0 dB. The bound that matches is
    ``phase_noise_hcrb(signal, noise_var=noise_var, step_var=step_var, start="zero")``.
    If the carrier's phase is not part of ``signal``, use ``joint_map(..., start="uniform")``.

    Steps 1 and 2 of Lin et al.'s Table I, with the channel given instead of eliminated. Let y be
    the received samples after a trial offset is taken off, and Phi the covariance of the phase
    noise theta, a random walk. With the approximation exp(-j theta) = 1 - j theta, this minimises
    |(1 - j theta) y - s|^2 / noise_var + theta^T Phi^-1 theta / 2. That is quadratic in theta, and
    Phi^-1 is tridiagonal, so a Kalman filter finds the minimum for each offset in O(N). The phase
    noise must stay well under a radian, which `joint_map` does not need. The search covers offsets
    within ``max_cfo``, and the estimate stays there.

    Parameters
    ----------
    received : (..., N) complex
        The time samples of the training symbol as received, without its cyclic prefix (r_n). N is
        at least 2.
    signal : (..., N) complex
        The time samples that would arrive with no offset, phase noise or thermal noise: the
        training symbol after the known channel (s_n). It must include the channel's gain and the
        carrier's phase.
    noise_var : float
        The power of the thermal noise in one complex sample, E|w|^2 (sigma_w^2).
    step_var : float
        The variance of the phase noise's step from one sample to the next, in rad^2
        (sigma_delta^2). 0 means no phase noise.
    max_cfo : float
        The largest offset that the search tries, in subcarrier spacings.
    grid_step : float, optional
        If given, only multiples of this are tried, in subcarrier spacings. By default a coarse
        grid is followed by a fine search, so the estimate is not rounded.

    Returns
    -------
    SmallAngleEstimate
        The carrier frequency offset ``cfo`` (...) in subcarrier spacings, and ``phase_noise``
        (..., N) in radians.

    Warns
    -----
    ModelMismatchWarning
        If a strong signal does not fit ``signal``, or starts at another carrier phase.

        Also if the estimate is at or beyond the edge of the search, or the signal's spectrum peaks
        clearly outside it: then raise ``max_cfo``. An offset can pass unnoticed while the phase
        noise could imitate its excess over ``max_cfo``. For N = 64 at 25 dB, that is up to about
        0.25 spacings with ``step_var=1e-3``, and most offsets with 1e-2.

    References
    ----------
    tests/oracles/known_signal.py::known_channel_map
        The same cost, with a dense solve at each offset.
    notebooks/beyond/derive_joint_map.ipynb
        The small-angle cost beside the exact one.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.203 * np.arange(64) / 64)
    >>> print(known_channel_map(tone, np.ones(64), noise_var=0.01, step_var=1e-3).cfo.round(5))
    0.203
    """
    samples = Matched(received, signal, noise_var, step_var)
    products = 2 / samples.noise_var * samples.products
    # theta multiplies the received samples here, so it is their power that weighs it.
    information = 2 / samples.noise_var * (samples.received.real**2 + samples.received.imag**2)
    gains = walk_gains(information, step_var, "zero")
    tracks = np.empty(products.shape)
    cost = partial(_least_cost, products, information, gains.variance, tracks)
    cfo, edge = best_offset(cost, len(products), max_cfo, grid_step, _COARSE_STEP)
    cost(cfo, np.arange(len(cfo)))  # fills the tracks for the winning offsets
    _smooth(tracks, gains.smoother_gain)
    check_estimate(samples, cfo, tracks)
    check_range(samples, cfo, max_cfo, edge)
    return SmallAngleEstimate(*samples.unflatten(cfo, tracks))
