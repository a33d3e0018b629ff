"""Simon's EM against its literal equations, and the smoother against two Kalman libraries."""

from collections.abc import Iterator
from typing import Any

import filterpy.kalman
import numpy as np
import pykalman
from numpy.typing import NDArray

from carriersync.estimators import em_acquire, kalman_smoother
from carriersync.models import add_noise, basis_expansion, psk_symbols
from carriersync.problems import Fading
from oracles.fading import acquisition as simon
from timing import Comparison, side_by_side

LINK = Fading().link
NOISE_VAR, CFO = 0.005, 0.35
BASIS = basis_expansion(LINK).basis
MODEL = simon.ar_model(LINK, BASIS)


def draw(blocks: int) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Return one received frame and its symbols."""
    rng = np.random.default_rng(0)
    symbols = psk_symbols((blocks, LINK.subcarriers), order=4, rng=rng)
    clean = LINK.transmit(symbols, LINK.draw_gains(blocks, rng=rng), cfo=CFO)
    return add_noise(clean, noise_var=NOISE_VAR, rng=rng), symbols


def agreement(what: str, gap: float, limit: float) -> str:
    """Describe a difference, or raise if it is too large."""
    if not gap < limit:
        raise AssertionError(f"{what} differ by {gap:g}")
    return f"{what} within {gap:.0e}"


def em_iteration() -> Comparison:
    """Time a whole call on one frame, with its set-up, against three literal iterations."""
    received, symbols = draw(2)
    steps = 3

    def literal() -> float:
        cfo = 0.0
        for _ in range(steps):
            cfo = simon.em_step(received, symbols, LINK, BASIS, MODEL, NOISE_VAR, cfo)
        return cfo

    def ours(**limit: Any) -> Any:
        return em_acquire(received, symbols, LINK, noise_var=NOISE_VAR, **limit)

    same = agreement("third iterates", abs(ours(max_iterations=steps).cfo - literal()), 1e-6)
    fast, slow = side_by_side(ours, literal)
    return Comparison(
        "`em_acquire` per iteration, N = 128, K = 2",
        "the literal (9), (12), (21) to (24), with Brent's search",
        fast / ours().iterations,
        slow / steps,
        500,
        same,
    )


def stacked(matrix: NDArray[Any]) -> NDArray[np.float64]:
    """Return the real matrix that acts on real parts stacked on imaginary parts."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def smoothers() -> Iterator[Comparison]:
    """Smooth the paper's 18 coefficients over five symbols. The peers get the real equivalent."""
    received, symbols = draw(5)
    regressors = np.array(simon.regressors(LINK, BASIS, symbols, CFO))
    model = dict(zip(["transition", "innovation", "prior"], MODEL, strict=True))
    transition, innovation, prior = stacked(MODEL[0]), stacked(MODEL[1]) / 2, stacked(MODEL[2]) / 2
    matrices = np.array([stacked(regressor) for regressor in regressors])
    observations = np.hstack([received.real, received.imag])
    noise, zero = np.eye(observations.shape[1]) * NOISE_VAR / 2, np.zeros(len(prior))

    def ours() -> Any:
        return kalman_smoother(received, regressors, noise_var=NOISE_VAR, **model)

    def with_filterpy() -> Any:
        peer = filterpy.kalman.KalmanFilter(len(prior), len(noise))
        peer.x, peer.P, peer.F, peer.Q, peer.R = zero, prior, transition, innovation, noise
        return peer.rts_smoother(*peer.batch_filter(observations, Hs=matrices)[:2])[:2]

    def with_pykalman() -> Any:
        peer = pykalman.KalmanFilter(
            transition,
            matrices,
            innovation,
            noise,
            initial_state_mean=zero,
            initial_state_covariance=prior,
        )
        return peer.smooth(observations)

    found, peers = ours(), {"filterpy": with_filterpy, "pykalman": with_pykalman}
    means = np.hstack([found.means.real, found.means.imag])
    covariances = np.array([stacked(covariance) / 2 for covariance in found.covariances])
    fast, *others = side_by_side(ours, *peers.values(), rounds=9)
    for (name, peer), slow in zip(peers.items(), others, strict=True):
        gap = max(np.abs(a - b).max() for a, b in zip((means, covariances), peer(), strict=True))
        same = agreement("smoothed means and covariances", gap, 1e-6)
        yield Comparison("`kalman_smoother`, N = 128, K = 5", name, fast, slow, 5, same)


def comparisons() -> Iterator[Comparison]:
    """Yield the rows."""
    yield em_iteration()
    yield from smoothers()
