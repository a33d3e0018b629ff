"""Salim et al.'s bound and estimators: growth with N, exact MAP against ECM, and single calls."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from carriersync._types import ComplexArray
from carriersync.bounds import phase_noise_hcrb
from carriersync.estimators import ecm, joint_map, known_channel_map
from carriersync.models import Wiener, add_noise, apply_offset, circular_noise
from oracles import known_signal as salim
from timing import Comparison, side_by_side

SYMBOLS = 100
NOISE_VAR, STEP_VAR = 0.01, 1e-4


def draw(count: int, size: int) -> tuple[ComplexArray, ComplexArray]:
    """Return received and known signals at 20 dB, with offsets over the whole range."""
    rng = np.random.default_rng(1)
    signal = circular_noise((count, size), noise_var=1, rng=rng)
    cfo, phase = rng.uniform(-0.5, 0.5, count), Wiener(STEP_VAR).draw((count, size), rng=rng)
    turned = apply_offset(signal, cfo, subcarriers=size, phase=phase)
    return add_noise(turned, noise_var=NOISE_VAR, rng=rng), signal


def peak_bytes(routine: Callable[[], object]) -> float:
    """Return the most memory that one call holds. NumPy and numba both report theirs."""
    tracemalloc.start()
    routine()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def checked_bound(size: int) -> tuple[Callable[[], object], float]:
    """Return a call of the bound, and its largest relative gap from a banded solve of (6)."""
    _, signal = draw(SYMBOLS, size)
    routine = partial(phase_noise_hcrb, signal, noise_var=NOISE_VAR, step_var=STEP_VAR)
    found, places = routine(), [0, size // 3, size - 1]
    expected = salim.banded_hcrb(signal[0], NOISE_VAR, STEP_VAR, places)
    return routine, abs(np.r_[found.cfo[0], found.phase_noise[0, places]] / expected - 1).max()


def checked_ecm(size: int) -> tuple[Callable[[], object], float]:
    """Return a call of ECM, and its largest gap from the literal Section IV."""
    received, signal = draw(SYMBOLS, size)
    routine = partial(ecm, received, signal, noise_var=NOISE_VAR, step_var=STEP_VAR)
    found = routine()
    cfo, theta, _ = salim.ecm(received[0], signal[0], NOISE_VAR, STEP_VAR, threshold=1e-2)
    return routine, abs(np.r_[found.cfo[0] - cfo, found.phase_noise[0] - theta]).max()


def growth() -> Iterator[Comparison]:
    """Compare each routine with itself at a tenth of N, in time and in memory."""
    for name, checked, reference in [
        ("phase_noise_hcrb", checked_bound, "a banded solve of (6)"),
        ("ecm", checked_ecm, "the literal (11) to (22)"),
    ]:
        for size in (640, 6400):
            (large, large_gap), (small, small_gap) = checked(size), checked(size // 10)
            if not (large_gap < 1e-7 and small_gap < 1e-7):
                raise AssertionError(f"{name} differs from {reference} at N = {size} or a tenth")
            times, sizes = side_by_side(large, small), [peak_bytes(large), peak_bytes(small)]
            for unit, (ours, theirs) in [("s", times), ("B", sizes)]:
                yield Comparison(
                    f"`{name}`, N = {size:,}, {'time' if unit == 's' else 'memory'} per symbol",
                    f"Itself at N = {size // 10}",
                    ours / SYMBOLS,
                    theirs / SYMBOLS,
                    target=15,
                    agreement=f"both within {max(large_gap, small_gap):.0e} of {reference}",
                    ceiling=True,
                    unit=unit,
                )


def exact_against_ecm() -> Comparison:
    """Time `joint_map` and `ecm` on the same symbols."""
    received, signal = draw(2000, 64)
    exact = partial(joint_map, received, signal, noise_var=NOISE_VAR, step_var=STEP_VAR)
    proposed = partial(ecm, received, signal, noise_var=NOISE_VAR, step_var=STEP_VAR)
    # Two different estimators agree only to within their errors.
    bound = phase_noise_hcrb(signal, noise_var=NOISE_VAR, step_var=STEP_VAR, start="zero")
    gap = np.sqrt(np.mean((exact().cfo - proposed().cfo) ** 2 / bound.cfo))
    if not gap < 1:
        raise AssertionError(f"joint_map and ecm differ by {gap:.1f} standard deviations")
    ours, theirs = side_by_side(exact, proposed, rounds=15)
    return Comparison(
        "`joint_map`, N = 64, per symbol",
        "`ecm`",
        ours / len(signal),
        theirs / len(signal),
        target=1,
        agreement=f"offsets differ by {gap:.2f} of the bound's standard deviation (rms)",
        ceiling=True,
    )


def single_call() -> Comparison:
    """Time `known_channel_map` on one symbol at a time, against its cost per symbol in a batch."""
    received, signal = draw(1000, 64)
    routine = partial(known_channel_map, noise_var=NOISE_VAR, step_var=STEP_VAR)
    batch = routine(received, signal).cfo
    # A lone estimate at the edge of the search would warn.
    rows = np.flatnonzero(abs(batch) < 0.45)[:50]

    def singly() -> list[object]:
        return [routine(received[row], signal[row]).cfo for row in rows]

    gap = abs(np.array(singly()) - batch[rows]).max()
    if not gap < 1e-6:
        raise AssertionError(f"known_channel_map differs by {gap:.0e} between a call and a batch")
    ours, theirs = side_by_side(singly, partial(routine, received, signal), rounds=15)
    return Comparison(
        "`known_channel_map`, N = 64, one call",
        "Itself, per symbol in a batch of 1,000",
        ours / len(rows),
        theirs / len(signal),
        target=50,
        agreement="offsets within 1e-06 subcarrier spacings",
        ceiling=True,
    )


def comparisons() -> Iterator[Comparison]:
    """Yield all rows, at 20 dB and a step variance of 1e-4 rad^2."""
    yield from growth()
    yield exact_against_ecm()
    yield single_call()
