"""A Kalman filter for a complex state beside one real parameter: Friedland's two-stage form.

The state is circular Gaussian given the parameter, about a mean that is linear in it. That is the
extended Kalman filter on the stacked real and imaginary parts, at the size of the complex state.
"""

from typing import NamedTuple

import numpy as np

from carriersync._types import ComplexArray, FloatArray, IntArray


class Belief(NamedTuple):
    """What is known of B states, each of n numbers, and of their parameters."""

    mean: ComplexArray
    """(B, n): the state's mean if the parameter equals its estimate."""
    slope: ComplexArray
    """(B, n): that mean's derivative with respect to the parameter."""
    covariance: ComplexArray
    """(B, n, n): the state's covariance given the parameter."""
    parameter: FloatArray
    """(B,): the parameter's estimate."""
    variance: FloatArray
    """(B,): the variance of that estimate's error. Zero holds the parameter fixed."""

    def take(self, rows: IntArray) -> "Belief":
        """Return a copy of some of the batch."""
        return Belief._make(part[rows] for part in self)

    def put(self, rows: IntArray, other: "Belief") -> None:
        """Overwrite some of the batch."""
        for part, new in zip(self, other, strict=True):
            part[rows] = new


def correct(prior: Belief, gram: ComplexArray) -> Belief:
    """Take in an observation y = K c + d (change of the parameter) + white noise of power 1.

    ``gram`` (B, n + 2, n + 2) is X^H X for X = [K, d, y]. No covariance is inverted, so a singular
    one does no harm.
    """
    batch, size = prior.mean.shape
    # X times these two columns is the prediction's derivative, and the innovation.
    combinations = np.zeros((batch, size + 2, 2), dtype=np.complex128)
    combinations[:, :size, 0] = prior.slope
    combinations[:, :size, 1] = -prior.mean
    combinations[:, size:] = np.eye(2)
    products = gram @ combinations

    system = np.eye(size) + prior.covariance @ gram[:, :size, :size]
    solved = np.asarray(np.linalg.solve(system, prior.covariance), dtype=np.complex128)
    covariance = np.asarray(solved + solved.conj().mT) / 2
    corrections = covariance @ products[:, :size]
    # Their inner products under the innovation's inverse covariance, by Woodbury's identity.
    explained = products[:, :size].conj().mT @ corrections
    inner = 2 * (combinations.conj().mT @ products - explained).real

    variance = prior.variance / (1 + prior.variance * inner[:, 0, 0])
    step = variance * inner[:, 0, 1]
    slope = prior.slope - corrections[..., 0]
    mean = prior.mean + corrections[..., 1] + slope * step[:, None]
    return Belief(mean, slope, covariance, prior.parameter + step, variance)
