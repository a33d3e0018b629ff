"""Offset, phase noise and channel from one training symbol. Lin et al., Tables I to III.

JCPCE is the paper's name for its joint CFO/PHN/CIR estimator: the joint estimator of the carrier
frequency offset (CFO), the phase noise (PHN) and the channel impulse response (CIR).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.mismatch import check_edge
from carriersync.estimators.search import maximise
from carriersync.estimators.training.fit_check import check_channel
from carriersync.estimators.training.moose import halves, weighted_offset
from carriersync.estimators.training.phase_solvers import PhaseSystem
from carriersync.models.phase_noise import PhaseModel, Wiener
from carriersync.models.training import channel_fit, data_weight

__all__ = ["ChannelEstimate", "jcpce", "modified_jcpce", "moose_least_squares"]

SOLVERS = ("exact", "dense", "cg", "pcg")
# In subcarrier spacings. The dip in the cost around the true offset is about two spacings wide.
_COARSE_STEP = 1 / 8
_HALVES_REACH = "within one subcarrier spacing"


class ChannelEstimate(NamedTuple):
    """An estimated offset, phase noise and channel.

    Together they model the received symbol as ``apply_offset(apply_channel(training, channel),
    cfo, subcarriers=N, phase=phase_noise)``. The signal cannot tell a constant in the phase noise
    from a rotation of the channel, nor a slope in it from an offset; only the phase noise's
    statistics divide them. So use the three together.
    """

    cfo: FloatArray
    """(...), the carrier frequency offset in subcarrier spacings (cycles per N samples)."""
    phase_noise: FloatArray
    """(..., N), the phase noise of each time sample, in radians."""
    channel: ComplexArray
    """(..., L), the impulse response: g over sqrt(N) in the paper's (2)."""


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

    JCPCE stands for joint CFO/PHN/CIR estimator: of the carrier frequency offset, the phase noise
    and the channel impulse response. It is Lin et al.'s Table I, the maximum a posteriori estimate
    for small phase noise, where exp(j theta) is close to 1 + j theta.

    An offset a little beyond ``max_cfo`` comes back as the end of the range, with a warning. The
    search can be widened, unless a shift by whole subcarriers turns the training symbol into a
    delayed copy of itself, as it does a chirp.

    The code does not look like Table I. Its N by N matrix is a tridiagonal one minus one of rank
    2L, so Woodbury's identity gives the same cost in O(N L^2) for each candidate offset.

    Parameters
    ----------
    received : (..., N) complex
        The received time samples of the symbol, without the cyclic prefix: r.
    training : (..., N) complex
        The time samples as sent, such as `ofdm_symbol` gives. Subcarriers may be empty.
    taps : int
        The length of the channel's impulse response, in samples: L. At most the number of
        subcarriers in use, and below N.
    noise_var : float
        The noise's power in one sample, in the units of ``received`` squared: 2 sigma^2.
    phase_model : Wiener or GaussMarkov
        The statistics of the phase noise, which give its covariance Phi.
    max_cfo : float
        The search covers offsets of at most this size, in subcarrier spacings.
    grid_step : float, optional
        Try every multiple of this step, in subcarrier spacings, and nothing between. By default a
        coarse grid is refined to about 1e-6 spacings. At high SNR the cost can have two minima
        within a tenth of a spacing, and the refinement then finds either.

    Returns
    -------
    ChannelEstimate
        ``cfo`` (...) in subcarrier spacings, ``phase_noise`` (..., N) in radians, and the impulse
        response ``channel`` (..., L).

    Warns
    -----
    ModelMismatchWarning
        If the signal is strong but no channel explains it: subcarriers in place of time samples,
        the wrong training symbol, or an offset far out of range. This is not checked if
        ``phase_model`` drifts by over a radian in a symbol. Also if the estimate is at the edge of
        the search, or most of a batch's are.

    References
    ----------
    tests/oracles/training.py::table_1_at
        Table I as printed, at one offset, slow and literal.
    notebooks/lin/derive_channel.ipynb
        Where Table I comes from.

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
    energy = np.vecdot(system.received, system.received).real
    cfo[energy == 0] = 0
    reach = f"within {max_cfo:g} subcarrier spacings (max_cfo)"
    if not check_channel(system, cfo, noise_var, reach):
        size = system.received.shape[-1]
        check_edge(cfo, max_cfo, energy=energy, samples=size, noise_var=noise_var, edge=grid[-1])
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

    JCPCE stands for joint CFO/PHN/CIR estimator: of the carrier frequency offset, the phase noise
    and the channel impulse response. The modified one, Lin et al.'s Table II, needs no search. It
    takes the offset from `weighted_moose` (19), then the phase noise from a linear system (27), and
    last the channel by least squares (28). It is unambiguous for offsets within one subcarrier
    spacing. Like `jcpce` it replaces exp(j theta) by 1 + j theta, so the phase noise must stay well
    below a radian over the symbol.

    The default solver does not look like (27). That N by N matrix is a tridiagonal one minus one of
    rank 2L, so Woodbury's identity gives the same solution without forming it.

    Parameters
    ----------
    received : (..., N) complex
        The received time samples of both halves, without the cyclic prefix: r. N is even.
    training : (..., N) complex
        The time samples of both halves as sent, such as `repeated_symbol` gives. Subcarriers may be
        empty.
    taps : int
        The length of the channel's impulse response, in samples: L. At most the number of
        subcarriers in use.
    noise_var : float
        The noise's power in one sample, in the units of ``received`` squared: 2 sigma^2.
    phase_model : Wiener or GaussMarkov
        The statistics of the phase noise, which give its covariance Phi.
    solver : {"exact", "dense", "cg", "pcg"}
        How (19) and (27) are solved. ``"exact"`` takes O(N L^2), and ``"dense"`` gives the same in
        O(N^3). ``"cg"`` is the paper's approximation: the conjugate gradient (CG) steps of Table
        III, with the circulant covariances of (29) and (30). ``"pcg"`` solves (19) exactly, and
        takes CG steps that are preconditioned by the tridiagonal part of (27).
    iterations : int
        The number of conjugate gradient steps, i. Only ``"cg"`` and ``"pcg"`` use it.

    Returns
    -------
    ChannelEstimate
        ``cfo`` (...) in subcarrier spacings, ``phase_noise`` (..., N) in radians, and the impulse
        response ``channel`` (..., L).

    Warns
    -----
    ModelMismatchWarning
        If the signal is strong but no channel explains it: subcarriers in place of time samples,
        the wrong training symbol, or an offset far out of range. This is not checked if
        ``phase_model`` drifts by over a radian in a symbol.

    References
    ----------
    tests/oracles/training.py::table_2
        Tables II and III as printed, slow and literal.
    notebooks/lin/derive_channel.ipynb
        Where (27) and (28) come from.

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
    cfo, phase = _offset_and_phase(system, noise_var, solver, iterations)
    check_channel(system, cfo, noise_var, _HALVES_REACH)
    return _estimate(system, batch, cfo, phase)


