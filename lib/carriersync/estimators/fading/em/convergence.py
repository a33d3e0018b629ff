"""How expectation-maximisation converges: its iterates, and the function that each maximises."""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import FloatArray
from carriersync.estimators.fading.acquisition import Training
from carriersync.estimators.fading.em import estimator as em
from carriersync.models.fading.link import FadingLink, checked_offsets


def _highest_peaks(frame: em.Frame, ramp: FloatArray, cfo: float, iterations: int) -> list[float]:
    """Iterate with (20) taken over all offsets: Q on a grid by FFT, then its best peak."""
    times = np.rint(ramp / ramp[0, 1]).astype(int)
    grid = ramp.shape[1] * np.fft.fftfreq(8 * (times.max() + 1))
    path = [cfo]
    for _ in range(iterations):
        correlation = em.derotate(em.expectation(frame, ramp, path[-1]), ramp, -path[-1])
        timeline = np.zeros(len(grid), np.complex128)
        np.add.at(timeline, times.ravel(), correlation.ravel())
        path.append(em.maximisation(correlation, ramp, grid[np.fft.fft(timeline).real.argmax()]))
    return path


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
    iterations = _checks.count("iterations", iterations, least=0)
    _checks.choice("peak", peak, ("nearest", "highest"))
    start = checked_offsets("start", start, training.batch)
    paths = np.empty((*training.batch, iterations + 1))
    for index, frame in em.frames(training):
        if peak == "nearest":
            paths[index], _ = em.iterate(frame, training.ramp, start[index], 0.0, iterations)
        else:
            paths[index] = _highest_peaks(frame, training.ramp, start[index], iterations)
    return paths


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
    estimate = checked_offsets("estimate", estimate, training.batch)
    means = training.smoother(training.projections(estimate))
    uncertainty = np.sum(training.grams * training.smoother.covariances().mT, (-3, -2, -1)).real
    fit_conjugate = (means.conj().mT @ training.matched)[..., 0, :]
    energy = np.sum(abs(training.samples) ** 2 + abs(fit_conjugate) ** 2, axis=(-2, -1))
    derotation = np.moveaxis(training.derotation(candidates), 0, -1)
    correlations = np.tensordot(training.samples * fit_conjugate, derotation).real
    return np.asarray(2 * correlations - (energy + uncertainty)[..., None])
