"""The experiment of Lin et al."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync.bounds import channel_crb
from carriersync.estimators import jcpce, modified_jcpce, moose_least_squares
from carriersync.models import (
    PhaseModel,
    Wiener,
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
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials

_FREE_RUNNING = Wiener(phase_variance(1))


@dataclass(frozen=True, kw_only=True)
class Training(Problem):
    """The offset, phase noise and channel from one training symbol."""

    phase_model: PhaseModel = _FREE_RUNNING
    subcarriers: int = 64
    taps: int = 10
    decay: float = 4
    max_cfo: float = 0.8
    symbol: str = "repeated"
    iterations: int = 5
    search_range: float = 1

    units: ClassVar = {**Problem.units, "phase noise": "rad²", "channel": "N times a tap's power"}
    scored: ClassVar = ("cfo", "phase_noise", "channel")
    looks: ClassVar = {
        "conventional": "moose",
        "modified JCPCE": "modified_jcpce",
        "modified JCPCE by CG": "modified_jcpce_cg",
        "original JCPCE": "jcpce",
    }

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        shape, noise_var = (count, self.subcarriers), noise_variance(snr_db)
        symbols = psk_symbols(shape, order=4, rng=rng)
        repeated = self.symbol == "repeated"
        training = repeated_symbol(symbols[:, ::2]) if repeated else ofdm_symbol(symbols)
        channel = rayleigh_taps(
            exponential_profile(self.taps, decay=self.decay), rng=rng, batch=count
        )
        cfo = rng.uniform(-self.max_cfo, self.max_cfo, count)
        phase_noise = self.phase_model.draw(shape, rng=rng)
        clean = apply_offset(
            apply_channel(training, channel), cfo, subcarriers=self.subcarriers, phase=phase_noise
        )
        received = clean + circular_noise(shape, noise_var=noise_var, rng=rng)
        known = Known(
            received=received,
            training=training,
            taps=self.taps,
            noise_var=noise_var,
            phase_model=self.phase_model,
        )
        return Trials(known, SimpleNamespace(cfo=cfo, phase_noise=phase_noise, channel=channel))

    def estimators(self) -> dict[str, Estimator]:
        if self.symbol == "full":
            return {"original JCPCE": lambda k: jcpce(**vars(k), max_cfo=self.search_range)}
        return {
            "conventional": lambda k: moose_least_squares(k.received, k.training, taps=k.taps),
            "modified JCPCE": lambda k: modified_jcpce(**vars(k)),
            "modified JCPCE by CG": lambda k: modified_jcpce(
                **vars(k), solver="cg", iterations=self.iterations
            ),
        }

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        known = trials.known
        bound = channel_crb(known.training, taps=self.taps, noise_var=known.noise_var)
        return {"CRLB": {"channel": self.subcarriers * bound}}

    def limit(self) -> tuple[str, str]:
        return "CRLB", "It is for a fixed, unknown channel, with no offset and no phase noise."

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        track = parts.get("phase_noise", 0) - truth.phase_noise
        errors = {"phase noise": np.mean(track**2, axis=-1)} if "phase_noise" in parts else {}
        if "channel" in parts:
            size = self.subcarriers
            rotation = track.mean(axis=-1) + np.pi * (parts["cfo"] - truth.cfo) * (size - 1) / size
            error = parts["channel"] * np.exp(1j * rotation[:, None]) - truth.channel
            errors["channel"] = size * np.sum(abs(error) ** 2, axis=-1)
        return errors
