"""The gains of a Kalman filter and smoother for a random walk that rides on an unknown ramp.

Sample n measures the total phase theta[n] + slope * n, where theta is the phase noise and the slope
is the frequency offset in radians per sample. A sample's information is the reciprocal of that
measurement's variance. The joint information matrix of theta and the slope is tridiagonal, with one
full row and column for the slope. These gains factor it in O(N), and unlike its pivots they lose no
digits when the steps or the noise tend to zero. notebooks/beyond/derive_joint_map.ipynb derives
them; its symbols are given in brackets below.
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
    """(rows, N): of the filtered walk if the slope is known; infinite before any data (1 / F_n)."""
    smoother_gain: FloatArray
    """(rows, N): the smoother's weight on the next sample's estimate (a_n)."""
    ramp_error: FloatArray
    """(rows, N): the filter's error if it is fed the noiseless ramp 0, 1, 2, ... (l_n)."""
    slope_information: FloatArray
    """(rows,): the information on the slope when the walk is unknown too, a Schur complement."""


@kernel
def _fill_gains(information: FloatArray, step_var: float, prior: float, gains: Gains) -> None:
    """Run the filter forwards. ``prior``, ``predicted`` and ``filtered`` are inverse variances."""
    rows, size = information.shape
    for row in range(rows):
        predicted = prior
        ramp_innovation = 0.0
        slope_information = 0.0
        for n in range(size):
            filtered = predicted + information[row, n]
            ramp_error = ramp_innovation
            if 0 < filtered < np.inf:
                ramp_error *= predicted / filtered
            smoother_gain = 1 / (1 + step_var * filtered) if filtered < np.inf else 1.0
            gains.variance[row, n] = 1 / filtered
            gains.smoother_gain[row, n] = smoother_gain
            gains.ramp_error[row, n] = ramp_error
            # This equals the ramp's squared innovation over the innovation's variance.
            slope_information += information[row, n] * ramp_innovation * ramp_error
            predicted = smoother_gain * filtered
            # The ramp rises by 1, while the filter predicts no change.
            ramp_innovation = ramp_error + 1
        gains.slope_information[row] = slope_information


def walk_gains(information: FloatArray, step_var: float, start: str) -> Gains:
    """Return the gains of the filter and the smoother, which do not depend on the data.

    Parameters
    ----------
    information : (rows, N) float
        What each sample tells about its own phase, in 1 / rad^2.
    step_var : float
        The variance of one step of the walk, in rad^2.
    start : {"uniform", "zero"}
        Whether the first phase is unknown, or one step away from zero.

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
    _fill_gains(np.ascontiguousarray(information), step_var, prior, gains)
    return gains
