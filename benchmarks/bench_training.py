"""`modified_jcpce` against batched dense solves, and one call of `jcpce` against a batch."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from carriersync.estimators import jcpce, modified_jcpce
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
from carriersync.problems import Training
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


def single_call(count: int, target: float) -> Comparison:
    """Time `jcpce` called once for each symbol, and once for them all."""
    problem = Training(symbol="full", max_cfo=0.4)
    known, _ = problem.draw(count, snr_db=25, rng=np.random.default_rng(1))
    symbols = [vars(known.take(index)) for index in range(count)]

    def one_by_one() -> list[object]:
        return [jcpce(**symbol).cfo for symbol in symbols]

    together = partial(jcpce, **vars(known))
    if not (gap := float(abs(np.array(one_by_one()) - together().cfo).max())) < 1e-6:
        raise AssertionError(f"jcpce alone and in a batch differ by {gap}")
    alone, batched = side_by_side(one_by_one, together)
    return Comparison(
        f"`jcpce`, one call, N = {problem.subcarriers}, L = {problem.taps}",
        "its cost per symbol in a batch",
        alone / count,
        batched / count,
        target,
        f"offset to {gap:.0e}",
        ceiling=True,
    )


def comparisons() -> Iterator[Comparison]:
    """Yield the rows."""
    yield compare(64, count=200, target=3)
    yield compare(1024, count=4, target=30)
    yield single_call(count=100, target=8)
