"""Fusco and Tanda's estimator and bounds as they are printed, for the review to judge.

The library's forms differ: they allow any mean square b of the data, and keep the phase in range.
"""

import numpy as np
from numpy.typing import NDArray

from carriersync.estimators.noncircular.gaussian_ml import CarrierEstimate, correlations
from carriersync.estimators.search import maximise
from carriersync.models import wrap
from carriersync.models.noncircular import likelihood_weights


def printed_bounds(
    subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex
) -> NDArray[np.float64]:
    """Return (20) and (21), the bounds on the offset and on the phase."""
    rho, g = 1 / (1 + noise_var), abs(pseudo_var) ** 2
    c2 = 2 * rho / (1 - 2 * rho**2 * g - rho**2 + 2 * rho**3 * g)  # (13)
    pairs = g * rho / (c2 * (1 - rho**2 * g))
    k1 = (1 - rho * g) * prefix
    k2 = (1 - rho) * g * prefix + pairs
    k3 = (1 - rho) * g * prefix + pairs * (subcarriers - 2 * prefix - 1)
    k4, k5 = 2 * prefix / subcarriers, k1 * k2 + k1 * k3 + k3 * k2
    above = np.array([(k2 + k3) / np.pi**2, k1 + k4**2 * k2 + (k4 + 1) ** 2 * k3])
    return np.asarray(above / (4 * rho * k5 * c2))


def printed_estimate(
    received: NDArray[np.complex128], prefix: int, noise_var: float, pseudo_var: complex
) -> CarrierEstimate:
    """Return (17), and (16) with n = 0, for the symbol in each row of ``received``."""
    subcarriers = received.shape[-1] - prefix
    weights = likelihood_weights(subcarriers, prefix, noise_var, pseudo_var)
    a, c, d = correlations(received, prefix, weights)

    def objective(cfo: NDArray[np.float64], rows: NDArray[np.int64]) -> NDArray[np.float64]:
        back = np.exp(-2j * np.pi * cfo)
        return np.asarray((a[rows] * back).real + abs(c[rows] + d[rows] * back))

    grid = np.arange(32) / 32 - 0.5
    coarse = objective(grid, np.arange(len(a))[:, None])
    cfo = wrap(maximise(objective, grid, coarse, periodic=True), period=1)
    twice_phase = np.angle(c + d * np.exp(-2j * np.pi * cfo))
    return CarrierEstimate(cfo, twice_phase / 2 - 2 * np.pi * prefix * cfo / subcarriers)
