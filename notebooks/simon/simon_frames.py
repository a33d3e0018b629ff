"""Frames of training, pilots and data, and their bit error rate (BER): what the BER figures share.

The frames are weighted, as simon_sampling.py explains. Score them only through `ber` and `excess`,
which apply the weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carriersync.estimators import em_acquire, kalman_track, successive_detect
from carriersync.models import FadingLink, circular_noise, psk_symbols
from carriersync.problems import Fading
from carriersync.study import scores
from simon_sampling import Complex, Reals, draw_fading, one_tap_controls, wrong_bits

BURST = 10
"""The bit errors allowed for in each unseen bad frame, for an upper limit. The review measures
how many such a frame holds where errors are rare."""


class BitErrors(NamedTuple):
    """What one receiver got wrong in some frames, and what is needed to average it."""

    counts: NDArray[np.int64]
    """The wrong bits in each data symbol; shape (frames, symbols)."""
    bits: int
    """The data bits in one symbol."""
    weights: Reals
    controls: Reals

    @property
    def rates(self) -> Reals:
        """Each frame's BER, before weighting."""
        return np.asarray(self.counts.mean(axis=1) / self.bits)

    def minus(self, other: "BitErrors") -> "BitErrors":
        """Return the wrong bits beyond those of another receiver on the same frames and pilots."""
        return self._replace(counts=self.counts - other.counts)


@dataclass(frozen=True)
class Frames:
    """Independent frames along the first axis. Only `ideal` and `errors` use the truth."""

    link: FadingLink
    sent: Complex
    gains: Complex
    noise: Complex
    noise_var: float
    cfo: float
    trained: int
    """The number of training symbols that begin a frame."""
    weights: Reals
    """Those of the fading."""
    assumed: Sequence[FadingLink]
    """What the receiver takes the link to be: one for all frames, or one for each."""
    assumed_weights: Reals | float = 1.0
    functions: int = 3
    """How many polynomials the receiver gives a path's gain within a symbol."""
    passes: int = 3
    """The most times that the tracker detects a symbol."""

    def assuming(
        self, links: FadingLink | Sequence[FadingLink], weights: Reals | float = 1.0
    ) -> "Frames":
        """Give the receiver another idea of the link. A short list keeps only the first frames."""
        if isinstance(links, FadingLink):
            return replace(self, assumed=[links], assumed_weights=weights)
        return replace(self.first(len(links)), assumed=links, assumed_weights=weights)

    def first(self, count: int) -> "Frames":
        """Return the first frames, for a curve that needs fewer than the others."""
        arrays = ("sent", "gains", "noise", "weights")
        return replace(self, **{name: getattr(self, name)[:count] for name in arrays})

    @cached_property
    def received(self) -> Complex:
        """The received subcarriers, y of (1)."""
        return self.link.transmit(self.sent, self.gains, cfo=self.cfo) + self.noise

    @cached_property
    def acquired(self) -> Reals:
        """The offsets that the paper's acquisition finds. Its tolerance is far below its error."""
        training = self.received[:, : self.trained], self.sent[:, : self.trained]
        return em_acquire(
            *training,
            self.assumed,
            noise_var=self.noise_var,
            functions=self.functions,
            tolerance=1e-4,
        ).cfo

    def known(self, spacing: int) -> dict[str, Any]:
        """Return the arguments of a tracker that every receiver has."""
        return {
            "received": self.received,
            "training": self.sent[:, : self.trained],
            "pilots": self.sent[:, self.trained :, ::spacing],
            "link": self.assumed,
            "noise_var": self.noise_var,
            "pilot_spacing": spacing,
        }

    def receive(self, spacing: int) -> Complex:
        """Acquire, track and decide: the paper's whole receiver."""
        return kalman_track(
            **self.known(spacing), cfo=self.acquired, functions=self.functions, passes=self.passes
        ).symbols

    def ideal(self, spacing: int) -> Complex:
        """Decide with perfect knowledge of the gains and of the offset."""
        data = np.s_[:, self.trained :]
        return successive_detect(
            self.received[data],
            self.gains[data],
            self.link,
            cfo=self.cfo,
            first_symbol=self.trained,
            pilots=self.sent[data][..., ::spacing],
            pilot_spacing=spacing,
        )

    @cached_property
    def controls(self) -> Reals:
        """The control variates of these frames, for the link that the receiver assumes."""
        data = np.s_[:, self.trained :]
        # The noise as a detector meets it, once the offset is undone. It is still white.
        derotation = np.exp(-1j * self.cfo * self.link.offset_ramp(self.sent.shape[1]))
        return one_tap_controls(
            self.link,
            self.assumed,
            mean_gains=self.gains[data].mean(axis=2),
            sent=self.sent[data],
            noise=np.fft.fft(np.fft.ifft(self.noise) * derotation)[data],
            noise_var=self.noise_var,
            weights=self.weights,
            assumed_weights=self.assumed_weights,
        )

    def errors(self, decided: Complex, spacing: int) -> BitErrors:
        """Count the wrong bits among a receiver's decisions."""
        counts = wrong_bits(decided, self.sent[:, self.trained :])
        bits = 2 * int(np.count_nonzero(np.arange(self.link.subcarriers) % spacing))
        return BitErrors(counts, bits, self.weights * self.assumed_weights, self.controls)


