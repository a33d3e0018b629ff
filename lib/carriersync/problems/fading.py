"""The acquisition experiment of Simon et al."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync.bounds import fading_hcrb
from carriersync.estimators import em_acquire, map_acquire
from carriersync.models import FadingLink, add_noise, noise_variance, psk_symbols
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials


@dataclass(frozen=True, kw_only=True)
class Fading(Problem):
    """The offset and the paths' gains from known symbols, behind a channel that fades quickly."""

    subcarriers: int = 128
    delays_ns: tuple[float, ...] = (0, 310, 710, 1090, 1730, 2510)
    powers_db: tuple[float, ...] = (0, -1, -9, -10, -15, -20)
    doppler: float = 0.1
    cfo: float = 0.35
    blocks: int = 2
    functions: int = 3
    spacing_hz: float = 1.25e6 / 128
    continuous_phase: bool = False

    units: ClassVar = {**Problem.units, "gains": "the channel's mean power"}
    scored: ClassVar = ("cfo", "gains")
    looks: ClassVar = {"EM": "em_acquire", "MAP": "map_acquire"}
    snr_label: ClassVar = "$E_b/N_0$ (dB)"
    block: ClassVar = 25

    @property
    def link(self) -> FadingLink:
        """The link, with a prefix of N / 8."""
        size, powers = self.subcarriers, 10 ** (np.array(self.powers_db) / 10)
        delays = np.array(self.delays_ns) * 1e-9 * self.spacing_hz * size
        return FadingLink(
            size, size // 8, delays, powers, self.doppler, continuous_phase=self.continuous_phase
        )

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        link, noise_var = self.link, noise_variance(snr_db, bits_per_symbol=2)
        symbols = psk_symbols((count, self.blocks, self.subcarriers), order=4, rng=rng)
        gains = link.draw_gains(self.blocks, rng=rng, batch=count)
        received = add_noise(
            link.transmit(symbols, gains, cfo=self.cfo), noise_var=noise_var, rng=rng
        )
        known = Known(received=received, symbols=symbols, link=link, noise_var=noise_var)
        return Trials(known, SimpleNamespace(cfo=np.full(count, self.cfo, float), gains=gains))

    def estimators(self) -> dict[str, Estimator]:
        return {
            "EM": lambda known: em_acquire(**vars(known), functions=self.functions),
            "MAP": lambda known: map_acquire(**vars(known), functions=self.functions),
        }

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        found = fading_hcrb(trials.known.symbols, self.link, noise_var=trials.known.noise_var)
        return {"HCRB": {"offset": found.cfo, "gains": found.gains}}

    def limit(self) -> tuple[str, str]:
        return "HCRB", "It is for gains that follow Jakes' spectrum, and an offset that is fixed."

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        if "gains" not in parts:
            return {}
        error = parts["gains"] - truth.gains
        return {"gains": np.mean(error.real**2 + error.imag**2, axis=(-3, -2, -1))}
