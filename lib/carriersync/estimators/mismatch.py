"""Warning the caller when a fitted model explains almost none of a strong signal.

An estimator always returns its best fit, even to samples that its model cannot describe: time
samples where subcarriers are expected, say, or the wrong training symbol. The energy that the fit
leaves over gives this away. The test is deliberately lax: it looks for a wrong call, not for a poor
estimate, so it stays silent for weak signals and for the odd outlier in a batch.

A search can also return the end of its range, because the offset lies beyond it.
`SymbolBatch.check_edge` reports that.
"""

import math

import numpy as np

from carriersync._types import FloatArray
from carriersync._warnings import warn_mismatch as warn_mismatch

_ROWS_CHECKED = 16
_STRONG = 4.0
"""A signal is strong if the received energy is this many times the noise's: an SNR of 5 dB."""
_LEAST_SAMPLES = 16
"""With fewer spare samples than this, noise alone can look like a strong signal."""
_UNEXPLAINED = 0.7
"""A fit has failed if it leaves over more than this share of the signal's energy."""


def rows_to_check(rows: int) -> slice:
    """Pick a few evenly spaced rows of a batch. A wrong call spoils them all, so a few will do."""
    return slice(None, None, max(math.ceil(rows / _ROWS_CHECKED), 1))


def check_fit(
    energy: FloatArray,
    residual: FloatArray,
    *,
    samples: int,
    fitted: float,
    noise_var: float,
    causes: str,
) -> bool:
    """Warn, and return True, if the fit has failed on at least half of the strong rows.

    Parameters
    ----------
    energy, residual : (rows,) float
        The energy of each row's samples, and of what is left when the fitted signal is subtracted.
    samples : int
        The number of complex samples in a row.
    fitted : float
        How many complex numbers the fit was free to choose. Each absorbs one sample's worth of
        anything at all, so that much is not counted as explained.
    noise_var : float
        The power of the noise in one sample, or 0 if the estimator is not told it.
    causes : str
        One or two sentences on what the caller should check.

    Examples
    --------
    >>> import warnings
    >>> fit = {"samples": 64, "fitted": 1, "noise_var": 0.01, "causes": "Check the domain."}
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     check_fit(np.array([64.0]), np.array([0.7]), **fit)
    ...     check_fit(np.array([64.0]), np.array([60.0]), **fit)
    False
    True
    >>> print(*(warning.message for warning in caught))
    The fitted model explains only 5% of a strong signal, so the estimate is probably wrong.
    Check the domain.
    """
    spare = samples - fitted
    strong = energy > _STRONG * samples * noise_var
    if spare < _LEAST_SAMPLES or not strong.any():
        return False
    signal_power = energy[strong] / samples - noise_var
    unexplained = (residual[strong] / spare - noise_var) / signal_power
    failed = unexplained > _UNEXPLAINED
    if wrong := bool(failed.mean() >= 0.5):
        explained = max(1 - float(np.median(unexplained[failed])), 0)
        warn_mismatch(
            f"The fitted model explains only {explained:.0%} of a strong signal, "
            f"so the estimate is probably wrong.\n{causes}"
        )
    return wrong
