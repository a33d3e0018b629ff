"""The experiment of Salim et al."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync.bounds import phase_noise_hcrb
from carriersync.estimators import ecm, jcpce, known_channel_map
from carriersync.models import (
    Wiener,
    add_noise,
    apply_channel,
    apply_offset,
    exponential_profile,
    noise_variance,
    ofdm_symbol,
    psk_symbols,
    rayleigh_taps,
)
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials

_BOUNDS = {"uniform": "HCRB as printed", "zero": "HCRB, zero start"}


@dataclass(frozen=True, kw_only=True)
class KnownSignal(Problem):
    """The offset and phase noise of a training symbol behind a known channel."""

    step_var: float = 1e-3
    subcarriers: int = 64
    taps: int = 4
    max_cfo: float = 0.5
    decay: float = 4
    start: str = "zero"
    threshold: float = 1e-2

    units: ClassVar = {**Problem.units, "phase noise": "rad²"}
    scored: ClassVar = ("cfo", "phase_noise")
    looks: ClassVar = {
        "ECM": "ecm",
        "MAP, known channel": "known_channel_map",
        "MAP, unknown channel": "jcpce",
    }

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        shape, noise_var = (count, self.subcarriers), noise_variance(snr_db)
        training = ofdm_symbol(psk_symbols(shape, order=2, rng=rng))
        channel = rayleigh_taps(
            exponential_profile(self.taps, decay=self.decay), rng=rng, batch=count
        )
        signal = apply_channel(training, channel)
        cfo = rng.uniform(-self.max_cfo, self.max_cfo, count)
        phase_noise = Wiener(self.step_var).draw(shape, rng=rng)
        if self.start == "uniform":
            phase_noise += rng.uniform(-np.pi, np.pi, (count, 1))
        turned = apply_offset(signal, cfo, subcarriers=self.subcarriers, phase=phase_noise)
        received = add_noise(turned, noise_var=noise_var, rng=rng)
        known = Known(
            received=received,
            signal=signal,
            training=training,
            taps=self.taps,
            noise_var=noise_var,
            step_var=self.step_var,
        )
        return Trials(known, SimpleNamespace(cfo=cfo, phase_noise=phase_noise))

    def estimators(self) -> dict[str, Estimator]:
        return {
            "ECM": lambda k: ecm(
                k.received,
                k.signal,
                noise_var=k.noise_var,
                step_var=k.step_var,
                threshold=self.threshold,
            ),
            "MAP, known channel": lambda k: known_channel_map(
                k.received, k.signal, noise_var=k.noise_var, step_var=k.step_var
            ),
            "MAP, unknown channel": lambda k: jcpce(
                k.received,
                k.training,
                taps=k.taps,
                noise_var=k.noise_var,
                phase_model=Wiener(k.step_var),
            ),
        }

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        known, found = trials.known, {}
        for start, name in _BOUNDS.items():
            bound = phase_noise_hcrb(
                known.signal, noise_var=known.noise_var, step_var=self.step_var, start=start
            )
            found[name] = {"offset": bound.cfo, "phase noise": bound.phase_noise.mean(axis=-1)}
        return found

    def limit(self) -> tuple[str, str]:
        return _BOUNDS[self.start], "It is for a receiver that is not told the offset's range."

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        if "phase_noise" not in parts:
            return {}
        error = parts["phase_noise"] - truth.phase_noise
        if self.start == "uniform":
            error -= 2 * np.pi * np.round(error.mean(axis=-1, keepdims=True) / (2 * np.pi))
        return {"phase noise": np.mean(error**2, axis=-1)}
