"""The gains of a Kalman filter and smoother for a random walk that rides on an unknown ramp.

The walk theta[n] is seen as theta[n] + slope * n, with a known information per sample. The joint
information matrix of theta and the slope is tridiagonal with a border. These gains factor it in
O(N), and unlike its pivots they lose no digits when the steps or the noise tend to zero.
"""

from typing import NamedTuple

import numpy as np

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import FloatArray

STARTS = ("uniform", "zero")


class Gains(NamedTuple):
    """What the recursions need, apart from the data. Rows are independent problems."""

    variance: FloatArray
    """(rows, N): of the filtered walk, for a known slope. Infinite until something is known."""
    carry: FloatArray
    """(rows, N): the smoother's weight on the next sample's estimate."""
    lag: FloatArray
    """(rows, N): how far the filter trails a ramp of slope 1."""
    slope_information: FloatArray
    """(rows,): what remains for the slope once the walk is eliminated."""


@kernel
def _recurse(information: FloatArray, step_var: float, prior: float, gains: Gains) -> None:
    rows, size = information.shape
    for row in range(rows):
        predicted, behind, total = prior, 0.0, 0.0
        for n in range(size):
            filtered = predicted + information[row, n]
            variance = 1 / filtered
            lag = behind * (predicted / filtered) if 0 < filtered < np.inf else behind
            carry = 1 / (1 + step_var * filtered) if filtered < np.inf else 1.0
            gains.variance[row, n], gains.carry[row, n], gains.lag[row, n] = variance, carry, lag
            # The ramp's squared innovations, each over its variance.
            total += information[row, n] * behind * lag
            predicted, behind = carry * filtered, lag + 1
        gains.slope_information[row] = total


def walk_gains(information: FloatArray, step_var: float, start: str) -> Gains:
    """Return the gains for ``information`` (rows, N), and a start that is one of `STARTS`.

    Examples
    --------
    >>> walk_gains(np.ones((1, 3)), 0.0, "uniform").variance.round(3)
    array([[1.   , 0.5  , 0.333]])
    """
    prior = 0.0
    if _checks.choice("start", start, STARTS) == "zero":
        prior = 1 / step_var if step_var else np.inf
    shape = information.shape
    gains = Gains(np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape[0]))
    _recurse(np.ascontiguousarray(information), step_var, prior, gains)
    return gains
