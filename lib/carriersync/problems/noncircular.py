"""The experiment of Fusco and Tanda."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync.bounds import noncircular_crb
from carriersync.estimators import cyclic_prefix_ml, noncircular_ml
from carriersync.models import add_noise, apply_offset, noise_variance, ofdm_symbol, psk_symbols
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials


@dataclass(frozen=True, kw_only=True)
class Noncircular(Problem):
    """The offset and phase of one OFDM symbol whose data are unknown."""

    subcarriers: int = 256
    prefix: int = 12
    pseudo_var: float = 1
    cfo: float = 0.1
    phase: float = 0.3

    units: ClassVar = {**Problem.units, "phase": "rad²"}
    scored: ClassVar = ("cfo", "phase")
    looks: ClassVar = {"MLNC": "noncircular_ml", "MLC": "cyclic_prefix_ml"}

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        b, noise_var = self.pseudo_var, noise_variance(snr_db)
        data = psk_symbols((count, self.subcarriers), order=2, rng=rng)
        if b != 1:
            across = psk_symbols(data.shape, order=2, rng=rng)
            data = np.sqrt((1 + b) / 2) * data + 1j * np.sqrt((1 - b) / 2) * across
        sent = ofdm_symbol(data, prefix=self.prefix)
        turned = apply_offset(sent, self.cfo, subcarriers=self.subcarriers, phase=self.phase)
        received = add_noise(turned, noise_var=noise_var, rng=rng)
        known = Known(received=received, prefix=self.prefix, noise_var=noise_var, pseudo_var=b)
        cfo, phase = np.full(count, self.cfo, float), np.full(count, self.phase, float)
        return Trials(known, SimpleNamespace(cfo=cfo, phase=phase, data=data))

    def estimators(self) -> dict[str, Estimator]:
        return {
            "MLNC": lambda known: noncircular_ml(**vars(known)),
            "MLC": lambda known: cyclic_prefix_ml(known.received, prefix=known.prefix),
        }

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        found = noncircular_crb(
            subcarriers=self.subcarriers,
            prefix=self.prefix,
            noise_var=trials.known.noise_var,
            pseudo_var=self.pseudo_var,
        )
        return {"CRB": {"offset": np.asarray(found.cfo), "phase": np.asarray(found.phase)}}

    def limit(self) -> tuple[str, str]:
        return "CRB", "It is for Gaussian data, and one who uses the constellation can beat it."

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        return {"phase": (parts["phase"] - truth.phase) ** 2} if "phase" in parts else {}
