"""Offset and Wiener phase noise by expectation conditional maximisation. Salim et al., IV."""

import math

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.known_signal.matched_filter import (
    LONGEST_STEP,
    PhaseNoiseEstimate,
    best_on_grid,
    matched,
    offset_grid,
)
from carriersync.models.known_signal import walk_gains

__all__ = ["ecm", "phase_filter"]


def _filter_gains(power: FloatArray, noise_var: float, step_var: float) -> FloatArray:
    """Return K_n / conj(z'_n), from (13), (14) and (16). It does not depend on the data."""
    noise_var = _checks.positive("noise_var", noise_var)
    step_var = _checks.non_negative("step_var", step_var)
    return walk_gains(power / noise_var, step_var, "zero").variance / noise_var


@kernel
def _e_step(products: ComplexArray, gains: FloatArray, slope: float, track: FloatArray) -> None:
    """Fill ``track`` by (12) and (15), after taking off ``slope`` radians a sample as in (8)."""
    phase = 0.0
    for n, product in enumerate(products):
        angle = slope * n + phase
        phase += gains[n] * (product.imag * math.cos(angle) - product.real * math.sin(angle))
        track[n] = phase


@kernel
def _m_step(
    products: ComplexArray, slope: float, track: FloatArray, longest: float
) -> tuple[float, float]:
    """Return the sum in (18), and the change of slope that (21) makes."""
    fit = gradient = curvature = 0.0
    for n, product in enumerate(products):
        angle = slope * n + track[n]
        residual = product * complex(math.cos(angle), -math.sin(angle))
        fit += residual.real
        gradient += n * residual.imag
        curvature += n * n * residual.real
    if abs(gradient) < longest * curvature:
        return fit, gradient / curvature
    # Newton's step is too long, or leads downhill. The largest curvature that (18) can have
    # anywhere gives a step that always climbs.
    curvature = 0.0
    for n, product in enumerate(products):
        curvature += n * n * abs(product)
    return fit, gradient / curvature if curvature else 0.0


@kernel
def _filter_rows(products: ComplexArray, gains: FloatArray) -> FloatArray:
    tracks = np.empty(products.shape)
    for row in range(len(products)):
        _e_step(products[row], gains[row], 0.0, tracks[row])
    return tracks


@kernel
def _iterate(
    products: ComplexArray,
    gains: FloatArray,
    cfo: FloatArray,
    threshold: float,
    max_iterations: int,
    longest_step: float,
) -> tuple[FloatArray, IntArray]:
    """Alternate the two steps until (22) is met, and update ``cfo`` in place."""
    rows, size = products.shape
    tracks, iterations = np.empty((rows, size)), np.zeros(rows, dtype=np.int64)
    radians = 2 * np.pi / size
    for row in range(rows):
        before = -np.inf
        while True:
            iterations[row] += 1
            slope = radians * cfo[row]
            _e_step(products[row], gains[row], slope, tracks[row])
            fit, change = _m_step(products[row], slope, tracks[row], radians * longest_step)
            # The squared distance in (22) is a constant minus twice the fit.
            if 2 * abs(fit - before) <= threshold or iterations[row] == max_iterations:
                break
            before = fit
            cfo[row] += change / radians
    return tracks, iterations


def phase_filter(
    received: ArrayLike, signal: ArrayLike, *, noise_var: float, step_var: float
) -> FloatArray:
    """Track Wiener phase noise that starts from 0 with an extended Kalman filter.

    Salim et al., (11) to (16), with the predicted variance M(n|n-1) throughout (14). The offset
    must have been removed. The arguments are those of `ecm`.

    Returns
    -------
    (..., N) float
        The phase in radians, each sample estimated from those up to it.

    Examples
    --------
    >>> received = np.exp(1j * np.array([0.1, 0.2, 0.1]))
    >>> phase_filter(received, np.ones(3), noise_var=1e-6, step_var=0.01).round(3)
    array([0.1, 0.2, 0.1])
    """
    products, power, shape = matched(received, signal)
    return _filter_rows(products, _filter_gains(power, noise_var, step_var)).reshape(shape)


def ecm(
    received: ArrayLike,
    signal: ArrayLike,
    *,
    noise_var: float,
    step_var: float,
    threshold: float = 1e-2,
    max_iterations: int = 100,
    max_cfo: float = 0.5,
    grid_step: float = 0.01,
) -> PhaseNoiseEstimate:
    """Estimate the offset and Wiener phase noise from a known signal, each in turn (ECM).

    Salim et al., Section IV: a coarse search, then `phase_filter` and the Newton step (21) until
    (22) is met. (21) is taken with a minus sign, and gives way to a shorter step where it cannot
    be trusted. The phase noise must start from 0, so ``signal`` includes the carrier's phase.
    Unambiguous for offsets within ``max_cfo``; the estimate is not clipped to that range.

    Parameters
    ----------
    received : (..., N) complex
        The training symbol without its prefix. N is at least 2.
    signal : (..., N) complex
        s_n: the training symbol after the known channel.
    noise_var : float
        E|w|^2 of one sample. Only the filter uses it, and as printed; half of it gives the
        textbook filter for a real state.
    step_var : float
        The variance of one Wiener step in rad^2; 0 means no phase noise.
    threshold : float
        Zeta of (22), in the units of ``|received|^2``. The paper states none; the default suits
        samples of power 1.
    max_iterations : int
        The most passes of the filter. (22) compares two, and 1 keeps the coarse search's offset.
    max_cfo, grid_step : float
        The reach and the step of the coarse search, in subcarrier spacings.

    Returns
    -------
    PhaseNoiseEstimate
        ``cfo`` (...), ``phase_noise`` (..., N) and ``iterations`` (...).

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.203 * np.arange(64) / 64)
    >>> print(ecm(tone, np.ones(64), noise_var=0.01, step_var=0).cfo.round(6))
    0.203
    """
    samples = matched(received, signal)
    gains = _filter_gains(samples.power, noise_var, step_var)
    threshold = _checks.non_negative("threshold", threshold)
    max_iterations = _checks.count("max_iterations", max_iterations)
    grid = offset_grid(max_cfo, _checks.positive("grid_step", grid_step))
    cfo, _ = best_on_grid(samples.products, grid, True)
    tracks, iterations = _iterate(
        samples.products, gains, cfo, threshold, max_iterations, LONGEST_STEP
    )
    return samples.estimate(cfo, tracks, iterations)
