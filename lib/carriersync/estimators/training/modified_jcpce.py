"""Offset, phase noise and channel from a symbol with two identical halves, without a search.

Lin et al., Tables II and III, and the conventional estimator with which they are compared.
"""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync.estimators.training.fit_check import check_channel
from carriersync.estimators.training.moose import moose, weighted_offset
from carriersync.estimators.training.phase_solvers import ChannelEstimate, PhaseSystem
from carriersync.models.phase_noise import PhaseModel, Wiener

SOLVERS = ("exact", "dense", "cg", "pcg")
_REACH = "within one subcarrier spacing"


def _require_repeated(system: PhaseSystem) -> None:
    """Refuse a training symbol whose halves differ by more than single precision explains."""
    first, second = np.split(system.known, 2, axis=-1)
    if (np.linalg.norm(first - second, axis=-1) > 1e-5 * np.linalg.norm(first, axis=-1)).any():
        raise ValueError(
            "training must be time samples with two identical halves; jcpce takes any symbol"
        )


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
    system = PhaseSystem(received, training, taps, noise_var, phase_model)
    offset_solver = "exact" if solver == "pcg" else solver
    cfo = weighted_offset(system.received, noise_var, phase_model, offset_solver, iterations)
    _require_repeated(system)
    check_channel(system, cfo, noise_var, _REACH)
    if solver in ("cg", "pcg"):
        phase = system.iterative(cfo, iterations, preconditioned=solver == "pcg")
    else:
        phase = system.exact(cfo) if solver == "exact" else system.dense(cfo)
    return system.estimate(cfo, phase)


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
    # Without phase noise, the noise's variance has no effect.
    system = PhaseSystem(received, training, taps, noise_var=1, phase_model=Wiener(0))
    cfo = moose(system.received)
    _require_repeated(system)
    check_channel(system, cfo, None, _REACH)
    return system.estimate(cfo, np.zeros(system.received.shape))
