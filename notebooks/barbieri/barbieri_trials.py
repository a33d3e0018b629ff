"""How Barbieri and Colavolpe's figures and their review score `carriersync.problems.Tone`."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from carriersync._numerics.tikhonov import tikhonov_log_likelihood
from carriersync.bounds import paired_tone_crbs, tone_hcrb
from carriersync.estimators.search import maximise
from carriersync.models import phase_variance, wrap
from carriersync.problems import Known, Tone
from carriersync.study import scores
from carriersync.study.sweep import Run

RATIO = "CRB_simp / CRB_MC"


def highest_peak(known: Known, step_var: float, oversampling: int) -> NDArray[np.float64]:
    """Search (21) as the paper describes: refine only the highest point of the coarse grid."""
    z, pilots = known.samples * (2 / known.noise_var), known.samples.shape[-1]
    gaps, grid = np.ones(pilots - 1), np.arange(oversampling * pilots) / (oversampling * pilots)

    def likelihood(cfo: NDArray[np.float64], rows: NDArray[np.int64]) -> NDArray[np.float64]:
        return tikhonov_log_likelihood(z, gaps, step_var * known.spacing, rows, cfo)

    coarse = likelihood(grid, np.arange(len(z))[:, None])
    found = maximise(likelihood, grid, coarse, periodic=True, peaks=1, tolerance=1e-5)
    return np.asarray(wrap(found, period=1) / known.spacing)


def estimators_of(problem: Tone, refine: str) -> dict[str, Callable[[Known], object]]:
    """Return the paper's estimators, whose searches refine "several" peaks or the "highest"."""
    if refine not in ("several", "highest"):
        raise ValueError(f"refine must be 'several' or 'highest', not {refine!r}")
    estimators = problem.estimators()
    if refine == "highest":
        estimators["E_PN"] = lambda known: highest_peak(known, known.step_var, problem.oversampling)
        # Without phase noise, (21) rises and falls with the periodogram.
        estimators["E_RB"] = lambda known: highest_peak(known, 0, problem.oversampling)
    return estimators


def errors_of(
    estimators: Mapping[str, Callable[[Known], object]],
    problem: Tone,
    rng: np.random.Generator,
    count: int,
    snr_db: float,
) -> dict[str, NDArray[np.float64]]:
    """Give the same bursts to every estimator, and return each one's errors with their signs."""
    drawn = problem.draw(count, snr_db=snr_db, rng=rng)
    return {name: problem.errors(drawn, call(drawn.known)) for name, call in estimators.items()}


def on_threshold(problem: Tone, snr_db: float) -> bool:
    """Say, from the settings alone, whether a search's outliers are both rare and costly.

    With a steady phase, each of about N rival peaks beats the true one with the probability
    exp(-N SNR / 2) / 2, and then the estimate lands anywhere in the range. The limit on the cost is
    low because phase noise, which lowers the true peak, makes outliers more frequent than that.
    """
    variances = problem.variances(snr_db)
    chance = problem.pilots / 2 * math.exp(-problem.pilots / variances["noise_var"] / 2)
    cost = chance / (12 * problem.spacing**2)
    return chance < 0.5 and cost > 1e-4 * tone_hcrb(problem.times, **variances)


def weighted_errors_of(
    estimators: Mapping[str, Callable[[Known], object]],
    problem: Tone,
    rng: np.random.Generator,
    count: int,
    snr_db: float,
) -> dict[str, tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Return each estimator's errors and their weights, which are 1 unless `on_threshold`.

    There the bursts favour outliers. E_asympt keeps plain ones, since it has no peak to mistake.
    """
    plain = problem.draw(count, snr_db=snr_db, rng=rng), np.ones(count)
    rare = on_threshold(problem, snr_db)
    favoured = problem.draw_weighted(count, snr_db=snr_db, rng=rng) if rare else plain
    found = {}
    for name, call in estimators.items():
        drawn, weights = plain if name == "E_asympt" else favoured
        found[name] = problem.errors(drawn, call(drawn.known)), weights
    return found


def variances_of(
    estimators: Mapping[str, Callable[[Known], object]],
    problem: Tone,
    rng: np.random.Generator,
    count: int,
    snr_db: float,
) -> list[scores.Score]:
    """Score the variance of each estimator, from `weighted_errors_of` it."""
    found = weighted_errors_of(estimators, problem, rng, count, snr_db)
    return [scores.variance(name, each, weights=weights) for name, (each, weights) in found.items()]


def bounds_of(
    problem: Tone, rng: np.random.Generator, run: Run, budget: int, snr_db: float
) -> list[scores.Score]:
    """Score CRB_MC, CRB_simp and their ratio, all from the same bursts.

    The curvature in (3) varies less from burst to burst as the SNR rises, so the whole ``budget``
    is spent only at -10 dB and below.
    """
    variances = problem.variances(snr_db)
    share = np.clip(variances["noise_var"] / 10, 1 / 25, 1)
    trials = run.scaled(math.ceil(budget * share), least=math.ceil(250 * share))
    found = paired_tone_crbs(problem.times, **variances, rng=rng, trials=trials)
    series = {"CRB_MC": found.exact, "CRB_simp": found.tikhonov, RATIO: found.ratio}
    return [scores.interval(name, *bound, trials=trials) for name, bound in series.items()]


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
    """Return `errors_of` the paper's estimators, for settings in the figures' units."""
    step_var = phase_variance(deviation_deg)
    problem = Tone(pilots=pilots, spacing=spacing, step_var=step_var, max_cfo=max_cfo)
    return errors_of(problem.estimators(), problem, rng, count, snr_db)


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
    """Return `bounds_of` a problem, for settings in the figures' units."""
    problem = Tone(pilots=pilots, spacing=spacing, step_var=phase_variance(deviation_deg))
    return bounds_of(problem, rng, run, budget, snr_db)
