"""Finding a preamble in a signal, and telling it from everything else that repeats."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.recordings.preamble import Preamble

# Two symbols of white noise reach this coherence with probability 0.7^(P - 1); a preamble has it
# from about 1 dB of SNR.
_LEAST_COHERENCE = 0.55
# Of the energy that repeats, this share must be the training symbol through a short channel.
# A repeated symbol of other data, or a short training field, leaves most of it unexplained.
_LEAST_FIT = 0.7
# A short channel can imitate anything on a few subcarriers, so narrow noise and tones pass that
# test. They fail these two, in which every subcarrier has the same weight: the phases of the two
# symbols' sum must fit a short channel, and so must those of each symbol, with the same channel.
_LEAST_PHASE_FIT, _LEAST_PHASE_AGREEMENT = 0.62, 0.35
_REACH = 2
"""The largest offset that is searched for, in subcarrier spacings."""
_BATCH = 2048


class Found(NamedTuple):
    """Where a preamble is."""

    start: int
    """The first sample of the first training symbol, by the strongest path."""
    early: int
    """How far ahead of that the channel's taps begin."""
    cfo: float
    """A coarse offset, in subcarrier spacings."""
    coherence: float
    """How alike the two training symbols are, from 0 to 1."""


def _window_sums(values: ComplexArray | FloatArray, size: int) -> ComplexArray:
    totals = np.cumulative_sum(values, include_initial=True)
    return np.asarray(totals[size:] - totals[:-size])


def _candidates(signal: ComplexArray, preamble: Preamble) -> IntArray:
    """Return the peaks of the correlation with the training symbol, where the signal repeats."""
    size = preamble.subcarriers
    energy = _window_sums(signal.real**2 + signal.imag**2, size).real
    # The floor keeps the running sums' rounding from passing for a signal in a silent stretch.
    energy = np.maximum(energy, 1e-10 * energy.max() + np.finfo(float).tiny)
    repeated = abs(_window_sums(signal[:-size].conj() * signal[size:], size))
    repeats = repeated > _LEAST_COHERENCE / 2 * (energy[:-size] + energy[size:])
    # The symbols repeat best from their first path on, which may lie ahead of the strongest.
    places = np.flatnonzero(maximum_filter1d(repeats, preamble.prefix + 1))

    trial_cfos = np.arange(-2 * _REACH, 2 * _REACH + 1) / 2
    turns = np.exp(2j * np.pi * np.outer(np.arange(size), trial_cfos) / size)
    templates = (preamble.symbol[:, None] * turns).conj()
    windows = sliding_window_view(signal, size)
    match = np.zeros(len(repeated))
    for first in range(0, len(places), _BATCH):
        at = places[first : first + _BATCH]
        shares = [abs(windows[n] @ templates) ** 2 / energy[n, None] for n in (at, at + size)]
        match[at] = np.minimum(*shares).max(axis=-1) / size
    # However the channel spreads the energy, its strongest tap has at least the mean share. Noise
    # and the coarse steps of the offset may take half of that.
    is_peak = match == maximum_filter1d(match, size)
    return np.flatnonzero(is_peak & (match > 0.5 / preamble.prefix))


