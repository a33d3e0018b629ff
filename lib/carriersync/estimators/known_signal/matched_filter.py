"""Taking the known signal off the samples.

The model is r_n = exp(j (theta_n + 2 pi n cfo / N)) s_n + w_n, with s_n known. Multiplying by
conj(s_n), the matched filter, leaves a noisy tone whose phase holds all the unknowns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import FloatArray, IntArray
from carriersync.estimators.symbol_batch import SymbolBatch


class PhaseNoiseEstimate(NamedTuple):
    """An offset and a phase-noise track, found by iteration."""

    cfo: FloatArray
    """(...): the carrier frequency offset, in subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N): the phase noise at each sample, in radians, without the offset's ramp."""
    iterations: IntArray
    """(...): the passes of the filter, or of the smoother."""


class Matched(SymbolBatch):
    """Checked samples and variances, with the batch flattened into rows.

    Attributes
    ----------
    products : (rows, N) complex
        r_n conj(s_n), through which alone the likelihood depends on the phase.
    power : (rows, N) float
        |s_n|^2.
    """

    def __init__(
        self, received: ArrayLike, signal: ArrayLike, noise_var: float, step_var: float
    ) -> None:
        super().__init__(received, signal, "signal", noise_var)
        self.products = self.received * self.known.conj()
        self.power = np.broadcast_to(self.known.real**2 + self.known.imag**2, self.products.shape)
        self.step_var = _checks.non_negative("step_var", step_var)