def _offset_and_phase(
    system: PhaseSystem, noise_var: float, solver: str = "exact", iterations: int = 1
) -> tuple[FloatArray, FloatArray]:
    """Run steps 1 and 2 of Table II."""
    offset_solver = "exact" if solver == "pcg" else solver
    cfo = weighted_offset(system.received, noise_var, system.phase_model, offset_solver, iterations)
    first, second = halves("training", system.training)
    # The tolerance lets a symbol through that was built in single precision.
    if (np.linalg.norm(first - second, axis=-1) > 1e-5 * np.linalg.norm(first, axis=-1)).any():
        raise ValueError(
            "training must be time samples with two identical halves; jcpce takes any symbol"
        )
    if not system.phase_model.step_var:
        phase = np.zeros(system.received.shape)
    elif solver == "exact":
        phase = system.exact(cfo)
    elif solver == "dense":
        phase = system.dense(cfo)
    else:
        phase = system.iterative(cfo, iterations, preconditioned=solver == "pcg")
    return cfo, phase


def moose_least_squares(received: ArrayLike, training: ArrayLike, *, taps: int) -> ChannelEstimate:
    """Estimate the offset by `moose`, then the channel by least squares, ignoring phase noise.

    This is the conventional estimator of Lin et al., Section VI-B. It is unambiguous for offsets
    within one subcarrier spacing.

    Parameters
    ----------
    received : (..., N) complex
        The received time samples of both halves, without the cyclic prefix: r. N is even.
    training : (..., N) complex
        The time samples of both halves as sent, such as `repeated_symbol` gives. Subcarriers may be
        empty.
    taps : int
        The length of the channel's impulse response, in samples: L. At most the number of
        subcarriers in use.

    Returns
    -------
    ChannelEstimate
        ``cfo`` (...) in subcarrier spacings, ``phase_noise`` (..., N), which is zero, and the
        impulse response ``channel`` (..., L).

    Warns
    -----
    ModelMismatchWarning
        If the received halves are alike but no channel explains them: the wrong training symbol, or
        an offset out of range. Halves that are not alike pass for noise, and give no warning.

    References
    ----------
    tests/oracles/training.py::conventional
        (10), then (28) with no phase noise, slow and literal.
    notebooks/lin/derive_channel.ipynb
        Where the least-squares channel comes from.

    Examples
    --------
    >>> from carriersync.models import apply_offset
    >>> sent = [1, 0, 0, 1, 0, 0]
    >>> found = moose_least_squares(apply_offset([2, 1, 0] * 2, 0.3, subcarriers=6), sent, taps=2)
    >>> print(found.cfo.round(6), found.channel.real.round(6))
    0.3 [2. 1.]
    """
    # Without phase noise Table II is this estimator, whatever the noise's variance.
    system, batch = phase_system(received, training, taps, noise_var=1, phase_model=Wiener(0))
    cfo, phase = _offset_and_phase(system, noise_var=1)
    check_channel(system, cfo, None, _HALVES_REACH)
    return _estimate(system, batch, cfo, phase)
