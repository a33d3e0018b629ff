"""Measure how often the figures' 95% intervals hold the truth. docs/intervals.md has the result.

    python benchmarks/interval_coverage.py [SCALE]

Each point gets one large pool of independent trials. A run of a figure is imitated by drawing that
figure's budget from the pool, with replacement, and scoring it with the figure's own code. The
truth for such runs is exactly the pool's mean. Bit error rates (BER) are also simulated plainly,
with no weight or control variate, to show that both ways agree. SCALE multiplies the pools' sizes.

Prints Markdown tables, and fails if a BER interval covers less than 92% or the two ways disagree.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from carriersync.estimators import mean_phase_step, rife_boorstyn
from carriersync.models import noise_variance, phase_variance, tone_samples
from carriersync.study import scores
from carriersync.study.measured import Measured

sys.path.append(str(Path(__file__).resolve().parents[1] / "notebooks/simon"))
from simon_budgets import DELAY_ERRORS, DOPPLER_ERRORS, mismatch_budget
from simon_frames import BitErrors, ber, centred, draw_frames, spacing_of
from simon_link import paper_link
from simon_sampling import draw_delay_errors, draw_doppler_errors

RUNS = 2000
LEAST_COVERAGE = 0.92
BLOCK = 50
BURSTS = 5000
"""The trials at a point of Barbieri's Figure 3."""


class BerPoint(NamedTuple):
    """A point of Simon's Figure 8 (wrong delays) or 9 (a wrong Doppler frequency)."""

    figure: int
    pilots: int
    deviation: float
    ebn0_db: int
    pool: int


class TonePoint(NamedTuple):
    """A point of Barbieri's Figure 3."""

    estimator: Callable[..., NDArray[np.float64]]
    spacing: int
    snr_db: float
    pool: int


BER_POINTS = [
    BerPoint(8, 16, 0.3, 25, pool=3500),
    BerPoint(8, 8, 0.3, 30, pool=3500),
    BerPoint(9, 8, 0.02, 25, pool=3500),
    BerPoint(9, 16, 0, 30, pool=3500),
    BerPoint(9, 8, 0.02, 15, pool=1500),
    BerPoint(9, 8, 0, 5, pool=1000),
]
TONE_POINTS = [
    TonePoint(rife_boorstyn, 1, -5, pool=500_000),
    TonePoint(rife_boorstyn, 1, -4, pool=500_000),  # between two points of the figure
    TonePoint(mean_phase_step, 20, 15, pool=500_000),
]


def measured(score: scores.Score) -> Measured:
    """Return what a figure would report for one block of trials."""
    tally = scores.Tally(score)
    tally.add(score)
    found = tally.result()
    return Measured(found.value.item(), found.low.item(), found.high.item(), found.trials)


def block_of_frames(point: BerPoint, seed: int, *, plain: bool) -> BitErrors:
    """Simulate frames as the figure does or, if ``plain``, straight from the model."""
    rng = np.random.default_rng([seed, plain, point.figure, point.pilots, point.ebn0_db])
    link = centred(paper_link()) if point.figure == 8 else paper_link()
    frame = {"training_symbols": 2, "data_symbols": 10}
    frames = draw_frames(rng, BLOCK, link, ebn0_db=point.ebn0_db, cfo=0.35, plain=plain, **frame)
    if point.deviation and plain:
        errors = point.deviation * rng.standard_normal((BLOCK, link.paths))
        if point.figure == 8:
            links = [replace(link, delays=link.delays + row) for row in errors]
        else:
            links = [replace(link, doppler=abs(link.doppler + row[0])) for row in errors]
        frames = frames.assuming(links)
    elif point.deviation:
        draw = draw_delay_errors if point.figure == 8 else draw_doppler_errors
        frames = frames.assuming(*draw(rng, BLOCK, link, point.deviation, frames.noise_var))
    spacing = spacing_of(point.pilots, link)
    return frames.errors(frames.receive(spacing), spacing)


def frame_pool(point: BerPoint, scale: float, *, plain: bool) -> BitErrors:
    """Join blocks of frames, each from a seed of its own."""
    seeds = range(max(round(scale * point.pool / BLOCK), 1))
    counts, bits, weights, controls = zip(
        *(block_of_frames(point, seed, plain=plain) for seed in seeds), strict=True
    )
    return BitErrors(np.vstack(counts), bits[0], np.concatenate(weights), np.vstack(controls))


