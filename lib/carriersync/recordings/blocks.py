"""Turning each block of a recording into pilots of its carrier, and choosing the blocks' length.

A block is mixed down by the line's rough frequency, filtered and decimated. The few dozen values
that remain are Barbieri and Colavolpe's pilots: a tone in thermal noise and Wiener phase noise.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import firwin

from carriersync._types import ComplexArray, FloatArray
from carriersync.models import apply_offset
from carriersync.recordings.lines import Carrier, Lines, lines_in

_PILOT_COUNTS = (64, 32, 128, 16)
"""In order of preference. Fewer pilots mean a narrower filter, and more follow a faster change."""
_SPAN = 6
"""The filter's length, in pilots. It takes 90 dB off whatever is over 1.1 pilot rates away."""
ABSENT, UNSTEADY = "the carrier is not seen", "it is weak, keyed or changing too fast"


class Layout(NamedTuple):
    """The samples in a block, and those from one pilot to the next."""

    length: int
    spacing: int


class Block(NamedTuple):
    """A block that holds the carrier."""

    start: int
    frequency: float
    """What was mixed down, in cycles per sample."""
    pilots: ComplexArray
    """At amplitude 1."""
    steps: FloatArray
    """Of the phase, from pilot to pilot."""
    noise_var: float
    """Of a pilot, from the amplitude's scatter about a parabola. Phase noise leaves that alone."""


@functools.lru_cache(maxsize=2)
def _taps(spacing: int) -> FloatArray | list[int]:
    # The cutoff leaves half the power at half the pilot rate, so that the pilots' noise is white.
    return firwin(_SPAN * spacing, 1.18 / spacing, window=("kaiser", 9)) if spacing > 1 else [1]


def _match(lines: Lines, before: Lines, length: int) -> int | None:
    """Find the carrier among some lines. It was the first of those ``before``.

    It may have moved anywhere if it kept its power. But each of the other lines keeps its own
    successor, so that none is taken for a carrier that is off.
    """
    bins = abs((lines.frequency - before.frequency[:, None] + 0.5) % 1 - 0.5) * length
    change = abs(np.log(lines.power / before.power[:, None]))
    costs = np.log1p(bins) + change
    taken = (costs == costs.min(axis=1, keepdims=True, initial=np.inf)) & (costs < costs[0])
    free = np.flatnonzero(~taken.any(axis=0) & ((bins[0] < 8) | (change[0] < np.log(10))))
    return int(free[costs[0, free].argmin()]) if len(free) else None


def follow(
    carrier: Carrier, layout: Layout, starts: Iterable[int], before: Lines
) -> Iterator[Block | str]:
    """Yield each block's pilots, or why it has none. ``before`` are the lines beside the first."""
    (length, spacing), taps = layout, _taps(layout.spacing)
    for start in starts:
        piece = carrier.signal[start : start + length]
        lines = lines_in(piece, carrier.real, before.frequency[0], height=30)
        if (place := _match(lines, before, length)) is None:
            yield ABSENT
            continue
        # Only the block's own samples are used, so that a jump spoils no other.
        windows = sliding_window_view(piece[length % spacing // 2 :], len(taps))[::spacing]
        frequency = lines.frequency[place]
        pilots = apply_offset(windows @ apply_offset(taps, -frequency), -frequency * spacing)
        pilots /= np.mean(abs(pilots))
        level, steps = abs(pilots), np.angle(pilots[1:] * pilots[:-1].conj())
        is_mirrored = carrier.real and min(frequency, 0.5 - frequency) * spacing < 0.55
        # Noise alone has random steps, and amplitudes that scatter by 0.52 of their mean.
        is_level = level.std() < 0.3 and level.min() > 0.2
        if is_mirrored or not is_level or np.mean(steps**2) > 0.7 or abs(steps).max() > 2.5:
            yield UNSTEADY
            continue
        before = lines[[place, *np.delete(np.arange(len(lines)), place)]]
        (squares,) = np.polyfit(np.arange(len(level)), level, 2, full=True)[1]
        yield Block(start, frequency, pilots, steps, max(2 * squares / (len(pilots) - 3), 1e-9))


def neighbours(lines: Lines, layout: Layout) -> tuple[FloatArray, FloatArray]:
    """Return each line's offset in pilot rates, and its filtered amplitude over the carrier's."""
    far = ((lines.frequency - lines.frequency[0] + 0.5) % 1 - 0.5) * layout.spacing
    # The exponential is the filter's gain, to within 2 dB as far as one pilot rate.
    return far, np.sqrt(lines.power / lines.power[0]) * np.exp(-6 * far**4)


def _tried(carrier: Carrier, layout: Layout) -> tuple[float, float]:
    """Return the share of the sightings that give pilots with room to spare, and their SNR."""
    last, snrs = len(carrier.signal) - layout.length, []
    # Long blocks are slow to try, and overlap, so that a few of them show as much as all.
    step = layout.length // min(len(carrier.signal) // 24, 2**19) + 1
    some, gaps = list(carrier.sightings.items())[::step], np.array([*carrier.signal.gaps])
    some = [one for one in some if (abs(gaps - one[0]) > layout.length / 2).all()]  # no gap inside
    for middle, lines in some:
        (one,) = follow(carrier, layout, [np.clip(middle - layout.length // 2, 0, last)], lines)
        # Under this much noise, a step of the phase almost never passes half a turn.
        if isinstance(one, Block) and one.noise_var < 1 / 15 and np.mean(one.steps**2) < 0.2:
            # A neighbour passes for phase noise, which is worse than noise of its power. A pair
            # of sidebands is part of the carrier, and cancels in this sum.
            far, sizes = neighbours(lines, layout)
            noise_var = one.noise_var + 10 * float(sizes @ np.sign(far)) ** 2
            # At the filter's own leakage, no layout could do better.
            snrs.append(1 / (noise_var * layout.spacing) if noise_var > 1e-8 else np.inf)
    return len(snrs) / max(len(some), 1), float(np.median(snrs)) if snrs else 0


def best_layout(carrier: Carrier, lengths: list[int]) -> Layout | None:
    """Return a layout of the first length that loses few blocks and keeps other lines out.

    Its SNR is then about that of the spectrum. Failing that, return the first that is nearly as
    good as any, if one works at all.
    """
    snr, shares, snrs = carrier.typical("snr"), {}, {}
    for length, count in itertools.product(lengths, _PILOT_COUNTS):
        layout = Layout(length, max(length // (count + _SPAN - 1), 1))
        shares[layout], snrs[layout] = _tried(carrier, layout)
        if shares[layout] > 0.9 and snrs[layout] > 0.7 * snr:
            return layout
    snrs = {one: snrs[one] for one in snrs if shares[one] > 0.8 * max(shares.values())}
    return next((one for one in snrs if snrs[one] >= 0.7 * min(snr, max(snrs.values()))), None)
