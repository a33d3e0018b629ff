"""`modified_jcpce` against batched dense solves of (19) and (27)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from carriersync.estimators import modified_jcpce
from carriersync.models import (
    Wiener,
    add_noise,
    apply_channel,
    apply_offset,
    exponential_profile,
    phase_variance,
    psk_symbols,
    rayleigh_taps,
    repeated_symbol,
)
from timing import Comparison, side_by_side

TAPS, NOISE_VAR, MODEL = 10, 1e-3, Wiener(phase_variance(1))


def compare(size: int, count: int, target: float) -> Comparison:
    """Time the whole estimator both ways, on a batch that shares its training symbol."""
    rng = np.random.default_rng(1)
    training = repeated_symbol(psk_symbols(size // 2, order=4, rng=rng))
    channels = rayleigh_taps(exponential_profile(TAPS, decay=4), rng=rng, batch=count)
    cfo, phase = rng.uniform(-0.8, 0.8, count), MODEL.draw((count, size), rng=rng)
    turned = apply_offset(apply_channel(training, channels), cfo, subcarriers=size, phase=phase)
    received = add_noise(turned, noise_var=NOISE_VAR, rng=rng)
    ours = partial(
        modified_jcpce, received, training, taps=TAPS, noise_var=NOISE_VAR, phase_model=MODEL
    )
    dense = partial(ours, solver="dense")
    gap = max(float(abs(a - b).max()) for a, b in zip(ours(), dense(), strict=True))
    if not gap < 1e-9:
        raise AssertionError(f"modified_jcpce and the dense solves differ by {gap} at N = {size}")
    fast, slow = side_by_side(ours, dense)
    return Comparison(
        f"`modified_jcpce`, N = {size}, L = {TAPS}, per symbol",
        "batched dense solves",
        fast / count,
        slow / count,
        target,
        f"offset, phase and taps to {gap:.0e}",
    )


def comparisons() -> Iterator[Comparison]:
    """Yield the rows."""
    yield compare(64, count=200, target=3)
    yield compare(1024, count=4, target=30)
