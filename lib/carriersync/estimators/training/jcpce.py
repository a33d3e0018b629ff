"""Offset, phase noise and channel from one training symbol. Lin et al., Tables I to III."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.search import maximise
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.training.moose import halves, weighted_moose
from carriersync.estimators.training.phase_solvers import PhaseSystem
from carriersync.models.phase_noise import PhaseModel, Wiener
from carriersync.models.training import channel_fit, data_weight

__all__ = ["ChannelEstimate", "jcpce", "modified_jcpce", "moose_least_squares"]

SOLVERS = ("exact", "dense", "cg", "pcg")
# The cost's valley is about two subcarrier spacings wide.
_COARSE_STEP = 1 / 8


class ChannelEstimate(NamedTuple):
    """An offset, a phase track and a channel.

    Together they model the received symbol as ``apply_offset(apply_channel(training, channel),
    cfo, subcarriers=N, phase=phase_noise)``. The signal cannot tell a constant in the track from
    a rotation of the channel, nor a slope in it from an offset; only the prior divides them.
    """

    cfo: FloatArray
    """(...), in subcarrier spacings, that is in cycles per N samples."""
    phase_noise: FloatArray
    """(..., N), in radians."""
    channel: ComplexArray
    """(..., L), the impulse response."""


def phase_system(
    received: ArrayLike, training: ArrayLike, taps: int, noise_var: float, phase_model: PhaseModel
) -> tuple[PhaseSystem, tuple[int, ...]]:
    """Check the arguments. Return their systems along one axis, and the shape of the batch."""
    received = _checks.samples("received", received, length=2)
    training = _checks.samples("training", training)
    size = received.shape[-1]
    if training.shape[-1] != size:
        raise ValueError(f"training has {training.shape[-1]} samples, but received has {size}")
    if _checks.count("taps", taps) >= size:
        raise ValueError(f"taps ({taps}) must be fewer than the samples ({size})")
    batch = _checks.batch_shape(received=received.shape[:-1], training=training.shape[:-1])

    def flat(symbols: ComplexArray) -> ComplexArray:
        return np.broadcast_to(symbols, (*batch, size)).copy().reshape(-1, size)

    received = flat(received)
    training = training.reshape(1, size) if training.size == size else flat(training)
    weight = data_weight(received, noise_var, phase_model)
    return PhaseSystem(received, training, channel_fit(training, taps), weight, phase_model), batch


def _estimate(
    system: PhaseSystem, batch: tuple[int, ...], cfo: FloatArray, phase: FloatArray
) -> ChannelEstimate:
    channel = system.channel(cfo, phase)
    return ChannelEstimate(
        cfo.reshape(batch)[()],
        phase.reshape(*batch, phase.shape[-1]),
        channel.reshape(*batch, channel.shape[-1]),
    )


def jcpce(
    received: ArrayLike,
    training: ArrayLike,
    *,
    taps: int,
    noise_var: float,
    phase_model: PhaseModel,
    max_cfo: float = 0.5,
    grid_step: float | None = None,
) -> ChannelEstimate:
    """Estimate offset, phase noise and channel jointly, by a search over the offset.

    Lin et al., Table I: the MAP estimate for small phase noise, where exp(j theta) is close to
    1 + j theta. Each candidate offset costs O(N L^2). Unambiguous for offsets within half a
    subcarrier spacing. A wider search works too, unless a shift by whole subcarriers turns the
    training symbol into a delayed copy of itself, as it does a chirp.

    Parameters
    ----------
    received : (..., N) complex
        r, the symbol without its prefix.
    training : (..., N) complex
        The symbol as sent, in the time domain. Subcarriers may be empty.
    taps : int
        L, the channel's length. At most the number of subcarriers in use, and below N.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2, in the units of ``received`` squared.
    phase_model : Wiener or GaussMarkov
    max_cfo : float
        The search covers offsets of at most this size, in subcarrier spacings.
    grid_step : float, optional
        Try every multiple of this step, and nothing between. By default a coarse grid is refined
        to about 1e-6 spacings.

    Returns
    -------
    ChannelEstimate
        ``cfo`` (...), ``phase_noise`` (..., N) and ``channel`` (..., L).

    Examples
    --------
    >>> from carriersync.models import apply_channel, apply_offset, ofdm_symbol, psk_symbols
    >>> sent = ofdm_symbol(psk_symbols(64, order=4, rng=np.random.default_rng(0)))
    >>> received = apply_offset(apply_channel(sent, [1, 0.5]), 0.3, subcarriers=64)
    >>> found = jcpce(received, sent, taps=2, noise_var=0.01, phase_model=Wiener(3e-4))
    >>> print(found.cfo.round(4), abs(found.channel).round(4))
    0.3 [1.  0.5]
    """
    system, batch = phase_system(received, training, taps, noise_var, phase_model)
    max_cfo = _checks.positive("max_cfo", max_cfo)
    if grid_step is None:
        grid = np.linspace(-max_cfo, max_cfo, 2 * math.ceil(max_cfo / _COARSE_STEP) + 1)
    else:
        steps = math.floor(round(max_cfo / _checks.positive("grid_step", grid_step), 9))
        if not steps:
            raise ValueError(f"grid_step ({grid_step}) must not exceed max_cfo ({max_cfo})")
        grid = grid_step * np.arange(-steps, steps + 1.0)

    count = len(system.received)
    costs = system.cost(np.tile(grid, count), np.arange(count).repeat(len(grid)))
    costs = costs.reshape(count, len(grid))
    if grid_step is None:
        cfo = maximise(
            lambda x, rows: -system.cost(x, rows), grid, -costs, periodic=False, tolerance=1e-5
        )
    else:
        cfo = grid[costs.argmin(axis=-1)]
    # Silence fits every offset alike; like `moose`, report none.
    cfo[~system.received.any(axis=-1)] = 0
    return _estimate(system, batch, cfo, system.exact(cfo))


def modified_jcpce(
    received: ArrayLike,
    training: ArrayLike,
    *,
    taps: int,
    noise_var: float,
    phase_model: PhaseModel,
    solver: str = "exact",
    iterations: int = 5,
) -> ChannelEstimate:
    """Estimate offset, phase noise and channel from a symbol with two identical halves.

    Lin et al., Table II: the offset by (19), the phase noise by (27) and the channel by (28), with
    no search. Unambiguous for offsets within one subcarrier spacing.

    Parameters
    ----------
    received : (..., N) complex
        r, both halves without their prefix; N is even.
    training : (..., N) complex
        Both halves as sent, in the time domain. Subcarriers may be empty.
    taps : int
        L, the channel's length. At most the number of subcarriers in use.
    noise_var : float
        E|w|^2, the paper's 2 sigma^2, in the units of ``received`` squared.
    phase_model : Wiener or GaussMarkov
    solver : {"exact", "dense", "cg", "pcg"}
        How (19) and (27) are solved. ``"exact"`` takes O(N L^2), by Woodbury's identity, and
        ``"dense"`` gives the same in O(N^3). ``"cg"`` is the paper's approximation: Table III by
        FFT, with the circulants of (29) and (30). ``"pcg"`` solves (19) exactly, and preconditions
        Table III by the tridiagonal part of (27).
    iterations : int
        i, the number of steps of ``"cg"`` and ``"pcg"``.

    Returns
    -------
    ChannelEstimate
        ``cfo`` (...), ``phase_noise`` (..., N) and ``channel`` (..., L).

    Examples
    --------
    >>> from carriersync.models import apply_channel, apply_offset, psk_symbols, repeated_symbol
    >>> sent = repeated_symbol(psk_symbols(32, order=4, rng=np.random.default_rng(0)))
    >>> received = apply_offset(apply_channel(sent, [1, 0.5]), 0.8, subcarriers=64)
    >>> found = modified_jcpce(received, sent, taps=2, noise_var=0.01, phase_model=Wiener(3e-4))
    >>> print(found.cfo.round(6), abs(found.channel).round(6))
    0.8 [1.  0.5]
    """
    _checks.choice("solver", solver, SOLVERS)
    system, batch = phase_system(received, training, taps, noise_var, phase_model)
    cfo = weighted_moose(
        system.received,
        noise_var=noise_var,
        phase_model=phase_model,
        solver="exact" if solver == "pcg" else solver,
        iterations=iterations,
    )
    first, second = halves("training", system.training)
    # The tolerance lets a symbol through that was built in single precision.
    if (np.linalg.norm(first - second, axis=-1) > 1e-5 * np.linalg.norm(first, axis=-1)).any():
        raise ValueError("training must consist of two identical halves; jcpce takes any symbol")
    if not phase_model.step_var:
        phase = np.zeros(system.received.shape)
    elif solver == "exact":
        phase = system.exact(cfo)
    elif solver == "dense":
        phase = system.dense(cfo)
    else:
        phase = system.iterative(cfo, iterations, preconditioned=solver == "pcg")
    return _estimate(system, batch, cfo, phase)


def moose_least_squares(received: ArrayLike, training: ArrayLike, *, taps: int) -> ChannelEstimate:
    """Estimate the offset by `moose`, then the channel by least squares, ignoring phase noise.

    The conventional estimator of Lin et al., Section VI-B. The arguments, the range and the result
    are those of `modified_jcpce`; ``phase_noise`` is zero.

    Examples
    --------
    >>> from carriersync.models import apply_offset
    >>> sent = [1, 0, 0, 1, 0, 0]
    >>> found = moose_least_squares(apply_offset([2, 1, 0] * 2, 0.3, subcarriers=6), sent, taps=2)
    >>> print(found.cfo.round(6), found.channel.real.round(6))
    0.3 [2. 1.]
    """
    # Without phase noise Table II is this estimator, whatever the noise's variance.
    return modified_jcpce(received, training, taps=taps, noise_var=1, phase_model=Wiener(0))
