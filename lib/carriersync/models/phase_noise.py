"""Gaussian phase noise of a free-running and of a phase-locked oscillator.

Both are first-order recursions, theta[n] = correlation * theta[n - 1] + step[n], so both have a
tridiagonal inverse covariance.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from carriersync import _checks
from carriersync._types import FloatArray, Shape


def _unit_steps(shape: Shape, rng: np.random.Generator) -> FloatArray:
    if not (shape := np.broadcast_shapes(shape)) or not shape[-1]:
        raise ValueError(f"shape must end in a number of samples, but is {shape}")
    return _checks.generator(rng).standard_normal(shape)


def _bands(size: int, correlation: float, first: float) -> tuple[FloatArray, FloatArray]:
    """Expand first * theta[0]^2 + sum (theta[n] - correlation * theta[n - 1])^2."""
    diagonal = np.ones(_checks.count("size", size))
    diagonal[0] = first
    diagonal[:-1] += correlation**2
    return diagonal, np.full(size - 1, -correlation)


@dataclass(frozen=True)
class Wiener:
    """A random walk that starts from theta[-1] = 0: a free-running oscillator.

    Parameters
    ----------
    step_var : float
        The variance of one step in rad^2; 0 means no phase noise.

    Examples
    --------
    >>> Wiener(0.5).covariance(2)
    array([[0.5, 0.5],
           [0.5, 1. ]])
    """

    step_var: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "step_var", _checks.non_negative("step_var", self.step_var))

    def draw(self, shape: Shape, *, rng: np.random.Generator) -> FloatArray:
        """Draw phase tracks in radians; time runs along the last axis."""
        return np.cumsum(np.sqrt(self.step_var) * _unit_steps(shape, rng), axis=-1)

    def covariance(self, size: int) -> FloatArray:
        """Return the covariance matrix of the first ``size`` samples."""
        steps = np.arange(1.0, _checks.count("size", size) + 1)
        return np.asarray(self.step_var * np.minimum.outer(steps, steps))

    def precision_bands(self, size: int) -> tuple[FloatArray, FloatArray]:
        """Return the diagonal and off-diagonal of ``step_var`` times the inverse covariance."""
        return _bands(size, 1.0, first=1.0)


@dataclass(frozen=True)
class GaussMarkov:
    """Stationary, exponentially correlated phase noise: a phase-locked oscillator.

    The "Gaussian" phase noise of Lin et al., Section VI.

    Parameters
    ----------
    var : float
        The variance of each sample in rad^2; 0 means no phase noise.
    correlation : float
        The correlation of neighbouring samples, between -1 and 1 exclusive. A loop of bandwidth B
        sampled at fs has exp(-2 pi B / fs).

    Examples
    --------
    >>> GaussMarkov(2.0, 0.5).covariance(2)
    array([[2., 1.],
           [1., 2.]])
    """

    var: float
    correlation: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "var", _checks.non_negative("var", self.var))
        object.__setattr__(self, "correlation", _checks.real("correlation", self.correlation))
        if abs(self.correlation) >= 1:
            raise ValueError(f"correlation must lie between -1 and 1, but is {self.correlation}")

    @property
    def step_var(self) -> float:
        """The variance of the part of a sample that the one before it does not predict."""
        return self.var * (1 - self.correlation**2)

    def draw(self, shape: Shape, *, rng: np.random.Generator) -> FloatArray:
        """Draw phase tracks in radians; time runs along the last axis."""
        track = _unit_steps(shape, rng)
        track[..., 0] *= np.sqrt(self.var)
        track[..., 1:] *= np.sqrt(self.step_var)
        # Doubling the lag unrolls the recursion in log2(N) vector steps.
        lag = 1
        while lag < track.shape[-1]:
            track[..., lag:] += self.correlation**lag * track[..., :-lag]
            lag *= 2
        return track

    def covariance(self, size: int) -> FloatArray:
        """Return the covariance matrix of ``size`` consecutive samples."""
        times = np.arange(_checks.count("size", size))
        return np.asarray(self.var * self.correlation ** np.abs(times[:, None] - times))

    def precision_bands(self, size: int) -> tuple[FloatArray, FloatArray]:
        """Return the diagonal and off-diagonal of ``step_var`` times the inverse covariance."""
        return _bands(size, self.correlation, first=1 - self.correlation**2)


PhaseModel: TypeAlias = Wiener | GaussMarkov
