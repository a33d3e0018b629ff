"""The experiment of Barbieri and Colavolpe."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from carriersync import _checks
from carriersync._types import IntArray
from carriersync.bounds import SimulatedBound, paired_tone_crbs, tone_hcrb
from carriersync.estimators import mean_phase_step, rife_boorstyn, tikhonov_ml
from carriersync.models import noise_variance, phase_variance, tone_samples
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials


@dataclass(frozen=True, kw_only=True)
class Tone(Problem):
    """The offset of known, evenly spaced pilots under Wiener phase noise."""

    pilots: int = 64
    spacing: int = 1
    step_var: float = phase_variance(2)
    max_cfo: float = 0.02

    units: ClassVar = {"offset": "(cycles/symbol)²"}
    looks: ClassVar = {
        "E_PN": "tikhonov_ml",
        "E_asympt": "mean_phase_step",
        "E_RB": "rife_boorstyn",
    }
    snr_label: ClassVar = "$E_S/N_0$ (dB)"

    @property
    def times(self) -> IntArray:
        """The pilots' positions, in symbols."""
        return self.spacing * np.arange(self.pilots)

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        cfo = _checks.generator(rng).uniform(
            -self.max_cfo, self.max_cfo, _checks.count("count", count)
        )
        noises = {"noise_var": noise_variance(snr_db), "step_var": self.step_var}
        samples = tone_samples(self.times, cfo, **noises, rng=rng)
        known = Known(samples=samples, received=samples, spacing=self.spacing, **noises)
        return Trials(known, SimpleNamespace(cfo=cfo))

    def estimators(self) -> dict[str, Estimator]:
        return {
            "E_PN": lambda k: tikhonov_ml(
                k.samples, noise_var=k.noise_var, step_var=k.step_var, spacing=k.spacing
            ),
            "E_asympt": lambda k: mean_phase_step(k.samples, spacing=k.spacing),
            "E_RB": lambda k: rife_boorstyn(k.samples, spacing=k.spacing),
        }

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        bound = tone_hcrb(self.times, noise_var=trials.known.noise_var, step_var=self.step_var)
        return {"Hybrid bound (ours)": {"offset": np.asarray(bound)}}

    def simulated_bounds(
        self, count: int, *, snr_db: float, rng: np.random.Generator
    ) -> dict[str, SimulatedBound]:
        found = paired_tone_crbs(
            self.times,
            noise_var=noise_variance(snr_db),
            step_var=self.step_var,
            rng=rng,
            trials=count,
        )
        return {"CRB_MC": found.exact, "CRB_simp": found.tikhonov}

    def limit(self) -> tuple[str, str]:
        return "Hybrid bound (ours)", "It is for a receiver that does not know the first phase."