def _in_windows(delay_profile: ArrayLike, width: int) -> FloatArray:
    """Sum each run of ``width`` delays, round the circle. A sum stands at its run's first delay."""
    sums = uniform_filter1d(np.asarray(delay_profile), width, mode="wrap", origin=-(width // 2))
    return np.asarray(width * sums)


def _confirm(signal: ComplexArray, peaks: IntArray, preamble: Preamble) -> list[Found]:
    """Keep the candidates at which the training symbol, through a short channel, is the signal."""
    size, used, rows = preamble.subcarriers, preamble._used, np.arange(len(peaks))
    windows = signal[peaks[:, None] - preamble.early + np.arange(2 * size)]
    repeated = np.vecdot(windows[:, :size], windows[:, size:])
    fraction = np.angle(repeated) / (2 * np.pi)
    level = windows * np.exp(-2j * np.pi * fraction[:, None] * np.arange(2 * size) / size)
    spectra = np.fft.fft(level.reshape(-1, 2, size), norm="ortho")
    # The symbols' angle gives the offset up to whole spacings, which only shift the spectrum.
    shifts = np.arange(-_REACH, _REACH + 1)
    received = spectra[:, :, (used + shifts[:, None]) % size]
    responses = received / np.fft.fft(preamble.symbol)[used]

    def taps(response: ComplexArray) -> ComplexArray:
        """Return the impulse response, scaled to energy 1."""
        whole = np.zeros((*response.shape[:-1], size), dtype=np.complex128)
        norm = np.linalg.norm(response, axis=-1, keepdims=True)
        whole[..., used] = response / np.maximum(norm, np.finfo(float).tiny)
        return np.fft.ifft(whole, norm="ortho")

    def phases(response: ComplexArray) -> ComplexArray:
        floor = 1e-6 * abs(response).max(axis=-1, keepdims=True) + np.finfo(float).tiny
        return np.asarray(response / np.maximum(abs(response), floor))

    def shared(both: ComplexArray) -> FloatArray:
        return np.asarray((both[:, 0].conj() * both[:, 1]).real)

    # A channel as long as the prefix has one tap more, and a filter's ringing at each end.
    width = preamble.prefix + 3
    in_band = np.linalg.norm(received, axis=-1).prod(axis=1)
    fits = _in_windows(shared(taps(responses)), width) * in_band[..., None]
    shift, delay = np.unravel_index(fits.reshape(len(rows), -1).argmax(axis=1), fits.shape[1:])
    response = responses[rows, :, shift]
    phase_fit = _in_windows(abs(taps(phases(response.sum(axis=1)))) ** 2, width)[rows, delay]
    agreement = _in_windows(shared(taps(phases(response))), width)[rows, delay]
    passed = fits[rows, shift, delay] > _LEAST_FIT * abs(repeated)
    passed &= (phase_fit > _LEAST_PHASE_FIT) & (agreement > _LEAST_PHASE_AGREEMENT)

    found = []
    for row in np.flatnonzero(passed):
        # Roll the profile so that the candidate's own delay is in the middle.
        middle = size // 2
        profile = np.roll(abs(taps(response[row].sum(axis=0))) ** 2, middle - preamble.early)
        strongest = middle if profile[middle] > 0.5 * profile.max() else int(profile.argmax())
        # The taps begin at their usual place, unless that leaves out part of the channel.
        firsts = (strongest - np.arange(preamble.prefix)) % size
        held = _in_windows(profile, preamble.prefix)[firsts]
        early = preamble.early if held[preamble.early] > held.max() - 0.02 else int(held.argmax())
        nearest, cfo = int(peaks[row]) + strongest - middle, fraction[row] + shifts[shift[row]]
        # A delay is known only up to a whole symbol, and a candidate may lie well inside the guard.
        for start in (nearest, nearest + size) if strongest < middle else (nearest,):
            both = signal[max(start - early, 0) : start - early + 2 * size]
            # One symbol too soon, the guard makes half of the window repeat, and no more than half.
            alike = 2 * abs(np.vdot(both[:size], both[size:])) if len(both) == 2 * size else 0
            if alike > (energy := np.vdot(both, both).real) / 2:
                found.append(Found(start, early, float(cfo), alike / energy))
    return found


def locate(signal: ComplexArray, preamble: Preamble) -> list[Found]:
    """Return each preamble in a signal.

    A cheap test for two like symbols, as in Schmidl and Cox's method, picks the places at which to
    correlate with the symbol itself. Each peak must then pass a channel fit.
    """
    size = preamble.subcarriers
    if len(signal) < 2 * size:
        return []
    # A receiver's DC offset repeats as a preamble does. A running mean over one symbol takes it
    # out, however it changes, and leaves every subcarrier but the middle one as it is.
    signal = signal - uniform_filter1d(signal, size)
    peaks = _candidates(signal, preamble)
    peaks = peaks[peaks >= preamble.early]
    found: list[Found] = []
    for first in range(0, len(peaks), _BATCH):
        for one in _confirm(signal, peaks[first : first + _BATCH], preamble):
            if not found or one.start - found[-1].start >= 2 * size:
                found.append(one)
            elif one.coherence > found[-1].coherence:
                found[-1] = one
    return found
