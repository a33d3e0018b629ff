"""Bounds on a channel estimated from one training symbol. Lin et al., Section VI-B, and beyond."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.impairments import apply_channel
from carriersync.models.phase_noise import PhaseModel
from carriersync.models.training import channel_fit, data_weight, times_bands

__all__ = ["ChannelBound", "channel_crb", "channel_hcrb"]


class ChannelBound(NamedTuple):
    """Lower bounds on three mean squared errors."""

    cfo: FloatArray
    """In squared subcarrier spacings."""
    channel: FloatArray
    """Summed over the taps."""
    aligned_channel: FloatArray
    """The same once the mean error of the total phase, phase noise plus ramp, is turned out."""


def _energy(matrices: ComplexArray) -> FloatArray:
    return np.asarray(np.vecdot(matrices, matrices).real.sum(axis=-1))


def channel_crb(training: ArrayLike, *, taps: int, noise_var: float) -> FloatArray:
    """Return the Cramér-Rao bound on a channel's squared error, with no offset or phase noise.

    For a flat spectrum it is L noise_var over the symbol's energy. Lin et al.'s g is sqrt(N) times
    the impulse response, so their CRLB, L / SNR, is N times this bound.

    Parameters
    ----------
    training : (..., N) complex
        The symbol as sent, in the time domain. Subcarriers may be empty.
    taps : int
        L, the channel's length.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2.

    Returns
    -------
    (...) float
        Summed over the taps.

    Examples
    --------
    >>> print(channel_crb([2, 0, 0, 0], taps=3, noise_var=0.1).round(6))
    0.075
    """
    fit = channel_fit(_checks.samples("training", training), taps)
    return _checks.non_negative("noise_var", noise_var) * _energy(fit.to_taps)


def channel_hcrb(
    training: ArrayLike, channel: ArrayLike, *, noise_var: float, phase_model: PhaseModel
) -> ChannelBound:
    """Return the hybrid Cramér-Rao bounds when offset, phase noise and channel are all unknown.

    The model is Lin et al.'s (2) or (20); the bound is not in their paper. Offset and channel are
    fixed unknowns, and the phase noise has its prior. It takes O(N L^2).

    Parameters
    ----------
    training : (..., N) complex
        The symbol as sent, in the time domain. Subcarriers may be empty.
    channel : (..., L) complex
        The true impulse response.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2.
    phase_model : Wiener or GaussMarkov

    Returns
    -------
    ChannelBound
        ``cfo``, ``channel`` and ``aligned_channel``, each of shape (...).

    Examples
    --------
    >>> from carriersync.models import Wiener
    >>> bound = channel_hcrb(np.ones(64), [1], noise_var=0.01, phase_model=Wiener(3e-4))
    >>> print(f"{bound.cfo:.3e} {bound.channel:.3e} {bound.aligned_channel:.3e}")
    5.581e-04 1.532e-03 1.563e-04
    """
    training, channel = _checks.samples("training", training), _checks.samples("channel", channel)
    _checks.batch_shape(training=training.shape[:-1], channel=channel.shape[:-1])
    size, taps = training.shape[-1], channel.shape[-1]
    if taps >= size:
        raise ValueError(f"channel ({taps} taps) must be shorter than training ({size} samples)")
    fit, clean = channel_fit(training, taps), apply_channel(training, channel)
    weight, bands = data_weight(clean, noise_var, phase_model), phase_model.precision_bands(size)

    # With the channel unknown, the information on the total phase is (|X|^2 - U U^T) / sigma^2.
    power = abs(clean) ** 2
    spread = clean.conj()[..., None] * fit.basis
    columns = spread.view(np.float64)
    # A phase error leaks into the taps as S^+ X, whose conjugate transpose this is.
    leak = spread @ fit.to_taps.conj().mT
    ramp = 2 * np.pi * np.arange(size) / size

    # One solve with step_var times (information + prior), by Woodbury's identity.
    fixed = np.stack([times_bands(bands, ramp), np.ones(size)], axis=-1)
    right = np.concatenate([columns, np.broadcast_to(fixed, (*clean.shape, 2))], axis=-1)
    solved = solve_tridiagonal(weight * power + bands[0], bands[1], right)
    inner = weight[..., None] * (columns.mT @ solved)
    solved += solved[..., :-2] @ np.linalg.solve(np.eye(2 * taps) - inner[..., :-2], inner)
    unabsorbed, common = solved[..., -2], solved[..., -1]
    solved_leak = solved[..., :-2].copy().view(np.complex128) @ fit.to_taps.conj().mT

    # The phase noise imitates part of the offset's ramp; only the rest informs about the offset.
    seen = power * ramp - np.matvec(columns, np.vecmat(ramp, columns))
    information = np.vecdot(unabsorbed, seen)
    if (np.vecdot(ramp, seen) <= 1e-12 * np.vecdot(power, ramp**2)).any():
        raise ValueError("training and channel give a signal that says nothing of the offset")
    cfo = noise_var / 2 / information

    def channel_bound(turn: ComplexArray) -> FloatArray:
        """Bound the error of the taps, less ``turn`` times the mean error of the total phase."""
        row = turn.conj()[..., None, :] / size
        from_noise = np.vecdot(leak - row, solved_leak - common[..., None] * row).real.sum(axis=-1)
        from_offset = _energy(unabsorbed[..., None, :] @ (leak - row))
        floor = noise_var * _energy(fit.to_taps)
        return np.asarray(floor + phase_model.step_var * from_noise + cfo * from_offset)[()]

    return ChannelBound(cfo, channel_bound(np.zeros_like(channel)), channel_bound(channel))