def tone_pool(point: TonePoint, scale: float) -> NDArray[np.float64]:
    """Return an estimator's errors, with the settings of Barbieri's Figure 3."""
    noise = {"noise_var": noise_variance(point.snr_db), "step_var": phase_variance(2)}
    errors = []
    for seed in range(max(round(scale * point.pool / 1000), 1)):
        rng = np.random.default_rng(seed)
        cfo = rng.uniform(-0.02, 0.02, 1000)
        bursts = tone_samples(point.spacing * np.arange(64), cfo, rng=rng, **noise)
        errors.append(point.estimator(bursts, spacing=point.spacing) - cfo)
    return np.concatenate(errors)


def coverage(
    score: Callable[[NDArray[np.int64]], scores.Score], size: int, budget: int, truth: float
) -> tuple[float, float]:
    """Return the share of resampled runs whose interval holds the truth, and its median width."""
    picks = np.random.default_rng(0).integers(size, size=(RUNS, budget))
    runs = [measured(score(pick)) for pick in picks]
    covered = np.mean([run.low <= truth <= run.high for run in runs])
    return float(covered), float(np.median([run.high / run.value - 1 for run in runs if run.value]))


def report_ber(point: BerPoint, scale: float) -> bool:
    """Print one row, and return whether the point passes."""
    table = DELAY_ERRORS if point.figure == 8 else DOPPLER_ERRORS
    budget = mismatch_budget(table, point.pilots, cap=3000).frames(point.ebn0_db, point.deviation)
    pool, plain = (frame_pool(point, scale, plain=way) for way in (False, True))
    # The controls have mean zero in the model. Resampled runs need that to hold in the pool.
    controls = pool.controls - pool.controls.mean(axis=0)

    def score(pick: NDArray[np.int64]) -> scores.Score:
        return ber("", BitErrors(pool.counts[pick], pool.bits, pool.weights[pick], controls[pick]))

    size = len(pool.counts)
    covered, width = coverage(score, size, budget, float(np.mean(pool.weights * pool.rates)))
    ours, theirs = measured(ber("", pool)), measured(scores.error_rate("", plain.rates))
    spreads = [np.log(each.high / each.value) / 1.96 * each.value for each in (ours, theirs)]
    distance = (ours.value - theirs.value) / np.hypot(*spreads)
    print(
        f"| {point.figure} | {point.pilots} | {point.deviation:g} | {point.ebn0_db} | {budget} "
        f"| {size} | {covered:.1%} | {width:.0%} | {ours.times(1e3)} | {theirs.times(1e3)} "
        f"| {distance:+.1f} |",
        flush=True,
    )
    return bool(covered >= LEAST_COVERAGE and abs(distance) < 3)


def report_tone(point: TonePoint, scale: float) -> None:
    """Print one row."""
    errors = tone_pool(point, scale)
    outliers = abs(errors) > 10 * np.median(abs(errors))
    share = np.sum(errors[outliers] ** 2) / np.sum(errors**2)
    covered, width = coverage(
        lambda pick: scores.variance("", errors[pick]), len(errors), BURSTS, float(errors.var())
    )
    print(
        f"| `{point.estimator.__name__}` | {point.spacing} | {point.snr_db:g} "
        f"| {outliers.mean() * BURSTS:.1f} | {share:.0%} "
        f"| {covered:.1%} | {width:.0%} |",
        flush=True,
    )


def heading(*names: str) -> None:
    """Start a table."""
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def main(scale: float = 1) -> int:
    """Print both tables, and return the exit status."""
    with threadpool_limits(1):
        heading(
            *("Figure", "Pilots", "Deviation", "Eb/N0 (dB)", "Budget", "Pool", "Coverage", "Width"),
            *("Weighted BER × 1000", "Plain BER × 1000", "Standard errors apart"),
        )
        passed = [report_ber(point, scale) for point in BER_POINTS]
        heading(
            *("Estimator", "Pilot spacing", "SNR (dB)", "Outliers in a run"),
            *("Their share of the variance", "Coverage", "Width"),
        )
        for point in TONE_POINTS:
            report_tone(point, scale)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
