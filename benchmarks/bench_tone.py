"""The search of Barbieri and Colavolpe's (21) against batched NumPy."""

from collections.abc import Iterator

import numpy as np

from carriersync.estimators import tikhonov_ml
from carriersync.models import noise_variance, phase_variance, tone_samples, wrap
from oracles import tone as barbieri
from timing import Comparison, side_by_side

TRIALS = 200


def comparisons() -> Iterator[Comparison]:
    """Time one trial of 64 pilots at 10 dB and 6 degrees, with offsets over the whole range."""
    rng = np.random.default_rng(1)
    noise_var, step_var = noise_variance(10), phase_variance(6)
    cfo = rng.uniform(-0.5, 0.5, TRIALS)
    bursts = tone_samples(range(64), cfo, noise_var=noise_var, step_var=step_var, rng=rng)

    def ours() -> object:
        return tikhonov_ml(bursts, noise_var=noise_var, step_var=step_var)

    def literal() -> object:
        # In batches that fit the cache, which is the baseline at its fastest.
        parts = np.split(bursts, TRIALS // 50)
        return np.concatenate([barbieri.tikhonov_ml(part, noise_var, step_var) for part in parts])

    gap = np.abs(wrap(np.asarray(ours()) - np.asarray(literal()), period=1)).max()
    if not gap < 1e-6:
        raise AssertionError(f"tikhonov_ml is {gap:.1e} cycles per symbol from the baseline")
    fast, slow = side_by_side(ours, literal, rounds=3)
    yield Comparison(
        "`tikhonov_ml`, N = 64, whole range, per trial",
        "Batched NumPy with `i0e` on a 4N grid, then a golden-section search",
        fast / TRIALS,
        slow / TRIALS,
        target=10,
        agreement=f"offsets within {gap:.0e} cycles per symbol",
    )
