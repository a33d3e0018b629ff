"""Searches over the offsets within ``max_cfo``, for the estimators that have one known symbol."""

import math

import numpy as np

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.search import Objective, maximise


def offset_grid(max_cfo: float, step: float) -> FloatArray:
    """Return the multiples of ``step`` up to ``max_cfo`` in size, the smallest first.

    The order makes a search that finds nothing to prefer return 0.

    Examples
    --------
    >>> offset_grid(0.5, 0.25)
    array([ 0.  , -0.25,  0.25, -0.5 ,  0.5 ])
    """
    step = _checks.positive("grid_step", step)
    last = math.floor(_checks.non_negative("max_cfo", max_cfo) / step + 1e-9)
    return step * np.array(sorted(range(-last, last + 1), key=abs), dtype=np.float64)


def best_offset(
    cost: Objective, rows: int, max_cfo: float, grid_step: float | None, coarse_step: float
) -> tuple[FloatArray, float]:
    """Return the offset at which each row's ``cost`` is least, and the search's edge.

    With a ``grid_step``, only its multiples are tried. Without one, a grid whose step is at most
    ``coarse_step`` is refined. A row that prefers no offset, such as a silent one, gets 0.

    Examples
    --------
    >>> best_offset(lambda cfo, rows: abs(cfo - 0.3), 1, 0.6, 0.25, coarse_step=0.1)
    (array([0.25]), 0.5)
    """
    max_cfo = _checks.positive("max_cfo", max_cfo)
    if grid_step is None:
        grid = np.linspace(-max_cfo, max_cfo, 2 * math.ceil(max_cfo / coarse_step) + 1)
    elif len(grid := offset_grid(max_cfo, grid_step)) == 1:
        raise ValueError(f"grid_step ({grid_step}) must not exceed max_cfo ({max_cfo})")
    costs = cost(np.tile(grid, rows), np.arange(rows).repeat(len(grid))).reshape(rows, len(grid))
    if grid_step is not None:
        return grid[costs.argmin(axis=-1)], float(grid.max())
    cfo = maximise(lambda x, row: -cost(x, row), grid, -costs, periodic=False, tolerance=1e-5)
    return np.where(np.ptp(costs, axis=-1) > 0, cfo, 0), max_cfo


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
    for row in range(rows):
        # The sum is a polynomial in exp(-j 2 pi cfo / N). This is Horner's rule for all offsets
        # side by side, with the complex product written out so that the loop vectorises.
        real, imag = np.zeros(len(grid)), np.zeros(len(grid))
        for term in products[row, ::-1]:
            for g in range(len(grid)):
                turned = real[g] * cos[g] + imag[g] * sin[g]
                imag[g] = term.imag + imag[g] * cos[g] - real[g] * sin[g]
                real[g] = term.real + turned
        best = np.argmax(real if coherent else np.hypot(real, imag))
        cfo[row], phase[row] = grid[best], math.atan2(imag[best], real[best])
    return cfo, phase
