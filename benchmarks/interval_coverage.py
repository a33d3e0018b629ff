"""Measure how often the figures' 95% intervals hold the truth. docs/intervals.md has the result.

    python benchmarks/interval_coverage.py [SCALE] [--only {ber,threshold}]

Each point gets one large pool of independent trials. A run of a figure is imitated by drawing that
figure's budget from the pool, with replacement, and scoring it with the figure's own code. The
truth for such runs is exactly the pool's mean. Weighted points are also simulated plainly, with no
weight or control variate, to show that both ways agree. SCALE multiplies the pools' sizes.

Prints Markdown tables. It fails if the two ways disagree, if the interval of a bit error rate (BER)
covers less than 92%, or if that of a variance covers less than 90% or is wider than 35%.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from carriersync.problems import Tone
from carriersync.study import scores
from carriersync.study.measured import Measured

sys.path.append(str(Path(__file__).resolve().parents[1] / "notebooks/simon"))
sys.path.append(str(Path(__file__).resolve().parents[1] / "notebooks/barbieri"))
from barbieri_trials import on_threshold, weighted_errors_of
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
    """A point of Barbieri's Figure 3, with its pool's size, and that of a plain pool beside it."""

    estimator: str
    spacing: int
    snr_db: float
    pool: int
    plain: int = 0


BER_POINTS = [
    BerPoint(8, 16, 0.3, 25, pool=3500),
    BerPoint(8, 8, 0.3, 30, pool=3500),
    BerPoint(9, 8, 0.02, 25, pool=3500),
    BerPoint(9, 16, 0, 30, pool=3500),
    BerPoint(9, 8, 0.02, 15, pool=1500),
    BerPoint(9, 8, 0, 5, pool=1000),
]
TONE_POINTS = [
    # The likelihood search costs 17 times the periodogram, so its plain pools are small. They are
    # spent where plain bursts meet enough outliers to be a check.
    TonePoint("E_PN", 1, -7.5, pool=15_000, plain=20_000),
    TonePoint("E_PN", 1, -4, pool=30_000),
    TonePoint("E_PN", 20, -5, pool=30_000, plain=80_000),
    TonePoint("E_PN", 20, -4, pool=30_000),
    TonePoint("E_RB", 1, -5, pool=40_000, plain=300_000),
    TonePoint("E_RB", 1, -4, pool=40_000, plain=500_000),
    TonePoint("E_RB", 1, -2.5, pool=40_000),
    TonePoint("E_RB", 20, -5, pool=40_000, plain=300_000),
    TonePoint("E_RB", 20, -4, pool=80_000, plain=500_000),
    TonePoint("E_RB", 20, -2.5, pool=60_000),
    TonePoint("E_RB", 20, 0, pool=200_000),
    TonePoint("E_asympt", 1, 5, pool=100_000),
    TonePoint("E_asympt", 1, 7.5, pool=400_000),
    TonePoint("E_asympt", 20, 10, pool=100_000),
    TonePoint("E_asympt", 20, 15, pool=300_000),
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
    frames = draw_frames(
        rng,
        BLOCK,
        link,
        ebn0_db=point.ebn0_db,
        cfo=0.35,
        training_symbols=2,
        data_symbols=10,
        plain=plain,
    )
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


def tone_pool(point: TonePoint, scale: float, *, plain: bool) -> NDArray[np.float64]:
    """Return errors and weights (2, trials) as Barbieri's Figure 3 draws them, or plain ones."""
    problem, name, blocks = Tone(spacing=point.spacing), point.estimator, []
    call = problem.estimators()[name]
    for seed in range(max(round(scale * (point.plain if plain else point.pool) / 1000), 1)):
        rng = np.random.default_rng([seed, plain, TONE_POINTS.index(point)])
        if plain:
            drawn = problem.draw(1000, snr_db=point.snr_db, rng=rng)
            blocks.append((problem.errors(drawn, call(drawn.known)), np.ones(1000)))
        else:
            blocks.append(weighted_errors_of({name: call}, problem, rng, 1000, point.snr_db)[name])
    return np.hstack(blocks)


def coverage(
    score: Callable[[NDArray[np.int64]], scores.Score], size: int, budget: int, truth: float
) -> tuple[float, float]:
    """Return the share of resampled runs whose interval holds the truth, and its median width."""
    picks = np.random.default_rng(0).integers(size, size=(RUNS, budget))
    runs = [measured(score(pick)) for pick in picks]
    covered = np.mean([run.low <= truth <= run.high for run in runs])
    return float(covered), float(np.median([run.high / run.value - 1 for run in runs if run.value]))


def apart(ours: Measured, theirs: Measured) -> float:
    """Return the difference of two independent results, in standard errors."""
    spreads = [np.log(each.high / each.value) / 1.96 * each.value for each in (ours, theirs)]
    return float((ours.value - theirs.value) / np.hypot(*spreads))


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
    distance = apart(ours, theirs)
    print(
        f"| {point.figure} | {point.pilots} | {point.deviation:g} | {point.ebn0_db} | {budget} "
        f"| {size} | {covered:.1%} | {width:.0%} | {ours.times(1e3)} | {theirs.times(1e3)} "
        f"| {distance:+.1f} |",
        flush=True,
    )
    return bool(covered >= LEAST_COVERAGE and abs(distance) < 3)


def report_tone(point: TonePoint, scale: float) -> bool:
    """Print one row, and return whether the point passes."""
    errors, weights = tone_pool(point, scale, plain=False)

    def score(pick: NDArray[np.int64]) -> scores.Score:
        return scores.variance("", errors[pick], weights=weights[pick])

    ours = measured(score(np.arange(len(errors))))
    covered, width = coverage(score, len(errors), BURSTS, ours.value)
    distance, check = 0.0, " | | "
    if point.plain:
        plain, _ = tone_pool(point, scale, plain=True)
        theirs = measured(scores.variance("", plain))
        distance = apart(ours, theirs)
        check = f"{len(plain)} | {theirs.times(1e6)} | {distance:+.1f}"
    rare = on_threshold(Tone(spacing=point.spacing), point.snr_db)
    print(
        f"| {point.estimator} | {point.spacing} | {point.snr_db:g} "
        f"| {'weighted' if rare else 'plain'} | {len(errors)} | {covered:.1%} | {width:.0%} "
        f"| {ours.times(1e6)} | {check} |",
        flush=True,
    )
    return covered >= 0.9 and width <= 0.35 and abs(distance) < 3


def heading(*names: str) -> None:
    """Start a table."""
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def main() -> int:
    """Print the tables, and return the exit status."""
    parser = argparse.ArgumentParser(description="Measure the coverage of the figures' intervals.")
    parser.add_argument("scale", nargs="?", type=float, default=1, help="multiplies every pool")
    parser.add_argument("--only", choices=["ber", "threshold"], help="print one table alone")
    options, passed = parser.parse_args(), []
    with threadpool_limits(1):
        if options.only != "threshold":
            heading(
                *("Figure", "Pilots", "Deviation", "Eb/N0 (dB)", "Budget", "Pool", "Coverage"),
                *("Width", "Weighted BER × 1000", "Plain BER × 1000", "Standard errors apart"),
            )
            passed += [report_ber(point, options.scale) for point in BER_POINTS]
        if options.only != "ber":
            heading(
                *("Estimator", "Spacing", "SNR (dB)", "Draws", "Pool", "Coverage", "Width"),
                *("Variance × 1e6", "Plain pool", "Plain variance × 1e6", "Standard errors apart"),
            )
            passed += [report_tone(point, options.scale) for point in TONE_POINTS]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
