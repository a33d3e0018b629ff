"""The exact joint MAP estimate of an offset and Wiener phase noise, for Salim et al.'s model.

Gauss-Newton on the negative log-posterior. Each step is one pass of a Kalman smoother, so this is
the iterated extended Kalman smoother, with the offset as one more unknown.
"""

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
from carriersync.models.known_signal import Gains, walk_gains

__all__ = ["joint_map"]

# The search only has to land on the main lobe, which is about one subcarrier spacing wide.
_GRID_STEP = 0.125
_HALVINGS = 30
_ROUNDING = 1e-14


@kernel
def _roughness(track: FloatArray, step_var: float, from_zero: bool) -> float:
    """Return the negative log-prior of a track."""
    total = track[0] ** 2 if from_zero else 0.0
    for n in range(1, len(track)):
        total += (track[n] - track[n - 1]) ** 2
    return total / (2 * step_var) if step_var else 0.0


@kernel
def _misfit(products: ComplexArray, slope: float, track: FloatArray, score: FloatArray) -> float:
    """Return the negative log-likelihood up to a constant, and fill in each phase's score."""
    total = 0.0
    for n, product in enumerate(products):
        angle = slope * n + track[n]
        residual = product * complex(math.cos(angle), -math.sin(angle))
        total -= residual.real
        score[n] = residual.imag
    return total


@kernel
def _follow(
    products: ComplexArray,
    variance: FloatArray,
    step_var: float,
    slope: float,
    track: FloatArray,
    score: FloatArray,
) -> float:
    """Do as `_misfit`, but lay the track on from ``track[0]`` with a filter, to avoid slips."""
    phase, total = track[0], 0.0
    for n, product in enumerate(products):
        angle = slope * n + phase
        residual = product * complex(math.cos(angle), -math.sin(angle))
        total -= residual.real
        track[n], score[n] = phase, residual.imag
        # The first phase is already roughly known, so one noisy sample must not overrule it.
        phase += min(variance[n], (n + 1) * step_var) * residual.imag
    return total


@kernel
def _gauss_newton(
    information: FloatArray,
    gains: Gains,
    row: int,
    track: FloatArray,
    score: FloatArray,
    limits: tuple[float, float],
    step: FloatArray,
) -> float:
    """Filter and smooth: return the slope's step, within ``limits``, and fill in the track's."""
    filtered = evidence = 0.0
    for n in range(len(track)):
        if information[n]:
            innovation = information[n] * (track[n] - filtered) + score[n]
            evidence += gains.lag[row, n] * innovation
            filtered += gains.variance[row, n] * innovation
        step[n] = filtered
    known = gains.slope_information[row]
    change = min(max(evidence / known, limits[0]), limits[1]) if known else 0.0
    smoothed = filtered - change * (len(track) - 1 - gains.lag[row, -1])
    for n in range(len(track) - 1, -1, -1):
        filtered = step[n] - change * (n - gains.lag[row, n])
        smoothed += (1 - gains.carry[row, n]) * (filtered - smoothed)
        step[n] = smoothed - track[n]
    return change


