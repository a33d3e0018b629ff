"""Finding the lines in a recording's spectrum, and choosing the one that is its carrier.

Frequencies are in cycles per sample.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from carriersync._types import ComplexArray
from carriersync.recordings.samples import Samples, tell

LONGEST_BLOCK = 2**22
_MOST_LINES, _MOST_FRAMES, _SIGHTINGS = 32, 256, 32
_STANDS_OUT = 70
"""A line's height over the floor. Noise passes this in about one bin of 10^11."""
_MIRRORED, _DOUBTFUL = 0.05, 0.001
"""A mirror image 13 dB down is more than a receiver's I and Q would leave. One 30 dB down is not,
but two microphones leave it too if they are nearly a quarter of a cycle apart."""
_NEAR = 2e-4
"""Within this of the expected frequency, and within 2% of it, nearer is hardly better."""
Lines = Any
"""A record array with the fields of `_FIELDS`. ``mirror`` is the share of the power that the mirror
image has, and ``merit`` the power as it counts when a line is chosen."""
_FIELDS = [(name, float) for name in ("frequency", "power", "snr", "mirror", "merit")]


class Carrier(NamedTuple):
    """A signal, and where its carrier was seen."""

    signal: Samples
    real: bool
    sightings: dict[int, Lines]
    """The lines about some samples, in order of time. The carrier is the first of each."""

    def typical(self, field: str) -> float:
        """Return the median of one of the carrier's properties."""
        return float(np.median([lines[0][field] for lines in self.sightings.values()] or [0]))


def lines_in(piece: ComplexArray, real: bool, near: float, height: float, lowest: int = 0) -> Lines:
    """List the peaks that stand ``height`` times above the spectrum beside them, the best first.

    Unless ``near`` is 0, a line counts for less the further it is from that frequency. One with
    fewer than ``lowest`` cycles in the piece is left out.
    """
    size = fft.next_fast_len(len(piece))
    power = abs(fft.fft(piece * np.hanning(len(piece)), size) * 2 / len(piece)) ** 2
    bins = np.flatnonzero(power == ndimage.maximum_filter1d(power, 5, mode="wrap"))
    bins = bins[(bins >= lowest) & (bins <= (size // 2 if real else size - lowest))]
    frequency = (bins / size + 0.5) % 1 - 0.5
    weight = np.hypot(frequency - near, min(_NEAR, abs(near) / 50) or 1) ** (-3 if near else 0)
    best = np.argsort(-power[bins] * weight)[:_MOST_LINES]
    around = power.take(bins[best, None] + np.arange(-32, 33), mode="wrap")
    floor = np.median(around, axis=1) / np.log(2) + 1e-16 * power.max() + np.finfo(float).tiny
    # The window's bandwidth is 1.5 bins, and the bins on either side hold the rest of a line.
    peak, whole = around[:, 32], around[:, 31:34].sum(axis=1) / 1.5
    # At the band's edge, a line is its own mirror image.
    mirror = (power[-bins[best]] - 5 * floor) / (peak + floor) * (abs(bins[best] - size / 2) > 1)
    columns = [frequency[best], whole, 1.5 * whole / floor / size, mirror, whole * weight[best]]
    return np.rec.fromarrays(columns, dtype=_FIELDS)[peak > height * floor]


def _surveyed(signal: Samples, near: float, *, real: bool = False, lowest: int = 8) -> Carrier:
    """Look for the line with the most energy, in frames of several lengths.

    A weak line shows only in long frames, and one that sweeps or is keyed only in short ones. In
    the ``lowest`` bins of any but the longest, rumble would pass for a line.
    """
    longest, sightings, most = min(len(signal), LONGEST_BLOCK), {}, 0.0
    for size in [*(8**k for k in range(3, 8) if 8**k < longest / 1.5), longest]:
        count = min(2 * len(signal) // size - 1, max(2 * LONGEST_BLOCK // size, 4), _MOST_FRAMES)
        starts = np.linspace(0, len(signal) - size, count).astype(int)
        options = real, near, _STANDS_OUT, lowest if size < longest else 2 * real
        seen = {at: lines_in(signal[at : at + size], *options) for at in starts}
        merits = np.array([seen[at].merit[:1].sum() for at in starts])
        # The k best frames have at least k times the last one's power.
        energies = np.sort(merits)[::-1] * np.arange(1, count + 1) / count
        if energies.max() > 0.8 * most:  # of two lengths that see as much, the longer resolves more
            held = np.sort(starts[np.argsort(-merits)[: energies.argmax() + 1]])
            parts, frames = np.modf((np.arange(_SIGHTINGS) + 0.5) * len(held) / _SIGHTINGS)
            places = zip(held[frames.astype(int)], parts * size, strict=True)
            sightings = {at + int(within): seen[at] for at, within in places}
            most = max(most, energies.max())
    return Carrier(signal, real, sightings)


def find_carrier(given: Samples, near: float) -> Carrier:
    """Choose the line to follow, in the signal less its constant, or in one of its channels."""
    step = min(len(given) // 256, 2**19)
    means = np.array([given[at : at + step].mean() for at in range(0, len(given), step)])
    # The few means that stand out are where a carrier sweeps through 0 Hz.
    usual = abs(means - means.mean()) <= 4 * np.median(abs(means - means.mean()))
    constant = np.average(means, weights=usual * np.hanning(len(means)) ** 2)
    # A carrier that hardly turns has a mean too, but its amplitude is steadier with that left in.
    is_slow = np.std(abs(means[usual])) < 0.8 * np.std(abs(means[usual] - constant))
    is_slow &= np.std(np.diff(means)) < np.std(means)  # and unlike noise, it changes smoothly
    centred = given.mapped(lambda piece: piece - constant)
    is_mono = np.ptp(means) and not (means.imag.any() and (means.real - means.imag).any())
    carrier = _surveyed(centred, near)
    if not is_mono and (is_slow or not carrier.sightings):
        carrier = _surveyed(given, near, lowest=0)
    cycles = [abs(lines.frequency[0]) * len(given) for lines in carrier.sightings.values()]
    if cycles and max(cycles) < 4 and not is_mono:
        tell("the carrier is too near 0 Hz to be told from the receiver's own constant offset")
    elif is_mono or (near >= 0 and carrier.typical("mirror") > _MIRRORED):
        channels = [_surveyed(centred.mapped(f), near, real=True) for f in (np.real, np.imag)]
        carrier = max(channels, key=lambda one: one.typical("snr"))
        if all(one.sightings for one in channels):
            tell("its two channels are not I and Q, so the clearer one is read as a real signal")
    elif not near and carrier.typical("frequency") < 0 and carrier.typical("mirror") > _DOUBTFUL:
        tell("the line has a mirror image: if the channels are not I and Q, ignore the minus sign")
    if not carrier.sightings:
        raise ValueError("no line stands out of the noise in the recording's spectrum")
    return carrier