def draw_frames(
    rng: np.random.Generator,
    count: int,
    link: FadingLink,
    *,
    ebn0_db: float,
    cfo: float,
    training_symbols: int,
    data_symbols: int,
    plain: bool = False,
    prefix_energy: bool = False,
    repeated: bool = False,
    functions: int = 3,
    passes: int = 3,
) -> Frames:
    """Draw 4QAM, exact Jakes paths and noise. Any subcarrier can then serve as a pilot.

    With ``plain`` no fade is forced and every weight is 1, as any score but a BER requires.
    The next two arguments are as in `Fading`, and the last two set the receiver of `Frames`.
    """
    blocks = training_symbols + data_symbols
    spent = 1 + link.prefix / link.subcarriers if prefix_energy else 1
    noise_var = spent * Fading().noise_var(ebn0_db)
    sent = psk_symbols((count, blocks, link.subcarriers), order=4, rng=rng)
    if repeated:
        sent[:, :training_symbols] = sent[:, :1]
    if plain:
        gains, weights = link.draw_gains(blocks, rng=rng, batch=count), np.ones(count)
    else:
        frame = {"blocks": blocks, "trained": training_symbols}
        gains, weights = draw_fading(rng, count, link, noise_var=noise_var, **frame)
    noise = circular_noise(sent.shape, noise_var=noise_var, rng=rng)
    frames = Frames(link, sent, gains, noise, noise_var, cfo, training_symbols, weights, [link])
    return replace(frames, functions=functions, passes=passes)


def spacing_of(pilots: int, link: FadingLink) -> int:
    """Return the distance Lf between a number of evenly spaced pilots."""
    if pilots < 1 or link.subcarriers % pilots:
        raise ValueError(f"{pilots} pilots do not divide {link.subcarriers} subcarriers evenly")
    return link.subcarriers // pilots


def centred(link: FadingLink) -> FadingLink:
    """Move the paths by whole samples to the middle of the prefix, so that errors fit around."""
    return replace(link, delays=tuple(np.add(link.delays, (link.prefix - max(link.delays)) // 2)))


def miscounted(
    problem: Fading,
    paths: int,
    *,
    missed_paths: Sequence[int],
    extra_gap_ns: float,
    extra_power_db: float,
) -> FadingLink:
    """Return the link of a receiver that takes the channel to have a number of paths.

    If that is too few, it lacks the first of ``missed_paths``, which count from 0. If too many, the
    invented ones follow the last true path at equal gaps.
    """
    true = len(problem.delays_ns)
    kept = [path for path in range(true) if path not in missed_paths[: max(true - paths, 0)]]
    if len(kept) != min(paths, true):
        raise ValueError(f"missed_paths must name {true - paths} different paths of the {true}")
    invented = range(1, paths - true + 1)
    delays = [problem.delays_ns[path] for path in kept]
    delays += [problem.delays_ns[-1] + n * extra_gap_ns for n in invented]
    powers = [problem.powers_db[path] for path in kept] + [extra_power_db] * len(invented)
    return replace(problem, delays_ns=tuple(delays), powers_db=tuple(powers)).link


def ber(series: str, errors: BitErrors, **coordinates: Any) -> scores.Score:
    """Score a bit error rate. A trial is a whole frame, because errors come in bursts."""
    weighted = errors.weights * errors.counts.sum(axis=1)
    frame = {"bits": errors.bits * errors.counts.shape[1], "burst": BURST}
    score = scores.error_rate(series, weighted, quantity="BER", **frame, **coordinates)
    return scores.with_controls(score, errors.controls)


def excess(
    series: str, errors: BitErrors, reference: BitErrors, **coordinates: Any
) -> scores.Score:
    """Score a BER minus that of a reference with the right link, on the frames that both have seen.

    Unlike their ratio, this exists even if the reference makes no error.
    """
    shared = slice(min(len(errors.counts), len(reference.counts)))
    difference = errors.weights[shared] * (errors.rates[shared] - reference.rates[shared])
    score = scores.mean(series, difference, quantity="excess BER", **coordinates)
    return scores.with_controls(score, errors.controls[shared])
