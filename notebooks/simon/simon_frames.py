"""Frames of training, pilots and data, and their bit errors: what the BER figures share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from carriersync.estimators import em_acquire, kalman_track, successive_detect
from carriersync.models import FadingLink, circular_noise, noise_variance, psk_symbols
from carriersync.study import scores
from carriersync.study.sweep import Point, Run, Trial

Complex = NDArray[np.complex128]
Counts = NDArray[np.int64]
BURST = 10
"""The bit errors allowed for in each unseen bad frame, for an upper limit. The review measures
how many such a frame holds where errors are rare."""


@dataclass(frozen=True)
class Frames:
    """Independent frames along the first axis. Only `ideal` and the scoring use the truth."""

    link: FadingLink
    sent: Complex
    gains: Complex
    noise: Complex
    noise_var: float
    cfo: float
    trained: int

    @cached_property
    def received(self) -> Complex:
        """y of (1)."""
        return self.link.transmit(self.sent, self.gains, cfo=self.cfo) + self.noise

    def acquire(self, assumed: FadingLink | Sequence[FadingLink]) -> NDArray[np.float64]:
        """Return EM's offsets, given one idea of the link or one for each frame."""
        training = self.received[:, : self.trained], self.sent[:, : self.trained]
        if isinstance(assumed, FadingLink):
            return em_acquire(*training, assumed, noise_var=self.noise_var).cfo
        frames = zip(*training, assumed, strict=True)
        return np.array([em_acquire(*frame, noise_var=self.noise_var).cfo for frame in frames])

    def known(self, spacing: int) -> dict[str, Any]:
        """Return the arguments of a tracker that every receiver has."""
        return {
            "received": self.received,
            "training": self.sent[:, : self.trained],
            "pilots": self.sent[:, self.trained :, ::spacing],
            "noise_var": self.noise_var,
            "pilot_spacing": spacing,
        }

    def receive(self, spacing: int, assumed: FadingLink | Sequence[FadingLink]) -> Complex:
        """Acquire, track and decide: the paper's whole receiver."""
        return kalman_track(**self.known(spacing), link=assumed, cfo=self.acquire(assumed)).symbols

    def ideal(self, spacing: int) -> Complex:
        """Decide with perfect knowledge of the gains and of the offset, which is removed first."""
        later = np.s_[:, self.trained :]
        turn = np.exp(-1j * self.cfo * self.link.offset_ramp(self.sent.shape[1]))
        received = np.fft.fft(np.fft.ifft(self.received) * turn)[later]
        pilots = self.sent[later][..., ::spacing]
        return successive_detect(
            received, self.gains[later], self.link, pilots=pilots, pilot_spacing=spacing
        )

    def errors(self, decided: Complex) -> Counts:
        """Count each symbol's wrong bits. In Gray-coded 4QAM they are the wrong signs."""
        sent = self.sent[:, self.trained :]
        wrong = [decided.real * sent.real < 0, decided.imag * sent.imag < 0]
        return np.asarray(np.sum(wrong, axis=(0, -1)))

    def bits(self, spacing: int) -> int:
        """Count the data bits of one symbol."""
        return 2 * int(np.count_nonzero(np.arange(self.link.subcarriers) % spacing))


def draw_frames(
    rng: np.random.Generator,
    count: int,
    link: FadingLink,
    *,
    ebn0_db: float,
    cfo: float,
    training_symbols: int,
    data_symbols: int,
) -> Frames:
    """Draw 4QAM, exact Jakes paths and noise. Any subcarrier can then serve as a pilot."""
    blocks, noise_var = training_symbols + data_symbols, noise_variance(ebn0_db, bits_per_symbol=2)
    sent = psk_symbols((count, blocks, link.subcarriers), order=4, rng=rng)
    gains = link.draw_gains(blocks, rng=rng, batch=count)
    noise = circular_noise(sent.shape, noise_var=noise_var, rng=rng)
    return Frames(link, sent, gains, noise, noise_var, cfo, training_symbols)


def spacing_of(pilots: int, link: FadingLink) -> int:
    """Return Lf for a number of evenly spaced pilots."""
    if pilots < 1 or link.subcarriers % pilots:
        raise ValueError(f"{pilots} pilots do not divide {link.subcarriers} subcarriers evenly")
    return link.subcarriers // pilots


def centred(link: FadingLink) -> FadingLink:
    """Move the paths by whole samples to the middle of the prefix, so that errors fit around."""
    return replace(link, delays=tuple(np.add(link.delays, (link.prefix - max(link.delays)) // 2)))


def with_delay_errors(link: FadingLink, errors: ArrayLike) -> list[FadingLink]:
    """Return a link for each row of errors (frames, L), in samples."""
    delays = np.clip(np.add(link.delays, errors), 0, link.prefix)
    return [replace(link, delays=row) for row in delays]


def with_doppler_errors(link: FadingLink, errors: ArrayLike) -> list[FadingLink]:
    """Return a link for each error of fd T. Jakes' spectrum is even in fd."""
    return [replace(link, doppler=doppler) for doppler in np.abs(np.add(link.doppler, errors))]


def ber(series: str, errors: Counts, bits: int, **coordinates: Any) -> scores.Score:
    """Score the errors (frames, symbols) of symbols of ``bits`` bits, over whole frames."""
    total = {"bits": bits * errors.shape[1], "burst": BURST}
    return scores.error_rate(series, errors.sum(axis=1), quantity="BER", **total, **coordinates)


def excess(
    series: str, errors: Counts, reference: Counts, bits: int, **coordinates: Any
) -> scores.Score:
    """Score a BER minus that of a reference on the same frames.

    Unlike their ratio, this exists even if the reference makes no error.
    """
    rates = (errors - reference).mean(axis=1) / bits
    return scores.mean(series, rates, quantity="excess BER", **coordinates)


def sweep_until_resolved(
    run: Run, trial: Trial, points: Sequence[Point], *, cap: int, fewest: int = 32, block: int = 16
) -> pd.DataFrame:
    """Add frames until every BER of a point is resolved, or ``cap`` is reached.

    At effort 1 a 95% interval may span half its value (a factor of 1.28 each way) down to a BER
    of 1e-3, which eases to a factor of 2 at 1e-4; a lower rate is done once it is that good or
    clearly lower. Errors are bursty, so no point stops before ``fewest`` frames. Sweeps over the
    same points see the same frames.
    """

    def resolved(table: pd.DataFrame) -> bool:
        rates = table[table["quantity"] == "BER"]
        level = np.log10(np.maximum(rates["value"], 1e-4))
        factor = np.exp(np.interp(level, [-4, -3], np.log([2, 1.28])) / np.sqrt(run.effort))
        narrow = rates["high"] <= factor * rates["value"]
        negligible = rates["high"] <= 1e-4 / run.effort
        enough = rates["trials"] >= run.scaled(fewest, least=2)
        return bool((enough & (narrow | negligible)).all())

    size = min(block, run.scaled(fewest, least=2))
    return run.sweep(trial, points, trials=cap, block=size, least=2, until=resolved)
