"""The hybrid bound on an offset and Wiener phase noise. Salim et al., Section III."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import FloatArray
from carriersync.models.known_signal import Gains, walk_gains

__all__ = ["PhaseNoiseBound", "phase_noise_hcrb"]


class PhaseNoiseBound(NamedTuple):
    """Lower bounds on mean squared errors; infinite where the signal says nothing."""

    cfo: FloatArray
    """(...), in squared subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N), in rad^2."""


@kernel
def _phase_bounds(gains: Gains, step_var: float) -> FloatArray:
    """Return the diagonal of B11^-1 + V_N in (6), by running the smoother backwards."""
    rows, size = gains.lag.shape
    bounds = np.empty((rows, size))
    for row in range(rows):
        variance, lag = gains.variance[row, -1], gains.lag[row, -1]
        for n in range(size - 1, -1, -1):
            if n < size - 1:
                carry = gains.carry[row, n]
                variance = carry * (step_var + carry * variance)
                lag = (1 - carry) * gains.lag[row, n] + carry * (lag - 1)
            # B11^-1 b12 is the part of the offset's ramp that the smoother takes for phase noise.
            absorbed = n - lag
            leak = absorbed**2 / gains.slope_information[row] if absorbed else 0.0
            bounds[row, n] = variance + leak
    return bounds


def phase_noise_hcrb(
    signal: ArrayLike, *, noise_var: float, step_var: float, start: str = "uniform"
) -> PhaseNoiseBound:
    """Return the hybrid Cramér-Rao bounds on the offset and on each sample of the phase noise.

    Salim et al., the diagonal of (6), in O(N) time and memory.

    Parameters
    ----------
    signal : (..., N) complex
        s_n: the training symbol after the known channel. N is at least 2.
    noise_var : float
        E|w|^2 of one sample.
    step_var : float
        The variance of one Wiener step in rad^2; 0 means no phase noise.
    start : {"uniform", "zero"}
        "uniform" is the printed prior (A.16), which says nothing of theta[0]. "zero" is a walk
        from theta[-1] = 0, which `Wiener` draws and `ecm` assumes.

    Returns
    -------
    PhaseNoiseBound
        ``cfo`` (...) and ``phase_noise`` (..., N).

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
    step_var = _checks.non_negative("step_var", step_var)
    size = signal.shape[-1]
    information = 2 / noise_var * (signal.real**2 + signal.imag**2)  # (A.10)
    gains = walk_gains(information.reshape(-1, size), step_var, start)
    with np.errstate(divide="ignore"):
        cfo = (size / (2 * np.pi)) ** 2 / gains.slope_information
    phase_noise = _phase_bounds(gains, step_var)
    return PhaseNoiseBound(cfo.reshape(signal.shape[:-1])[()], phase_noise.reshape(signal.shape))
