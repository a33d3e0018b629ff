"""The exact joint maximum a posteriori (MAP) estimate of an offset and Wiener phase noise.

The model is Salim et al.'s. The cost, minus the log-posterior, is minimised by the Gauss-Newton
method. Each step is one pass of a Kalman smoother, so this is the iterated extended Kalman
smoother, with the offset as one more unknown. A "track" is an estimate of the phase noise, the
"slope" is the offset in radians per sample, and a sample's "score" is the derivative of its
log-likelihood in its phase.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.known_signal.fit_check import check_estimate, check_range
from carriersync.estimators.known_signal.matched_filter import Matched, PhaseNoiseEstimate
from carriersync.estimators.offset_search import best_on_grid, offset_grid
from carriersync.models.known_signal import Gains, walk_gains

# The search only has to land on the main lobe, which is about one subcarrier spacing wide.
_GRID_STEP = 0.125
# This step of the offset turns the last sample by a right angle, beyond which a parabola is no
# guide to a cosine.
_LONGEST_STEP = 0.25
_HALVINGS = 30
_ROUNDING = 1e-14


@kernel
def _prior_cost(track: FloatArray, gains: Gains) -> float:
    """Return the negative log-prior of a track."""
    total = track[0] ** 2 if gains.from_zero else 0.0
    for n in range(1, len(track)):
        total += (track[n] - track[n - 1]) ** 2
    return total / (2 * gains.step_var) if gains.step_var else 0.0


@kernel
def _data_cost(products: ComplexArray, slope: float, track: FloatArray, score: FloatArray) -> float:
    """Return the negative log-likelihood up to a constant, and fill in each phase's score."""
    total = 0.0
    for n, product in enumerate(products):
        angle = slope * n + track[n]
        residual = product * complex(math.cos(angle), -math.sin(angle))
        total -= residual.real
        score[n] = residual.imag
    return total


@kernel
def _first_track(
    products: ComplexArray,
    variance: FloatArray,
    step_var: float,
    slope: float,
    track: FloatArray,
    score: FloatArray,
) -> float:
    """Fill in ``track`` from its first entry with a filter, then do as `_data_cost`.

    Starting from a flat track instead could end whole turns away from a phase that drifts far.
    """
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
    gains: Gains, row: int, track: FloatArray, score: FloatArray, lowest: float, highest: float
) -> tuple[float, FloatArray]:
    """Filter and smooth. Return the slope's step, within the two limits, and the track's."""
    information, ramp_error = gains.information[row], gains.ramp_error[row]
    step = np.empty(len(track))
    # Forwards: filter as if the slope were right, and collect the evidence that it is not.
    filtered = slope_score = 0.0
    for n in range(len(track)):
        if information[n]:
            weighted_innovation = information[n] * (track[n] - filtered) + score[n]
            slope_score += ramp_error[n] * weighted_innovation
            filtered += gains.variance[row, n] * weighted_innovation
        step[n] = filtered
    slope_step = slope_score / gains.slope_information[row] if gains.slope_information[row] else 0.0
    slope_step = min(max(slope_step, lowest), highest)
    # Backwards: take out the part of the new ramp that the filter followed, and smooth.
    smoothed = filtered - slope_step * (len(track) - 1 - ramp_error[-1])
    for n in range(len(track) - 1, -1, -1):
        filtered = step[n] - slope_step * (n - ramp_error[n])
        smoothed += (1 - gains.smoother_gain[row, n]) * (filtered - smoothed)
        step[n] = smoothed - track[n]
    return slope_step, step


