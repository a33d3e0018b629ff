"""Offset, phase noise and channel from one training symbol. Lin et al., Table I.

JCPCE is the paper's name for its joint CFO/PHN/CIR estimator: the joint estimator of the carrier
frequency offset (CFO), the phase noise (PHN) and the channel impulse response (CIR).
"""

from numpy.typing import ArrayLike

from carriersync.estimators.offset_search import best_offset
from carriersync.estimators.training.fit_check import check_channel
from carriersync.estimators.training.phase_solvers import ChannelEstimate, PhaseSystem
from carriersync.models.phase_noise import PhaseModel

# In subcarrier spacings. The dip in the cost around the true offset is about two spacings wide.
_COARSE_STEP = 1 / 8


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
    >>> import numpy as np
    >>> from carriersync.models import apply_channel, apply_offset, ofdm_symbol, psk_symbols
    >>> from carriersync.models import Wiener
    >>> sent = ofdm_symbol(psk_symbols(64, order=4, rng=np.random.default_rng(0)))
    >>> received = apply_offset(apply_channel(sent, [1, 0.5]), 0.3, subcarriers=64)
    >>> found = jcpce(received, sent, taps=2, noise_var=0.01, phase_model=Wiener(3e-4))
    >>> print(found.cfo.round(4), abs(found.channel).round(4))
    0.3 [1.  0.5]
    """
    system = PhaseSystem(received, training, taps, noise_var, phase_model)
    cfo, edge = best_offset(system.cost, len(system.received), max_cfo, grid_step, _COARSE_STEP)
    reach = f"within {max_cfo:g} subcarrier spacings (max_cfo)"
    if not check_channel(system, cfo, noise_var, reach):
        system.check_edge(cfo, max_cfo, edge)
    return system.estimate(cfo, system.exact(cfo))
