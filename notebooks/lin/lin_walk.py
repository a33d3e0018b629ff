"""A free-running oscillator whose phase was zero some samples before the training symbol."""

from dataclasses import dataclass

import numpy as np

from carriersync import _checks
from carriersync._types import FloatArray, Shape
from carriersync.models import Wiener, phase_variance


@dataclass(frozen=True)
class EarlyWiener(Wiener):
    """A random walk that has taken ``lead`` steps when it reaches the first sample."""

    lead: int

    def draw(self, shape: Shape, *, rng: np.random.Generator) -> FloatArray:
        """Draw longer walks, and keep their ends."""
        *batch, size = np.broadcast_shapes(shape)
        return super().draw((*batch, size + self.lead - 1), rng=rng)[..., -size:]

    def covariance(self, size: int) -> FloatArray:
        """Add the variance of the earlier steps, which all samples share."""
        return super().covariance(size) + (self.lead - 1) * self.step_var

    def precision_bands(self, size: int) -> tuple[FloatArray, FloatArray]:
        """Weaken the prior on the first sample, whose variance is that of ``lead`` steps."""
        diagonal, off = super().precision_bands(size)
        diagonal[0] += 1 / self.lead - 1
        return diagonal, off


def free_oscillator(step_deg: float, walk_lead: int) -> Wiener:
    """Return the paper's Wiener phase noise, which is zero ``walk_lead`` samples before n = 0."""
    step_var = phase_variance(step_deg)
    lead = _checks.count("walk_lead", walk_lead)
    return Wiener(step_var) if lead == 1 else EarlyWiener(step_var, lead)