@kernel
def _minimise(
    products: ComplexArray,
    gains: Gains,
    cfo: FloatArray,
    tracks: FloatArray,
    tolerance: float,
    max_iterations: int,
    largest_cfo: float,
) -> IntArray:
    """Move ``cfo`` and ``tracks`` in place to each row's nearest minimum, and count the steps."""
    rows, size = products.shape
    score, iterations = np.empty(size), np.zeros(rows, dtype=np.int64)
    slope_per_cfo = 2 * np.pi / size
    longest, steepest = slope_per_cfo * _LONGEST_STEP, slope_per_cfo * largest_cfo
    for row, track in enumerate(tracks):
        slope = slope_per_cfo * cfo[row]
        cost = _first_track(products[row], gains.variance[row], gains.step_var, slope, track, score)
        cost += _prior_cost(track, gains)
        converged = False
        while not converged and iterations[row] < max_iterations:
            iterations[row] += 1
            lowest, highest = max(-longest, -steepest - slope), min(longest, steepest - slope)
            slope_step, step = _gauss_newton(gains, row, track, score, lowest, highest)
            expected_fall = _prior_cost(step, gains)
            for n in range(size):
                expected_fall += gains.information[row, n] * (step[n] + slope_step * n) ** 2 / 2
            converged = expected_fall <= tolerance
            # Take the whole step, then undo a half, a quarter, ... of it until the cost has fallen.
            fraction, previous_cost = 1.0, cost
            for _ in range(_HALVINGS):
                slope += fraction * slope_step
                for n in range(size):
                    track[n] += fraction * step[n]
                if converged:
                    break
                cost = _data_cost(products[row], slope, track, score) + _prior_cost(track, gains)
                if cost <= previous_cost + _ROUNDING * abs(previous_cost):
                    break
                fraction = -abs(fraction) / 2
        cfo[row] = slope / slope_per_cfo
    return iterations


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
    """Estimate the offset and the phase noise together, by maximum a posteriori (MAP).

    **By default the phase noise is taken to start from zero, but the bound's default start
    is uniform.** Beside `phase_noise_hcrb` with its defaults, the mean squared error therefore
    seems too good: about 5 dB below the bound in offset and 10 dB in phase noise, for N = 64,
    ``step_var=1e-4`` and a signal-to-noise ratio of 0 dB. The bound that matches is
    ``phase_noise_hcrb(signal, noise_var=noise_var, step_var=step_var, start="zero")``.
    With ``start="uniform"`` here, the bound's default is the right one.

    This estimator is ours. It maximises the log-posterior (7) of Salim et al., in which the phase
    noise is a random walk, with no small-angle approximation. Each Gauss-Newton step solves N + 1
    linear equations, which a Kalman filter and smoother do in O(N). Steps are limited in length,
    and halved until the posterior rises. Unambiguous for offsets within ``max_cfo``. The estimate
    may pass that by 1/16, half a step of the coarse search, so it cannot run away in a fade. Errors
    larger than that are cut short near the ends. The steps climb to the maximum near the coarse
    search's result, which in a deep fade need not be the highest.

    Parameters
    ----------
    received : (..., N) complex
        The time samples of the training symbol as received, without its cyclic prefix (r_n). N is
        at least 2.
    signal : (..., N) complex
        The time samples that would arrive with no offset, phase noise or thermal noise: the
        training symbol after the known channel (s_n). It must include the channel's gain and, for
        a zero start, the carrier's phase.
    noise_var : float
        The power of the thermal noise in one complex sample, E|w|^2 (sigma_w^2).
    step_var : float
        The variance of the phase noise's step from one sample to the next, in rad^2
        (sigma_delta^2). 0 means no phase noise.
    start : {"zero", "uniform"}
        What is known of the first phase. "zero" is a walk from theta[-1] = 0, as `ecm` assumes.
        "uniform" allows any carrier phase, and returns a track that begins within pi of 0.
    tolerance : float
        Stop after a step that was expected to raise the log-posterior by no more than this.
    max_iterations : int
        The most steps that are taken.
    max_cfo : float
        The largest offset that the coarse search tries, in subcarrier spacings.

    Returns
    -------
    PhaseNoiseEstimate
        The carrier frequency offset ``cfo`` (...) in subcarrier spacings, ``phase_noise`` (..., N)
        in radians, and the number of ``iterations`` (...).

    Warns
    -----
    ModelMismatchWarning
        If a strong signal does not fit ``signal``, or starts at another carrier phase although
        ``start`` is "zero".

        Also if the estimate is at its limit, 1/16 past ``max_cfo``, or the signal's spectrum peaks
        clearly outside that: then raise ``max_cfo``. An offset can pass unnoticed while the phase
        noise could imitate its excess over ``max_cfo``. For N = 64 at 25 dB, that is up to about
        0.25 spacings with ``step_var=1e-3``, and most offsets with 1e-2.

    References
    ----------
    tests/oracles/known_signal.py::joint_map
        The maximum of (7), found by a general optimiser.
    notebooks/beyond/derive_joint_map.ipynb
        The step, why a smoother solves it, and why small errors attain the bound.

    Examples
    --------
    >>> tone = np.exp(1j * (2 * np.pi * 0.203 * np.arange(64) / 64 + 2.5))
    >>> found = joint_map(tone, np.ones(64), noise_var=0.01, step_var=1e-3, start="uniform")
    >>> print(found.cfo.round(5), found.phase_noise[0].round(5))
    0.203 2.5
    """
    samples = Matched(received, signal, noise_var, step_var)
    tolerance = _checks.non_negative("tolerance", tolerance)
    max_iterations = _checks.count("max_iterations", max_iterations)
    products = 2 / samples.noise_var * samples.products
    gains = walk_gains(2 / samples.noise_var * samples.power, step_var, start)
    cfo, phase = best_on_grid(products, offset_grid(max_cfo, _GRID_STEP), coherent=gains.from_zero)
    largest = float(max_cfo) + _GRID_STEP / 2
    tracks = np.full(products.shape, 0.0 if gains.from_zero else phase[:, None])
    steps = _minimise(products, gains, cfo, tracks, tolerance, max_iterations, largest)
    if not gains.from_zero:
        tracks -= 2 * np.pi * np.round(tracks[:, :1] / (2 * np.pi))
    check_estimate(samples, cfo, tracks, from_zero=gains.from_zero)
    check_range(samples, cfo, max_cfo, edge=largest)
    return PhaseNoiseEstimate(*samples.unflatten(cfo, tracks, steps))
