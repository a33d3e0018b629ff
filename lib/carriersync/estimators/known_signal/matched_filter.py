"""What the estimators share that know s_n in r_n = exp(j (theta_n + 2 pi n cfo / N)) s_n + w_n."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray

__all__ = ["PhaseNoiseEstimate"]

LONGEST_STEP = 0.25
"""In subcarrier spacings. It turns the last sample by a right angle, where a cosine's quadratic
expansion has nothing left to say."""


class PhaseNoiseEstimate(NamedTuple):
    """An offset and a phase-noise track, found by iteration."""

    cfo: FloatArray
    """(...), in subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N), in radians, without the offset's ramp."""
    iterations: IntArray
    """(...): the passes of the filter, or of the smoother."""


class Matched(NamedTuple):
    """Checked samples, with the batch flattened into rows."""

    products: ComplexArray
    """(rows, N): r_n conj(s_n), through which alone the likelihood depends on the phase."""
    power: FloatArray
    """(rows, N): |s_n|^2."""
    shape: tuple[int, ...]
    """(..., N), as the caller gave it."""

    def estimate(
        self, cfo: FloatArray, phase_noise: FloatArray, iterations: IntArray
    ) -> PhaseNoiseEstimate:
        """Give results by row the caller's leading axes."""
        batch = self.shape[:-1]
        return PhaseNoiseEstimate(
            cfo.reshape(batch)[()], phase_noise.reshape(self.shape), iterations.reshape(batch)[()]
        )


def matched(received: ArrayLike, signal: ArrayLike) -> Matched:
    """Check both arrays, and take the known signal off the received one."""
    received = _checks.samples("received", received, length=2)
    signal = _checks.samples("signal", signal)
    size = received.shape[-1]
    if signal.shape[-1] != size:
        raise ValueError(f"signal has {signal.shape[-1]} samples, but received has {size}")
    shape = (*_checks.batch_shape(received=received.shape[:-1], signal=signal.shape[:-1]), size)
    power = np.add(signal.real**2, signal.imag**2, out=np.empty(shape))
    return Matched((received * signal.conj()).reshape(-1, size), power.reshape(-1, size), shape)


def offset_grid(max_cfo: float, step: float) -> FloatArray:
    """Return the multiples of ``step`` up to ``max_cfo`` in size, the smallest first.

    The order makes a search that finds nothing to prefer return 0.

    Examples
    --------
    >>> offset_grid(0.5, 0.25)
    array([ 0.  , -0.25,  0.25, -0.5 ,  0.5 ])
    """
    reach = math.floor(_checks.non_negative("max_cfo", max_cfo) / step + 1e-9)
    return step * np.array(sorted(range(-reach, reach + 1), key=abs), dtype=np.float64)


@kernel
def best_on_grid(
    products: ComplexArray, grid: FloatArray, coherent: bool
) -> tuple[FloatArray, FloatArray]:
    """Return the offset on the grid that fits best without phase noise, and the phase left over.

    The fit is the sum of products[n] exp(-j 2 pi n cfo / N): its real part if ``coherent``, or
    else its modulus, which allows for any constant phase.
    """
    rows, size = products.shape
    cfo, phase = np.empty(rows), np.empty(rows)
    cos, sin = np.cos(2 * np.pi / size * grid), np.sin(2 * np.pi / size * grid)
    real, imag = np.empty(len(grid)), np.empty(len(grid))
    for row in range(rows):
        real[:] = imag[:] = 0.0
        # Horner's rule, for all offsets side by side.
        for n in range(size - 1, -1, -1):
            term = products[row, n]
            for g in range(len(grid)):
                real[g], imag[g] = (
                    term.real + real[g] * cos[g] + imag[g] * sin[g],
                    term.imag + imag[g] * cos[g] - real[g] * sin[g],
                )
        best = np.argmax(real if coherent else np.hypot(real, imag))
        cfo[row], phase[row] = grid[best], math.atan2(imag[best], real[best])
    return cfo, phase
