"""What Lin et al.'s notebooks add to `problems.Training`: two symbols on the same draws."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carriersync.estimators import ChannelEstimate, modified_jcpce
from carriersync.models import GaussMarkov, PhaseModel, phase_variance
from carriersync.problems import Training, Trials

Reals = NDArray[np.float64]


def locked_oscillator(rms_deg: float, bandwidth_hz: float, sample_rate_hz: float) -> GaussMarkov:
    """Return the paper's Gaussian phase noise: white noise through a one-pole filter."""
    return GaussMarkov(phase_variance(rms_deg), np.exp(-2 * np.pi * bandwidth_hz / sample_rate_hz))


def draw_both(
    problem: Training, count: int, *, snr_db: float, rng: np.random.Generator
) -> dict[str, Trials]:
    """Send a repeated and a full symbol through the same channels, offsets and noises.

    Give an estimator only one of the two: the noise cancels in their difference.
    """
    return {
        symbol: replace(problem, symbol=symbol).draw(count, snr_db=snr_db, rng=generator)
        for symbol, generator in [("repeated", deepcopy(rng)), ("full", rng)]
    }


def phase_error(trials: Trials, found: ChannelEstimate) -> Reals:
    """Return the error of the total phase: the phase noise plus the offset's ramp."""
    size = found.phase_noise.shape[-1]
    ramp = np.outer(found.cfo - trials.truth.cfo, 2 * np.pi * np.arange(size) / size)
    return np.asarray(found.phase_noise - trials.truth.phase_noise + ramp)


# The rest serves copies of the figure notebooks that import `Link` and `channel_errors`.


class Draws:
    """The trials of `draw_both`, with the truth and the repeated symbol as attributes."""

    def __init__(self, problem: Training, both: dict[str, Trials]) -> None:
        self.problem, self.both = problem, both
        known, truth = both["repeated"]
        self.cfo, self.phase_noise, self.channel = truth.cfo, truth.phase_noise, truth.channel
        self.repeated = known.training
        self.known = {name: getattr(known, name) for name in ("taps", "noise_var", "phase_model")}

    def modified(self, **options: Any) -> ChannelEstimate:
        """Run Table II on the repeated symbol."""
        return modified_jcpce(**vars(self.both["repeated"].known), **options)

    def phase_error(self, found: ChannelEstimate) -> Reals:
        """Return the error of the total phase."""
        return phase_error(self.both["repeated"], found)


@dataclass(frozen=True)
class Link:
    """Five of the fields of `problems.Training`."""

    phase_model: PhaseModel
    subcarriers: int = Training.subcarriers
    taps: int = Training.taps
    decay: float = Training.decay
    max_cfo: float = Training.max_cfo

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Draws:
        """Draw a block of trials with both symbols."""
        problem = Training(**vars(self))
        return Draws(problem, draw_both(problem, count, snr_db=snr_db, rng=rng))


def channel_errors(draws: Draws, *, iterations: int, search_range: float) -> dict[str, Reals]:
    """Return the squared errors of the four estimators of Figures 2 and 3."""
    problem = replace(draws.problem, iterations=iterations, search_range=search_range)
    return {
        name: problem.score(trials, estimator(trials.known))["channel"]
        for symbol, trials in draws.both.items()
        for name, estimator in replace(problem, symbol=symbol).estimators().items()
    }