@kernel
def _descend(
    products: ComplexArray,
    information: FloatArray,
    gains: Gains,
    cfo: FloatArray,
    phase: FloatArray,
    step_var: float,
    from_zero: bool,
    tolerance: float,
    max_iterations: int,
    longest_step: float,
    reach: float,
) -> tuple[FloatArray, IntArray]:
    """Find each row's nearest mode from ``cfo`` and ``phase``, and update ``cfo`` in place."""
    rows, size = products.shape
    tracks, iterations = np.empty((rows, size)), np.zeros(rows, dtype=np.int64)
    score, step = np.empty(size), np.empty(size)
    radians = 2 * np.pi / size
    longest, steepest = radians * longest_step, radians * reach
    for row in range(rows):
        track, slope = tracks[row], radians * cfo[row]
        track[0] = 0.0 if from_zero else phase[row]
        cost = _follow(products[row], gains.variance[row], step_var, slope, track, score)
        cost += _roughness(track, step_var, from_zero)
        converged = False
        while not converged and iterations[row] < max_iterations:
            iterations[row] += 1
            limits = max(-longest, -steepest - slope), min(longest, steepest - slope)
            change = _gauss_newton(information[row], gains, row, track, score, limits, step)
            expected_fall = _roughness(step, step_var, from_zero)
            for n in range(size):
                expected_fall += information[row, n] * (step[n] + change * n) ** 2 / 2
            converged = expected_fall <= tolerance
            # Take the step, then back off by halves until the cost has fallen.
            move, before = 1.0, cost
            for _ in range(_HALVINGS):
                slope += move * change
                for n in range(size):
                    track[n] += move * step[n]
                if converged:
                    break
                cost = _misfit(products[row], slope, track, score)
                cost += _roughness(track, step_var, from_zero)
                if cost <= before + _ROUNDING * abs(before):
                    break
                move = -abs(move) / 2
        cfo[row] = slope / radians
    return tracks, iterations


def joint_map(
    received: ArrayLike,
    signal: ArrayLike,
    *,
    noise_var: float,
    step_var: float,
    start: str = "zero",
    tolerance: float = 1e-3,
    max_iterations: int = 100,
    max_cfo: float = 0.5,
) -> PhaseNoiseEstimate:
    """Estimate the offset and Wiener phase noise from a known signal, both at once.

    Maximises the log-posterior (7) of Salim et al. with no small-angle approximation, in O(N) a
    step. Steps are limited in length, and halved until the posterior rises. Unambiguous for
    offsets within ``max_cfo``. The estimate may pass that by 1/16, half a step of the coarse
    search, so it cannot run away in a fade. Errors larger than that are cut short near the ends.

    Parameters
    ----------
    received : (..., N) complex
        The training symbol without its prefix. N is at least 2.
    signal : (..., N) complex
        s_n: the training symbol after the known channel.
    noise_var : float
        E|w|^2 of one sample.
    step_var : float
        The variance of one Wiener step in rad^2; 0 means no phase noise.
    start : {"zero", "uniform"}
        "zero" is a walk from theta[-1] = 0, as `ecm` assumes. "uniform" allows any first phase,
        and returns a track that begins within pi of 0. Pass the same to `phase_noise_hcrb`.
    tolerance : float
        Stop after a step that was expected to raise the log-posterior by no more than this.
    max_iterations : int
        Where to stop otherwise.
    max_cfo : float
        The reach of the coarse search, in subcarrier spacings.

    Returns
    -------
    PhaseNoiseEstimate
        ``cfo`` (...), ``phase_noise`` (..., N) and ``iterations`` (...).

    Examples
    --------
    >>> tone = np.exp(1j * (2 * np.pi * 0.203 * np.arange(64) / 64 + 2.5))
    >>> found = joint_map(tone, np.ones(64), noise_var=0.01, step_var=1e-3, start="uniform")
    >>> print(found.cfo.round(5), found.phase_noise[0].round(5))
    0.203 2.5
    """
    samples = matched(received, signal)
    scale = 2 / _checks.positive("noise_var", noise_var)
    step_var = _checks.non_negative("step_var", step_var)
    tolerance = _checks.non_negative("tolerance", tolerance)
    max_iterations = _checks.count("max_iterations", max_iterations)
    products, information = scale * samples.products, scale * samples.power
    gains, from_zero = walk_gains(information, step_var, start), start == "zero"
    cfo, phase = best_on_grid(products, offset_grid(max_cfo, _GRID_STEP), from_zero)
    limits = (tolerance, max_iterations, LONGEST_STEP, float(max_cfo) + _GRID_STEP / 2)
    tracks, iterations = _descend(
        products, information, gains, cfo, phase, step_var, from_zero, *limits
    )
    if not from_zero:
        tracks -= 2 * np.pi * np.round(tracks[:, :1] / (2 * np.pi))
    return samples.estimate(cfo, tracks, iterations)
