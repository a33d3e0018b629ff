"""One detection pass of Simon et al.'s tracker against the Cholesky factorisation inside it."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import zpotrf

from carriersync.estimators.fading.cholesky_decisions import Detector
from carriersync.estimators.fading.successive_detection import QAM4, place_pilots
from carriersync.models import FadingLink, add_noise, basis_expansion
from oracles.fading import tracking as simon_tracking
from timing import Comparison, side_by_side

PILOT_SPACING = 16


def one_size(size: int, blocks: int) -> Comparison:
    """Time everything from samples and estimated coefficients to decisions."""
    rng, points = np.random.default_rng(0), np.array(QAM4)
    delays = np.array([0, 0.4, 0.9, 1.4, 2.2, 3.1]) * size / 128
    link = FadingLink(size, size // 8, delays, np.exp(-np.arange(6)), doppler=0.1)
    sent, gains = rng.choice(points, (blocks, size)), link.draw_gains(blocks, rng=rng)
    received = add_noise(link.transmit(sent, gains), noise_var=0.05, rng=rng)
    known, data = place_pilots(sent[:, ::PILOT_SPACING], PILOT_SPACING, size)
    basis = basis_expansion(link).basis.astype(np.complex128)
    coefficients, detector = basis.T @ gains, Detector(data, points)

    def ours() -> np.ndarray:
        samples = np.fft.ifft(received, norm="ortho")
        responses = coefficients @ link.delay_response().T
        return detector(samples, basis.T[None], responses, known)

    channels = [simon_tracking.channel_matrix(basis @ c, link.delays) for c in coefficients]
    for *symbol, found in zip(received, channels, known, ours(), strict=True):
        if not np.array_equal(found, simon_tracking.qr_detect(*symbol, data, points)):
            raise AssertionError(f"the decisions differ from QR's at N = {size}")

    # LAPACK works in place, as it does in the pass, so each call gets matrices of its own.
    rounds, tall = 7, channels[0][:, data]
    gram = tall.conj().T @ tall
    fresh = [np.array(gram, order="F") for _ in range(blocks * (rounds + 1))]

    def bare() -> None:
        for _ in range(blocks):
            zpotrf(fresh.pop(), lower=True, overwrite_a=True, clean=False)

    whole, cholesky = side_by_side(ours, bare, rounds=rounds)
    return Comparison(
        f"One detection pass of `kalman_track`, N = {size}",
        f"LAPACK's `zpotrf` alone, for the {data.size} data subcarriers",
        whole / blocks,
        cholesky / blocks,
        target=2.5,
        agreement=f"all {blocks * data.size:,} decisions equal those of QR on (3)",
        ceiling=True,
    )


def comparisons() -> Iterator[Comparison]:
    """Yield a row for each of the paper's two sizes."""
    yield one_size(128, blocks=16)
    yield one_size(512, blocks=2)
