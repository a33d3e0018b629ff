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
from scipy.signal import firwin, freqz

from carriersync._types import ComplexArray, FloatArray
from carriersync.models import apply_offset
from carriersync.recordings.lines import LONGEST_BLOCK, Carrier, Lines, lines_in

SHORTEST_BLOCK, _USUAL_BLOCKS = 16, 50
_PILOT_COUNTS = (64, 32, 128, 16)
"""In order of preference. Fewer pilots mean a narrower filter, and more follow a faster change."""
_SPAN = 6
"""The filter's length, in pilots. It takes 90 dB off whatever is over 1.1 pilot rates away."""
_STRONG = 1 / 15
"""Under this noise in a pilot, a step of the phase almost never passes half a turn."""
ABSENT, UNSTEADY = "the carrier is absent or too weak", "it fades, is keyed or changes too fast"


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
    noise_var: float
    """Of a pilot, from the amplitude's scatter, which phase noise leaves alone."""

    @property
    def steps(self) -> FloatArray:
        """The phase's steps from pilot to pilot."""
        return np.asarray(np.angle(self.pilots[1:] * self.pilots[:-1].conj()))


@functools.lru_cache(maxsize=2)
def _taps(spacing: int) -> FloatArray:
    # The cutoff leaves half the power at half the pilot rate, so that the pilots' noise is white.
    return np.asarray(firwin(_SPAN * spacing, min(1.18 / spacing, 0.99), window=("kaiser", 9)))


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
        block = Block(start, frequency, pilots, max(np.mean(np.diff(abs(pilots)) ** 2), 1e-9))
        is_mirrored = carrier.real and min(frequency, 0.5 - frequency) * spacing < 0.55
        # Noise alone has random steps, and amplitudes that scatter by 0.52 of their mean.
        is_level = np.std(abs(pilots)) < 0.3 and abs(pilots).min() > 0.2
        if is_mirrored or not is_level or np.mean(block.steps**2) > 0.7:
            yield UNSTEADY if block.noise_var < 2 * _STRONG else ABSENT
            continue
        before = lines[[place, *np.delete(np.arange(len(lines)), place)]]
        yield block


def neighbours(lines: Lines, layout: Layout) -> tuple[FloatArray, FloatArray]:
    """Return each other line's distance, and its amplitude over the carrier's once filtered."""
    distances = abs(lines.frequency[1:] - lines.frequency[0])
    _, gains = freqz(_taps(8), worN=np.minimum(distances * layout.spacing, 4), fs=8)
    return distances, abs(gains) * np.sqrt(lines.power[1:] / lines.power[0])


def _tried(carrier: Carrier, layout: Layout) -> tuple[float, float]:
    """Return the share of the sightings that give pilots with room to spare, and their SNR."""
    snrs = []
    for middle, lines in carrier.sightings.items():
        start = np.clip(middle - layout.length // 2, 0, len(carrier.signal) - layout.length)
        (one,) = follow(carrier, layout, [start], lines)
        if isinstance(one, Block) and one.noise_var < _STRONG and np.mean(one.steps**2) < 0.2:
            # A close neighbour passes for a slow wobble, which the pilots' own noise leaves out,
            # and any neighbour is worse than noise of its power.
            noise_var = one.noise_var + 10 * np.sum(neighbours(lines, layout)[1] ** 2)
            # At the filter's own leakage, no layout could do better.
            snrs.append(1 / (noise_var * layout.spacing) if noise_var > 1e-8 else np.inf)
    return len(snrs) / len(carrier.sightings), float(np.median(snrs or [0]))


def layouts(carrier: Carrier, wanted: int | None) -> tuple[Layout | None, Layout | None]:
    """Return the layout for blocks of the wanted length, if any works, and the one to recommend.

    That is the nearest to the wanted or usual length which loses few blocks, and whose filter
    keeps other lines out: its SNR is then about that of the spectrum.
    """
    longest, snr = min(len(carrier.signal), LONGEST_BLOCK), carrier.typical("snr")
    usual = wanted or min(max(len(carrier.signal) // _USUAL_BLOCKS, 128), longest)
    lengths = {usual} | {int(np.clip(usual * 2.0**k, 128, longest)) for k in range(-16, 17)}
    nearest = sorted(lengths, key=lambda length: abs(np.log(length / usual) - 0.1))
    results = {}
    for length, count in itertools.product(nearest, _PILOT_COUNTS):
        layout = Layout(length, max(length // (count + _SPAN - 1), 1))
        share, found = results[layout] = _tried(carrier, layout)
        if share > 0.9 and found > 0.7 * snr:
            break

    def best(among: list[Layout]) -> Layout | None:
        most = max(results[one][0] for one in among)
        among = [one for one in among if results[one][0] > 0.8 * most]
        clear = 0.7 * min(snr, max((results[one][1] for one in among), default=0))
        return next((one for one in among if results[one][1] >= clear), None)

    return best([one for one in results if one.length == usual]), best(list(results))
