"""A known training symbol behind an unknown channel: what Lin et al.'s estimators and bounds share.

Without offset and noise, the N received time samples are S h. Here h is the impulse response, with
L taps, and column l of S is the training symbol delayed circularly by l samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.phase_noise import PhaseModel

# Beyond this condition number of S, a tap is fitted to the training symbol's rounding errors.
_WORST_CONDITION = 1e7
# Beyond this ratio of the data's information to the prior's, rounding errors hide the prior.
_WORST_RATIO = 1e10


class ChannelFit(NamedTuple):
    """The least-squares fit of L taps: a signal y gives ``to_taps @ basis^H @ y``."""

    basis: ComplexArray
    """Q, (..., N, L): orthonormal columns that span those of S."""
    to_taps: ComplexArray
    """C, (..., L, L), with S C = Q. So the inverse of S^H S is C C^H."""


def channel_fit(training: ComplexArray, taps: int) -> ChannelFit:
    """Prepare the least-squares fit of a channel, by the QR factorisation S = Q C^-1.

    ``training`` holds time samples, whose spectrum need not be flat. It takes O(N L^2), or O(N L)
    if it is.

    Examples
    --------
    >>> fit = channel_fit(np.array([1.0, 1, 0, 0]) + 0j, 2)
    >>> (fit.to_taps @ fit.basis.conj().T @ [2, 5, 3, 0]).real.round(6)
    array([2., 3.])
    """
    size = training.shape[-1]
    if _checks.count("taps", taps) > size:
        raise ValueError(f"taps ({taps}) must not exceed the training symbol's length ({size})")
    norm = np.linalg.norm(training, axis=-1, keepdims=True)
    if not norm.all():
        raise ValueError("training must not be all zero")

    # Behind a cyclic prefix, each circular delay is a window of N samples. The last is undelayed.
    with_prefix = np.concatenate([training[..., size - taps + 1 :], training], axis=-1) / norm
    delays = sliding_window_view(with_prefix, size, axis=-1)[..., ::-1, :].mT
    # With a flat spectrum, as in the paper, the delays are orthonormal as they stand.
    if abs(np.vecmat(delays[..., 0], delays[..., 1:])).max(initial=0) < 1e-14:
        return ChannelFit(delays.copy(), np.eye(taps, dtype=np.complex128) / norm[..., None])
    basis, triangle = np.linalg.qr(delays)

    # A delay that the earlier ones can imitate has a vanishing pivot, and its tap's column of the
    # inverse is too large to pass. The tiny addition lets that inverse exist if a pivot is 0.
    to_taps = np.linalg.inv(triangle + 1e-30 * np.eye(taps))
    determined = (abs(to_taps) < _WORST_CONDITION).all(axis=-2).reshape(-1, taps).all(axis=0)
    if not determined.all():
        raise ValueError(
            f"taps is {taps}, but training fills too few subcarriers to determine over "
            f"{determined.argmin()}"
        )
    return ChannelFit(np.ascontiguousarray(basis), np.asarray(to_taps / norm[..., None]))


def data_weight(signal: ComplexArray, noise_var: float, phase_model: PhaseModel) -> FloatArray:
    """Return the weight of the data against the prior for each signal, with shape (..., 1).

    It is step_var / sigma^2, where sigma^2 is half of ``noise_var``; both settings are checked.
    Equations for the phase are multiplied by step_var, so that they stay valid when it is 0.
    This is then the factor on their data term, and `precision_bands` gives their prior term.
    """
    if not isinstance(phase_model, PhaseModel):
        raise ValueError(f"phase_model must be a Wiener or a GaussMarkov, not {phase_model!r}")
    weight = 2 * phase_model.step_var / _checks.positive("noise_var", noise_var)
    diagonal, off = phase_model.precision_bands(signal.shape[-1])
    # Only the prior determines a rotation common to all samples, so its term must survive rounding.
    ceiling = _WORST_RATIO * (diagonal.sum() + 2 * off.sum())
    energy = np.vecdot(signal, signal).real[..., None]
    most = np.divide(ceiling, energy, out=np.zeros_like(energy), where=energy > 0)
    return np.asarray(np.minimum(weight, most))


def times_bands(bands: tuple[FloatArray, FloatArray], vectors: FloatArray) -> FloatArray:
    """Multiply vectors (..., N) by the symmetric tridiagonal matrix with the given bands."""
    diagonal, off = bands
    product = diagonal * vectors
    product[..., 1:] += off * vectors[..., :-1]
    product[..., :-1] += off * vectors[..., 1:]
    return product
