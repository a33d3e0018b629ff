"""Maximising many functions of one variable at once: a coarse grid, then a fine search."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from carriersync._types import FloatArray, IntArray

Objective = Callable[[FloatArray, IntArray], FloatArray]
"""``objective(x, rows)[i]`` is the value of function number ``rows[i]`` at ``x[i]``."""


def maximise(
    objective: Objective,
    grid: FloatArray,
    coarse: FloatArray,
    *,
    periodic: bool,
    peaks: int = 2,
    tolerance: float = 1e-6,
) -> FloatArray:
    """Return where each function is largest, given its values ``coarse`` (rows, G) on ``grid``.

    The grid is evenly spaced. If ``periodic``, it covers one period without the end point, and
    the result may lie up to a step outside it; otherwise the result stays within the grid's ends.
    The ``peaks`` highest local maxima are all refined, since the grid can rank two close ones
    wrongly. ``tolerance`` is in grid steps.

    Examples
    --------
    >>> grid, tops = np.linspace(-1, 1, 9), np.array([0.3, -0.62])
    >>> def objective(x, rows): return -((x - tops[rows]) ** 2)
    >>> maximise(objective, grid, -((grid - tops[:, None]) ** 2), periodic=False).round(6)
    array([ 0.3 , -0.62])
    """
    step = grid[1] - grid[0]
    before, after = np.roll(coarse, 1, axis=-1), np.roll(coarse, -1, axis=-1)
    if not periodic:
        before[:, 0] = after[:, -1] = -np.inf
    heights = np.where((coarse >= before) & (coarse >= after), coarse, -np.inf)
    ranked = np.argsort(-heights, axis=-1, kind="stable")[:, :peaks]
    places, tops = grid[ranked], np.take_along_axis(heights, ranked, axis=-1)

    rows, ranks = np.nonzero(np.isfinite(tops))
    start = places[rows, ranks]

    def inside(x: FloatArray) -> FloatArray:
        # An end has no bracket. Folding the function about it gives one, whichever side wins.
        return x if periodic else grid[-1] - np.abs(grid[-1] - grid[0] - np.abs(x - grid[0]))

    def cost(x: FloatArray, row: FloatArray) -> FloatArray:
        return -objective(inside(x), row.astype(np.int64))

    # A little over a step: a peak midway ties two grid points, and rounding may favour either.
    reach = 1.02 * step
    found = elementwise.find_minimum(
        cost,
        (start - reach, start, start + reach),
        args=(rows,),
        tolerances={"xatol": tolerance * step, "xrtol": 0.0},
    )
    # A flat function gives no bracket; its grid point stands.
    refined = np.isfinite(found.x) & np.isfinite(found.f_x)
    places[rows[refined], ranks[refined]] = inside(found.x[refined])
    tops[rows[refined], ranks[refined]] = -found.f_x[refined]
    return np.take_along_axis(places, tops.argmax(axis=-1, keepdims=True), axis=-1)[:, 0]
