"""Taking the known signal off the samples, and giving results the caller's shape.

The model is r_n = exp(j (theta_n + 2 pi n cfo / N)) s_n + w_n, with s_n known. Multiplying by
conj(s_n), the matched filter, leaves a noisy tone whose phase holds all the unknowns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.mismatch import check_edge

__all__ = ["PhaseNoiseEstimate"]


class PhaseNoiseEstimate(NamedTuple):
    """An offset and a phase-noise track, found by iteration."""

    cfo: FloatArray
    """(...): the carrier frequency offset, in subcarrier spacings."""
    phase_noise: FloatArray
    """(..., N): the phase noise at each sample, in radians, without the offset's ramp."""
    iterations: IntArray
    """(...): the passes of the filter, or of the smoother."""


class Matched(NamedTuple):
    """Checked samples and variances, with the batch flattened into rows."""

    received: ComplexArray
    """(rows, N): r_n."""
    products: ComplexArray
    """(rows, N): r_n conj(s_n), through which alone the likelihood depends on the phase."""
    power: FloatArray
    """(rows, N): |s_n|^2."""
    shape: tuple[int, ...]
    """(..., N), as the caller gave it."""
    noise_var: float
    step_var: float

    def check_edge(self, cfo: FloatArray, max_cfo: float, edge: float) -> None:
        """Warn if the offsets have reached ``edge``, where a search within ``max_cfo`` ends."""
        energy, size = np.vecdot(self.received, self.received).real, self.shape[-1]
        check_edge(cfo, max_cfo, energy=energy, samples=size, noise_var=self.noise_var, edge=edge)

    def estimate(
        self, cfo: FloatArray, phase_noise: FloatArray, iterations: IntArray
    ) -> PhaseNoiseEstimate:
        """Give results by row the caller's leading axes."""
        batch = self.shape[:-1]
        return PhaseNoiseEstimate(
            cfo.reshape(batch)[()], phase_noise.reshape(self.shape), iterations.reshape(batch)[()]
        )


def matched(received: ArrayLike, signal: ArrayLike, noise_var: float, step_var: float) -> Matched:
    """Check the arguments, and take the known signal off the received one."""
    received = _checks.samples("received", received, length=2)
    signal = _checks.samples("signal", signal)
    size = received.shape[-1]
    if signal.shape[-1] != size:
        raise ValueError(f"signal has {signal.shape[-1]} samples, but received has {size}")
    shape = (*_checks.batch_shape(received=received.shape[:-1], signal=signal.shape[:-1]), size)
    power = np.add(signal.real**2, signal.imag**2, out=np.empty(shape))
    return Matched(
        received=np.broadcast_to(received, shape).reshape(-1, size),
        products=(received * signal.conj()).reshape(-1, size),
        power=power.reshape(-1, size),
        shape=shape,
        noise_var=_checks.positive("noise_var", noise_var),
        step_var=_checks.non_negative("step_var", step_var),
    )
