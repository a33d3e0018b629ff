"""A training symbol that is sent twice, and finding it in a signal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray

# Two halves of pure noise reach this coherence with probability 0.64^(P - 1); a preamble has it
# from about 2 dB of SNR.
_LEAST_COHERENCE = 0.6
# Of the energy that repeats, this share must be the training symbol through a short channel.
# Anything else that repeats, a tone or a short training field, leaves most of it unexplained.
_LEAST_FIT = 0.75
# Offsets tried while searching, in subcarrier spacings.
_TRIAL_CFOS = np.arange(-3, 4) / 2
_BATCH = 4096


@dataclass(frozen=True)
class Preamble:
    """An OFDM training symbol, sent twice behind a guard, and the data symbols that follow.

    Parameters
    ----------
    training : tuple of complex
        What the subcarriers carry, from the lowest to the highest, with subcarrier 0 at index
        ``len(training) // 2``. Those further out are empty.
    subcarriers : int
        P, the length of one training symbol in samples.
    prefix : int
        The data symbols' cyclic prefix. It is also how many channel taps are fitted, three
        eighths of them ahead of the strongest path. The guard must be at least as long.

    Examples
    --------
    >>> WIFI.symbol.shape, WIFI.early
    ((64,), 6)
    """

    training: tuple[complex, ...]
    subcarriers: int
    prefix: int

    def __post_init__(self) -> None:
        values = _checks.samples("training", self.training)
        size = _checks.count("subcarriers", self.subcarriers, least=16)
        if values.ndim != 1 or len(values) > size:
            raise ValueError(f"training must list at most {size} subcarriers, not {values.shape}")
        if 2 * _checks.count("prefix", self.prefix, least=2) > np.count_nonzero(values):
            raise ValueError(
                f"training must fill at least twice prefix ({self.prefix}) subcarriers"
            )
        object.__setattr__(self, "training", tuple(values.tolist()))

    @property
    def early(self) -> int:
        """How far ahead of the strongest path the channel may begin: filters ring both ways."""
        return 3 * self.prefix // 8

    @cached_property
    def symbol(self) -> ComplexArray:
        """One training symbol in time, at power 1."""
        spectrum = np.zeros(self.subcarriers, dtype=np.complex128)
        spectrum[np.arange(len(self.training)) - len(self.training) // 2] = self.training
        return np.asarray(np.fft.ifft(spectrum) * self.subcarriers / np.linalg.norm(spectrum))

    @cached_property
    def _span(self) -> ComplexArray:
        """An orthonormal basis of what the symbol can become through the channel."""
        delayed = [np.roll(self.symbol, delay) for delay in range(self.prefix)]
        return np.linalg.qr(np.column_stack(delayed))[0].astype(np.complex128)


_WIFI_SIGNS = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
WIFI = Preamble(tuple("-0+".index(sign) - 1 for sign in _WIFI_SIGNS), subcarriers=64, prefix=16)
"""The long training field of 802.11a, g and n, at 20 MS/s."""


def _window_sums(values: ComplexArray | FloatArray, size: int) -> ComplexArray:
    totals = np.cumulative_sum(values, include_initial=True)
    return np.asarray(totals[size:] - totals[:-size])


def _confirm(window: ComplexArray, preamble: Preamble) -> float | None:
    """Return the offset in subcarrier spacings, if the window holds the two training symbols."""
    size = preamble.subcarriers
    repeated = np.vdot(window[:size], window[size:])
    # The halves' angle gives the offset up to whole spacings; the best fit picks among those.
    cfos = np.angle(repeated) / (2 * np.pi) + np.arange(-1, 2)
    level = window * np.exp(-2j * np.pi * np.outer(cfos, np.arange(2 * size)) / size)
    first, second = (half @ preamble._span.conj() for half in np.split(level, 2, axis=-1))
    fits = np.vecdot(first, second).real
    return float(cfos[fits.argmax()]) if fits.max() > _LEAST_FIT * abs(repeated) else None


def locate(signal: ComplexArray, preamble: Preamble) -> list[tuple[int, float]]:
    """Return each preamble's strongest path, as a sample index, and its coarse offset.

    A cheap test for two like halves, as in Schmidl and Cox's method, picks the places at which to
    correlate with the symbol itself. Each peak must then pass a channel fit.
    """
    size = preamble.subcarriers
    if len(signal) < 2 * size:
        return []
    energy = _window_sums(signal.real**2 + signal.imag**2, size).real
    # The floor keeps the running sums' rounding from passing for a signal in a silent stretch.
    energy = np.maximum(energy, 1e-10 * energy.max() + np.finfo(float).tiny)
    repeated = abs(_window_sums(signal[:-size].conj() * signal[size:], size))
    places = np.flatnonzero(repeated > _LEAST_COHERENCE / 2 * (energy[:-size] + energy[size:]))

    turns = np.exp(2j * np.pi * np.outer(np.arange(size), _TRIAL_CFOS) / size)
    templates, windows = (
        (preamble.symbol[:, None] * turns).conj(),
        sliding_window_view(signal, size),
    )
    match = np.zeros(len(repeated))
    for first in range(0, len(places), _BATCH):
        at = places[first : first + _BATCH]
        shares = [abs(windows[n] @ templates) ** 2 / energy[n, None] for n in (at, at + size)]
        match[at] = np.minimum(*shares).max(axis=-1) / size

    # However the channel spreads the energy, its strongest tap has at least the mean share.
    peaks = (match == maximum_filter1d(match, 3 * size)) & (match > 1 / preamble.prefix)
    found: list[tuple[int, float]] = []
    for peak in np.flatnonzero(peaks).tolist():
        first = peak - preamble.early
        cfo = _confirm(signal[first : first + 2 * size], preamble) if first >= 0 else None
        if cfo is not None and not (found and peak - found[-1][0] < 2 * size):
            found.append((peak, cfo))
    return found
