"""Joint acquisition of an offset and a fast-fading channel. Simon et al., Section III.

Expectation-maximisation (EM) alternates two steps. The E-step estimates the channel at the present
offset with a Kalman smoother. The M-step moves the offset to the peak of Q, the log-likelihood
averaged over what is then known of the channel.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.fading.acquisition import Acquisition, Training
from carriersync.estimators.fading.link_models import Links

Frame = tuple[ComplexArray, ...]
"""One frame's samples, matched filters, G_k and S_{k|k}, and the transition A."""


def frames(training: Training) -> Iterator[tuple[tuple[int, ...], Frame]]:
    """Yield each index of the batch, with that frame in the layout that the kernels accept."""
    grams, filtered = training.grams, training.smoother.filtered
    transitions = np.broadcast_to(training.model.transition, grams[..., 0, :, :].shape)
    parts = training.samples, training.matched, grams, filtered, transitions
    for index in np.ndindex(training.batch):
        yield index, tuple(part[index].copy() for part in parts)


@kernel
def derotate(values: ComplexArray, ramp: FloatArray, cfo: float) -> ComplexArray:
    """Multiply by exp(-j nu ramp). Within a symbol, that is the powers of one phasor."""
    result, per_sample = np.empty_like(values), np.exp(-1j * cfo * ramp[0, 1])
    for k in range(len(ramp)):
        phasor = np.exp(-1j * cfo * ramp[k, 0])
        for q in range(ramp.shape[1]):
            result[k, q] = values[k, q] * phasor
            phasor *= per_sample
    return result


@kernel
def expectation(frame: Frame, ramp: FloatArray, cfo: float) -> ComplexArray:
    """Smooth, (22) to (24), and return each derotated sample times its fitted value's conjugate.

    These are the two passes of `Smoother`, written a second time on purpose. `Smoother` serves a
    whole batch and many columns with NumPy, at some tens of microseconds a call. EM needs hundreds
    or thousands of passes over one frame, each of a few microseconds, and every frame stops at its
    own time, so its loop must be compiled. A test holds the two copies to the same result.
    """
    samples, matched, grams, filtered, transition = frame
    derotated = derotate(samples, ramp, cfo)
    projections = [matched[k] @ derotated[k] for k in range(len(samples))]
    means = [filtered[0] @ projections[0]]
    for k in range(1, len(samples)):
        predicted = transition @ means[k - 1]
        means.append(predicted + filtered[k] @ (projections[k] - grams[k] @ predicted))
    gradient = np.zeros_like(means[0])
    for k in range(len(samples) - 1, 0, -1):
        gradient = (projections[k] - grams[k] @ means[k] + gradient) @ transition  # A is real
        means[k - 1] += filtered[k - 1] @ gradient
    fit_conjugate = np.empty_like(samples)
    for k, mean in enumerate(means):
        np.dot(np.conj(mean), matched[k], fit_conjugate[k])
    return derotated * fit_conjugate


@kernel
def maximisation(correlation: ComplexArray, ramp: FloatArray, cfo: float) -> float:
    """Climb (21) from ``cfo`` to its peak, (20), by Newton's method.

    All that depends on the offset is Re sum(correlation exp(-j nu ramp)). Offsets count from the
    one that has been taken out of ``correlation`` already.
    """
    largest_step = 1 / ramp[-1, -1]
    for _ in range(50):
        terms = derotate(correlation, ramp, cfo) if cfo else correlation
        slope = curvature = 0.0
        for phase, term in zip(ramp.ravel(), terms.ravel()):  # noqa: B905 (numba has no strict)
            slope += phase * term.imag
            curvature += phase * phase * term.real
        step = slope / max(curvature, abs(slope) / largest_step) if slope else 0.0
        cfo += step
        if abs(step) < 1e-4 * largest_step:  # what is left is of the order of the step's square
            break
    return cfo


@kernel
def iterate(
    frame: Frame, ramp: FloatArray, cfo: float, tolerance: float, limit: int
) -> tuple[list[float], bool]:
    """Return every estimate from ``cfo`` on, and whether they converged."""
    path, last_step = [cfo], 0.0
    for _ in range(limit):
        path.append(path[-1] + maximisation(expectation(frame, ramp, path[-1]), ramp, 0.0))
        step = abs(path[-1] - path[-2])
        # Steps shrink geometrically, so those to come sum to step^2 / (last_step - step).
        near = step * step < tolerance * (last_step - step) or step < 1e-6 * tolerance
        if near and step < tolerance:
            return path, True
        last_step = step
    return path, False


def em_acquire(
    received: ArrayLike,
    symbols: ArrayLike,
    link: Links,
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
    >>> from carriersync.models import FadingLink, psk_symbols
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
    cfo = training.first_guess(training.smoother, start, search)
    iterations, converged = np.zeros(cfo.shape, np.int64), np.zeros(cfo.shape, np.bool_)
    for index, frame in frames(training):
        path, converged[index] = iterate(frame, training.ramp, cfo[index], tolerance, limit)
        cfo[index], iterations[index] = path[-1], len(path) - 1
    return training.result(cfo, iterations, converged)
