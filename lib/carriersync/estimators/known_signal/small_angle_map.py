"""Lin et al.'s JCPCE for a receiver that knows the channel: one reading of Salim et al.'s "MAP"."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._numerics.search import maximise
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.known_signal.matched_filter import matched
from carriersync.models.known_signal import walk_gains
from carriersync.models.phase_noise import Wiener

__all__ = ["SmallAngleEstimate", "known_channel_map"]

# The cost has no component faster than two cycles per subcarrier spacing.
_GRID = np.linspace(-0.5, 0.5, 17)


class SmallAngleEstimate(NamedTuple):
    """An offset and a phase-noise track."""

    cfo: FloatArray
    """(...), in subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N), in radians, without the offset's ramp."""


@kernel
def _merit(
    products: ComplexArray,
    information: FloatArray,
    variance: FloatArray,
    cfo: FloatArray,
    rows: IntArray,
) -> FloatArray:
    """Return the log-posterior at its best theta, up to a constant, for each offset and row."""
    size = products.shape[1]
    merits = np.zeros(len(rows))
    for index, row in enumerate(rows):
        turn, phasor = np.exp(-2j * np.pi * cfo[index] / size), 1 + 0j
        phase = total = 0.0
        for n in range(size):
            turned = products[row, n] * phasor
            # A Kalman filter completes the square in theta one sample at a time.
            innovation = turned.imag - information[row, n] * phase
            total += turned.real + phase * (turned.imag + innovation) / 2
            total += variance[row, n] * innovation**2 / 2
            phase += variance[row, n] * innovation
            phasor *= turn
        merits[index] = total
    return merits


def known_channel_map(
    received: ArrayLike, signal: ArrayLike, *, noise_var: float, step_var: float
) -> SmallAngleEstimate:
    """Estimate the offset and Wiener phase noise with the approximation exp(j theta) = 1 + j theta.

    Steps 1 and 2 of Lin et al.'s Table I, with the channel given instead of eliminated. With y the
    received samples after a trial offset is taken off, it minimises
    |(1 - j theta) y - s|^2 / noise_var + theta^T Phi^-1 theta / 2. The phase noise must start from
    0 and stay well under a radian; `joint_map` needs neither. The search covers offsets within
    half a subcarrier spacing, and the estimate stays there.

    Parameters
    ----------
    received : (..., N) complex
        The training symbol without its prefix. N is at least 2.
    signal : (..., N) complex
        s_n: the training symbol after the known channel.
    noise_var : float
        E|w|^2 of one sample.
    step_var : float
        The variance of one Wiener step in rad^2; 0 means no phase noise.

    Returns
    -------
    SmallAngleEstimate
        ``cfo`` (...) and ``phase_noise`` (..., N).

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.203 * np.arange(64) / 64)
    >>> print(known_channel_map(tone, np.ones(64), noise_var=0.01, step_var=1e-3).cfo.round(5))
    0.203
    """
    products, _, shape = matched(received, signal)
    scale, model = 2 / _checks.positive("noise_var", noise_var), Wiener(step_var)
    count, size = products.shape
    products = scale * products
    power = np.abs(_checks.samples("received", received)) ** 2
    information = scale * np.broadcast_to(power, shape).reshape(count, size)
    variance = walk_gains(information, model.step_var, "zero").variance

    def merit(cfo: FloatArray, rows: IntArray) -> FloatArray:
        return _merit(products, information, variance, cfo.flatten(), rows.flatten())

    coarse = merit(np.tile(_GRID, count), np.repeat(np.arange(count), len(_GRID)))
    cfo = maximise(merit, _GRID, coarse.reshape(count, len(_GRID)), periodic=False)
    # With nothing received every offset fits alike, and the middle of the range is the best guess.
    cfo[~products.any(axis=-1)] = 0
    score = (products * np.exp(-2j * np.pi / size * cfo[:, None] * np.arange(size))).imag
    diagonal, off = model.precision_bands(size)
    track = solve_tridiagonal(
        diagonal + model.step_var * information, off, model.step_var * score[..., None]
    )
    return SmallAngleEstimate(cfo.reshape(shape[:-1])[()], track.reshape(shape))
