"""The hybrid bound on an offset and Wiener phase noise. Salim et al., Section III."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import FloatArray
from carriersync.models.known_signal import Gains, walk_gains


class PhaseNoiseBound(NamedTuple):
    """Lower bounds on mean squared errors; infinite where the signal says nothing."""

    cfo: FloatArray
    """(...): on the carrier frequency offset, in squared subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N): on each sample of the phase noise, in rad^2."""


@kernel
def _phase_bounds(gains: Gains) -> FloatArray:
    """Return the diagonal of B11^-1 + V_N in (6), by running the smoother backwards.

    B11^-1 is the smoother's covariance for a known offset. V_N is the price of not knowing it.
    """
    rows, size = gains.variance.shape
    bounds = np.empty((rows, size))
    for row in range(rows):
        # At the last sample the smoother is the filter.
        variance, ramp_error = gains.variance[row, -1], gains.ramp_error[row, -1]
        for n in range(size - 1, -1, -1):
            if n < size - 1:
                gain = gains.smoother_gain[row, n]
                variance = gain * (gains.step_var + gain * variance)
                ramp_error = (1 - gain) * gains.ramp_error[row, n] + gain * (ramp_error - 1)
            # B11^-1 b12 is the part of the offset's ramp that the smoother takes for phase noise.
            smoothed_ramp = n - ramp_error
            price = smoothed_ramp**2 / gains.slope_information[row] if smoothed_ramp else 0.0
            bounds[row, n] = variance + price
    return bounds


def phase_noise_hcrb(
    signal: ArrayLike, *, noise_var: float, step_var: float, start: str = "uniform"
) -> PhaseNoiseBound:
    """Return the hybrid Cramér-Rao bounds (HCRB) on the offset and on the phase noise.

    **The default start is not that of the estimators.** By default this is the paper's bound, for
    an unknown first phase. `ecm`, `known_channel_map` and, by default, `joint_map` know that the
    phase noise starts from zero, so they can lie below it: by about 5 dB in offset and 10 dB in
    phase noise for N = 64, ``step_var=1e-4`` and a signal-to-noise ratio of 0 dB. Their bound is
    ``phase_noise_hcrb(signal, noise_var=noise_var, step_var=step_var, start="zero")``. The default
    goes with ``joint_map(..., start="uniform")``.

    "Hybrid" means that the offset is fixed but unknown, while the phase noise is random: a Wiener
    process, or random walk. The result is the diagonal of (6) in Salim et al. No matrix is formed.
    The block B11 of (6) is tridiagonal, so a Kalman filter and smoother give the same numbers in
    O(N) time and memory.

    The bounds are for a known ``signal`` in white Gaussian noise, and for estimators that favour no
    offset: averaged over both noises, the offset's error is zero and the phases' errors do not
    depend on the offset. An estimator that uses a known range of offsets can lie below both
    bounds, even at a high signal-to-noise ratio: for N = 64 and offsets uniform within 0.5, by
    about 0.3 dB at ``step_var=1e-3`` and 1.1 dB at 1e-2. The phases are taken to lie on a line, so
    in very strong noise a score that forgives whole turns can lie below their bound too.

    Parameters
    ----------
    signal : (..., N) complex
        The time samples that would arrive with no offset, phase noise or thermal noise: the
        training symbol after the known channel (s_n). N is at least 2.
    noise_var : float
        The power of the thermal noise in one complex sample, E|w|^2 (sigma_w^2).
    step_var : float
        The variance of the phase noise's step from one sample to the next, in rad^2
        (sigma_delta^2). 0 means no phase noise.
    start : {"uniform", "zero"}
        What is known of the first phase. "uniform" is the paper's prior (A.16), which says nothing
        of theta[0]. "zero" is a walk from theta[-1] = 0, which `Wiener` draws and `ecm` assumes.

    Returns
    -------
    PhaseNoiseBound
        Bounds on mean squared errors: ``cfo`` (...) for the carrier frequency offset, in squared
        subcarrier spacings, and ``phase_noise`` (..., N) for each sample's phase, in rad^2.

    References
    ----------
    tests/oracles/known_signal.py::hcrb
        (6) as printed, with dense matrices.
    notebooks/salim/derive_bound.ipynb
        Where (6) comes from, what the start changes, and what can lie below it.

    Examples
    --------
    >>> for start in ("uniform", "zero"):
    ...     bound = phase_noise_hcrb(np.ones(64), noise_var=1, step_var=1e-3, start=start)
    ...     print(f"{bound.cfo:.3e} {bound.phase_noise.mean():.3e}")
    4.304e-03 5.919e-02
    2.559e-03 3.047e-02
    """
    signal = _checks.samples("signal", signal, length=2)
    noise_var = _checks.positive("noise_var", noise_var)
    size = signal.shape[-1]
    information = 2 / noise_var * (signal.real**2 + signal.imag**2)  # (A.10)
    gains = walk_gains(information.reshape(-1, size), step_var, start)
    with np.errstate(divide="ignore"):
        cfo = (size / (2 * np.pi)) ** 2 / gains.slope_information
    phase_noise = _phase_bounds(gains).reshape(signal.shape)
    return PhaseNoiseBound(cfo.reshape(signal.shape[:-1])[()], phase_noise)
