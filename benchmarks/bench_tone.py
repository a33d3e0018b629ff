"""The two searches for a tone against NumPy, in a batch and one burst at a time."""

from collections.abc import Iterator

import numpy as np

from carriersync._types import ComplexArray
from carriersync.estimators import rife_boorstyn, tikhonov_ml
from carriersync.models import noise_variance, phase_variance, tone_samples, wrap
from oracles import tone as barbieri
from timing import Comparison, side_by_side

TRIALS = 200


def plain_peak(burst: ComplexArray) -> float:
    """Return the periodogram's peak from a zero-padded FFT and four Newton steps, unchecked."""
    n = np.arange(len(burst))
    angle = 2 * np.pi * np.abs(np.fft.fft(burst, 4 * len(n))).argmax() / (4 * len(n))
    for _ in range(4):
        turned = burst * np.exp(-1j * angle * n)
        value, first, second = turned.sum().conjugate(), turned @ n, turned @ n**2
        angle += (value * first).imag / ((value * second).real - abs(first) ** 2)
    return float(angle / (2 * np.pi))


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

    def plain() -> object:
        return [plain_peak(burst) for burst in bursts]

    def periodograms() -> object:
        return [rife_boorstyn(burst) for burst in bursts]

    def searches() -> object:
        return [tikhonov_ml(burst, noise_var=noise_var, step_var=step_var) for burst in bursts]

    for name, single, baseline, what, target in [
        ("rife_boorstyn", periodograms, plain, "NumPy: an FFT and four Newton steps, unchecked", 4),
        ("tikhonov_ml", searches, ours, f"Its own cost per trial in a batch of {TRIALS}", 8),
    ]:
        gap = np.abs(wrap(np.asarray(single()) - np.asarray(baseline()), period=1)).max()
        if not gap < 1e-6:
            raise AssertionError(f"{name} is {gap:.1e} cycles per symbol from the baseline")
        alone, reference = side_by_side(single, baseline, rounds=3)
        yield Comparison(
            f"`{name}`, N = 64, one call with its checks",
            what,
            alone / TRIALS,
            reference / TRIALS,
            target=target,
            agreement=f"offsets within {gap:.0e} cycles per symbol",
            ceiling=True,
        )
