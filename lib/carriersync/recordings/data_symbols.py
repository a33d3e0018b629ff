"""What the data symbols of a packet say about its offset: by their prefixes, and by their pilots.

Nothing is decoded, so the packet's length is inferred. ``data`` begins with the first data symbol's
prefix, by the strongest path, and a coarse offset has been removed. Offsets are in subcarrier
spacings.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtrit

from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators import cyclic_prefix_ml
from carriersync.recordings.phase_line import fit_phase_line
from carriersync.recordings.preamble import Preamble

_MOST_PREFIXES = 64
_LEAST_STEPS = 4
_HEADER_SYMBOLS = (5, 6, 7)
"""After this many symbols, 802.11n and 802.11ac may switch to a prefix of half the length."""


class Offset(NamedTuple):
    """An estimate, and half the width of its 95% interval."""

    cfo: float
    half_width: float

    def contradicts(self, other: "Offset") -> bool:
        """Tell whether the two are over four deviations apart."""
        return abs(self.cfo - other.cfo) > 2 * math.hypot(self.half_width, other.half_width)


def prefix_offset(data: ComplexArray, preamble: Preamble, coherence: float) -> Offset | None:
    """Estimate the offset from the angles between the prefixes and their copies.

    A prefix's edges overlap its neighbours, and the packet's length is not known. So we take the
    half of the prefix, and the number of symbols, over which the copies agree best. ``coherence``
    is the correlation coefficient that a prefix and its copy should have at the packet's SNR.
    """
    size, prefix = preamble.subcarriers, preamble.prefix
    count = min(len(data) // (size + prefix), _MOST_PREFIXES)
    if not count:
        return None
    symbols = data[: count * (size + prefix)].reshape(count, -1)
    used = prefix // 2
    head = sliding_window_view(symbols[:, :prefix], used, -1)
    copy = sliding_window_view(symbols[:, size:], used, -1)
    energy = (np.vecdot(head, head).real + np.vecdot(copy, copy).real) / 2 + np.finfo(float).tiny
    correlation = np.vecdot(head, copy)
    # A symbol of the packet scores about +coherence / 2, and anything after it as much below zero.
    score = np.cumsum(correlation.real / energy - coherence / 2, axis=0)
    last_symbol, first_sample = np.unravel_index(score.argmax(), score.shape)
    if score[last_symbol, first_sample] <= 0:
        return None
    chosen = symbols[: last_symbol + 1, first_sample : first_sample + used + size]
    cfo = float(cyclic_prefix_ml(chosen, prefix=used, combine=True))
    if not last_symbol:
        return Offset(cfo, math.inf)
    # What each symbol's correlation has across the common angle is its share of the error.
    turned = correlation[: last_symbol + 1, first_sample] * np.exp(-2j * np.pi * cfo)
    deviation = np.std(turned.imag, ddof=1) / math.sqrt(len(turned)) / turned.real.mean()
    return Offset(cfo, float(stdtrit(last_symbol, 0.975) * deviation / (2 * np.pi)))


def _best_run(scores: FloatArray) -> slice:
    """Return the run of scores with the largest sum."""
    totals = np.cumulative_sum(scores, include_initial=True)
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return slice(int(np.argmin(totals[: stop + 1])), stop)


def _pilot_steps(pilots: ComplexArray, order: int, floor: float) -> FloatArray:
    """Return the common phase's steps from symbol to symbol, over the longest unbroken run.

    ``pilots`` is (symbols, pilots), and ``floor`` the least energy that a symbol's pilots have
    within the packet. Multiplying their phases by ``order`` removes their unknown signs.
    """
    stripped = abs(pilots) * np.exp(1j * order * np.angle(pilots))
    products = stripped[1:] * stripped[:-1].conj()
    energies = np.vecdot(pilots, pilots).real
    agreement = products.real.sum(axis=1) / np.maximum((energies[1:] + energies[:-1]) / 2, floor)
    if (run := _best_run(agreement - 0.4)).stop - run.start < _LEAST_STEPS:
        return np.empty(0)
    # An error of the sample clock turns opposite pilots opposite ways, so they get equal weight.
    powers = abs(products[run]).mean(axis=0) + np.finfo(float).tiny
    sums = products[run] @ (powers[::-1] / (powers + powers[::-1]))
    mean = np.angle(sums.sum())
    steps = np.angle(sums * np.exp(-1j * mean))
    # A training field within the packet, or a cut in the recording, breaks the phase.
    usual = 1.48 * np.median(abs(steps - np.median(steps)))
    broken = abs(steps - np.median(steps)) > max(6 * usual, 0.1 * order)
    broken |= abs(sums) < np.median(abs(sums)) * (0.5 - 2 * usual)
    return np.asarray((steps + mean)[_best_run(np.where(broken, -1.0 * len(steps), 1))] / order)


def pilot_offset(
    data: ComplexArray, preamble: Preamble, early: int, pilot_energy: float, noise_var: float
) -> Offset | None:
    """Estimate the offset from the slope of the pilots' common phase across the symbols.

    That is Barbieri and Colavolpe's problem, of evenly spaced pilots under phase noise. The
    channel begins ``early`` samples ahead of ``data``, and ``pilot_energy`` is what the pilots'
    subcarriers held in a training symbol, whose samples had noise of power ``noise_var``.
    """
    size, prefix = preamble.subcarriers, preamble.prefix
    if len(data) < size or not pilot_energy:
        return None
    transform = np.exp(-2j * np.pi * np.outer(np.arange(size), preamble.pilots) / size)
    windows, thermal = sliding_window_view(data, size), size * noise_var / (2 * pilot_energy)
    layouts = [(prefix - early, size + prefix)]
    layouts += [(n * (size + prefix) + prefix // 4, size + prefix // 2) for n in _HEADER_SYMBOLS]
    least, best, best_period = math.inf, np.empty(0), 0
    # The pilots of two streams add up to values that repeat only in every other symbol. Pilots of
    # two phases are the usual ones, and hold up best in noise; others have four.
    for every, order, (first, period) in itertools.product((1, 2), (2, 4), layouts):
        steps = _pilot_steps(windows[first :: every * period] @ transform, order, pilot_energy / 4)
        if len(steps) < _LEAST_STEPS:
            continue
        # A later layout must promise a clearly smaller error in the slope.
        error = math.sqrt((steps.var() + thermal) / len(steps) ** 3) / (every * period)
        if error < least / 1.5:
            least, best, best_period = error, steps, every * period
        if len(best) > 2 * max(_HEADER_SYMBOLS) and best.var() < 3 * thermal:
            break  # it is as good as the noise allows
    if not len(best):
        return None
    line = fit_phase_line(best[None], thermal_guess=thermal)
    to_spacings = size / (2 * np.pi * best_period)
    return Offset(float(line.slope[0]) * to_spacings, line.half_width * to_spacings)
