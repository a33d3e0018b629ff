"""The search over a grid of offsets that gives the iterative estimators their starting point."""

import math

import numpy as np

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray

LONGEST_STEP = 0.25
"""The most that one iteration may move the offset after the search, in subcarrier spacings. It
turns the last sample by a right angle, beyond which a parabola is no guide to a cosine."""


def offset_grid(max_cfo: float, step: float) -> FloatArray:
    """Return the multiples of ``step`` up to ``max_cfo`` in size, the smallest first.

    The order makes a search that finds nothing to prefer return 0.

    Examples
    --------
    >>> offset_grid(0.5, 0.25)
    array([ 0.  , -0.25,  0.25, -0.5 ,  0.5 ])
    """
    last = math.floor(_checks.non_negative("max_cfo", max_cfo) / step + 1e-9)
    return step * np.array(sorted(range(-last, last + 1), key=abs), dtype=np.float64)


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
        # The sum is a polynomial in exp(-j 2 pi cfo / N). This is Horner's rule for all offsets
        # side by side, with the complex product written out so that the loop vectorises.
        for n in range(size - 1, -1, -1):
            term = products[row, n]
            for g in range(len(grid)):
                real[g], imag[g] = (
                    term.real + real[g] * cos[g] + imag[g] * sin[g],
                    term.imag + imag[g] * cos[g] - real[g] * sin[g],
                )
        best = np.argmax(real if coherent else np.hypot(real, imag))
        cfo[row] = grid[best]
        phase[row] = math.atan2(imag[best], real[best])
    return cfo, phase
