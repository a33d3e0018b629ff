"""The slope of a measured phase, and how much of its scatter is thermal noise and phase noise.

This is Barbieri and Colavolpe's model at high SNR. The steps between evenly spaced phases have the
slope as their mean. Wiener phase noise adds q to each step's variance, and thermal noise of
variance r in each phase adds a tridiagonal matrix, r (-1, 2, -1). A discrete sine transform makes
both diagonal, so that every mix of the two can be tried at once.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.fft import dst
from scipy.special import softmax, stdtrit

from carriersync._types import FloatArray

_MIXES = 25


class PhaseLine(NamedTuple):
    """A fit to rows of phase steps that share their noise. Phases are in radians."""

    slope: FloatArray
    """Each row's mean step, at the row's middle."""
    drift: FloatArray
    """How much each row's step grows from one to the next; zero unless that is fitted."""
    half_width: float
    """Of a slope's 95% interval, which allows for the mix being uncertain."""
    step_var: float
    thermal_var: float
    phase_noise_evidence: float
    """The log-likelihood ratio of the best mix to thermal noise alone."""


@functools.lru_cache(maxsize=64)
def _design(size: int, averaged: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return a constant and a ramp, transformed; the mixes' q at r = 1; and their variances."""
    shapes = dst(np.stack([np.ones(size), np.arange(size) - (size - 1) / 2]), 1, norm="ortho")
    of_thermal = 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
    # From phase noise that is lost in thermal noise over the whole row, to the reverse in one step.
    ratios = np.geomspace(0.3 / size**2, 300, _MIXES)
    return shapes, ratios, ratios[:, None] * (1 - averaged * of_thermal / 6) + of_thermal


def fit_phase_line(
    steps: FloatArray, *, drifting: bool = False, averaged: float = 0, thermal_guess: float = 0
) -> PhaseLine:
    """Fit a slope to each row of ``steps``, by restricted maximum likelihood over the mixes.

    ``averaged`` is 1 if each phase is a mean over the whole interval to the next, which smooths a
    Wiener process, and 0 if it is taken at an instant. A few steps cannot tell the two kinds of
    noise apart; ``thermal_guess`` then favours mixes whose r is within a factor of about 3 of it.
    """
    rows, size = steps.shape
    shapes, ratios, variances = _design(size, averaged)
    shapes, transformed = shapes[: 1 + drifting], dst(steps, 1, norm="ortho")
    # The constant is even and the ramp is odd, so each can be fitted without the other.
    information = shapes**2 @ (1 / variances).T
    matched = (transformed[:, None] * shapes) @ (1 / variances).T
    fitted = matched / information
    squares = (transformed**2 @ (1 / variances).T).sum(axis=0) - (matched * fitted).sum(axis=(0, 1))
    freedom = rows * (size - len(shapes))
    scale = np.maximum(squares / freedom, 1e-24)
    determinants = np.log(variances).sum(axis=1) + np.log(information).sum(axis=0)
    log_likelihood = -(rows * determinants + freedom * np.log(scale)) / 2
    log_prior = -(np.log(scale / thermal_guess) ** 2) / 2 if thermal_guess else 0
    weights = softmax(log_likelihood + log_prior)

    mean = fitted @ weights
    between_mixes = np.mean((fitted[:, 0] - mean[:, :1]) ** 2 @ weights)
    deviation = np.sqrt(weights @ (scale / information[0]) + between_mixes)
    return PhaseLine(
        slope=mean[:, 0],
        drift=mean[:, 1] if drifting else np.zeros(rows),
        half_width=float(stdtrit(freedom, 0.975) * deviation),
        step_var=float(weights @ (scale * ratios)),
        thermal_var=float(weights @ scale),
        phase_noise_evidence=float(log_likelihood.max() - log_likelihood[0]),
    )
