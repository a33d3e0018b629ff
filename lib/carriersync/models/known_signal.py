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


class Gains(NamedTuple):
    """What the recursions need, apart from the data. Rows are independent problems."""

    information: FloatArray
    """(rows, N): what each sample tells about its own phase, in 1 / rad^2 (J_n)."""
    step_var: float
    """The variance of one step of the walk, in rad^2."""
    from_zero: bool
    """Whether the first phase is one step away from zero, and not unknown."""
    variance: FloatArray
    """(rows, N): of the filtered walk if the slope is known; infinite before any data (1 / F_n)."""
    smoother_gain: FloatArray
    """(rows, N): the smoother's weight on the next sample's estimate (a_n)."""
    ramp_error: FloatArray
    """(rows, N): the filter's error if it is fed the noiseless ramp 0, 1, 2, ... (l_n)."""
    slope_information: FloatArray
    """(rows,): the information on the slope when the walk is unknown too, a Schur complement."""


@kernel
def _run_filter(information: FloatArray, step_var: float, from_zero: bool) -> Gains:
    """Run the filter forwards. ``predicted`` and ``filtered`` are inverse variances."""
    rows, size = information.shape
    variance, smoother_gain, ramp_error = np.empty((3, rows, size))
    on_slope = np.zeros(rows)
    for row in range(rows):
        predicted = 1 / step_var if from_zero else 0.0
        ramp_innovation = 0.0
        for n in range(size):
            filtered = predicted + information[row, n]
            smoothing = 1 / (1 + step_var * filtered) if filtered < np.inf else 1.0
            error = ramp_innovation * (predicted / filtered if 0 < filtered < np.inf else 1.0)
            variance[row, n] = 1 / filtered
            smoother_gain[row, n], ramp_error[row, n] = smoothing, error
            # This equals the ramp's squared innovation over the innovation's variance.
            on_slope[row] += information[row, n] * ramp_innovation * error
            predicted = smoothing * filtered
            # The ramp rises by 1, while the filter predicts no change.
            ramp_innovation = error + 1
    return Gains(information, step_var, from_zero, variance, smoother_gain, ramp_error, on_slope)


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
    from_zero = _checks.choice("start", start, ("uniform", "zero")) == "zero"
    step_var = _checks.non_negative("step_var", step_var)
    return _run_filter(np.ascontiguousarray(information), step_var, from_zero)
