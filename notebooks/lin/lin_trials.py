"""The link of Lin et al., Section VI, and the trial that their Figures 2 and 3 share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carriersync.estimators import ChannelEstimate, jcpce, modified_jcpce, moose_least_squares
from carriersync.models import (
    GaussMarkov,
    PhaseModel,
    apply_channel,
    apply_offset,
    circular_noise,
    exponential_profile,
    noise_variance,
    ofdm_symbol,
    phase_variance,
    psk_symbols,
    rayleigh_taps,
    repeated_symbol,
)

Reals = NDArray[np.float64]
Samples = NDArray[np.complex128]


def locked_oscillator(rms_deg: float, bandwidth_hz: float, sample_rate_hz: float) -> GaussMarkov:
    """Return the paper's Gaussian phase noise: white noise through a one-pole filter."""
    return GaussMarkov(phase_variance(rms_deg), np.exp(-2 * np.pi * bandwidth_hz / sample_rate_hz))


@dataclass(frozen=True)
class Draws:
    """A block of trials: two kinds of training symbol, and all that happens to either."""

    repeated: Samples
    full: Samples
    channel: Samples
    cfo: Reals
    phase_noise: Reals
    noise: Samples
    known: dict[str, Any]
    """What a receiver is told: the channel's length and the statistics of both noises."""

    def receive(self, training: Samples) -> Samples:
        """Return r of (2) or (20)."""
        clean, size = apply_channel(training, self.channel), training.shape[-1]
        return apply_offset(clean, self.cfo, subcarriers=size, phase=self.phase_noise) + self.noise

    def modified(self, **options: Any) -> ChannelEstimate:
        """Run Table II on the repeated symbol."""
        return modified_jcpce(self.receive(self.repeated), self.repeated, **self.known, **options)

    def original(self, **options: Any) -> ChannelEstimate:
        """Run Table I on the full symbol."""
        return jcpce(self.receive(self.full), self.full, **self.known, **options)

    def conventional(self) -> ChannelEstimate:
        """Run Moose's estimator and least squares on the repeated symbol."""
        received = self.receive(self.repeated)
        return moose_least_squares(received, self.repeated, taps=self.known["taps"])

    def phase_error(self, found: ChannelEstimate) -> Reals:
        """Return the error of the total phase: the phase noise plus the offset's ramp."""
        size = self.phase_noise.shape[-1]
        ramp = np.outer(found.cfo - self.cfo, 2 * np.pi * np.arange(size) / size)
        return np.asarray(found.phase_noise - self.phase_noise + ramp)

    def squared_error(self, found: ChannelEstimate, rotation: Reals | None = None) -> Reals:
        """Return the squared error of the paper's g, which is sqrt(N) times the channel.

        As in Section VI-A, the common rotation is corrected first. Unless it is given, we take it
        to be the mean error of the total phase.
        """
        if rotation is None:
            rotation = self.phase_error(found).mean(axis=-1)
        error = found.channel * np.exp(1j * rotation[:, None]) - self.channel
        return np.asarray(self.phase_noise.shape[-1] * np.sum(abs(error) ** 2, axis=-1))


@dataclass(frozen=True)
class Link:
    """The settings of Section VI, which are the defaults."""

    phase_model: PhaseModel
    subcarriers: int = 64
    taps: int = 10
    decay: float = 4
    max_cfo: float = 0.8

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Draws:
        """Draw QPSK training of power 1, Rayleigh channels of mean power 1, offsets and noises."""
        if self.subcarriers % 2:
            raise ValueError(f"subcarriers must be even, but is {self.subcarriers}")
        shape, noise_var = (count, self.subcarriers), noise_variance(snr_db)
        symbols = psk_symbols(shape, order=4, rng=rng)
        powers = exponential_profile(self.taps, decay=self.decay)
        return Draws(
            repeated=repeated_symbol(symbols[:, ::2]),
            full=ofdm_symbol(symbols),
            channel=rayleigh_taps(powers, rng=rng, batch=count),
            cfo=rng.uniform(-self.max_cfo, self.max_cfo, count),
            phase_noise=self.phase_model.draw(shape, rng=rng),
            noise=circular_noise(shape, noise_var=noise_var, rng=rng),
            known={"taps": self.taps, "noise_var": noise_var, "phase_model": self.phase_model},
        )


def channel_errors(draws: Draws, *, iterations: int, search_range: float) -> dict[str, Reals]:
    """Return the squared errors of the four estimators of Figures 2 and 3."""
    estimates = {
        "conventional": draws.conventional(),
        "modified JCPCE": draws.modified(),
        "modified JCPCE by CG": draws.modified(solver="cg", iterations=iterations),
        "original JCPCE": draws.original(max_cfo=search_range),
    }
    return {name: draws.squared_error(found) for name, found in estimates.items()}
