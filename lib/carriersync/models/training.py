"""A known training symbol behind an unknown channel: what Lin et al.'s estimators and bounds share.

The clean signal is S g, where column l of S is the training symbol delayed circularly by l.
"""

from typing import NamedTuple

import numpy as np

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
    """Orthonormalise the first ``taps`` delays of a training symbol, in O(N L).

    A circular delay keeps inner products, so Gram-Schmidt shortens to the lattice recursion of
    linear prediction. The spectrum need not be flat.

    Examples
    --------
    >>> fit = channel_fit(np.array([1.0, 1, 0, 0]) + 0j, 2)
    >>> (fit.to_taps @ fit.basis.conj().T @ [2, 5, 3, 0]).real.round(6)
    array([2., 3.])
    """
    *batch, size = training.shape
    if _checks.count("taps", taps) > size:
        raise ValueError(f"taps ({taps}) must not exceed the training symbol's length ({size})")
    norm = np.linalg.norm(training, axis=-1, keepdims=True)
    if not norm.all():
        raise ValueError("training must not be all zero")

    # Each vector is N samples, followed by the L taps that produce them.
    forward = np.zeros((*batch, size + taps), dtype=np.complex128)
    forward[..., :size], forward[..., size] = training / norm, 1
    columns = np.empty((taps, *forward.shape), dtype=np.complex128)
    columns[0] = forward
    delay = np.r_[np.roll(np.arange(size), 1), size + np.roll(np.arange(taps), 1)]
    for tap in range(1, taps):
        delayed = columns[tap - 1].take(delay, axis=-1)
        reflection = np.vecdot(delayed[..., :size], forward[..., :size])[..., None]
        fresh = delayed - reflection.conj() * forward
        left, used = (np.vecdot(part, part).real for part in np.split(fresh, [size], axis=-1))
        if (left * _WORST_CONDITION**2 <= used).any():
            raise ValueError(
                f"taps is {taps}, but training fills too few subcarriers to determine over {tap}"
            )
        scale = 1 / np.sqrt(left)[..., None]
        forward = (forward - reflection * delayed) * scale
        columns[tap] = fresh * scale
    basis, to_taps = np.split(np.moveaxis(columns, 0, -1), [size], axis=-2)
    return ChannelFit(np.ascontiguousarray(basis), to_taps / norm[..., None])


def data_weight(signal: ComplexArray, noise_var: float, phase_model: PhaseModel) -> FloatArray:
    """Check both settings, and return step_var / sigma^2 for each signal, with shape (..., 1).

    Equations for the phase are multiplied by step_var, so that they stay valid when it is 0.
    This is then the factor on their data term, and `precision_bands` gives their prior term.
    """
    if not isinstance(phase_model, PhaseModel):
        raise ValueError(f"phase_model must be a Wiener or a GaussMarkov, not {phase_model!r}")
    weight = 2 * phase_model.step_var / _checks.positive("noise_var", noise_var)
    diagonal, off = phase_model.precision_bands(signal.shape[-1])
    # The weakest direction is a common rotation, which the prior alone resists.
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
