"""Offset and phase noise by expectation conditional maximisation (ECM). Salim et al., Section IV.

The expectation step (E-step) tracks the phase noise with the offset held fixed. The maximisation
step (M-step) improves the offset with the track held fixed. Both work on the products r_n conj(s_n)
and on the offset as a slope, in radians per sample.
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
from carriersync.models.known_signal import walk_gains

# The longest Newton step that is trusted, in subcarrier spacings. It turns the last sample by a
# right angle, beyond which a parabola is no guide to a cosine.
_LONGEST_STEP = 0.25


def _filter_gains(samples: Matched) -> FloatArray:
    """Return the Kalman gain (14) without its factor conj(z'_n), the conjugate of the Jacobian.

    By (16), what is left equals M(n|n) / noise_var. It does not depend on the data.
    """
    information = samples.power / samples.noise_var
    return walk_gains(information, samples.step_var, "zero").variance / samples.noise_var


@kernel
def _e_step(products: ComplexArray, gains: FloatArray, slope: float, track: FloatArray) -> None:
    """Fill ``track`` by (12) and (15), after taking off ``slope`` radians a sample as in (8)."""
    phase = 0.0
    for n, product in enumerate(products):
        angle = slope * n + phase
        # The real part in (15) is the gain times Im(r_n conj(s_n) exp(-j angle)).
        phase += gains[n] * (product.imag * math.cos(angle) - product.real * math.sin(angle))
        track[n] = phase


@kernel
def _m_step(products: ComplexArray, slope: float, track: FloatArray) -> tuple[float, float]:
    """Return the sum in (18), and the change of slope that (21) makes."""
    fit = gradient = curvature = 0.0
    for n, product in enumerate(products):
        angle = slope * n + track[n]
        residual = product * complex(math.cos(angle), -math.sin(angle))
        fit += residual.real
        gradient += n * residual.imag
        curvature += n * n * residual.real
    if abs(gradient) < 2 * np.pi / len(track) * _LONGEST_STEP * curvature:
        return fit, gradient / curvature
    # Newton's step is too long, or would worsen the fit. Dividing by the largest curvature that
    # (18) can have anywhere gives a step that always improves it.
    curvature = np.sum(np.arange(float(len(track))) ** 2 * np.abs(products))
    return fit, gradient / curvature if curvature else 0.0


@kernel
def _iterate(
    products: ComplexArray, gains: FloatArray, cfo: FloatArray, threshold: float, most_passes: int
) -> tuple[FloatArray, IntArray]:
    """Alternate the two steps until (22) is met, and update ``cfo`` in place."""
    tracks = np.empty(products.shape)
    iterations = np.zeros(len(cfo), dtype=np.int64)
    slope_per_cfo = 2 * np.pi / products.shape[1]
    for row in range(len(cfo)):
        previous_fit = -np.inf
        while True:
            iterations[row] += 1
            slope = slope_per_cfo * cfo[row]
            _e_step(products[row], gains[row], slope, tracks[row])
            fit, change = _m_step(products[row], slope, tracks[row])
            # The squared distance in (22) is a constant minus twice the fit.
            if 2 * abs(fit - previous_fit) <= threshold or iterations[row] == most_passes:
                break
            previous_fit = fit
            cfo[row] += change / slope_per_cfo
    return tracks, iterations


def phase_filter(
    received: ArrayLike, signal: ArrayLike, *, noise_var: float, step_var: float
) -> FloatArray:
    """Track phase noise that starts from zero, with an extended Kalman filter.

    Salim et al., (11) to (16), with the predicted variance M(n|n-1) throughout (14). The phase
    noise is a Wiener process, or random walk. Any frequency offset must have been removed from
    ``received``, or the track will include its ramp. The code has no complex Jacobian: its modulus
    is always |s_n|, so the gains are real and are computed ahead of the data.

    Parameters
    ----------
    received : (..., N) complex
        The time samples of the training symbol as received, without its cyclic prefix (r_n). N is
        at least 2.
    signal : (..., N) complex
        The time samples that would arrive with no offset, phase noise or thermal noise: the
        training symbol after the known channel (s_n). It must include the channel's gain and the
        carrier's phase.
    noise_var : float
        The power of the thermal noise in one complex sample, E|w|^2 (sigma_w^2).
    step_var : float
        The variance of the phase noise's step from one sample to the next, in rad^2
        (sigma_delta^2). 0 means no phase noise.

    Returns
    -------
    (..., N) float
        The phase in radians, each sample estimated from those up to it.

    Warns
    -----
    ModelMismatchWarning
        If a strong signal does not fit ``signal``, or starts at another carrier phase.

    References
    ----------
    tests/oracles/known_signal.py::phase_filter
        (11) to (16), one sample at a time.
    notebooks/salim/derive_ecm.ipynb
        Where the filter comes from, and why (14) is changed.

    Examples
    --------
    >>> received = np.exp(1j * np.array([0.1, 0.2, 0.1]))
    >>> phase_filter(received, np.ones(3), noise_var=1e-6, step_var=0.01).round(3)
    array([0.1, 0.2, 0.1])
    """
    samples = Matched(received, signal, noise_var, step_var)
    cfo = np.zeros(len(samples.products))
    tracks, _ = _iterate(samples.products, _filter_gains(samples), cfo, 0.0, 1)
    check_estimate(samples, cfo, tracks)
    return tracks.reshape(*samples.batch, samples.size)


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
    """Estimate the offset and the phase noise in turn: expectation conditional maximisation (ECM).

    **This estimator takes the phase noise to start from zero, but the bound's default start
    is uniform.** Beside `phase_noise_hcrb` with its defaults, the mean squared error therefore
    seems too good: about 5 dB below the bound in offset and 10 dB in phase noise, for N = 64,
    ``step_var=1e-4`` and a signal-to-noise ratio of 0 dB. The bound that matches is
    ``phase_noise_hcrb(signal, noise_var=noise_var, step_var=step_var, start="zero")``.
    If the carrier's phase is not part of ``signal``, use ``joint_map(..., start="uniform")``.

    Salim et al., Section IV. A coarse search finds the offset as if there were no phase noise. Then
    `phase_filter` tracks the phase noise, a random walk, and the Newton step (21) refines the
    offset, until the fit changes by no more than ``threshold``, which is (22). (21) is taken with a
    minus sign, and gives way to a shorter step where it cannot be trusted. Unambiguous for offsets
    within ``max_cfo``; the estimate is not clipped to that range, but the iterations seldom carry
    it far outside, since the filter takes what is left of the offset for phase noise.

    A subcarrier spacing is the sample rate over N, the length of ``received``. So remove the cyclic
    prefix first. If it is left on both arrays they still fit each other, and nothing warns, but the
    offset comes out in a smaller unit: see the second example.

    Parameters
    ----------
    received : (..., N) complex
        The time samples of the training symbol as received, without its cyclic prefix (r_n). N is
        at least 2.
    signal : (..., N) complex
        The time samples that would arrive with no offset, phase noise or thermal noise: the
        training symbol after the known channel (s_n). It must include the channel's gain and the
        carrier's phase.
    noise_var : float
        The power of the thermal noise in one complex sample, E|w|^2 (sigma_w^2). Only the filter
        uses it, and as printed; half of it gives the textbook filter for a real state.
    step_var : float
        The variance of the phase noise's step from one sample to the next, in rad^2
        (sigma_delta^2). 0 means no phase noise.
    threshold : float
        Stop when the sum of squared residuals changes by no more than this, in the units of
        ``|received|^2`` (zeta). The paper states none. The default suits samples of power 1, so
        scale it with their power.
    max_iterations : int
        The most passes of the filter. (22) compares two, and 1 keeps the coarse search's offset.
    max_cfo, grid_step : float
        The largest offset that the coarse search tries, and its step, in subcarrier spacings.

    Returns
    -------
    PhaseNoiseEstimate
        The carrier frequency offset ``cfo`` (...) in subcarrier spacings, ``phase_noise`` (..., N)
        in radians, and the number of ``iterations`` (...).

    Warns
    -----
    ModelMismatchWarning
        If a strong signal does not fit ``signal``, or starts at another carrier phase.

        Also if the estimate is at or beyond the edge of the search, or the signal's spectrum peaks
        clearly outside it: then raise ``max_cfo``. An offset can pass unnoticed while the phase
        noise could imitate its excess over ``max_cfo``. For N = 64 at 25 dB, that is up to about
        0.25 spacings with ``step_var=1e-3``, and most offsets with 1e-2.

    References
    ----------
    tests/oracles/known_signal.py::ecm
        Section IV, slow and literal. The library works on r_n conj(s_n), since the distance in (17)
        and (22) is a constant minus twice the sum in (18).
    notebooks/salim/derive_ecm.ipynb
        Where both steps and the stopping rule come from.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.203 * np.arange(64) / 64)
    >>> print(ecm(tone, np.ones(64), noise_var=0.01, step_var=0).cfo.round(6))
    0.203

    An offset of 0.3 spacings of a 64-sample symbol is 0.3 * 80 / 64 = 0.375 cycles in the 80
    samples that the symbol and its prefix take:

    >>> from carriersync.models import apply_offset, ofdm_symbol, psk_symbols
    >>> sent = ofdm_symbol(psk_symbols(64, order=4, rng=np.random.default_rng(0)), prefix=16)
    >>> received = apply_offset(sent, 0.3, subcarriers=64)
    >>> link = {"noise_var": 0.01, "step_var": 0}
    >>> print(ecm(received, sent, **link).cfo.round(3))
    0.375

    Without the prefix the unit is right. The offset has already turned the carrier's phase by the
    time the prefix ends, and ``signal`` must include that phase, as a measured channel would:

    >>> turn = np.exp(2j * np.pi * 0.3 * 16 / 64)
    >>> print(ecm(received[16:], turn * sent[16:], **link).cfo.round(3))
    0.3
    """
    samples = Matched(received, signal, noise_var, step_var)
    threshold = _checks.non_negative("threshold", threshold)
    most_passes = _checks.count("max_iterations", max_iterations)
    grid = offset_grid(max_cfo, grid_step)
    cfo, _ = best_on_grid(samples.products, grid, coherent=True)
    tracks, passes = _iterate(samples.products, _filter_gains(samples), cfo, threshold, most_passes)
    check_estimate(samples, cfo, tracks)
    check_range(samples, cfo, max_cfo, edge=grid.max())
    return PhaseNoiseEstimate(*samples.unflatten(cfo, tracks, passes))
