"""The trial and the bounds that Barbieri and Colavolpe's figures and their review share."""

import math

import numpy as np
from numpy.typing import NDArray

from carriersync.bounds.tone.monte_carlo import paired_tone_crbs
from carriersync.estimators import mean_phase_step, rife_boorstyn, tikhonov_ml
from carriersync.models import noise_variance, phase_variance, tone_samples
from carriersync.study import scores
from carriersync.study.sweep import Run


def offset_errors(
    rng: np.random.Generator,
    count: int,
    *,
    pilots: int,
    spacing: int,
    snr_db: float,
    deviation_deg: float,
    max_cfo: float,
) -> dict[str, NDArray[np.float64]]:
    """Draw (1) with a fresh offset for each burst, and return each estimate minus the truth."""
    noise_var, step_var = noise_variance(snr_db), phase_variance(deviation_deg)
    cfo = rng.uniform(-max_cfo, max_cfo, count)
    times = spacing * np.arange(pilots)
    bursts = tone_samples(times, cfo, noise_var=noise_var, step_var=step_var, rng=rng)
    return {
        "E_PN": tikhonov_ml(bursts, noise_var=noise_var, step_var=step_var, spacing=spacing) - cfo,
        "E_asympt": mean_phase_step(bursts, spacing=spacing) - cfo,
        "E_RB": rife_boorstyn(bursts, spacing=spacing) - cfo,
    }


def simulated_bounds(
    rng: np.random.Generator,
    run: Run,
    budget: int,
    *,
    pilots: int,
    spacing: int,
    snr_db: float,
    deviation_deg: float,
) -> list[scores.Score]:
    """Score CRB_MC, CRB_simp and their ratio, all from the same bursts.

    The curvature in (3) varies less from burst to burst as the SNR rises, so the whole ``budget``
    is spent only at -10 dB and below.
    """
    noise_var = noise_variance(snr_db)
    share = np.clip(noise_var / 10, 1 / 25, 1)
    trials = run.scaled(math.ceil(budget * share), least=math.ceil(250 * share))
    found = paired_tone_crbs(
        spacing * np.arange(pilots),
        noise_var=noise_var,
        step_var=phase_variance(deviation_deg),
        rng=rng,
        trials=trials,
    )
    series = {"CRB_MC": found.exact, "CRB_simp": found.tikhonov, "CRB_simp / CRB_MC": found.ratio}
    return [scores.interval(name, *bound, trials=trials) for name, bound in series.items()]
