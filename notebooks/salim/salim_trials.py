"""The link of Salim et al.'s Section V, and the trial that Figures 2 and 3 share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carriersync.bounds import phase_noise_hcrb
from carriersync.estimators import ecm, jcpce, known_channel_map
from carriersync.models import (
    Wiener,
    add_noise,
    apply_channel,
    apply_offset,
    exponential_profile,
    ofdm_symbol,
    psk_symbols,
    rayleigh_taps,
)

Floats = NDArray[np.float64]
Samples = NDArray[np.complex128]


class Errors(NamedTuple):
    """Squared errors, or their bounds, one for each trial."""

    cfo: Floats
    phase_noise: Floats
    """The mean over the symbol."""


class Draws(NamedTuple):
    """Independent training symbols, each through a channel of its own, with the truth."""

    received: Samples
    training: Samples
    signal: Samples
    cfo: Floats
    phase_noise: Floats
    noise_var: float
    step_var: float
    taps: int
    start: str

    def errors(self, cfo: Floats, phase_noise: Floats, *_: object) -> Errors:
        """Score an estimate. Only a uniform start, which is an angle, is forgiven whole turns."""
        error = phase_noise - self.phase_noise
        if self.start == "uniform":
            error -= 2 * np.pi * np.round(error.mean(axis=-1, keepdims=True) / (2 * np.pi))
        return Errors((cfo - self.cfo) ** 2, np.mean(error**2, axis=-1))

    def bound(self, start: str) -> Errors:
        """Return each channel's hybrid bound."""
        found = phase_noise_hcrb(
            self.signal, noise_var=self.noise_var, step_var=self.step_var, start=start
        )
        return Errors(found.cfo, found.phase_noise.mean(axis=-1))


def draw(
    rng: np.random.Generator,
    count: int,
    *,
    subcarriers: int,
    taps: int,
    decay: float,
    noise_var: float,
    step_var: float,
    max_cfo: float = 0.5,
    start: str = "zero",
) -> Draws:
    """Draw (1) and (2): BPSK pilots, Rayleigh taps of mean total power 1, a uniform offset."""
    training = ofdm_symbol(psk_symbols((count, subcarriers), order=2, rng=rng))
    channel = rayleigh_taps(exponential_profile(taps, decay=decay), rng=rng, batch=count)
    signal = apply_channel(training, channel)
    cfo = rng.uniform(-max_cfo, max_cfo, count)
    phase_noise = Wiener(step_var).draw((count, subcarriers), rng=rng)
    if start == "uniform":
        phase_noise += rng.uniform(-np.pi, np.pi, (count, 1))
    turned = apply_offset(signal, cfo, subcarriers=subcarriers, phase=phase_noise)
    received = add_noise(turned, noise_var=noise_var, rng=rng)
    return Draws(received, training, signal, cfo, phase_noise, noise_var, step_var, taps, start)


def compare(draws: Draws, *, threshold: float) -> dict[str, Errors]:
    """Run ECM and both readings of "MAP" on the same draws, beside both bounds."""
    received, signal, noise_var = draws.received, draws.signal, draws.noise_var
    step_var, model = draws.step_var, Wiener(draws.step_var)
    proposed = ecm(received, signal, noise_var=noise_var, step_var=step_var, threshold=threshold)
    known = known_channel_map(received, signal, noise_var=noise_var, step_var=step_var)
    blind = jcpce(received, draws.training, taps=draws.taps, noise_var=noise_var, phase_model=model)
    return {
        "ECM": draws.errors(*proposed),
        "MAP, known channel": draws.errors(*known),
        "MAP, unknown channel": draws.errors(*blind),
        "HCRB as printed": draws.bound("uniform"),
        "HCRB, zero start": draws.bound("zero"),
    }
