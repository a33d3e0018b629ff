"""Joint acquisition of an offset and a fast-fading channel. Simon et al., Section III.

Expectation-maximisation (EM) alternates two steps. The E-step estimates the channel at the present
offset with a Kalman smoother. The M-step moves the offset to the peak of Q, the log-likelihood
averaged over what is then known of the channel.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import BoolArray, ComplexArray, FloatArray, IntArray
from carriersync.estimators.fading.acquisition import Acquisition, Training, inner
from carriersync.estimators.fading.kalman_smoother import Smoother
from carriersync.models.fading.link import FadingLink

__all__ = ["em_acquire", "em_trajectory", "q_function"]


@kernel
def _fill_derotation(cfo: float, ramp: FloatArray, derotation: ComplexArray) -> None:
    """Write exp(-j nu ramp). Each symbol's ramp is the first one's plus a constant."""
    per_sample = np.exp(-1j * cfo * ramp[0, 1])
    phasor = 1 + 0j
    for q in range(ramp.shape[1]):
        derotation[0, q] = phasor
        phasor *= per_sample
    for k in range(1, len(ramp)):
        at_first_sample = np.exp(-1j * cfo * ramp[k, 0])
        for q in range(ramp.shape[1]):
            derotation[k, q] = at_first_sample * derotation[0, q]


@kernel
def _expectation(
    products: ComplexArray,
    grams: ComplexArray,
    covariances: ComplexArray,
    transitions: ComplexArray,
    derotation: ComplexArray,
    correlation: ComplexArray,
) -> None:
    """Smooth, (22) to (24), and write each received sample times its fitted value's conjugate.

    These are the two passes of `Smoother`, written a second time on purpose. `Smoother` serves a
    whole batch and many columns with NumPy, at some tens of microseconds a call. EM needs hundreds
    or thousands of passes over one frame, each of a few microseconds, and every frame stops at its
    own time, so its loop must be compiled. A test holds the two copies to the same result.

    ``gradient`` is that of the later symbols' log-likelihood, as in `Smoother`. Vectors that
    multiply from the left are held conjugated.
    """
    blocks, size = products.shape[:2]
    projections = np.empty((blocks, size), np.complex128)
    means = np.empty_like(projections)
    predicted = np.zeros(size, np.complex128)
    gradient = np.zeros(size, np.complex128)
    work, change = np.empty_like(gradient), np.empty_like(gradient)
    for k in range(blocks):
        np.dot(products[k], derotation[k], projections[k])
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
                work[i] = np.conj(projections[k, i] - work[i]) + gradient[i]
            np.dot(work, transitions[k - 1], gradient)
            np.dot(gradient, covariances[k - 1], change)
            for i in range(size):
                means[k - 1, i] += np.conj(change[i])


@kernel
def _maximisation(
    correlation: ComplexArray, ramp: FloatArray, cfo: float, derotation: ComplexArray
) -> float:
    """Climb (21) from ``cfo`` to its peak, (20), by Newton's method, updating ``derotation``.

    All that depends on the offset is Re sum(correlation exp(-j nu ramp)).
    """
    largest_step = 1 / ramp[-1, -1]
    for _ in range(50):
        slope = curvature = 0.0
        for k in range(len(ramp)):
            for q in range(ramp.shape[1]):
                term = ramp[k, q] * correlation[k, q] * derotation[k, q]
                slope += term.imag
                curvature += ramp[k, q] * term.real
        if slope == 0:
            break
        step = slope / max(curvature, abs(slope) / largest_step)
        cfo += step
        _fill_derotation(cfo, ramp, derotation)
        if abs(step) < 1e-4 * largest_step:  # what is left is of the order of the step's square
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
    iterates: FloatArray,
) -> tuple[IntArray, BoolArray]:
    """Update ``cfo`` in place, and note as many iterates as ``iterates`` has room for."""
    iterations = np.zeros(len(cfo), np.int64)
    converged = np.zeros(len(cfo), np.bool_)
    derotation = np.empty(ramp.shape, np.complex128)
    correlation = np.empty(ramp.shape, np.complex128)
    for row in range(len(cfo)):
        _fill_derotation(cfo[row], ramp, derotation)
        own_transitions = transitions[row % len(transitions)]
        last_step = 0.0
        while iterations[row] < limit and not converged[row]:
            _expectation(
                products[row],
                grams[row],
                covariances[row],
                own_transitions,
                derotation,
                correlation,
            )
            found = _maximisation(correlation, ramp, cfo[row], derotation)
            step = abs(found - cfo[row])
            cfo[row] = found
            if iterations[row] < iterates.shape[1]:
                iterates[row, iterations[row]] = found
            iterations[row] += 1
            # Steps shrink geometrically, so those to come sum to step^2 / (last_step - step).
            near = step * step < tolerance * (last_step - step) or step < 1e-6 * tolerance
            converged[row] = near and step < tolerance
            last_step = step
    return iterations, converged


def _run(
    training: Training,
    smoother: Smoother,
    cfo: FloatArray,
    tolerance: float,
    limit: int,
    iterates: FloatArray,
) -> tuple[IntArray, BoolArray]:
    fixed = smoother.grams, smoother.filtered_covariances, smoother.transitions, training.ramp
    return _iterate(training.products, *fixed, cfo, tolerance, limit, iterates)


def em_acquire(
    received: ArrayLike,
    symbols: ArrayLike,
    link: FadingLink | Sequence[FadingLink],
    *,
    noise_var: float,
    functions: int = 3,
    start: ArrayLike = 0.0,
    search: float | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 100_000,
) -> Acquisition:
    """Estimate the offset and the paths' gains from K known symbols, by expectation-maximisation.

    Simon et al., (19) to (24). Expectation-maximisation (EM) alternates between estimating the
    channel at the present offset and the offset for that channel. It climbs to a peak of the
    likelihood. Unless noise or a deep fade hides the signal, that is usually the right one for
    offsets within about one subcarrier spacing of ``start``, or anywhere within ``search``. Each
    iteration takes the peak of the paper's function Q nearest to the last estimate. With
    ``continuous_phase`` the peaks are narrower, and under fast fading EM can take thousands of
    iterations; `newton_acquire` needs a few.

    The code does not look like (21) to (24). The offset only rotates the time samples, so no
    covariance depends on it and all are computed once. What is left of Q is one correlation of the
    samples with their fit. The iterates are those of the equations.

    Parameters
    ----------
    received : (..., K, N) complex
        K received symbols on their N subcarriers, not in time: the unitary discrete Fourier
        transform of each symbol without its prefix; y of (1).
    symbols : (..., K, N) complex
        The known symbols that were sent on those subcarriers; x of (1).
    link : FadingLink, or a list of them
        What the receiver knows of the channel: delays, mean powers and Doppler frequency. A list
        has one for each of a batch of frames along a single axis.
    noise_var : float
        The power of the noise on one subcarrier, on the scale at which the channel's mean power
        is 1; sigma^2.
    functions : int
        How many polynomials describe a path's gain within one symbol; Nc.
    start : (...) float
        The first guess of the offset, in subcarrier spacings.
    search : float, optional
        Begin at the most likely point of a grid that reaches this many spacings either side of
        ``start``. The default is 0, as in the paper, but 2 for a link with ``continuous_phase``,
        whose likelihood has a peak every N / (N + Ng) spacings.
    tolerance : float
        Stop within this many spacings of the limit, judged by how fast the steps shrink.
    max_iterations : int
        The most iterations to run.

    Returns
    -------
    Acquisition
        The offset and the gains. To detect with these gains, give `successive_detect` the offset
        too.

    Warns
    -----
    ModelMismatchWarning
        If the fitted channel explains almost none of a strong signal: time samples were given for
        subcarriers, say, or the offset is out of range.
        Also if the link's ``doppler`` is too fast for the polynomials, as one in hertz would be.

    References
    ----------
    tests/oracles/fading/acquisition.py::em_step
        One iteration, (19) to (24), slow and literal.
    notebooks/simon/derive_em.ipynb
        Where the two steps come from, and why the fast form equals them.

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
    ramp = training.ramp
    correlation = _correlation(training, smoother(training.projections(cfo)))
    size = ramp.shape[1]
    firsts = np.rint(ramp[:, 0] * size / (2 * np.pi)).astype(int)
    timeline = np.zeros((len(cfo), 8 * (firsts[-1] + size)), np.complex128)
    for k, first in enumerate(firsts):
        timeline[:, first : first + size] += correlation[:, k]
    grid = size * np.fft.fftfreq(timeline.shape[1])
    best = grid[np.fft.fft(timeline).real.argmax(axis=-1)]
    rows = zip(correlation, best, training.derotation(best), strict=True)
    return np.array(
        [_maximisation(terms, ramp, guess, derotation) for terms, guess, derotation in rows]
    )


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
    """Return every estimate of the offset that `em_acquire` passes through, to study convergence.

    Simon et al., (19) and (20), as in their Figures 1 and 3. Expectation-maximisation (EM) runs
    for a fixed number of iterations. It is for runs that may fail, so a poor fit gives no warning.

    Parameters
    ----------
    received, symbols : (..., K, N) complex
        K received symbols on their N subcarriers, not in time, and the known ones that were sent.
    link : FadingLink
        What the receiver knows of the channel: delays, mean powers and Doppler frequency.
    noise_var : float
        The power of the noise on one subcarrier, for a channel of mean power 1; sigma^2.
    iterations : int
        How many iterations to run.
    functions : int
        How many polynomials describe a path's gain within one symbol; Nc.
    start : (...) float
        The first guess of the offset, in subcarrier spacings.
    peak : {"nearest", "highest"}
        Which peak of `q_function` an iteration moves to. The nearest is that of `em_acquire`, and
        leads to offsets within about one spacing of ``start``. The highest is (20) as written.

    Returns
    -------
    (..., iterations + 1) float
        The estimates in subcarrier spacings, with ``start`` first.

    References
    ----------
    tests/oracles/fading/acquisition.py::em_step
        One iteration, (19) to (24), slow and literal.
    notebooks/simon/derive_em.ipynb
        Where the two steps come from.

    Examples
    --------
    >>> from carriersync.models import psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> link = FadingLink(64, 8, delays=[0, 1.5], powers=[2, 1], doppler=0.05)
    >>> symbols = psk_symbols((2, 64), order=4, rng=rng)
    >>> received = link.transmit(symbols, link.draw_gains(2, rng=rng), cfo=0.35)
    >>> path = em_trajectory(received, symbols, link, noise_var=1e-4, iterations=200)
    >>> print(path.shape, path[[0, -1]].round(2))
    (201,) [0.   0.35]
    """
    training = Training(received, symbols, link, noise_var, functions)
    first = training.offsets("start", start)
    iterates = np.empty((len(first), _checks.count("iterations", iterations, least=0)))
    smoother = training.smoother()
    cfo = first.copy()
    if _checks.choice("peak", peak, ("nearest", "highest")) == "nearest":
        _run(training, smoother, cfo, 0.0, iterates.shape[1], iterates)
    else:
        for i in range(iterates.shape[1]):
            iterates[:, i] = cfo = _global_step(training, smoother, cfo)
    return np.asarray(training.unflattened(np.column_stack([first, iterates])))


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
    """Return Q, the function of the offset that an iteration of `em_acquire` maximises.

    Simon et al., (21), as in their Figure 2. Q is the log-likelihood of an offset, averaged over
    what is known of the channel if the offset is ``estimate``. As in (21), the terms of the
    channel's prior and the density's constant are left out.

    Parameters
    ----------
    received, symbols : (..., K, N) complex
        K received symbols on their N subcarriers, not in time, and the known ones that were sent.
    link : FadingLink
        What the receiver knows of the channel: delays, mean powers and Doppler frequency.
    noise_var : float
        The power of the noise on one subcarrier, for a channel of mean power 1; sigma^2.
    estimate : (...) float
        The offset at which the channel is estimated, in subcarrier spacings.
    candidates : (G,) float
        The offsets at which Q is evaluated, in subcarrier spacings.
    functions : int
        How many polynomials describe a path's gain within one symbol; Nc.

    Returns
    -------
    (..., G) float
        Q, on the scale of natural logarithms.

    References
    ----------
    tests/oracles/fading/acquisition.py::q_function
        (21) with dense matrices.
    notebooks/simon/derive_em.ipynb
        Where (21) comes from, and why one correlation gives it.

    Examples
    --------
    >>> from carriersync.models import psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> link = FadingLink(64, 8, delays=[0, 1.5], powers=[2, 1], doppler=0.05)
    >>> symbols = psk_symbols((2, 64), order=4, rng=rng)
    >>> received = link.transmit(symbols, link.draw_gains(2, rng=rng), cfo=0.35)
    >>> offsets = [0, 0.35, 0.7]
    >>> q = q_function(received, symbols, link, noise_var=1e-4, estimate=0.35, candidates=offsets)
    >>> print(offsets[q.argmax()])
    0.35
    """
    candidates = _checks.reals("candidates", candidates)
    if candidates.ndim != 1:
        raise ValueError(f"candidates must be a list of offsets, not of shape {candidates.shape}")
    training = Training(received, symbols, link, noise_var, functions)
    smoother = training.smoother()
    means = smoother(training.projections(training.offsets("estimate", estimate)))
    uncertainty = np.einsum("rkij,rkji->r", training.grams, smoother.covariances()).real
    constant = uncertainty + training.energy + inner(means, training.grams @ means)[:, 0]
    derotation = training.derotation(candidates)
    correlations = np.tensordot(_correlation(training, means), derotation, ([1, 2], [1, 2])).real
    return np.asarray(training.unflattened(2 * correlations - constant[:, None]))
