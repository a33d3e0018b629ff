"""Joint acquisition of an offset and a fast-fading channel by EM. Simon et al., Section III."""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import BoolArray, ComplexArray, FloatArray, IntArray
from carriersync.estimators.fading.acquisition import Acquisition, Training, inner
from carriersync.estimators.fading.kalman_smoother import Smoother
from carriersync.models.fading.link import FadingLink

__all__ = ["em_acquire"]


@kernel
def _fill_derotation(cfo: float, ramp: FloatArray, turns: ComplexArray) -> None:
    """Write exp(-j nu ramp). Each symbol's ramp is the first one's plus a constant."""
    step, turn = np.exp(-1j * cfo * ramp[0, 1]), 1 + 0j
    for q in range(ramp.shape[1]):
        turns[0, q] = turn
        turn *= step
    for k in range(1, len(ramp)):
        lead = np.exp(-1j * cfo * ramp[k, 0])
        for q in range(ramp.shape[1]):
            turns[k, q] = lead * turns[0, q]


@kernel
def _expectation(
    products: ComplexArray,
    grams: ComplexArray,
    covariances: ComplexArray,
    transitions: ComplexArray,
    turns: ComplexArray,
    correlation: ComplexArray,
) -> None:
    """Smooth, (22) to (24), and write each received sample times its fitted value's conjugate.

    These are `Smoother`'s two passes. Vectors that multiply from the left are held conjugated.
    """
    blocks, size = products.shape[:2]
    projections = np.empty((blocks, size), np.complex128)
    means = np.empty_like(projections)
    predicted, pull = np.zeros(size, np.complex128), np.zeros(size, np.complex128)
    work, change = np.empty_like(pull), np.empty_like(pull)
    for k in range(blocks):
        np.dot(products[k], turns[k], projections[k])
        if k:
            np.dot(transitions[k - 1], means[k - 1], predicted)
        np.dot(grams[k], predicted, work)
        for i in range(size):
            work[i] = projections[k, i] - work[i]
        np.dot(covariances[k], work, change)
        for i in range(size):
            means[k, i] = predicted[i] + change[i]
    for k in range(blocks - 1, -1, -1):
        for i in range(size):
            work[i] = np.conj(means[k, i])
        np.dot(work, products[k], correlation[k])
        if k:
            np.dot(grams[k], means[k], work)
            for i in range(size):
                work[i] = np.conj(projections[k, i] - work[i]) + pull[i]
            np.dot(work, transitions[k - 1], pull)
            np.dot(pull, covariances[k - 1], change)
            for i in range(size):
                means[k - 1, i] += np.conj(change[i])


@kernel
def _maximisation(
    correlation: ComplexArray, ramp: FloatArray, cfo: float, turns: ComplexArray
) -> float:
    """Climb (21) from ``cfo`` to its peak, (20), by Newton's method; keep ``turns`` in step.

    All that depends on the offset is Re sum(correlation exp(-j nu ramp)).
    """
    longest = 1 / ramp[-1, -1]
    for _ in range(50):
        slope = curvature = 0.0
        for k in range(len(ramp)):
            for q in range(ramp.shape[1]):
                term = ramp[k, q] * correlation[k, q] * turns[k, q]
                slope += term.imag
                curvature += ramp[k, q] * term.real
        if slope == 0:
            break
        step = slope / max(curvature, abs(slope) / longest)
        cfo += step
        _fill_derotation(cfo, ramp, turns)
        if abs(step) < 1e-4 * longest:  # what is left is of the order of the step's square
            break
    return cfo


@kernel
def _iterate(
    products: ComplexArray,
    grams: ComplexArray,
    covariances: ComplexArray,
    transitions: ComplexArray,
    ramp: FloatArray,
    cfo: FloatArray,
    tolerance: float,
    limit: int,
    path: FloatArray,
) -> tuple[IntArray, BoolArray]:
    """Update ``cfo`` in place, and note as many iterates as ``path`` has room for."""
    iterations, converged = np.zeros(len(cfo), np.int64), np.zeros(len(cfo), np.bool_)
    turns, correlation = np.empty(ramp.shape, np.complex128), np.empty(ramp.shape, np.complex128)
    for row in range(len(cfo)):
        _fill_derotation(cfo[row], ramp, turns)
        earlier = 0.0
        while iterations[row] < limit and not converged[row]:
            _expectation(
                products[row], grams[row], covariances[row], transitions, turns, correlation
            )
            found = _maximisation(correlation, ramp, cfo[row], turns)
            step, cfo[row] = abs(found - cfo[row]), found
            if iterations[row] < path.shape[1]:
                path[row, iterations[row]] = found
            iterations[row] += 1
            # The steps shrink geometrically, so those to come sum to step^2 / (earlier - step).
            near = step * step < tolerance * (earlier - step) or step < 1e-6 * tolerance
            converged[row], earlier = near and step < tolerance, step
    return iterations, converged


def _run(
    training: Training,
    smoother: Smoother,
    cfo: FloatArray,
    tolerance: float,
    limit: int,
    path: FloatArray,
) -> tuple[IntArray, BoolArray]:
    fixed = smoother.grams, smoother.filtered_covariances, smoother.transitions, training.ramp
    return _iterate(training.products, *fixed, cfo, tolerance, limit, path)


