"""Lin et al.'s small-angle estimator for a receiver that knows the channel.

Their joint carrier frequency offset, phase noise and channel estimator (JCPCE) is what Salim et al.
call "MAP", for maximum a posteriori. They do not say whether it was given the channel. This is the
reading in which it was, and `jcpce` is the other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.known_signal.fit_check import check_estimate
from carriersync.estimators.known_signal.matched_filter import matched
from carriersync.estimators.search import maximise
from carriersync.models.known_signal import walk_gains
from carriersync.models.phase_noise import Wiener

__all__ = ["SmallAngleEstimate", "known_channel_map"]

# The cost has no component faster than two cycles per subcarrier spacing.
_GRID = np.linspace(-0.5, 0.5, 17)


class SmallAngleEstimate(NamedTuple):
    """An offset and a phase-noise track."""

    cfo: FloatArray
    """(...): the carrier frequency offset, in subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N): the phase noise at each sample, in radians, without the offset's ramp."""


@kernel
def _best_log_posterior(
    products: ComplexArray,
    information: FloatArray,
    variance: FloatArray,
    cfo: FloatArray,
    rows: IntArray,
) -> FloatArray:
    """Return the log-posterior at its best theta, up to a constant, for each offset and row."""
    size = products.shape[1]
    values = np.zeros(len(rows))
    for index, row in enumerate(rows):
        rotation = np.exp(-2j * np.pi * cfo[index] / size)
        phasor = 1 + 0j
        phase = total = 0.0
        for n in range(size):
            corrected = products[row, n] * phasor
            # A Kalman filter completes the square in theta one sample at a time.
            innovation = corrected.imag - information[row, n] * phase
            total += corrected.real + phase * (corrected.imag + innovation) / 2
            total += variance[row, n] * innovation**2 / 2
            phase += variance[row, n] * innovation
            phasor *= rotation
        values[index] = total
    return values


def known_channel_map(
    received: ArrayLike, signal: ArrayLike, *, noise_var: float, step_var: float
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
    within half a subcarrier spacing, and the estimate stays there.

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

    Returns
    -------
    SmallAngleEstimate
        The carrier frequency offset ``cfo`` (...) in subcarrier spacings, and ``phase_noise``
        (..., N) in radians.

    Warns
    -----
    ModelMismatchWarning
        If a strong signal does not fit ``signal``, or starts at another carrier phase.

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
    samples = matched(received, signal)
    scale = 2 / _checks.positive("noise_var", noise_var)
    model = Wiener(step_var)
    count, size = samples.products.shape
    products = scale * samples.products
    # theta multiplies the received samples here, so it is their power that weighs it.
    information = scale * np.abs(samples.received) ** 2
    variance = walk_gains(information, model.step_var, "zero").variance

    def log_posterior(cfo: FloatArray, rows: IntArray) -> FloatArray:
        return _best_log_posterior(products, information, variance, cfo.flatten(), rows.flatten())

    coarse = log_posterior(np.tile(_GRID, count), np.repeat(np.arange(count), len(_GRID)))
    cfo = maximise(log_posterior, _GRID, coarse.reshape(count, len(_GRID)), periodic=False)
    # With nothing received every offset fits alike, and the middle of the range is the best guess.
    cfo[~products.any(axis=-1)] = 0
    score = (products * np.exp(-2j * np.pi / size * cfo[:, None] * np.arange(size))).imag
    diagonal, off_diagonal = model.precision_bands(size)
    track = solve_tridiagonal(
        diagonal + model.step_var * information, off_diagonal, model.step_var * score[..., None]
    )
    track = track.reshape(count, size)
    check_estimate(samples, cfo, track, noise_var=noise_var, step_var=step_var)
    return SmallAngleEstimate(cfo.reshape(samples.shape[:-1])[()], track.reshape(samples.shape))