def em_acquire(
    received: ArrayLike,
    symbols: ArrayLike,
    link: FadingLink,
    *,
    noise_var: float,
    functions: int = 3,
    start: ArrayLike = 0.0,
    search: float | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 100_000,
) -> Acquisition:
    """Estimate the offset and the paths' gains from K known symbols, by EM run to convergence.

    Simon et al., (19) to (24). EM climbs to a peak of the likelihood, which is the right one for
    offsets within about one subcarrier spacing of ``start``, or anywhere within ``search``. The
    M-step takes the peak of Q nearest to the last estimate, which within that range is the highest.
    With ``continuous_phase`` EM takes thousands of iterations; `newton_acquire` needs a few.

    Parameters
    ----------
    received, symbols : (..., K, N) complex
        y and x of (1), on the subcarriers.
    link : FadingLink
        What the receiver knows: delays, mean powers and Doppler frequency.
    noise_var : float
        sigma^2, for a channel of mean power 1.
    functions : int
        Nc, the number of basis polynomials.
    start : (...) float
        The first guess, in subcarrier spacings.
    search : float, optional
        Begin at the most likely point of a grid that reaches this far either side of ``start``.
        The default is 0, as in the paper, but 2 for a link with ``continuous_phase``, whose
        likelihood has a peak every N / (N + Ng) spacings.
    tolerance : float
        Stop this close to the limit, judged by how fast the steps shrink.
    max_iterations : int

    Returns
    -------
    Acquisition

    Examples
    --------
    >>> from carriersync.models import psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> link = FadingLink(64, 8, delays=[0, 1.5], powers=[2, 1], doppler=0.05)
    >>> symbols = psk_symbols((2, 64), order=4, rng=rng)
    >>> received = link.transmit(symbols, link.draw_gains(2, rng=rng), cfo=0.35)
    >>> found = em_acquire(received, symbols, link, noise_var=1e-4)
    >>> print(found.cfo.round(2), found.gains.shape, found.converged)
    0.35 (2, 64, 2) True
    """
    tolerance = _checks.positive("tolerance", tolerance)
    limit = _checks.count("max_iterations", max_iterations, least=0)
    training = Training(received, symbols, link, noise_var, functions)
    smoother = training.smoother()
    cfo = training.first_guess(smoother, start, search)
    iterations, converged = _run(training, smoother, cfo, tolerance, limit, np.empty((len(cfo), 0)))
    return training.acquisition(smoother, cfo, iterations, converged)


def _correlation(training: Training, means: ComplexArray) -> ComplexArray:
    """Return each received sample times its fitted value's conjugate; shape (rows, K, N)."""
    return np.asarray(means.conj().mT @ training.products)[:, :, 0]


def _global_step(training: Training, smoother: Smoother, cfo: FloatArray) -> FloatArray:
    """Iterate once with (20) taken over all offsets: Q on a grid by FFT, then its best peak."""
    correlation, ramp = _correlation(training, smoother(training.projections(cfo))), training.ramp
    size = ramp.shape[1]
    firsts = np.rint(ramp[:, 0] * size / (2 * np.pi)).astype(int)
    timeline = np.zeros((len(cfo), 8 * (firsts[-1] + size)), np.complex128)
    for k, first in enumerate(firsts):
        timeline[:, first : first + size] += correlation[:, k]
    grid = size * np.fft.fftfreq(timeline.shape[1])
    best = grid[np.fft.fft(timeline).real.argmax(axis=-1)]
    rows = zip(correlation, best, training.derotation(best), strict=True)
    return np.array([_maximisation(terms, ramp, guess, turns) for terms, guess, turns in rows])


def em_trajectory(
    received: ArrayLike,
    symbols: ArrayLike,
    link: FadingLink,
    *,
    noise_var: float,
    iterations: int,
    functions: int = 3,
    start: ArrayLike = 0.0,
    peak: str = "nearest",
) -> FloatArray:
    """Return the iterates of `em_acquire`, with ``start`` first; shape (..., iterations + 1).

    With ``peak="highest"`` every M-step searches all offsets, as (20) is written.
    """
    training = Training(received, symbols, link, noise_var, functions)
    first = training.offsets("start", start)
    path = np.empty((len(first), _checks.count("iterations", iterations, least=0)))
    smoother, cfo = training.smoother(), first.copy()
    if _checks.choice("peak", peak, ("nearest", "highest")) == "nearest":
        _run(training, smoother, cfo, 0.0, path.shape[1], path)
    else:
        for i in range(path.shape[1]):
            path[:, i] = cfo = _global_step(training, smoother, cfo)
    return np.asarray(training.unflattened(np.column_stack([first, path])))


def q_function(
    received: ArrayLike,
    symbols: ArrayLike,
    link: FadingLink,
    *,
    noise_var: float,
    estimate: ArrayLike,
    candidates: ArrayLike,
    functions: int = 3,
) -> FloatArray:
    """Return Q of (21) at each of G ``candidates``, given the latest ``estimate``; (..., G)."""
    candidates = _checks.reals("candidates", candidates)
    if candidates.ndim != 1:
        raise ValueError(f"candidates must be a list of offsets, not of shape {candidates.shape}")
    training = Training(received, symbols, link, noise_var, functions)
    smoother = training.smoother()
    means = smoother(training.projections(training.offsets("estimate", estimate)))
    spread = np.einsum("rkij,rkji->r", training.grams, smoother.covariances()).real
    constant = spread + training.energy + inner(means, training.grams @ means)[:, 0]
    turns = training.derotation(candidates)
    match = np.tensordot(_correlation(training, means), turns, ([1, 2], [1, 2])).real
    return np.asarray(training.unflattened(2 * match - constant[:, None]))
